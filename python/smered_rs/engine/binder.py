"""The linkage with the fewest expected pair errors (Binder's loss), as the crate's search finds it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.run import Constraints
from smered_rs.core.sets import Sets
from smered_rs.engine import bridge, crate, ties


def binder(
    sets: Sets,
    source: NDArray[np.uint32],
    duplicates: list[bool],
    constraints: Constraints,
    counterpart: NDArray[np.uint32] | None,
    bar: int | None = None,
) -> tuple[NDArray[np.uint32], NDArray[np.float64]]:
    """Each record's cluster, by its smallest record, and the chance that this very set is an individual.

    A link is worth making if it holds in over `bar` halves of a draw. By default that is half of the draws,
    and only there do the links of a record and its `counterpart` tie.
    """
    members, counts = (sets.trace.offsets, sets.members), sets.counts.astype(np.uint32)
    bar = bar or sets.n_draws
    leaders, probability = crate.binder(
        (source, duplicates), members, counts, (sets.n_draws, bar), bridge.pairs(constraints)
    )
    if counterpart is None or (counterpart == np.arange(len(counterpart))).all():
        return leaders, probability
    leaders = ties.settled(leaders, sets, counterpart)
    return leaders, sets.probability_of(leaders)
