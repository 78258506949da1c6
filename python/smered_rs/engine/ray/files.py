"""The sources as Parquet files, cut into pieces of consecutive records."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.tables import columns_of
from smered_rs.engine.ray.session import each
from smered_rs.errors import InputError
from smered_rs.ingest import ReadOptions, Sources, limits
from smered_rs.ingest.columns.own_ids import with_id
from smered_rs.ingest.files.listing import is_parquet, is_unicode, parts_of
from smered_rs.ingest.files.numeric import Numeric, renamed, typed_columns
from smered_rs.ingest.files.offsets import needs_text, parquet_schema
from smered_rs.ingest.files.sections import sections_of
from smered_rs.ingest.files.sources import Loaded, name_sources, read_part
from smered_rs.ingest.files.stacking import conform, stack
from smered_rs.ingest.files.types import with_plain_types, without_extensions
from smered_rs.ingest.lineup.samples import Excerpt, excerpts_of, sample_step
from smered_rs.ingest.names import align
from smered_rs.storage.folder import Parts
from smered_rs.storage.tables import for_parquet

PIECE: Final = 500_000
"""The most records that one task reads."""


@dataclass(frozen=True)
class File:
    source: str
    path: Path
    name: str | None
    """What a note calls it."""
    partitions: dict[str, str | None] = field(default_factory=dict)
    """The columns that folders such as `year=1990` give to the files in them."""
    numeric: dict[str, NDArray[np.uint8]] = field(default_factory=dict)
    """By column, a bit for each row that came as a number. A Parquet file has only types to say so."""
    id_column: str | None = None
    """Its source's own, if the sources differ in that."""

    @contextmanager
    def scan(self) -> Iterator[pl.LazyFrame]:
        try:
            table = pl.scan_parquet(self.path, glob=False, hive_partitioning=False)
            if self.id_column is not None:
                table = with_id(table, self.source, self.id_column)
            yield table.with_columns(
                pl.lit(value, pl.String).alias(name)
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
    table: int
    """The number of the table with which it is lined up: its source, or the files there with like headers."""

    def read(self, schema: pl.Schema) -> pl.DataFrame:
        """As it lies in the stacked table."""
        with self.file.scan() as whole:
            return conform(
                without_extensions(whole.slice(self.offset, self.size).collect(engine="in-memory")), schema
            )

    def numeric(self, stacked: pl.DataFrame) -> Numeric:
        """Which cells of the piece, as it lies in the stacked table, came as numbers."""
        with self.file.scan() as whole:
            columns = without_extensions(whole.head(0).collect())
        found = {name: np.ones(self.size, np.bool_) for name in typed_columns(columns)}
        for name, bits in self.file.numeric.items():
            found[name] = np.unpackbits(bits)[self.offset :][: self.size].astype(np.bool_)
        return renamed(found, columns.columns, align(stacked.columns, columns.columns))


def list_files(sources: Sources, parts: Parts, options: ReadOptions, notes: list[str]) -> list[File]:
    """Every source's files, in order. What is not Parquet is read here, and written as Parquet."""
    files: list[File] = []
    for name, source in name_sources(sources).items():
        for item in source if isinstance(source, list | tuple) else [source]:
            if isinstance(item, str | os.PathLike) and parts.root.is_relative_to(
                Path(item).expanduser().resolve()
            ):
                raise InputError(f"`workdir` lies within the source {str(item)!r}. Name a folder outside it.")
        for part in parts_of(source, notes):
            path = (
                Path(part.source).expanduser().resolve()
                if isinstance(part.source, str | os.PathLike)
                else None
            )
            if path is not None and _can_be_scanned(path):
                files.append(File(name, path, part.name, part.partitions))
                continue
            table, numeric = read_part(part, repr(name), options.of(name), notes)
            if objects := [cells.name for cells in table if cells.dtype == pl.Object]:
                raise InputError(f"Column {objects[0]!r} of {name!r} holds Python objects. Drop it.")
            parts.scratch.write("staged", len(files), for_parquet(table))
            flags = {column: np.packbits(rows) for column, rows in numeric.items()}
            files.append(File(name, parts.scratch.path("staged", len(files)), part.name, numeric=flags))
    return files


def _can_be_scanned(path: Path) -> bool:
    try:
        return is_parquet(path) and is_unicode(path) and not needs_text(parquet_schema(path))
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return False


def cut(files: list[File]) -> tuple[list[Piece], dict[str, Loaded]]:
    """The pieces, and for each source a row of each file that has its columns and their types."""
    inspected: dict[str, list[tuple[File, int, pl.DataFrame]]] = {}
    for file, (size, specimen) in zip(files, each(_inspect, files), strict=True):
        inspected.setdefault(file.source, []).append((file, size, specimen))
    pieces: list[Piece] = []
    specimens: dict[str, Loaded] = {}
    records = tables = 0
    for source, own in inspected.items():
        if not any(size for _, size, _ in own):
            raise InputError(f"The source {source!r} is empty: it has no records.")
        whole = stack([specimen for *_, specimen in own])
        sections = sections_of(
            source, whole.columns, [(f.name, each.columns, each.height) for f, _, each in own]
        )
        table = {file: tables + number for number, section in enumerate(sections) for file in section.files}
        specimens[source], tables, row = Loaded(whole, sections), tables + len(sections), 0
        for number, (file, size, _) in enumerate(own):
            limits.check(records + size, limits.RECORDS, "records", "Link them in parts.")
            for at in range(0, size, PIECE):
                pieces.append(
                    Piece(len(pieces), file, at, min(PIECE, size - at), row + at, records + at, table[number])
                )
            row, records = row + size, records + size
    return pieces, specimens


def _inspect(file: File) -> tuple[int, pl.DataFrame]:
    """A file's size, and a row with a cell of each column that has any, since only those decide its type."""
    with file.scan() as table:
        head, cells = with_plain_types(table.head(1000).collect(), repr(str(file.path))), {}
        for name, column in columns_of(head):
            if not column.count() and column.dtype != pl.Null:
                first = _alone(table, name).drop_nulls().head(1).collect(engine="streaming")
                column = with_plain_types(first, repr(str(file.path))).to_series().alias("")
            cells[name] = column.drop_nulls()[:1] if column.count() else column.clear(1)
        return table.select(pl.len()).collect().item(), pl.DataFrame(cells).head(head.height)


def _alone(table: pl.LazyFrame, name: str) -> pl.LazyFrame:
    """One column, which is chosen by its place and under a header that is no pattern."""
    names = {each: str(number) for number, each in enumerate(table.collect_schema())}
    return table.rename(names).select(names[name])


def excerpts(pieces: list[Piece], specimens: dict[str, Loaded]) -> tuple[list[Excerpt], pl.Schema]:
    """The very rows of each table that one machine would sample, and the columns of the stacked table."""
    stacked = stack([each.table for each in specimens.values()])
    outlines, starts = excerpts_of(specimens, stacked), []
    sizes = [0] * len(outlines)
    for piece in pieces:
        starts.append(sizes[piece.table])
        sizes[piece.table] += piece.size
    steps = [sample_step(size, len(outlines)) for size in sizes]
    sampled: list[list[pl.DataFrame]] = [[] for _ in outlines]
    for piece, rows in zip(
        pieces, each(_sample, zip(pieces, starts, strict=True), steps, stacked.schema), strict=True
    ):
        sampled[piece.table].append(rows)
    return [
        replace(each, table=pl.concat(own)) for each, own in zip(outlines, sampled, strict=True)
    ], stacked.schema


def _sample(placed: tuple[Piece, int], steps: list[int], schema: pl.Schema) -> pl.DataFrame:
    """`placed` has a piece, and the row at which it begins in its table."""
    piece, start = placed
    return piece.read(schema).gather_every(steps[piece.table], -start % steps[piece.table])
