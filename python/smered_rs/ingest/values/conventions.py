"""Whether each source writes the day or the month first, and a point or a comma in its numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Description, Form
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import option
from smered_rs.ingest.values import dates, numbers
from smered_rs.ingest.values.rules import Notation, present, readings

_MEANINGS = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    dates.EITHER: "day or the month first",
    ".": "decimal point",
    ",": "decimal comma",
}
_STRAY_SHARE = 0.05
"""Ambiguous cells rarer than this are left as text, and do not stop the run."""
_FEWEST_OF_AN_ORDER = 5
"""A source has two orders if so many cells, and `_STRAY_SHARE` of those that tell, can have only the
rarer."""
_OVERRULING_SHARE = 0.2
"""A stated convention gives way only to one that fits this share more of a source's cells."""


def in_words(convention: str) -> str:
    return _MEANINGS[dates.order_of(convention)]


def borrowed_note(column: str, source: str, convention: str) -> str:
    return f"Read column {column!r} of {source!r} with the {in_words(convention)}, as its other columns are."


def needs_convention(text: pl.Series, form: Form) -> Mask:
    """Which folded dates cannot be read without an order, or which numbers without a decimal mark."""
    needs = dates.needs_order if form == "date" else numbers.needs_mark
    return needs(text).fill_null(False).to_numpy()


def numbers_apart(
    origin: Origin, notations: list[Notation], numeric: Mask | None
) -> tuple[Origin, list[Notation]]:
    """With the `numeric` rows of each source that has a decimal comma as a further source, with a point."""
    has_comma = np.array([each.convention == "," for each in notations])
    if numeric is None or not (has_comma.any() and numeric.any()):
        return origin, notations
    source = np.where(numeric & has_comma[origin.source], origin.source + len(notations), origin.source)
    with_point = [each._replace(convention=".") for each in notations]
    return replace(origin, names=origin.names * 2, source=source), notations + with_point


