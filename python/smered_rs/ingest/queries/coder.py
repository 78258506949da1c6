"""Reads the rows to look up, lot by lot, and gathers their codes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Integers
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Layout
from smered_rs.core.records import MISSING, Records
from smered_rs.core.rules import Conditions, Rules
from smered_rs.core.tables import Rows, cells_of, table_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells, fold
from smered_rs.ingest.files.numeric import Numeric, in_field, renamed
from smered_rs.ingest.files.sections import sections_of
from smered_rs.ingest.files.sources import Loaded, read_whole
from smered_rs.ingest.lineup import date_parts
from smered_rs.ingest.lineup.adding import LaterTables
from smered_rs.ingest.lineup.applying import apply
from smered_rs.ingest.lineup.samples import excerpts_of
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.names import align, name_key, quoted
from smered_rs.ingest.options import DEFAULTS, ReadOptions
from smered_rs.ingest.queries.choosing import QueryPlan, choose_plan
from smered_rs.ingest.queries.dictionary import LABEL, Dictionary, NewValues
from smered_rs.ingest.queries.knowing import OwnIds, RuleReader
from smered_rs.ingest.queries.plain import copied_headers, plain_row
from smered_rs.ingest.values.rules import Notation


class Queries(NamedTuple):
    codes: list[NDArray[np.uint32]]
    """For each field. The codes of its `unseen` values follow its own."""
    unseen: list[list[str]]
    source: NDArray[np.uint32]
    """For each row, its source, or one past the last if several fit its headers equally well."""
    known: list[NDArray[np.uint32]]
    """For the sources' own ids and then for each identifier, the record that it ties each row to."""
    conditions: Conditions
    concerns: list[str]
    unknown: list[str]
    """The columns that the run has never had, and that hold none of its fields."""


class _Lot(NamedTuple):
    """Rows that are read alike."""

    rows: Integers
    table: pl.DataFrame
    plan: QueryPlan
    numeric: Numeric


