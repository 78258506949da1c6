"""What a custom is."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from smered_rs.core.arrays import Integers
from smered_rs.core.fields import Description


class Survey(NamedTuple):
    """What is seen of a field when it is first read."""

    header: str
    about: Description
    sample: pl.Series
    """Filled cells, folded and in the field's script. A common value is there many times."""
    values: pl.Series
    """Every distinct cell, as it was typed."""
    counts: Integers
    """The rows that hold each of those."""

    def share(self, pattern: str) -> float:
        return int(self.sample.str.contains(pattern).sum()) / max(len(self.sample), 1)


class Custom(NamedTuple):
    name: str
    """Its key in a field's description."""
    done: str
    """What reading does about it, as a clause."""
    find: Callable[[Survey], list[str] | None]
    """Its particulars, which are stored; or None if the field does not follow it."""
    undo: Callable[[pl.Series, list[str]], pl.Series] | None
    """Folded text without it. None if it is left to the comparison."""
    is_late: bool = False
    """Whether it is undone after the role's cleaning, when words have lost their punctuation."""
    quotes_cells: bool = False
    """Whether its particulars are words of the cells, which an erasure must clear."""
