"""Several sources, named and stacked into one table."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.errors import InputError
from smered_rs.ingest import limits
from smered_rs.ingest.cells import as_text, factorize, is_scalar
from smered_rs.ingest.columns import align, find_column
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.tables import Source, describe, read_source

Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Source]


@dataclass(frozen=True)
class Origin:
    """Where each row of a table came from. The table may be an excerpt or a tally of the sources."""

    names: tuple[str, ...]
    source: NDArray[np.uint32]
    row: NDArray[np.uint32] | None = None
    """In an excerpt or a tally, each row's position within its whole source."""
    weight: NDArray[np.uint32] | None = None
    """In a tally, the number of equal records that each row stands for."""

    def count(self, groups: NDArray[np.uint32], length: int) -> NDArray[np.intp]:
        """The records in each group, given each row's group."""
        return np.bincount(groups, self.weight, length).astype(np.intp, copy=False)

    def sizes(self) -> NDArray[np.intp]:
        """The records in each source."""
        return self.count(self.source, len(self.names))

    def only(self, kept: NDArray[np.bool_]) -> Origin:
        """Some of the rows, to be counted."""
        return Origin(self.names, self.source[kept], None, None if self.weight is None else self.weight[kept])

    def rows(self) -> NDArray[np.uint32]:
        """Each row's position within its source."""
        sizes = np.bincount(self.source)
        order = np.argsort(self.source.astype(np.uint16), kind="stable")
        rows = np.empty(len(order), np.uint32)
        starts = (np.cumsum(sizes) - sizes).astype(np.uint32)
        rows[order] = np.arange(len(order), dtype=np.uint32) - np.repeat(starts, sizes)
        return rows

    def place(self, index: int) -> str:
        """A row, as a message names it."""
        source = self.source[index]
        row = np.count_nonzero(self.source[:index] == source) if self.row is None else self.row[index]
        return f"row {row} of {self.names[source]!r}"


def read_sources(
    sources: Sources, options: ReadOptions, notes: list[str], taken: Collection[str] = ()
) -> dict[str, pl.DataFrame]:
    """Each source's table by name. A frame without a name gets one that is not `taken`."""
    tables = {}
    for name, source in name_sources(sources, taken).items():
        label = describe(source, repr(name))
        tables[name] = read_source(source, label, options, notes)
        if tables[name].is_empty():
            raise InputError(f"The source {label} is empty: it has no records.")
        limits.check(sum(map(len, tables.values())), limits.RECORDS, "records", "Link them in parts.")
    return tables


def paths_of(sources: Sources) -> tuple[str, ...]:
    """The sources that are files."""
    files = [source for source in name_sources(sources).values() if isinstance(source, str | os.PathLike)]
    return tuple(os.path.abspath(os.path.expanduser(file)) for file in files)


def name_sources(sources: Sources, taken: Collection[str] = ()) -> dict[str, Source]:
    """Each source under a name of its own."""
    if isinstance(sources, Mapping):
        names, listed = [str(name) for name in sources], list(sources.values())
    else:
        listed = (
            list(sources) if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
        )
        names = _default_names(listed, taken)
    if not listed:
        raise InputError("There are no sources. Give at least one file or table.")
    limits.check(len(listed), limits.SOURCES, "sources", "Join some of them.")
    named: dict[str, Source] = {}
    for name, source in zip(names, listed, strict=True):
        named[_unused(name, named)] = source
    return named


def _default_names(sources: Sequence[Source], taken: Collection[str]) -> list[str]:
    """A file's stem; or, where files share one, as much of the path as tells them apart."""
    choices = []
    for number, source in enumerate(sources, len(taken)):
        if isinstance(source, str | os.PathLike):
            path = Path(os.path.abspath(os.fsdecode(source)))
            stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
            folders = path.parent.parts[1:]
            longer = ["/".join((*folders[-depth:], stem)) for depth in range(1, len(folders) + 1)]
            choices.append([stem, *longer, path.name])
        else:
            choices.append([_unused(f"source_{number}", taken)])
    uses = Counter(name for names in choices for name in set(names))
    return [next((name for name in names if uses[name] == 1), names[0]) for names in choices]


def _unused(name: str, taken: Collection[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


def stack(tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The tables end to end. A column that a table lacks is null there."""
    pieces: dict[str, dict[int, pl.Series]] = {}
    for number, table in enumerate(tables):
        for name, cells in zip(align(pieces, table.columns), table, strict=True):
            pieces.setdefault(name, {})[number] = cells.alias("")
    columns = []
    for name, found in pieces.items():
        types = {cells.dtype for cells in found.values() if cells.count()} or {
            next(iter(found.values())).dtype
        }
        if len(types) == 1:
            dtype = types.pop()
        else:
            dtype = (
                pl.Int64()
                if all(each.is_signed_integer() and each != pl.Int128 for each in types)
                else pl.String()
            )
        parts = [_as_type(found.get(number), dtype, table.height) for number, table in enumerate(tables)]
        columns.append(pl.concat(parts, rechunk=False).alias(name))
    return pl.DataFrame(columns)


def conform(table: pl.DataFrame, stacked: pl.Schema) -> pl.DataFrame:
    """One table as it would lie in a stack that has these columns."""
    found = dict(zip(align(stacked, table.columns), table, strict=True))
    return pl.DataFrame(
        [_as_type(found.get(name), dtype, table.height).alias(name) for name, dtype in stacked.items()]
    )


def _as_type(cells: pl.Series | None, dtype: pl.DataType, length: int) -> pl.Series:
    if cells is not None and cells.dtype == dtype:
        return cells
    if cells is None or not cells.count():
        return pl.Series(dtype=dtype).clear(length)
    return as_text(cells) if dtype == pl.String else cells.cast(dtype)


def find_origin(
    tables: Mapping[str, pl.DataFrame], stacked: pl.DataFrame, source_column: str | None
) -> Origin:
    """Each row's source: its table, or its value in `source_column`."""
    sizes = [table.height for table in tables.values()]
    by_table = Origin(tuple(tables), np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes))
    return by_table if source_column is None else origin_by_column(stacked, source_column, by_table)


def origin_by_column(stacked: pl.DataFrame, source_column: str, by_table: Origin) -> Origin:
    """The sources that a column names, in order of first appearance."""
    cells = stacked.get_column(find_column(stacked.columns, source_column)).alias("")
    if not is_scalar(cells.dtype):
        raise InputError(f"The source column {source_column!r} holds {cells.dtype}, not names.")
    names, source = factorize(as_text(cells).str.strip_chars().replace("", None))
    if names.has_nulls():
        place = by_table.place(int(np.argmax(names.is_null().to_numpy()[source])))
        raise InputError(
            f"The source column {source_column!r} is empty in {place}. Every record needs a source."
        )
    limits.check(len(names), limits.SOURCES, f"sources in {source_column!r}", "Is it the right column?")
    return Origin(tuple(names), source)
