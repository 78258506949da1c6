"""Folds the columns that restate others of their table into those, so that one fact is counted once."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain
from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.lineup import Feed, Layout
from smered_rs.core.tables import cells_of, table_of
from smered_rs.ingest.cells import as_text, is_scalar
from smered_rs.ingest.lineup import restating
from smered_rs.ingest.lineup.restating import NEARLY_ALWAYS, Codes, Grid
from smered_rs.ingest.lineup.samples import Excerpt, Sample
from smered_rs.ingest.lineup.steps import with_copies
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.meaning import NAME_PARTS, SOME_NAME, Meaning
from smered_rs.ingest.roles.recognition import by_header
from smered_rs.ingest.values import dates
from smered_rs.ingest.values.rules import Notation

_ROWS: Final = 3_000
"""Enough to find the copies of a column that is filled in one row of 200."""
_ROWS_OF_WORDS: Final = 400
"""Enough to tell a share of 95% from one of 90%."""
_DATE_PARTS: Final = {"date": (0, 10), "year": (0, 4), "month": (5, 2), "day": (8, 2)}
"""Where each starts in YYYY-MM-DD, and its length."""
_MOST_DATES: Final = 0.5
"""Years fill the gaps in a column of birth dates only if that leaves it this share of whole dates."""
_OF_THINGS: Final = ("title", "organisation", "description")


@dataclass
class Folds:
    """The columns of one table that are no fields of their own."""

    copies: dict[str, list[str]] = field(default_factory=dict)
    """For a column that is kept, those that fill its gaps, the best first."""
    made_of: dict[str, list[str]] = field(default_factory=dict)
    """For a column that adds nothing to some others, those others."""

    @property
    def folded(self) -> set[str]:
        return {*chain.from_iterable(self.copies.values()), *self.made_of}

    def filling(self, excerpt: Excerpt) -> Excerpt:
        """The excerpt with the gaps of the kept columns filled."""
        if not self.copies:
            return excerpt
        table = excerpt.table
        filled = ((name, with_copies(table, name, self.copies.get(name, ()))) for name in table.columns)
        return replace(excerpt, table=table_of(filled))

    def recorded(self, layout: Layout) -> Layout:
        """The layout with each folded column noted in the feeds of the columns that it restates."""

        def noted(feed: Feed) -> Feed:
            copies = {name: self.copies[name] for name in feed.columns if name in self.copies}
            echoes = [name for name, own in self.made_of.items() if not set(own).isdisjoint(feed.columns)]
            return replace(feed, copies=feed.copies | copies, echoes=[*feed.echoes, *sorted(echoes)])

        return replace(layout, feeds=list(map(noted, layout.feeds)))


def find_folds(
    tables: Sequence[Excerpt], names: Collection[str], kept: Collection[str], options: ReadOptions
) -> Folds:
    """Among some columns of tables that have the same headers. Those that are to be `kept` stay."""
    first = tables[0]
    usable = [name for name in sorted(names) if is_scalar(first.table.get_column(name).dtype)]
    if len(usable) < 2:
        return Folds()
    step = -(-sum(each.table.height for each in tables) // _ROWS)
    rows = [each.table.gather_every(step) for each in tables]
    cells = [pl.concat([as_text(cells_of(each, name)) for each in rows]) for name in usable]
    samples = [Sample(name, own, [name], options) for name, own in zip(usable, cells, strict=True)]
    folder = _Folder(samples, [first.headers[name] for name in usable], kept, Notation.of(options))
    folder.fold_copies()
    folder.fold_dates()
    folder.fold_words()
    return folder.folds


class _Folder:
    """A column is its position in `samples`."""

    def __init__(
        self, samples: list[Sample], headers: list[str], kept: Collection[str], notation: Notation
    ) -> None:
        self.folds = Folds()
        self._samples, self._headers = samples, headers
        self._kept = {column for column, sample in enumerate(samples) if sample.name in kept}
        self._meaning = cache(lambda column: by_header(headers[column], samples[column].glance))
        parts = {
            (column, part): iso.str.slice(*place)
            for column, iso in enumerate(map(_as_dates, samples))
            if iso is not None
            for part, place in _DATE_PARTS.items()
        }
        self._grid = Grid([*(sample.cells for sample in samples), *parts.values()], notation)
        self._codes = self._grid.codes[: len(samples)]
        self._dates: dict[tuple[int, str], Codes] = dict(
            zip(parts, self._grid.codes[len(samples) :], strict=True)
        )
        self._left = set(range(len(samples)))

    def fold_copies(self) -> None:
        """Each column, the best first, takes in those that nearly always equal it."""
        telling = [column for column, codes in enumerate(self._codes) if restating.is_telling(codes)]
        among, alike = self._codes[telling], dict[int, set[int]]()
        for one in telling:
            for other in (telling[at] for at in restating.likely_equals(self._codes[one], among)):
                is_new = other != one and other not in alike.get(one, ())
                if is_new and restating.agree(self._codes[one], self._codes[other]):
                    alike.setdefault(one, set()).add(other)
                    alike.setdefault(other, set()).add(one)
        ranked = self._ranked(alike)
        for place, host in enumerate(ranked):
            near = set(alike[host]) if host in self._left else set()
            for other in ranked[place + 1 :]:
                is_open = other in near and self._is_free(other)
                if is_open and restating.agree(self._codes[host], self._codes[other]):
                    self._fill(host, other)
                    near |= alike[other]

    def fold_dates(self) -> None:
        """A date takes in its other spellings, and its year, month and day."""
        dated = {column for column, _ in self._dates} & self._left
        whole = {column: self._dates[column, "date"] for column in dated}
        for host in self._ranked(dated):
            for other in sorted(dated - {host}):
                if host in self._left and self._is_free(other) and self._is_same(whole[host], whole[other]):
                    self._drop(other, [host])
        for (host, part), codes in self._dates.items():
            for other in restating.likely_equals(codes, self._codes) if host in self._left else ():
                if part == "date" or not self._is_free(other):
                    continue
                if not restating.agree(codes, self._codes[other]):
                    continue
                if restating.covers(self._codes[host], self._codes[other]):
                    self._drop(other, [host])
                elif part == "year" and self._takes_years(host, other):
                    self._fill(host, other)

    def fold_words(self) -> None:
        """A column that others spell out is dropped. A name that says more than its parts takes them in."""
        for whole, likely in restating.likely_parts(self._grid, sorted(self._left)).items():
            if whole not in self._left or not restating.is_telling(self._codes[whole]):
                continue
            rows = restating.spread(np.flatnonzero(self._codes[whole]), _ROWS_OF_WORDS)
            words = self._grid.words(whole, rows)
            held = {part: self._grid.words(part, rows) for part in likely if part in self._left}
            held = {part: own for part, own in held.items() if _are_within(own, words)}
            role = self._meaning(whole).role if held else None
            if len(held) > 1 and self._is_free(whole) and _spell_out(list(held.values()), words):
                if role not in _OF_THINGS:
                    self._drop(whole, list(held))
            elif role in ("full_name", SOME_NAME) and looks.person(self._samples[whole].glance):
                for part in filter(self._is_free, held):
                    is_name = self._meaning(part).role in NAME_PARTS
                    if is_name and restating.covers(self._codes[whole], self._codes[part]):
                        self._drop(part, [whole])

    def _ranked(self, columns: Iterable[int]) -> list[int]:
        """By the header, then those that the user named, and then by the rows that are filled."""

        def rank(column: int) -> tuple[tuple[bool, ...], bool, int, int, int]:
            meaning: Meaning = self._meaning(column)
            doubts = (not meaning.is_plain, meaning.role is None or meaning.by_cells, bool(meaning.subject))
            gaps = int(np.count_nonzero(self._codes[column] == 0))
            return doubts, column not in self._kept, gaps, len(self._headers[column]), column

        return sorted(columns, key=rank)

    def _is_free(self, column: int) -> bool:
        return column in self._left and column not in self._kept

    def _is_same(self, host: Codes, other: Codes) -> bool:
        return restating.covers(host, other) and restating.agree(host, other)

    def _takes_years(self, host: int, years: int) -> bool:
        """A year is a near miss of any date of birth in it, and of no other date."""
        is_birth = self._meaning(host).role == "birth_date"
        return is_birth and restating.covers(self._codes[host], self._codes[years], _MOST_DATES)

    def _fill(self, host: int, other: int) -> None:
        self._left.remove(other)
        np.copyto(self._codes[host], self._codes[other], where=self._codes[host] == 0)
        name, copy, copies = self._samples[host].name, self._samples[other].name, self.folds.copies
        copies.setdefault(name, []).extend([copy, *copies.pop(copy, ())])

    def _drop(self, column: int, makers: list[int]) -> None:
        """Whatever was folded into the column goes with it."""
        self._left.remove(column)
        name, made_of = self._samples[column].name, self.folds.made_of
        earlier = [each for each, own in made_of.items() if name in own]
        for each in (name, *self.folds.copies.pop(name, ()), *earlier):
            others = [maker for maker in made_of.get(each, ()) if maker != name]
            made_of[each] = [*others, *(self._samples[maker].name for maker in makers)]


def _as_dates(sample: Sample) -> pl.Series | None:
    """Each cell as YYYY-MM-DD, if the column holds dates."""
    if sample.date_order is None:
        return None
    parsed = dates.parse(pl.Series(sample.folded), sample.date_order, sample.century)
    return parsed.str.extract(dates.POSSIBLE, 0)


def _are_within(parts: list[frozenset[str]], wholes: list[frozenset[str]]) -> bool:
    found = [part <= whole for part, whole in zip(parts, wholes, strict=True) if part]
    return sum(found) >= NEARLY_ALWAYS * max(len(found), 1)


def _spell_out(parts: list[list[frozenset[str]]], wholes: list[frozenset[str]]) -> bool:
    """Whether some columns nearly always hold every word of another, or the word that an initial is of."""

    def is_spelled(whole: frozenset[str], *own: frozenset[str]) -> bool:
        held = frozenset().union(*own)
        return whole <= held | {word[:1] for word in held}

    return sum(map(is_spelled, wholes, *parts)) >= NEARLY_ALWAYS * len(wholes)
