"""What the rules and the sources' own ids say of the rows to look up, before any model is asked."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Floats
from smered_rs.core.records import MISSING, Records
from smered_rs.core.rules import Conditions, Rules
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.codes import placeholders
from smered_rs.ingest.conditions.columns import Column, keys_of
from smered_rs.ingest.names import name_key, quoted

Codes = NDArray[np.uint32]


class OwnIds:
    """Finds records by the ids that their sources gave them."""

    def __init__(self, records: Records) -> None:
        self._records, own, shared = records, records.lineup.id_columns, records.id_column or ""
        self._sources: dict[str, list[str]] = {}
        for source in records.source_names if records.id_column is not None else ():
            for name in dict.fromkeys(map(name_key, (own.get(source, shared), shared))):
                self._sources.setdefault(name, []).append(source)

    def names(self, header: str) -> bool:
        return name_key(header) in self._sources

    def find(self, table: pl.DataFrame, is_blank: NDArray[np.bool_]) -> Codes:
        """The record that each row's id names, or `MISSING`.

        An id column that all sources share counts only in the rows that have nothing else.
        """
        found, records = np.full(table.height, MISSING, np.uint32), self._records
        rows = np.flatnonzero(is_blank | bool(records.lineup.id_columns))
        headers = {name_key(name): name for name in table.columns} if len(rows) else {}
        naming = headers.get(name_key(records.source_column or "source"))
        for key in headers.keys() & self._sources:
            ids = as_text(cells_of(table, headers[key]).gather(rows)).str.strip_chars()
            named = as_text(cells_of(table, naming).gather(rows)) if naming else [None] * len(rows)
            for row, own, source in zip(rows.tolist(), ids, named, strict=True):
                among = [source] if source in self._sources[key] else self._sources[key]
                holders = [each for each in among if own in self._by_source[each]]
                if len(holders) > 1:
                    raise InputError(
                        f"The id in row {row} is in {quoted(holders)}. Say which, in a column `source`."
                    )
                found[row] = self._by_source[holders[0]][own] if holders else found[row]
        return found

    @cached_property
    def _by_source(self) -> dict[str, dict[str, int]]:
        records, found = self._records, {}
        ids = as_text(cells_of(records.table, records.id_column or ""))
        for number, source in enumerate(records.source_names):
            own = np.flatnonzero(records.source == number)
            found[source] = dict(zip(ids.gather(own).to_list(), own.tolist(), strict=True))
        return found


class RuleReader:
    """Reads rows as the rules read the records."""

    def __init__(self, records: Records, rules: Rules) -> None:
        self._rules, self._size = rules, len(records)
        self._columns = {name: Column.of(records, name) for name in rules.columns}
        self._places = {field.name: at for at, field in enumerate(records.fields)}
        self._holders: dict[str, Codes] = {}
        for name in rules.identifiers:
            field = self._columns[name].field
            holders = self._holders[name] = np.full(len(field.values) + 1, MISSING, np.uint32)
            holders[field.codes[field.codes != MISSING]] = np.flatnonzero(field.codes != MISSING)

    def set_aside_placeholders(self, codes: list[Codes], unseen: list[list[str]]) -> None:
        for name in self._rules.identifiers:
            at, values = self._places[name], self._columns[name].field.values
            if unseen[at]:
                blank = np.flatnonzero(placeholders.look_like(pl.Series(unseen[at]), values))
                codes[at][np.isin(codes[at], len(values) + blank)] = MISSING

    def holders(self, codes: list[Codes]) -> list[Codes]:
        """For each identifier, a record with each row's value, or `MISSING`."""
        return [
            own[np.minimum(codes[self._places[name]], len(own) - 1)] for name, own in self._holders.items()
        ]

    def conditions(self, table: pl.DataFrame, codes: list[Codes], unseen: list[list[str]]) -> Conditions:
        """No identifier joins a row to a record here, since such a row needs no search."""
        if not self._columns:
            return Conditions()
        headers = {name_key(name): name for name in table.columns}

        def text(name: str) -> pl.Series:
            column = self._columns[name]
            if not column.is_field:
                header = headers.get(name_key(name))
                return column.read(cells_of(table, header) if header else pl.Series([None] * table.height))
            known, new = column.field.values, unseen[self._places[name]]
            own = codes[self._places[name]].tolist()
            values = [
                None if each == MISSING else known[each] if each < len(known) else new[each - len(known)]
                for each in own
            ]
            return pl.Series(values, dtype=pl.String)

        values: list[Floats] = [keys_of(text(name)) for name in self._rules.agreeing]
        for pair in self._rules.in_order:
            values += [self._columns[name].ordered_text(text(name), name == pair[1]) for name in pair]
        return Conditions(self._rules, np.full(table.height, self._size, np.uint32), np.column_stack(values))
