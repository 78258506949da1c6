"""Blocks: the records that agree on every blocking field, and so may be linked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from smered_rs.records import MISSING, Records


def blocks(records: Records, block_on: Sequence[str]) -> NDArray[np.uint32]:
    """Each record's block."""
    return number_blocks([field.codes for field in records.fields if field.name in block_on], len(records))


def number_blocks(columns: Sequence[NDArray[np.uint32]], records: int) -> NDArray[np.uint32]:
    """Number the distinct rows of some codes from 0. A missing value agrees with nothing."""
    block = np.zeros(records, np.uint64)
    for codes in columns:
        keys = block << np.uint64(32) | codes
        missing = np.flatnonzero(codes == MISSING)
        keys[missing] = missing.astype(np.uint64) << np.uint64(32) | np.uint64(MISSING)
        block = np.unique(keys, return_inverse=True)[1].astype(np.uint64)
    return block.astype(np.uint32)


def unblockable(records: Records, block_on: Sequence[str], first: int = 0) -> list[str]:
    """A warning for each blocking field that some records, from `first` on, lack."""
    gaps = {f.name: int((f.codes[first:] == MISSING).sum()) for f in records.fields if f.name in block_on}
    return gap_warnings(gaps)


def gap_warnings(gaps: Mapping[str, int]) -> list[str]:
    """The same, given the number of records that lack each blocking field."""
    return [
        f"The blocking column {name!r} is empty in {count:,} records, so they cannot be linked. "
        "Fill it in, or leave it out of `block_on`."
        for name, count in gaps.items()
        if count
    ]
