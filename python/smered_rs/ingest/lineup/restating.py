"""Which columns of one table hold the same values as others, row by row.

Cells are compared as integer codes of a rough spelling. No step compares all pairs of columns on all rows: a
few rows pick out the pairs that are worth it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.ingest.cells import factorize, rewrite
from smered_rs.ingest.values.cleaning import ASIDE
from smered_rs.ingest.values.rules import Notation, present
from smered_rs.ingest.values.scripts import in_latin

Codes = NDArray[np.uint32]

NEARLY_ALWAYS: Final = 0.95
"""Copies differ by a typo here and there. Different facts, such as two addresses, differ more often."""
_FEWEST_ROWS: Final = 10
_TWO_VALUES: Final = 0.5
"""Rows agree by chance this often or more in a column that has two values, or is mostly one."""
_COINCIDENCE: Final = 1e-9
"""Agreement that is this unlikely by chance is not met among the half million pairs of 1,000 columns."""
_PROBES: Final = 32
"""The rows on which a pair of columns is tried first."""
_PROMISING: Final = 0.7
"""A pair that nearly always agrees falls below this share of the probes less than once in 10,000 times."""
_CHARACTERS: Final = 200
_MOST_WORDS: Final = 12
"""A longer cell is prose, and is not put together from other columns."""


class Grid:
    """Some columns' cells as codes that they share. The code 0 is a missing cell."""

    def __init__(self, columns: Sequence[pl.Series], notation: Notation) -> None:
        """The columns are text, of one length."""
        cells, index = factorize(pl.concat(columns))
        spelled = _spelled(cells, notation)
        distinct, code = factorize(pl.concat([pl.Series([None], dtype=pl.String), spelled]))
        self.codes: Codes = code[1:][index].reshape(len(columns), -1)
        self._spellings: list[str | None] = distinct.to_list()

    def words(self, column: int, rows: Iterable[int]) -> list[frozenset[str]]:
        """The words of some of a column's cells, without leading zeros."""
        cells = (self._spellings[code] or "" for code in self.codes[column, list(rows)].tolist())
        return [frozenset(word.lstrip("0") for word in cell.split()) for cell in cells]


def _spelled(cells: pl.Series, notation: Notation) -> pl.Series:
    """Without case, accents, punctuation or a remark in brackets. A number keeps its sign and its mark."""

    def bare(text: pl.Series) -> pl.Series:
        text = in_latin(text).str.replace_all(rf"(\S) +(?:{ASIDE})", "${1}")
        words = text.str.replace_all(r"[^\p{L}\p{N}]+", " ").str.strip_chars(" ")
        number = text.str.extract(r"^(-?[0-9]+(?:[.,][0-9]+)?)$").str.strip_suffix(".0")
        return number.fill_null(words).replace("", None)

    text = present(cells.str.head(_CHARACTERS), notation)
    text = rewrite(text, text.str.contains("[^a-z0-9]"), bare)
    padded = text.str.contains("^0[0-9]+$")
    return rewrite(text, padded, lambda some: some.str.strip_chars_start("0").replace("", "0"))


def spread(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """At most so many of some rows, evenly spaced."""
    return rows[:: max(-(-len(rows) // most), 1)]


def _chance(codes: Codes) -> float:
    """How often two of these filled cells are equal."""
    counts = np.unique(codes, return_counts=True)[1]
    return float(np.square(counts / len(codes)).sum())


def is_telling(codes: Codes) -> bool:
    """Whether these cells are so many and so varied that no other column would match them by accident."""
    codes = codes[codes > 0]
    if len(codes) < _FEWEST_ROWS:
        return False
    chance = _chance(codes)
    return chance < _TWO_VALUES and chance ** len(codes) < _COINCIDENCE


def agree(one: Codes, other: Codes) -> bool:
    """Whether two columns are nearly always equal where both are filled, beyond chance (Cohen's kappa)."""
    both = (one > 0) & (other > 0)
    one, other = one[both], other[both]
    return is_telling(one) and np.mean(one != other) <= (1 - NEARLY_ALWAYS) * (1 - _chance(one))


def covers(one: Codes, other: Codes, share: float = NEARLY_ALWAYS) -> bool:
    """Whether one column is filled in this share of the rows in which another is."""
    return bool(np.count_nonzero(one[other > 0]) >= share * np.count_nonzero(other))


def likely_equals(column: Codes, among: Codes) -> list[int]:
    """Those of several columns that mostly equal this one in a few of its filled rows."""
    probes = spread(np.flatnonzero(column), _PROBES)
    theirs = among[:, probes]
    hits, tried = (theirs == column[probes]).sum(axis=1), (theirs > 0).sum(axis=1)
    return [int(each) for each in np.flatnonzero(hits > _PROMISING * tried)]


def likely_parts(grid: Grid, columns: Sequence[int]) -> dict[int, list[int]]:
    """For some of these columns, the others whose words are mostly some of theirs in a few rows."""
    probes = spread(np.arange(grid.codes.shape[1]), _PROBES)
    hits: Counter[tuple[int, int]] = Counter()
    for cells in zip(*(grid.words(column, probes) for column in columns), strict=True):
        holders: dict[str, list[tuple[int, frozenset[str]]]] = {}
        for column, words in zip(columns, cells, strict=True):
            if words:
                holders.setdefault(max(words), []).append((column, words))
        for whole, words in zip(columns, cells, strict=True):
            for word in words if 1 < len(words) <= _MOST_WORDS else ():
                hits.update((whole, part) for part, own in holders.get(word, ()) if own < words)
    filled = (grid.codes[:, probes] > 0).astype(np.float32)
    tried, found = filled @ filled.T, dict[int, list[int]]()
    for (whole, part), count in sorted(hits.items()):
        if count > _PROMISING * tried[whole, part]:
            found.setdefault(whole, []).append(part)
    return found
