"""Counts a row once where its exact copies make up a sizeable share of all the records.

Counted in full, its values would seem so common that no two copies were worth linking, and the pilot run,
which corrects the frequencies for large individuals, would never find this one.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.records import MISSING

_SAMPLE = 2000
_LEAST_IN_SAMPLE = 8
_LEAST = 33
_IDENTIFYING = 100
"""A field with fewer values than this is shared by many people for good reason."""


def discount_copies(columns: Sequence[NDArray[np.uint32]], counts: Sequence[NDArray[np.intp]]) -> None:
    """Lower `counts` for each such row, if its copies hold most of its values in two identifying fields."""
    sample = slice(None, None, len(columns[0]) // _SAMPLE + 1)
    rows, seen = np.unique(np.column_stack([codes[sample] for codes in columns]), axis=0, return_counts=True)
    for row in rows[seen >= _LEAST_IN_SAMPLE]:
        copies = int(
            np.logical_and.reduce([codes == code for codes, code in zip(columns, row, strict=True)]).sum()
        )
        held = [(counted, code) for counted, code in zip(counts, row, strict=True) if code != MISSING]
        if (
            copies >= _LEAST
            and sum(len(counted) >= _IDENTIFYING and 2 * copies >= counted[code] for counted, code in held)
            >= 2
        ):
            for counted, code in held:
                counted[code] -= copies - 1
