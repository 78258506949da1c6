"""The linkage with the fewest expected pair errors (Binder's loss), as the crate's search finds it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.run import Constraints
from smered_rs.core.sets import Sets
from smered_rs.engine import bridge, crate


def interchangeable(
    codes: Iterable[NDArray[Any]], source: NDArray[Any], duplicates: list[bool], constraints: Constraints
) -> Mask:
    """The records that no field, rule or decision tells from another in a source without duplicates.

    Whatever one is linked to, the other is as likely to be. So no such link has a chance over a half.
    """
    found = ~np.asarray(duplicates)[source]
    found[constraints.joined] = found[constraints.cannot_link] = False
    if found.any():
        columns = [column[found] for column in (source, *codes, *constraints.conditions.values.T)]
        found[found] = pl.DataFrame(columns, orient="col").is_duplicated().to_numpy()
    return np.asarray(found)


def binder(
    sets: Sets,
    source: NDArray[np.uint32],
    duplicates: list[bool],
    constraints: Constraints,
    are_interchangeable: Mask,
    bar: int | None = None,
) -> tuple[NDArray[np.uint32], NDArray[np.float64]]:
    """Each record's cluster, by its smallest record, and the chance that this very set is an individual.

    A link is worth making if it holds in over `bar` halves of a draw. By default that is half of the draws.
    One of an interchangeable record passes that only by the luck of the draws, and is not made.
    """
    members, counts = (sets.trace.offsets, sets.members), sets.counts.astype(np.uint32)
    bar = bar or sets.n_draws
    leaders, probability = crate.binder(
        (source, duplicates), members, counts, (sets.n_draws, bar), bridge.pairs(constraints)
    )
    is_tied = are_interchangeable & (probability < 1)
    if bar < sets.n_draws or not is_tied.any():
        return leaders, probability
    records, first = np.arange(len(leaders), dtype=np.uint32), np.full_like(leaders, len(leaders))
    np.minimum.at(first, leaders[~is_tied], records[~is_tied])
    leaders = np.where(is_tied, records, first[leaders])
    return leaders, sets.probability_of(leaders)
