"""The rows of one call to `add` or `update`: where they came from, and which records they become."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import Rows, cells_of, table_of
from smered_rs.errors import InputError
from smered_rs.ingest import limits
from smered_rs.ingest.changes.continuing import as_sources, with_known_names
from smered_rs.ingest.changes.staleness import without_older_rows
from smered_rs.ingest.columns import own_ids
from smered_rs.ingest.columns.ids import check_ids, find_ids
from smered_rs.ingest.columns.origin import Origin, find_origin
from smered_rs.ingest.columns.selection import Columns, IdColumn
from smered_rs.ingest.files.listing import is_rows
from smered_rs.ingest.files.numeric import Numeric, Read, in_stack, renamed
from smered_rs.ingest.files.sources import Sources, name_sources, paths_of, read_sources
from smered_rs.ingest.files.stacking import stack
from smered_rs.ingest.lineup.samples import Excerpt, excerpts_of
from smered_rs.ingest.names import align
from smered_rs.ingest.options import DEFAULTS, ReadOptions

_MOST_NAMED: Final = 10
"""A note names so many rows, and counts the rest."""


@dataclass(frozen=True)
class Asked:
    """The arguments of `add` or `update` that say how to take the rows."""

    options: ReadOptions = DEFAULTS
    columns: Columns = None
    align: bool | None = None
    id_column: IdColumn = None
    replaces: bool = False
    """Whether a row whose id is known takes the place of that record."""
    as_of: str | None = None


@dataclass(frozen=True)
class Batch:
    table: pl.DataFrame
    """The rows, with their columns spelled as the run's."""
    origin: Origin
    excerpts: list[Excerpt]
    stacked: pl.DataFrame
    """The run's records, and then these rows."""
    whole: Origin
    """The origin of `stacked`."""
    replaced: NDArray[np.uint32]
    """For each row, the record that it replaces, or `MISSING`."""
    options: ReadOptions
    id_column: str | None
    paths: tuple[str, ...]
    numeric: Numeric
    id_columns: dict[str, str]
    """As in `Lineup`, with those of any new sources."""

    @classmethod
    def read(cls, records: Records, sources: Sources, asked: Asked, notes: list[str]) -> Batch | None:
        """None if no row is left to take."""
        sources, options = as_sources(sources, records), asked.options
        loaded = read_sources(sources, options, notes, records.lineup)
        options = replace(options, by_source=_without_empty(options, name_sources(sources).keys() - loaded))
        if not isinstance(sources, Mapping) and (asked.replaces or is_rows(sources)):
            given, loaded = list(loaded), with_known_names(loaded, records, are_rows=is_rows(sources))
            known = dict(zip(given, loaded, strict=True))
            options = replace(
                options, by_source={known.get(n, n): own for n, own in options.by_source.items()}
            )
        id_columns = own_ids.of_a_batch(records.lineup.id_columns, loaded, asked.id_column)
        loaded = own_ids.with_ids(loaded, id_columns)
        if asked.as_of is not None and loaded:
            loaded = without_older_rows(
                records, loaded, partial(_as_in_run, records=records), asked.as_of, notes
            )
        if not loaded:
            return None
        tables = [_as_in_run(each.table, name, records) for name, each in loaded.items()]
        table = stack(tables)
        limits.check(len(records) + table.height, limits.RECORDS, "records", "Link them in parts.")
        sizes = {name: each.table.height for name, each in loaded.items()}
        origin = find_origin(sizes, table, records.source_column)
        options.check_sources([*origin.names, *loaded, *records.source_names])

        names = tuple(dict.fromkeys(records.source_names + origin.names))
        limits.check(len(names), limits.SOURCES, "sources", "Add the records to an existing source.")
        numbers = {name: number for number, name in enumerate(names)}
        source = np.array([numbers[name] for name in origin.names], np.uint32)[origin.source]
        whole = Origin(names, np.concatenate([records.source, source]))

        stacked, replaced = stack([records.table, table]), np.full(table.height, MISSING, np.uint32)
        if records.id_column is not None and asked.replaces:
            ids = cells_of(stacked, records.id_column)
            check_ids(ids.slice(len(records)).alias(records.id_column), origin)
            replaced = find_ids(records.source, ids.head(len(records)), source, ids.slice(len(records)))
        elif records.id_column is not None:
            check_ids(stacked.get_column(records.id_column), whole, first_new=len(records))
        excerpts, paths = excerpts_of(loaded, table), paths_of(sources)
        parts = (
            Read(own, renamed(each.numeric, each.table.columns, own.columns))
            for each, own in zip(loaded.values(), tables, strict=True)
        )
        numeric = in_stack(parts, table)
        return cls(
            table,
            origin,
            excerpts,
            stacked,
            whole,
            replaced,
            options,
            records.id_column,
            paths,
            numeric,
            id_columns,
        )

    @property
    def records(self) -> NDArray[np.uint32]:
        """The record that each row becomes."""
        is_new, earlier = self.replaced == MISSING, self.stacked.height - self.table.height
        return np.where(is_new, earlier + np.cumsum(is_new) - 1, self.replaced).astype(np.uint32)

    def mask_of(self, rows: Rows) -> Mask:
        mask = np.zeros(self.table.height, np.bool_)
        mask[rows] = True
        return mask

    def named(self, rows: Mask) -> str:
        """Some rows of one source, by their position in the batch and by what the results call them."""
        chosen, record = np.flatnonzero(rows), self.records
        place, names = self.origin.rows(), []
        for row in chosen[:_MOST_NAMED].tolist():
            own = "" if self.id_column is None else f", id {self.table.get_column(self.id_column)[row]!r}"
            names.append(f"row {place[row]} (record {record[row]}{own})")
        more = f" and {len(chosen) - _MOST_NAMED:,} more" if len(chosen) > _MOST_NAMED else ""
        return ", ".join(names) + more


def _without_empty(options: ReadOptions, empty: Collection[str]) -> dict[str, dict[str, Any]]:
    return {source: own for source, own in options.by_source.items() if source not in empty}


def _as_in_run(table: pl.DataFrame, name: str, records: Records) -> pl.DataFrame:
    """A new table with its columns spelled as the old ones, and with the run's source column."""
    table = table_of(zip(align(records.table.columns, table.columns), table, strict=True))
    if records.id_column is not None and records.id_column not in table.columns:
        raise InputError(f"Source {name!r} lacks the id column {records.id_column!r}.")
    if records.source_column is None or records.source_column in table.columns:
        return table
    return table.with_columns(pl.lit(name).alias(records.source_column))
