"""The source that each row came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.tables import Rows
from smered_rs.errors import InputError
from smered_rs.ingest import limits
from smered_rs.ingest.cells import as_text, factorize, is_scalar
from smered_rs.ingest.names import find_column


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
        return self._sizes

    @cached_property
    def _sizes(self) -> NDArray[np.intp]:
        return self.count(self.source, len(self.names))

    def names_in(self, rows: Rows) -> list[str]:
        """The sources of some rows."""
        return [self.names[source] for source in np.flatnonzero(np.bincount(self.source[rows]))]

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


def find_origin(sizes: Mapping[str, int], stacked: pl.DataFrame, source_column: str | None) -> Origin:
    """Each row's source: its value in `source_column`, or else its table, of which these are the `sizes`."""
    by_table = Origin(tuple(sizes), np.repeat(np.arange(len(sizes), dtype=np.uint32), list(sizes.values())))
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
