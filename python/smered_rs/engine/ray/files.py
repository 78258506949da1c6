"""The sources as Parquet files, cut into pieces of consecutive records."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Final
from urllib.parse import unquote

import polars as pl

from smered_rs.engine.ray.session import each
from smered_rs.errors import InputError
from smered_rs.ingest import ReadOptions, Sources, limits
from smered_rs.ingest.columns.stacking import conform, stack
from smered_rs.ingest.files.formats import describe, read_source
from smered_rs.ingest.files.sources import name_sources
from smered_rs.ingest.lineup.samples import Excerpt, sample_step
from smered_rs.storage.folder import Parts

PIECE: Final = 500_000
"""The most records that one task reads."""
_NO_PARTITION: Final = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class File:
    source: str
    path: Path
    partitions: dict[str, str] = field(default_factory=dict)
    """The columns that folders such as `year=1990` give to the files in them."""

    @contextmanager
    def scan(self) -> Iterator[pl.LazyFrame]:
        try:
            table = pl.scan_parquet(self.path, glob=False, hive_partitioning=False)
            yield table.with_columns(
                pl.lit(None if value == _NO_PARTITION else unquote(value), pl.String).alias(name)
                for name, value in self.partitions.items()
                if name not in table.collect_schema()
            )
        except FileNotFoundError:
            raise InputError(
                f"A node cannot find {str(self.path)!r}. All nodes must share the sources."
            ) from None
        except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"Cannot read {str(self.path)!r}: {cause}") from error


@dataclass(frozen=True)
class Piece:
    """`size` rows of a file, from `offset`. They begin at `row` of their source, and at `record`."""

    number: int
    file: File
    offset: int
    size: int
    row: int
    record: int

    def read(self, schema: pl.Schema) -> pl.DataFrame:
        """As it lies in the stacked table."""
        with self.file.scan() as whole:
            return conform(whole.slice(self.offset, self.size).collect(engine="in-memory"), schema)


def list_files(sources: Sources, parts: Parts, options: ReadOptions, notes: list[str]) -> list[File]:
    """Every source's files, in order. What is not Parquet is read here, and written as Parquet."""
    files: list[File] = []
    for name, source in name_sources(sources).items():
        listed: list[Any] = list(source) if isinstance(source, list | tuple) and source else [source]
        for item in listed:
            path = Path(item).expanduser().resolve() if isinstance(item, str | os.PathLike) else None
            if path is not None and os.path.isdir(path):
                files += _in_folder(name, path, parts)
            elif path is not None and _is_parquet(path):
                files.append(File(name, path))
            else:
                table = read_source(item, describe(item, repr(name)), options, notes)
                if objects := [cells.name for cells in table if cells.dtype == pl.Object]:
                    raise InputError(f"Column {objects[0]!r} of {name!r} holds Python objects. Drop it.")
                parts.scratch.write("staged", len(files), table)
                files.append(File(name, parts.scratch.path("staged", len(files))))
    return files


def _is_parquet(path: Path) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return file.read(5) == b"PAR1\x15"


def _in_folder(name: str, folder: Path, parts: Parts) -> list[File]:
    """By the custom of Spark and Hive, a name that starts with a dot or an underscore is not data."""
    if parts.root.is_relative_to(folder):
        raise InputError(f"`workdir` lies within the source {str(folder)!r}. Name a folder outside it.")
    files = []
    for path in sorted(folder.rglob("*")):
        steps = path.relative_to(folder).parts
        if path.is_file() and not any(step.startswith((".", "_")) for step in steps):
            if path.suffix.lower() != ".parquet" and not _is_parquet(path):
                raise InputError(f"The folder {str(folder)!r} must hold only Parquet, but has {path.name!r}.")
            files.append(File(name, path, dict(step.split("=", 1) for step in steps[:-1] if "=" in step)))
    if not files:
        raise InputError(f"The folder {str(folder)!r} holds no Parquet file.")
    return files


def cut(files: list[File]) -> tuple[list[Piece], dict[str, pl.DataFrame]]:
    """The pieces, and for each source a few rows that have its columns and their types."""
    pieces: list[Piece] = []
    specimens: dict[str, list[pl.DataFrame]] = {}
    rows, records = dict.fromkeys((file.source for file in files), 0), 0
    for file, (size, specimen) in zip(files, each(_inspect, files), strict=True):
        limits.check(records + size, limits.RECORDS, "records", "Link them in parts.")
        for at in range(0, size, PIECE):
            pieces.append(
                Piece(len(pieces), file, at, min(PIECE, size - at), rows[file.source] + at, records + at)
            )
        specimens.setdefault(file.source, []).append(specimen)
        rows[file.source] += size
        records += size
    for name, size in rows.items():
        if not size:
            raise InputError(f"The source {name!r} is empty: it has no records.")
    return pieces, {name: stack(tables) for name, tables in specimens.items()}


def _inspect(file: File) -> tuple[int, pl.DataFrame]:
    """A file's size, and a row with a cell of each column that has any, since only those decide its type."""
    with file.scan() as table:
        head, cells = table.head(1000).collect(), []
        for index, column in enumerate(head):
            if not column.count():
                column = (
                    table.select(pl.nth(index)).drop_nulls().head(1).collect(engine="streaming").to_series()
                )
            cells.append(column.drop_nulls()[:1] if column.count() else column.clear(1))
        return table.select(pl.len()).collect().item(), pl.DataFrame(cells)


def excerpts(pieces: list[Piece], specimens: dict[str, pl.DataFrame], schema: pl.Schema) -> list[Excerpt]:
    """The very rows of each source that one machine would sample."""
    sizes = {name: sum(piece.size for piece in pieces if piece.file.source == name) for name in specimens}
    steps = {name: sample_step(size, len(specimens)) for name, size in sizes.items()}
    sampled: dict[str, list[pl.DataFrame]] = {name: [] for name in specimens}
    for piece, rows in zip(pieces, each(_sample, pieces, steps, schema), strict=True):
        sampled[piece.file.source].append(rows)
    return [
        replace(
            Excerpt.of(name, own, conform(own, schema), 1), rows=sizes[name], table=pl.concat(sampled[name])
        )
        for name, own in specimens.items()
    ]


def _sample(piece: Piece, steps: dict[str, int], schema: pl.Schema) -> pl.DataFrame:
    step = steps[piece.file.source]
    return piece.read(schema).gather_every(step, -piece.row % step)
