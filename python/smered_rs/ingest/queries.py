"""Codes rows that are looked up as the records of a run were coded, and keeps nothing of them."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, Final, NamedTuple, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.lineup import WHOLE, Feed, Layout
from smered_rs.core.records import MISSING, Field, Records
from smered_rs.core.tables import Rows, cells_of, table_of
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.ingest.cells import Cells, as_text
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.files.sections import sections_of
from smered_rs.ingest.files.sources import Loaded, read_whole
from smered_rs.ingest.lineup import date_parts
from smered_rs.ingest.lineup.adding import LaterTables
from smered_rs.ingest.lineup.applying import apply
from smered_rs.ingest.lineup.plans import known_of, notation_of, same_feed, settled_layout
from smered_rs.ingest.lineup.samples import excerpts_of
from smered_rs.ingest.lineup.sharing import fields_of
from smered_rs.ingest.names import align, quoted
from smered_rs.ingest.options import DEFAULTS, ReadOptions
from smered_rs.ingest.values.conventions import Evidence, in_words
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS, Notation, Rules, agreement_key, canonical

_NAME: Final = "the rows to look up"
_NULL: Final[dict[str | None, int]] = {None: MISSING}

Unseen = dict[str, tuple[int, str]]
"""For the key of each value that no record has: its code, and its canonical text."""


class Queries(NamedTuple):
    codes: list[NDArray[np.uint32]]
    """For each field. The codes of its `unseen` values follow its own."""
    unseen: list[list[str]]
    source: NDArray[np.uint32]
    """For each row, the source that it was read as, and whose error rates are taken for its own."""


class Dictionary:
    """One field's codes. A cell that some record has, as it is typed there, needs no work."""

    def __init__(self, records: Records, field: Field) -> None:
        self._field = field
        self._by_key = dict(zip(agreement_key(field.values).to_list(), range(len(field.values)), strict=True))
        self._by_cell = _NULL
        notations = {notation_of(plan, field) for plan in records.lineup.plans.values()}
        self.usual = Notation.common(notations)._replace(convention=_agreed(notations))
        """The notation of every source, if they all have the same."""
        is_alike = {
            each._replace(convention=each.convention or self.usual.convention) for each in notations
        } == {self.usual}
        is_recoded = any(field.name in layout.recodes for layout in records.lineup.layouts)
        if is_alike and not (is_recoded or field.rules["members"] or field.rules["together_with"]):
            cells = Cells.of(records.cells(field.name))
            codes = np.empty(len(cells.values), np.uint32)
            codes[cells.index] = field.codes
            # Two batches may have been read before and after the plan was filled in.
            if np.array_equal(codes[cells.index], field.codes):
                self._by_cell = dict(zip(cells.values.to_list(), codes.tolist(), strict=True)) | _NULL

    def has(self, key: str) -> bool:
        return key in self._by_key

    def code(self, column: pl.Series, notation: Notation, unseen: Unseen, concerns: list[str]) -> list[int]:
        cells = (column if column.dtype == pl.String else as_text(column)).to_list()
        known = self._by_cell if notation == self.usual else _NULL
        codes = [known.get(cell, -1) for cell in cells]
        if not (places := [at for at, code in enumerate(codes) if code < 0]):
            return codes
        text = self._canonical(
            pl.Series([cells[at] for at in places], dtype=pl.String), places, notation, concerns
        )
        for at, value, key in zip(places, text.to_list(), agreement_key(text).to_list(), strict=True):
            if key is None or key in self._field.rules["fillers"]:
                codes[at] = MISSING
            elif key in self._by_key:
                codes[at] = self._by_key[key]
            else:
                codes[at] = unseen.setdefault(key, (len(self._field.values) + len(unseen), value))[0]
        return codes

    def _canonical(
        self, cells: pl.Series, places: list[int], notation: Notation, concerns: list[str]
    ) -> pl.Series:
        name, rules = self._field.name, cast(Rules, self._field.rules)
        if rules["form"] in CONVENTION_OPTIONS:
            evidence = Evidence(Cells(name, cells, np.arange(len(cells), dtype=np.uint32)), rules, notation)
            if notation.convention is None:
                settled = evidence.settle(Origin((_NAME,), np.zeros(len(cells), np.uint32)), [None], [])
                notation = notation._replace(convention=settled.get(_NAME))
            elif (against := evidence.contradicting(notation.convention)).any():
                concerns.append(
                    f"{name!r} is read with the {in_words(notation.convention)}, which cannot be so in the rows "
                    f"{quoted(np.array(places)[against].tolist())}. The other rows were read as usual."
                )
        return canonical(cells, rules, notation)


