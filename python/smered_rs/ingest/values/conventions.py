"""Whether each source writes the day or the month first, and a point or a comma in its numbers."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import option
from smered_rs.ingest.values import dates, numbers
from smered_rs.ingest.values.rules import Rules, present, readings

_MEANINGS = {
    "dmy": "day first",
    "mdy": "month first",
    "ymd": "year first",
    ".": "decimal point",
    ",": "decimal comma",
}
_STRAY_SHARE = 0.05
"""Ambiguous cells rarer than this are left as text, and do not stop the run."""
_OVERRULING_SHARE = 0.2
"""A stated convention gives way only to one that fits this share more of a source's cells."""


def settle(cells: Cells, origin: Origin, rules: Rules, notes: list[str]) -> dict[str, str | None]:
    """The convention of each source that needs one: shown by its own cells, or else stated."""
    if rules["form"] not in ("date", "number"):
        return {}
    is_date = rules["form"] == "date"
    text = present(cells.values, rules)
    doubtful = (dates.needs_order if is_date else numbers.needs_mark)(text).fill_null(False).to_numpy()
    if not doubtful.any():
        return {}
    text = text.filter(doubtful)
    meanings = pl.DataFrame(readings(text, rules))
    rows = doubtful[cells.index]
    doubted, value = origin.only(rows), (np.cumsum(doubtful) - 1)[cells.index[rows]]

    def count(which: pl.Series) -> NDArray[np.intp]:
        return doubted.only(which.fill_null(False).to_numpy()[value]).sizes()

    is_ambiguous = (meanings.min_horizontal() != meanings.max_horizontal()).fill_null(False)
    ambiguous, commas = count(is_ambiguous), count(text.str.contains(",", literal=True))
    misfits = {meaning.name: count(meaning.is_null()) for meaning in meanings}
    totals, sizes = doubted.sizes(), origin.sizes()

    settled: dict[str, str | None] = {}
    for index in np.flatnonzero(totals):
        name = origin.names[index]
        stated = rules["stated_convention"] or rules["conventions"].get(name)
        if not is_date and not commas[index]:
            stated = stated or "."
        settled[name] = _choose({key: misfits[key][index] for key in misfits}, totals[index], stated)
        if settled[name] is None and ambiguous[index]:
            example = text[int(value[(doubted.source == index) & is_ambiguous.to_numpy()[value]][0])]
            problem = f"{example!r} in column {cells.name!r} of {name!r} can be read in more than one way"
            fix = (
                f"{option('date_order')}: dmy, mdy or ymd" if is_date else f"{option('decimal')}: '.' or ','"
            )
            if ambiguous[index] >= _STRAY_SHARE * sizes[index]:
                raise InputError(f"{problem}, and the other cells do not settle it. Give {fix}.")
            notes.append(
                f"{problem}, so {ambiguous[index]:,} such cell(s) were compared as text; give {fix}."
            )

    for convention, meaning in _MEANINGS.items():
        names = [name for name in settled if settled[name] == convention]
        if names and convention != (rules["stated_convention"] or "."):
            notes.append(f"Read column {cells.name!r} of {quoted(names)} with the {meaning}.")
    return settled


def _choose(misfits: dict[str, int], total: int, stated: str | None) -> str | None:
    """The stated convention unless the cells belie it; else the one that fits far better than the rest."""
    best, second = sorted(misfits, key=misfits.__getitem__)[:2]
    if stated is not None and misfits[stated] - misfits[best] <= _OVERRULING_SHARE * total:
        return stated
    return best if misfits[second] > 4 * misfits[best] + 0.02 * total else None
