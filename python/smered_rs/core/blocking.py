"""Blocks: the records that agree on every blocking field, and so may be linked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import pack
from smered_rs.core.records import MISSING, Records


def blocks(records: Records, block_on: Sequence[str]) -> NDArray[np.uint32]:
    """Each record's block."""
    return number_blocks([field.codes for field in records.fields if field.name in block_on], len(records))


def number_blocks(columns: Sequence[NDArray[np.uint32]], records: int) -> NDArray[np.uint32]:
    """Number the distinct rows of some codes from 0. A missing value agrees with nothing."""
    block = np.zeros(records, np.uint32)
    for codes in columns:
        keys = pack(np.where(codes == MISSING, np.arange(records, dtype=np.uint32), block), codes)
        block = np.unique(keys, return_inverse=True)[1].astype(np.uint32)
    return block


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