class _Reading(NamedTuple):
    """How rows with certain headers are read."""

    layout: Layout
    notations: list[Notation]
    """For each field."""
    strange: list[str]
    """The columns that the run has never had, if they might hold a field that the rows lack."""
    source: str


class QueryCoder:
    def __init__(self, records: Records) -> None:
        self._records = records
        self._known = {field.name: known_of(field) for field in records.fields}
        self._dictionaries = [Dictionary(records, field) for field in records.fields]
        self._reading = lru_cache(maxsize=256)(self._by_headers)

    def code(self, rows: Any, options: ReadOptions) -> Queries:
        records, concerns = self._records, list[str]()
        options.check_sources(records.source_names)
        is_none = isinstance(rows, list | tuple) and not rows
        table, sections = (pl.DataFrame(), []) if is_none else read_whole(rows, _NAME, options, [], _NAME)
        if isinstance(rows, Mapping) and not table.height:
            raise self._no_fields()
        codes = [np.empty(table.height, np.uint32) for _ in records.fields]
        unseen, source = [Unseen() for _ in records.fields], np.empty(table.height, np.uint32)
        for section in sections if table.height else ():
            own = (
                table
                if len(sections) == 1
                else table_of((n, table.get_column(n)) for n in section.headers)[section.rows]
            )
            for named, lot in self._by_source(own):
                at = np.arange(table.height)[section.rows][lot]
                reading = self._reading(tuple(own.columns), named)
                cells = self._cells(own[lot], reading, options.of(reading.source), concerns)
                source[at] = records.source_names.index(reading.source)
                for number, field in enumerate(records.fields):
                    notation = _as_asked(reading.notations[number], field, options.of(reading.source))
                    codes[number][at] = self._dictionaries[number].code(
                        cells[field.name], notation, unseen[number], concerns
                    )
        for concern in concerns:
            warnings.warn(concern, SmeredWarning, stacklevel=4)
        return Queries(codes, [[value for _, value in each.values()] for each in unseen], source)

    def _by_source(self, table: pl.DataFrame) -> list[tuple[str | None, Rows]]:
        """The rows of each source that the run's source column names, and under None all other rows."""
        records, names = (
            self._records,
            self._records.source_column and align(self._records.names, table.columns),
        )
        if not names or records.source_column not in names:
            return [(None, slice(None))]
        cells = Cells.of(cells_of(table, table.columns[names.index(records.source_column)]))
        return [
            (name if name in records.lineup.plans else None, np.flatnonzero(cells.index == number))
            for number, name in enumerate(cells.values.str.strip_chars())
        ]

    def _by_headers(self, given: tuple[str, ...], named: str | None) -> _Reading:
        """By the plan of the source that has most of these headers, or by what several such plans agree on.

        A column that this source lacks is read as another source's is, or else as the field of its name.
        """
        records, lineup = self._records, self._records.lineup
        headers, shown = (
            dict(zip(align(records.names, given), given, strict=True)),
            [n for _, n in records.shown()],
        )

        def fit(source: str) -> tuple[bool, int, int]:
            own = {
                name: spelled for each in lineup.layouts_of(source) for name, spelled in each.headers.items()
            }
            return source == named, len(own.keys() & headers), len(own.items() & headers.items())

        fits = {source: fit(source) for source in records.source_names}
        ranked = sorted(fits, key=fits.__getitem__, reverse=True)
        by_name = Layout({}, {}, [Feed([name], {WHOLE: name}, "") for name in shown])
        layout, readers = Layout(headers, {}, []), dict[str, list[str]]()
        for sources in (
            [each for each in ranked if fits[each] == best]
            for best in sorted(set(fits.values()), reverse=True)
        ):
            layouts = [
                lineup.layouts[at]
                for at in dict.fromkeys(at for s in sources for at in lineup.plans[s].layouts)
            ]
            found = settled_layout(layouts, headers, shown, layout.feeds)
            fed = [name for feed in found.feeds[len(layout.feeds) :] for name in feed.fields.values()]
            readers |= dict.fromkeys(fed, sources)
            layout = Layout(
                headers,
                {},
                [_with_agreed_order(feed, layouts) for feed in found.feeds],
                layout.recodes | self._recodes(fed, layouts),
            )
        layout = Layout(
            headers, {}, settled_layout([by_name], headers, shown, layout.feeds).feeds, layout.recodes
        )

        notations = []
        for field, dictionary in zip(records.fields, self._dictionaries, strict=True):
            own = [notation_of(lineup.plans[source], field) for source in readers.get(field.name, ranked)]
            is_open = not any(each.convention for each in own)
            notations.append(
                own[0]._replace(convention=dictionary.usual.convention if is_open else _agreed(own))
            )
        lacks = len({name for feed in layout.feeds for name in feed.fields.values()}) < len(shown)
        return _Reading(
            layout, notations, [name for name in headers if lacks and name not in records.names], ranked[0]
        )

    def _recodes(self, fields: Sequence[str], layouts: Sequence[Layout]) -> dict[str, dict[str, str]]:
        """The first layout's codes, and those of the others that are no value of the field."""
        found = {}
        for field, dictionary in zip(self._records.fields, self._dictionaries, strict=True):
            if field.name in fields:
                first, *others = (
                    each.recodes.get(field.name, {})
                    for each in layouts
                    if field.name in fields_of(each, {field.name: field.shown})
                )
                further = {
                    code: meaning
                    for each in others[::-1]
                    for code, meaning in each.items()
                    if not dictionary.has(code)
                }
                found[field.name] = further | first
        return found

    def _cells(
        self, table: pl.DataFrame, reading: _Reading, options: ReadOptions, concerns: list[str]
    ) -> dict[str, pl.Series]:
        layout = reading.layout
        if list(layout.headers) != table.columns:
            table = table_of(zip(layout.headers, table, strict=True))
        if reading.strange:
            layout = self._by_values(table, reading, options, concerns)
        if not layout.feeds:
            raise self._no_fields()
        if any(feed.step == "split date" for feed in layout.feeds):
            layout = date_parts.with_orders(
                layout, table, _NAME, options, [], anew=options.date_order is not None
            )
        return apply(table, [(layout, slice(None))], self._records.lineup.swaps, self._known).compared

    def _by_values(
        self, table: pl.DataFrame, reading: _Reading, options: ReadOptions, concerns: list[str]
    ) -> Layout:
        """Lined up as `add` would. A few rows may show too little for that, and then a column is left out."""
        loaded = Loaded(table, sections_of(_NAME, table.columns, [(None, table.columns, table.height)]))
        [excerpt], layout = excerpts_of({_NAME: loaded}, table), reading.layout
        with suppress(InputError):
            later = LaterTables(self._records, table.columns, None, None, [])
            layout = later.line_up(excerpt, [], [replace(layout, headers={})], options).layout
        unused = [name for name in reading.strange if not any(name in feed.columns for feed in layout.feeds)]
        if unused and layout.feeds:
            concerns.append(
                f"Did not look up by {quoted(unused)}: the fields are {quoted(list(self._known), 20)}."
            )
        return layout

    def _no_fields(self) -> InputError:
        return InputError(f"The rows to look up have none of the fields {quoted(list(self._known), 20)}.")


def _agreed(notations: Iterable[Notation]) -> str | None:
    """The convention of all those that have one, unless they differ."""
    conventions = {each.convention for each in notations} - {None}
    return conventions.pop() if len(conventions) == 1 else None


def _with_agreed_order(feed: Feed, layouts: Sequence[Layout]) -> Feed:
    """A date that these sources split in different orders has its order open."""
    if feed.step != "split date":
        return feed
    orders = {
        each.settings["order"] for layout in layouts for each in layout.feeds if same_feed(feed, each)
    } - {None}
    return replace(feed, settings=feed.settings | {"order": None}) if len(orders) > 1 else feed


def _as_asked(notation: Notation, field: Field, options: ReadOptions) -> Notation:
    if options == DEFAULTS:
        return notation
    asked = Notation.of(options, field.rules["form"])
    nulls = tuple(dict.fromkeys(notation.null_values + asked.null_values))
    return Notation(
        nulls, notation.default_nulls and asked.default_nulls, asked.convention or notation.convention
    )
