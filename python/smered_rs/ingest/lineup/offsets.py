"""A table whose ages were taken in another year, or whose years are of another calendar."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.ingest.lineup.plain_links import PlainLinks
from smered_rs.ingest.lineup.samples import Sample, Target, overlap
from smered_rs.ingest.lineup.steps import as_cells

_FEWEST_LINKS: Final = 10
_MOST: Final = 0.5
"""This share of the plain links must be within a year of the offset."""
_UNLIKE: Final = 0.3


def between(column: Sample, target: Target, links: PlainLinks) -> int:
    """What must be added to the column's numbers, as the plain links show."""
    role = target.meaning.role or column.meaning.role
    if role != "age" and (role != "birth_year" or overlap(column, target.sample) > _UNLIKE):
        return 0
    pairs = [(ours[0], theirs[0]) for ours, theirs in links.keys(column, target)]
    gaps = np.array([int(b) - int(a) for a, b in pairs if a.isdecimal() and b.isdecimal()])
    if len(gaps) < _FEWEST_LINKS:
        return 0
    near = max((gaps[np.abs(gaps - gap) <= 1] for gap in np.unique(gaps)), key=len)
    return round(near.mean()) if len(near) >= _MOST * len(gaps) else 0


def shifted(cells: pl.Series, offset: int) -> pl.Series:
    text = as_cells(cells)
    number = text.str.strip_chars().str.strip_suffix(".0").cast(pl.Int32, strict=False).cast(pl.Int64)
    return (number + offset).cast(pl.String).fill_null(text) if offset else text
