"""Two people in one cell, as in "Ann & Bob Quill". The row is the first one's, so it cannot join them."""

from __future__ import annotations

import re
from collections import Counter
from typing import Final

import polars as pl

from smered_rs.ingest.cells import rewrite
from smered_rs.ingest.values import words
from smered_rs.ingest.values.customs.custom import Custom, Survey

_PLAIN: Final = "& + and und et och or"
_OR_NAMES: Final = "y e i a u en og ja ve es si dan"
"""These are conjunctions too, but also initials or names."""
_BEYOND_INITIALS: Final = 4
"""A letter is a conjunction if it stands between words so many times as often as any other."""
_FEWEST: Final = 3


def _find(survey: Survey) -> list[str] | None:
    if survey.about.cleaning not in ("full_name", "given_name"):
        return None
    names = [re.sub("([&+])", r" \1 ", name).split() for name in survey.sample.unique()]
    inner, outer = Counter(word for name in names for word in name[1:-1]), Counter[str]()
    outer.update(word for name in names for word in (*name[:1], *name[-1:]))

    def joins(word: str) -> bool:
        rivals = [
            count for other, count in inner.items() if len(other) == 1 and other.isalpha() and other != word
        ]
        usual = max(rivals, default=0) if len(word) == 1 else outer[word]
        return inner[word] >= max(_BEYOND_INITIALS * usual, _FEWEST)

    found = [word for word in _PLAIN.split() if inner[word]]
    return found + [word for word in _OR_NAMES.split() if inner[word] and joins(word)] or None


def _undo(text: pl.Series, conjunctions: list[str]) -> pl.Series:
    spelled = (f" {word} " if word.isalpha() else f" ?[{word}] ?" for word in conjunctions)
    joined, given = f"(?:{'|'.join(spelled)})", rf"(?:{words.HONORIFIC}\.? )?[^ ,]+(?: \p{{L}}\.?)?"

    def first(cells: pl.Series) -> pl.Series:
        cells = cells.str.replace(rf"^({words.HONORIFIC}|m)\.?{joined}({words.HONORIFIC}\.? )", "${2}")
        cells = cells.str.replace(rf"^({given}){joined}{given}( .+)$", "${1}${2}")
        # "Ortega y Gasset" is one name.
        is_one = cells.str.contains(r"^[^,]+ [^,]+ \p{L} [^ ]+$").fill_null(False)
        return cells.zip_with(is_one, cells.str.replace(f"^(.+?){joined}.+$", "${1}"))

    return rewrite(text, text.str.contains(joined), first)


CUSTOM: Final = Custom("joint names", "a cell that names two people counts as the first one's", _find, _undo)
