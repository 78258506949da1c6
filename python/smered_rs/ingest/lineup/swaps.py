"""Rows whose given name and family name have changed places, told by which column each name is usually in.

One rule serves every table. So a real "Taylor James" is turned round in all of his records, and they still
agree.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.lineup import Swaps
from smered_rs.ingest.cells import Cells, fold
from smered_rs.ingest.values.scripts import in_latin

LEAST_LOG_ODDS: Final = 2.0
SURE_LOG_ODDS: Final = 4.0
FEWEST_ROWS: Final = 3
_LEAST_SHARE: Final = 0.004
"""Fewer rows than this look swapped in any list of real names, and are left as they are."""
_MOST_NAMES: Final = 10_000


def find_swaps(names: tuple[str, str], cells: Iterable[tuple[str, str]]) -> Swaps | None:
    """`cells` are the folded given name and family name of some rows, whose fields have these `names`."""
    rows, numbers = [row for row in dict.fromkeys(cells) if all(row)], dict[str, int]()
    first, second = (
        np.array([numbers.setdefault(name, len(numbers)) for row in rows for name in row], np.intp)
        .reshape(-1, 2)
        .T
    )
    distinct = list(numbers)
    as_given, as_family = (np.bincount(codes, minlength=len(distinct)) + 0.5 for codes in (first, second))
    # Each row is judged by the other rows.
    log_odds = np.log(as_given[second] / (as_family[second] - 1) * as_family[first] / (as_given[first] - 1))
    if np.count_nonzero(log_odds > SURE_LOG_ODDS) < max(_LEAST_SHARE * len(rows), FEWEST_ROWS):
        return None
    swapped = log_odds > LEAST_LOG_ODDS
    first, second = np.where(swapped, second, first), np.where(swapped, first, second)
    as_given, as_family = (np.bincount(codes, minlength=len(distinct)) + 0.5 for codes in (first, second))
    common = np.argsort(-(as_given + as_family), kind="stable")[:_MOST_NAMES]
    scores = np.log(as_given[common] / as_family[common]).round(1)
    return Swaps(*names, {distinct[at]: score for at, score in zip(common, scores.tolist(), strict=True)})


def unswap(swaps: Swaps, given: pl.Series, family: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The two fields' cells, each in its right place."""
    swapped = pl.Series(_scores(family, swaps) - _scores(given, swaps) > LEAST_LOG_ODDS)
    return family.zip_with(swapped, given), given.zip_with(swapped, family)


def _scores(column: pl.Series, swaps: Swaps) -> np.typing.NDArray[np.float64]:
    cells = Cells.of(column)
    return np.array([swaps.scores.get(name, 0.0) for name in in_latin(fold(cells.values)).to_list()])[
        cells.index
    ]
