"""`must_link` and `cannot_link`: joining, withdrawing and selecting them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import pack
from smered_rs.core.records import Records
from smered_rs.core.run import Constraints
from smered_rs.errors import InputError


def distinct_pairs(pairs: NDArray[np.uint32]) -> NDArray[np.uint32]:
    return np.unique(np.sort(pairs, axis=1), axis=0)


def combine(earlier: Constraints, later: Constraints) -> Constraints:
    """The pairs of both."""
    return Constraints(
        distinct_pairs(np.concatenate([earlier.must_link, later.must_link])),
        distinct_pairs(np.concatenate([earlier.cannot_link, later.cannot_link])),
    )


def withdrawn(records: Records, constraints: Constraints, pairs: NDArray[np.uint32]) -> Constraints:
    """The pairs without some, each of which must be among them."""
    both = (constraints.must_link, constraints.cannot_link)
    keys, wanted = [pack(*each.T) for each in both], pack(*pairs.T)
    for a, b in pairs[~np.isin(wanted, np.concatenate(keys))][:1].tolist():
        raise InputError(f"There is no decision about {records.named(a)} and {records.named(b)} to withdraw.")
    must_link, cannot_link = (each[~np.isin(own, wanted)] for each, own in zip(both, keys, strict=True))
    return Constraints(must_link, cannot_link)


def within(records: NDArray[np.uint32], constraints: Constraints) -> Constraints:
    """The constraints among some ascending records, by their positions there."""

    def among(pairs: NDArray[np.uint32]) -> NDArray[np.uint32]:
        return np.searchsorted(records, pairs[np.isin(pairs, records).all(axis=1)]).astype(np.uint32)

    return Constraints(
        among(constraints.must_link), among(constraints.cannot_link), constraints.conditions.within(records)
    )
