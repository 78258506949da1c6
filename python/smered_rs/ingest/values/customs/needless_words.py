"""Words that come and go around one name: a payment's processor, a title, or the "bin" of one source."""

from __future__ import annotations

from collections import Counter
from statistics import mean
from typing import Final

import polars as pl

from smered_rs.ingest.cells import rewrite
from smered_rs.ingest.values import words
from smered_rs.ingest.values.customs import references
from smered_rs.ingest.values.customs.custom import Custom, Survey

_COMMON: Final = 0.02
"""A word in this share of the distinct names is common. The others of a name are its core."""
_VERY_COMMON: Final = 0.1
_EVERYWHERE: Final = 0.9
_FEWEST: Final = 3


def _find(survey: Survey) -> list[str] | None:
    if survey.about.cleaning == "full_name":
        return _titles([name.split() for name in survey.sample.unique()]) or None
    if shapes := references.find(survey):
        return _around([name.split() for name in references.undo(survey.sample, shapes).unique()]) or None
    return None


def _titles(names: list[list[str]]) -> list[str]:
    """A word that can be a name is a title here if it only ever leads, and makes a name a word longer."""

    def is_a_title(word: str) -> bool:
        own = [name for name in names if word in name]
        is_added = len(own) >= _FEWEST and all(name[0] == word and len(name) > 2 for name in own)
        others = [len(name) for name in names if word not in name] if is_added else []
        return bool(others) and mean(map(len, own)) > mean(others) + 0.5

    leading = {name[0] for name in names if name}
    return [word for word in words.TITLES_OR_NAMES.split() if word in leading and is_a_title(word)]


def _around(names: list[list[str]]) -> list[str]:
    """The common words without which the same name is seen too.

    A chain's name also comes and goes beside a town. But the town is never a name by itself, and a chain is
    seldom as common as a means of payment.
    """
    counts = Counter(word for name in names for word in set(name))
    common = {word for word, count in counts.items() if count >= max(_COMMON * len(names), 2 * _FEWEST)}
    by_core: dict[frozenset[str], list[set[str]]] = {}
    for name in names:
        if core := frozenset(name) - common:
            by_core.setdefault(core, []).append(set(name))

    def is_needless(word: str) -> bool:
        seen = [
            (any(other <= name - {word} for other in alike), any(word not in other for other in alike))
            for alike in by_core.values()
            for name in alike
            if word in name
        ]
        bare, replaced = map(mean, zip(*seen, strict=True)) if seen else (0, 0)
        share = counts[word] / len(names)
        return bare >= 1 / 4 or (replaced >= 1 / 2 and share >= _VERY_COMMON) or share >= _EVERYWHERE

    return sorted(filter(is_needless, common))


def _undo(text: pl.Series, needless: list[str]) -> pl.Series:
    def without(cells: pl.Series) -> pl.Series:
        # With every space doubled, neighbouring words do not share the one between them.
        padded = " " + cells.str.replace_all(" ", "  ", literal=True) + " "
        rest = padded.str.replace_many([f" {word} " for word in needless], [" "] * len(needless))
        rest = rest.str.replace_all(" +", " ").str.strip_chars(" ")
        return rest.zip_with(rest != "", cells)

    return rewrite(text, text.str.contains_any(needless), without) if needless else text


CUSTOM: Final = Custom(
    "needless words",
    "words that come and go around a name are left out",
    _find,
    _undo,
    is_late=True,
    quotes_cells=True,
)
