"""The variables of a regression, and the ways in which the draws bring them together."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final, NamedTuple

import numpy as np
import polars as pl

from smered_rs import ingest
from smered_rs.core.arrays import Floats, Integers, Mask, run_starts
from smered_rs.core.records import Records
from smered_rs.core.sets import Sets
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.values.rules import present

_MOST_LEVELS: Final = 50
_NO_AND_YES: Final = (("0", "1"), ("0.0", "1.0"), ("false", "true"), ("no", "yes"), ("n", "y"))


class Design(NamedTuple):
    terms: list[str]
    y: Floats
    """The outcome of each record that has one."""
    own: Floats
    """For each of those, the intercept and the terms that all of them have themselves."""
    outcome: Integers
    """For each way of completing an outcome's terms, its place in `y`."""
    x: Floats
    probability: Floats


def gather(records: Records, sets: Sets, y: str, x: str | Iterable[str], binary: bool) -> Design:
    """In a set, the first record with an outcome counts. A term that it lacks is the first other's."""
    names = [x] if isinstance(x, str) or not isinstance(x, Iterable) else list(x)
    y, *names = (ingest.find_column(records.table.columns, name) for name in (y, *names))
    if not names or len({y, *names}) <= len(names):
        raise InputError("`x` must name one or more columns, each once, and not the column `y`.")
    outcomes = (_binary if binary else _outcomes)(y, cells_of(records.table, y))
    has_outcome = ~np.isnan(outcomes)
    holder = _first_with(sets, has_outcome)

    terms, own, parts = ["intercept"], [np.ones((has_outcome.sum(), 1))], [np.ones((len(sets), 1))]
    for name in names:
        labels, values = _terms(name, cells_of(records.table, name))
        has_value = ~np.isnan(values[:, 0])
        giver = np.where(has_value[holder], holder, _first_with(sets, has_value))
        terms += labels
        own += [values[has_outcome]] * bool(has_value[has_outcome].all())
        parts.append(np.where(giver[:, None] >= 0, values[giver], np.nan))
    rows = np.hstack(parts)
    whole = (holder >= 0) & ~np.isnan(rows).any(axis=1)
    place = np.cumsum(has_outcome) - 1
    return Design(
        terms,
        outcomes[has_outcome],
        np.hstack(own),
        place[holder[whole]],
        rows[whole],
        sets.probability[whole],
    )


def _first_with(sets: Sets, has: Mask) -> Integers:
    """Each set's first record that has something, or -1."""
    entries, first = np.flatnonzero(has[sets.members]), np.full(len(sets), -1)
    entries = entries[run_starts(sets.owner[entries])]
    first[sets.owner[entries]] = sets.members[entries]
    return first


def _cells(name: str, column: pl.Series) -> pl.Series:
    """As folded text, with null for a missing value."""
    if column.dtype.is_nested():
        raise InputError(f"The column {name!r} holds {column.dtype}, not one value in each cell.")
    cells = present(as_text(column))
    if cells.null_count() == len(cells):
        raise InputError(f"The column {name!r} is empty.")
    return cells


def _numbers(name: str, column: pl.Series) -> Floats | None:
    """NaN for a missing value. None if the column is of words."""
    cells = _cells(name, column)
    numbers = (column if column.dtype.is_numeric() else cells).cast(pl.Float64, strict=False)
    others = cells.filter(numbers.is_null() | numbers.is_infinite()).drop_nulls()
    if 2 * len(others) > cells.count():
        return None
    if len(others):
        raise InputError(
            f"The column {name!r} holds numbers, but also {others[0]!r}. Write plain numbers, with a "
            "point as the decimal mark, and leave a missing one empty."
        )
    return np.asarray(numbers.to_numpy(), np.float64)


def _outcomes(name: str, column: pl.Series) -> Floats:
    if (numbers := _numbers(name, column)) is None:
        raise InputError(f'The outcome {name!r} is not a number. For yes or no, use family="logistic".')
    if np.nanmin(numbers) == np.nanmax(numbers):
        raise InputError(f"The outcome {name!r} has one value only, so there is nothing to explain.")
    return numbers


def _binary(name: str, column: pl.Series) -> Floats:
    cells = _cells(name, column)
    levels = tuple(cells.drop_nulls().unique().sort())
    if levels not in _NO_AND_YES:
        raise InputError(
            f"A logistic regression needs an outcome of both 0 and 1, true and false, or yes and no. "
            f"{name!r} has {', '.join(map(repr, levels[:5]))}."
        )
    return np.asarray((cells == levels[1]).cast(pl.Float64).to_numpy(), np.float64)


def _terms(name: str, column: pl.Series) -> tuple[list[str], Floats]:
    """A number is one term. Words give one for each value but the first in the alphabet."""
    if (numbers := _numbers(name, column)) is not None:
        return [name], numbers[:, None]
    cells = _cells(name, column)
    levels = cells.drop_nulls().unique().sort().to_list()
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise InputError(
            f"The column {name!r} must hold numbers, or 2 to {_MOST_LEVELS} categories. "
            f"It has {len(levels):,}."
        )
    dummies = [(cells == level).cast(pl.Float64).to_numpy() for level in levels[1:]]
    return [f"{name}[{level}]" for level in levels[1:]], np.column_stack(dummies)