class Evidence:
    """The cells of a column that need a convention, and what each means under every one."""

    def __init__(
        self, cells: Cells, about: Description, notation: Notation, numeric: Mask | None = None
    ) -> None:
        """`numeric` are the rows that came as numbers. Their point is not of the source's own writing."""
        self._name, self._is_date = cells.name, about.form == "date"
        text = present(cells.values, notation, about.form)
        doubtful = needs_convention(text, about.form)
        self._text = text.filter(doubtful)
        self._meanings = pl.DataFrame(readings(self._text, about)) if len(self._text) else pl.DataFrame()
        self._rows = doubtful[cells.index] if len(self._text) else np.zeros(len(cells.index), np.bool_)
        self._value = (np.cumsum(doubtful) - 1)[cells.index[self._rows]]
        self._numeric = None if numeric is None or self._is_date or not numeric.any() else numeric

    def _under(self, convention: str) -> pl.Series:
        if convention == dates.EITHER:
            return self._meanings.select(dates.ORDERS[:2]).min_horizontal()
        return self._meanings[dates.order_of(convention)]

    def contradicting(self, convention: str) -> Mask:
        """The rows that cannot follow a convention, and can follow another."""
        if not len(self._text):
            return self._rows
        cannot = self._under(convention).is_null()
        return self._spread(cannot & self._meanings.min_horizontal().is_not_null())

    def differing(self, one: str, other: str) -> Mask:
        """The rows that can follow both conventions, and mean something else under each."""
        if not len(self._text):
            return self._rows
        return self._spread(self._under(one) != self._under(other))

    def settle(
        self,
        origin: Origin,
        stated: Sequence[str | None],
        notes: list[str],
        among: Mask | None = None,
        doubts: dict[str, str] | None = None,
    ) -> dict[str, str]:
        """The convention of each source that needs one: shown by its own cells, or else stated.

        `stated` has an item for each source, and so has `among`, which says which are to be settled.
        A source that cannot be is refused, unless there are `doubts` to put it in, with the reason.
        """
        if not len(self._text):
            return {}
        telling = self._telling(origin, stated)
        value = self._value if telling is self._rows else self._value[telling[self._rows]]
        doubted, text, meanings = origin.only(telling), self._text, self._meanings

        def count(which: pl.Series) -> NDArray[np.intp]:
            return doubted.only(which.fill_null(False).to_numpy()[value]).sizes()

        is_ambiguous = (meanings.min_horizontal() != meanings.max_horizontal()).fill_null(False)
        ambiguous, marked = (
            count(is_ambiguous),
            count(text.str.contains(dates.SIX_DIGITS if self._is_date else ",")),
        )
        misfits = {meaning.name: count(meaning.is_null()) for meaning in meanings}
        totals, sizes = doubted.sizes(), origin.sizes()
        is_mixed = np.zeros(len(sizes), np.bool_)
        if self._is_date:
            only = [misfits[order] - count(self._under(dates.EITHER).is_null()) for order in dates.ORDERS[:2]]
            is_mixed = np.minimum(*only) >= np.maximum(_STRAY_SHARE * np.add(*only), _FEWEST_OF_AN_ORDER)

        settled: dict[str, str] = {}
        for index in np.flatnonzero(totals if among is None else totals * among).tolist():
            name, presumed = origin.names[index], None if self._is_date or marked[index] else "."
            own = {key: counts[index] for key, counts in misfits.items()}
            if is_mixed[index] and not (stated[index] or marked[index]):
                settled[name] = dates.EITHER
            elif chosen := _choose(own, totals[index], stated[index] or presumed):
                is_compact = self._is_date and 2 * marked[index] > totals[index]
                settled[name] = dates.IN_SIX_DIGITS[chosen] if is_compact else chosen
            elif ambiguous[index]:
                rows = (doubted.source == index) & is_ambiguous.to_numpy()[value]
                problem, fix = self._problem(text[int(value[rows][0])], name)
                doubt = f"{problem}, and the other cells do not settle it. Give {fix}."
                if ambiguous[index] < _STRAY_SHARE * sizes[index]:
                    count_of = f"{ambiguous[index]:,} such cell(s)"
                    notes.append(f"{problem}, so {count_of} were compared as text; give {fix}.")
                elif doubts is None:
                    raise InputError(doubt)
                else:
                    doubts[name] = doubt
        return settled

    def _telling(self, origin: Origin, stated: Sequence[str | None]) -> Mask:
        """The rows that have a say. Numbers speak for the point only where nothing speaks for the comma."""
        if self._numeric is None:
            return self._rows
        has_comma = np.array([each == "," for each in stated])
        has_comma[origin.source[self.contradicting(".")]] = True
        return self._rows & ~(self._numeric & has_comma[origin.source]) if has_comma.any() else self._rows

    def _spread(self, which: pl.Series) -> Mask:
        """The rows that were written as one of these cells."""
        rows = self._rows.copy()
        rows[self._rows] = which.fill_null(False).to_numpy()[self._value]
        return rows if self._numeric is None else rows & ~self._numeric

    def _problem(self, example: str, source: str) -> tuple[str, str]:
        """What is wrong with an ambiguous cell, and the option that mends it."""
        problem = f"{example!r} in column {self._name!r} of {source!r} can be read in more than one way"
        fix = (
            f"{option('date_order')}: dmy, mdy or ymd"
            if self._is_date
            else f"{option('decimal')}: '.' or ','"
        )
        return problem, fix

    def strays(self, origin: Origin, settled: Mapping[str, str]) -> list[str]:
        """Notes on dates in another order than their source's. Their ambiguous neighbours may be so too."""
        notes = []
        for convention in dict.fromkeys(settled.values()) if self._is_date else ():
            rows = self.contradicting(convention)
            if not rows.any():
                continue
            theirs, value = origin.only(rows), self._value[rows[self._rows]]
            for index, (name, count) in enumerate(zip(origin.names, theirs.sizes(), strict=True)):
                if count and settled.get(name) == convention:
                    example = self._text[int(value[theirs.source == index][0])]
                    notes.append(
                        f"{count:,} cell(s) in column {self._name!r} of {name!r}, such as {example!r}, "
                        f"cannot have the {in_words(convention)}, and were kept as impossible dates. If "
                        "some rows are written in another order, make them a source of their own."
                    )
        return notes

    def described(self, settled: Mapping[str, str], stated: Mapping[str, str | None]) -> list[str]:
        """Notes on the conventions that the user did not state."""
        found = {name: dates.order_of(each) for name, each in settled.items()}
        return [
            f"Read column {self._name!r} of {quoted(names)} with the {meaning}."
            for convention, meaning in _MEANINGS.items()
            if (names := [name for name in found if found[name] == convention != (stated[name] or ".")])
        ]


def _choose(misfits: dict[str, int], total: int, stated: str | None) -> str | None:
    """The stated convention unless the cells belie it; else the one that fits far better than the rest."""
    best, second = sorted(misfits, key=misfits.__getitem__)[:2]
    if stated is not None and misfits[stated] - misfits[best] <= _OVERRULING_SHARE * total:
        return stated
    return best if misfits[second] > 4 * misfits[best] + 0.02 * total else None