class QueryCoder:
    def __init__(self, records: Records, rules: Rules) -> None:
        self._records, self._ids, self._rules = records, OwnIds(records), RuleReader(records, rules)
        self._names = set(records.names)
        self._known = {field.name: field.about for field in records.fields}
        self._dictionaries = [Dictionary(records, field) for field in records.fields]
        self._plan_for = lru_cache(maxsize=256)(partial(choose_plan, records, self._dictionaries))
        self._has_rules = bool(rules.columns)

    def code(self, rows: Any, options: ReadOptions) -> Queries:
        records, concerns, unknown = self._records, list[str](), list[str]()
        options.check_sources(records.source_names)
        if options == DEFAULTS and (row := plain_row(rows)) and (queries := self._code_plain(row)):
            return queries
        is_none = isinstance(rows, list | tuple) and not rows
        loaded = Loaded(pl.DataFrame(), []) if is_none else read_whole(rows, LABEL, options, [], LABEL)
        table = loaded.table
        if isinstance(rows, Mapping) and not table.height:
            raise self._no_fields()

        codes = [np.empty(table.height, np.uint32) for _ in records.fields]
        new = [NewValues(field) for field in records.fields]
        source = np.full(table.height, len(records.source_names), np.uint32)
        for lot in self._lots(loaded):
            asked = options.of(lot.plan.source)
            cells, layout = self._cells(lot, asked, concerns)
            strange = layout.headers.keys() - layout.used_columns - self._names
            unknown += [layout.headers[name] for name in sorted(strange) if name_key(name) != "source"]
            if lot.plan.is_of_source:
                source[lot.rows] = records.source_names.index(lot.plan.source)
            for at, dictionary in enumerate(self._dictionaries):
                notation = _as_asked(lot.plan.notations[at], dictionary.field, asked)
                name = dictionary.field.name
                numeric = in_field(lot.numeric, [(layout, slice(None))], name, len(lot.rows))
                codes[at][lot.rows] = dictionary.code(cells[name], numeric, notation, new[at], concerns)
        unseen = [each.values for each in new]
        self._rules.set_aside_placeholders(codes, unseen)
        is_blank = (np.array(codes) == MISSING).all(axis=0)
        known = [self._ids.find(table, is_blank), *self._rules.holders(codes)]
        return Queries(
            codes, unseen, source, known, self._rules.conditions(table, codes, unseen), concerns, unknown
        )

    def _code_plain(self, row: dict[str, str | None]) -> Queries | None:
        """The same as `code`, without a table. None if the row needs one."""
        records, plan, concerns = self._records, self._plan_for(tuple(row), None), list[str]()
        headers = copied_headers(records, plan)
        if not headers or self._has_rules or any(map(self._ids.names, row)):
            return None
        cells = [row[headers[field.name]] if field.name in headers else None for field in records.fields]
        new = [NewValues(field) for field in records.fields]
        codes = [
            np.array(dictionary.code_text([cell], notation, unseen, concerns), np.uint32)
            for dictionary, cell, notation, unseen in zip(
                self._dictionaries, cells, plan.notations, new, strict=True
            )
        ]
        names = records.source_names
        source = np.array([names.index(plan.source) if plan.is_of_source else len(names)], np.uint32)
        known = [np.array([MISSING], np.uint32)]
        return Queries(codes, [each.values for each in new], source, known, Conditions(), concerns, [])

    def _lots(self, loaded: Loaded) -> Iterator[_Lot]:
        """The rows of each file, and within it those of each source that a column names."""
        table, sections, numeric = loaded
        for section in sections if table.height else ():
            rows, own = np.arange(table.height)[section.rows], table
            if len(sections) > 1:
                own = table_of((name, table.get_column(name)) for name in section.headers)[section.rows]
            for named, theirs in self._by_source(own):
                plan = self._plan_for(tuple(own.columns), named)
                numbers = {name: each[rows[theirs]] for name, each in numeric.items()}
                yield _Lot(
                    rows[theirs], own[theirs], plan, renamed(numbers, own.columns, plan.layout.headers)
                )

    def _by_source(self, table: pl.DataFrame) -> list[tuple[str | None, Rows]]:
        """The rows of each source that the run's source column names, and under None all other rows."""
        records = self._records
        names = [] if records.source_column is None else align(records.names, table.columns)
        if records.source_column is None or records.source_column not in names:
            return [(None, slice(None))]
        cells = Cells.of(cells_of(table, table.columns[names.index(records.source_column)]))
        return [
            (name if name in records.lineup.plans else None, np.flatnonzero(cells.index == number))
            for number, name in enumerate(cells.values.str.strip_chars())
        ]

    def _cells(
        self, lot: _Lot, options: ReadOptions, concerns: list[str]
    ) -> tuple[dict[str, pl.Series], Layout]:
        """Each field's cells, as they are to be coded, and the layout that they were taken by."""
        table, layout = lot.table, lot.plan.layout
        if list(layout.headers) != table.columns:
            table = table_of(zip(layout.headers, table, strict=True))
        has_ids = any(map(self._ids.names, lot.table.columns))
        if any(name_key(name) != "source" or not has_ids for name in lot.plan.strange):
            layout = self._by_values(table, lot.plan, options, concerns)
        if not (layout.feeds or has_ids):
            raise self._no_fields()
        layout = date_parts.with_orders(layout, table, LABEL, options, [], anew=bool(options.date_order))
        typed, compared = apply(table, [(layout, slice(None))], self._records.lineup.swaps, self._known)
        for name, codes in lot.plan.ambiguous.items():
            is_ambiguous = fold(as_cells(typed[name])).is_in(codes).fill_null(False)
            if is_ambiguous.any():
                compared[name] = as_cells(compared[name]).set(is_ambiguous, None)
                concerns.append(
                    f"The sources with these headers mean different things by the codes for {name!r} in the "
                    f"rows {quoted(lot.rows[is_ambiguous.to_numpy()].tolist())}, so those were left out."
                )
        for name in lot.plan.shifted:
            compared[name] = compared[name].clear(table.height)
            concerns.append(
                f"The sources with these headers count {name!r} from different years, so it was left out."
            )
        return compared, layout

    def _by_values(
        self, table: pl.DataFrame, plan: QueryPlan, options: ReadOptions, concerns: list[str]
    ) -> Layout:
        """Lined up as `add` would. A few rows may show too little for that, and then a column is left out."""
        loaded = Loaded(table, sections_of(LABEL, table.columns, [(None, table.columns, table.height)]))
        [excerpt] = excerpts_of({LABEL: loaded}, table)
        layout = plan.layout
        with suppress(InputError):
            later = LaterTables(self._records, table.columns, columns=None, align=None, notes=[])
            layout = later.line_up(excerpt, [], [replace(layout, headers={})], options).layout
        unused = [name for name in plan.strange if name not in layout.used_columns]
        if unused and layout.feeds:
            concerns.append(
                f"Did not look up by {quoted(unused)}: the fields are {quoted(list(self._known), 20)}."
            )
        return layout

    def _no_fields(self) -> InputError:
        return InputError(f"The rows to look up have none of the fields {quoted(list(self._known), 20)}.")


def _as_asked(notation: Notation, field: Field, options: ReadOptions) -> Notation:
    if options == DEFAULTS:
        return notation
    asked = Notation.of(options, field.about.form)
    return Notation(
        null_values=tuple(dict.fromkeys(notation.null_values + asked.null_values)),
        default_nulls=notation.default_nulls and asked.default_nulls,
        convention=asked.convention or notation.convention,
    )
