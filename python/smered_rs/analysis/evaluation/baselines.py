"""The paper's baselines: link the pairs that agree on every field, or on all but one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis.evaluation import scores
from smered_rs.analysis.evaluation.truth import Truth
from smered_rs.core.arrays import Integers, pack, pairs_among, scramble
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING


def table(fields: Sequence[Field], truth: Truth) -> pl.DataFrame:
    """A record's key is a sum of 64-bit hashes of its cells, so leaving a field out is a subtraction."""
    label = scramble(truth.labels)
    key = np.zeros(len(label), np.uint64)
    for index, field in enumerate(fields):
        key += _hashes(index, field.codes[truth.known])
    exact = _agreeing(key, label)
    # A pair that agrees on every field is counted once for each field left out.
    near = -(len(fields) - 1) * exact
    for index, field in enumerate(fields):
        near += _agreeing(key - _hashes(index, field.codes[truth.known]), label)
    links, true = np.stack([exact, near], axis=1)
    return pl.DataFrame({"baseline": ["exact", "near_twins"]}).hstack(scores.table(links, true, truth.links))


def _hashes(index: int, codes: Integers) -> NDArray[np.uint64]:
    """A missing cell agrees with nothing, so it is hashed by its record."""
    missing = codes == MISSING
    return scramble(pack(2 * (index + 1) + missing, np.where(missing, np.arange(len(codes)), codes)))


def _agreeing(key: NDArray[np.uint64], label: NDArray[np.uint64]) -> NDArray[np.int64]:
    """The pairs that share a key, and those that share a label too."""
    return np.array(
        [pairs_among(np.unique(keys, return_counts=True)[1]).sum() for keys in (key, key + label)]
    )
