"""Things that go by their initials. The crate matches those, in a field whose values show that they do."""

from __future__ import annotations

from typing import Final

import polars as pl

from smered_rs.ingest.cells import fold
from smered_rs.ingest.values.customs.custom import Custom, Survey
from smered_rs.ingest.values.scripts import in_latin

_SHORT: Final = r"^(?:[a-z][. ]{0,2}){3,7}$"
_PRESENT: Final = 0.01
_MOST_VALUES: Final = 200_000
_SMALL_WORDS: Final = (0, 2, 3, 4)
"""Words of up to so many letters may have no initial."""
_BEYOND_CHANCE: Final = 3


def _find(survey: Survey) -> list[str] | None:
    """Any short word is some long name's initials, but no more often than it is when read backwards."""
    if survey.about.scope not in ("unknown", "contact") or survey.about.form != "words":
        return None
    if survey.share(_SHORT) < _PRESENT:
        return None
    values = in_latin(fold(survey.values.drop_nulls().gather_every(len(survey.values) // _MOST_VALUES + 1)))
    is_short = values.str.contains(_SHORT)
    short = values.filter(is_short).str.replace_all("[. ]", "").unique()
    long = values.filter(~is_short).str.replace_all("[^a-z]+", " ")
    initials = pl.concat(
        long.str.replace_all(rf"\b[a-z]{{0,{small}}}\b", "").str.replace_all(" *([a-z])[a-z]* *", "${1}")
        for small in _SMALL_WORDS
    ).implode()
    forwards, backwards = (int(each.is_in(initials).sum()) for each in (short, short.str.reverse()))
    return [] if forwards >= _BEYOND_CHANCE * (backwards + 1) else None


CUSTOM: Final = Custom("acronyms", "initials are matched to the name that they stand for", _find, None)
