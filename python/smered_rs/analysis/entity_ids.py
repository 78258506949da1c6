"""Entity ids that last from one linkage to the next.

An old id is offered to the cluster that holds most of its records; on a tie, to the one with the
earliest record. A cluster that is offered several ids takes the one of which it holds most records;
on a tie, the smallest. An id that is turned down is retired. Other clusters get fresh ids, in order.
A record whose values were updated counts only to break a tie, since it may now be somebody else's.
"""

from __future__ import annotations

import warnings

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arguments import is_iterable
from smered_rs.core.arrays import first_maxima, pack, unpack
from smered_rs.core.run import Lineage
from smered_rs.errors import InputError, SmeredWarning

_NO_ID = np.uint32(0xFFFF_FFFF)


def inherit(leaders: NDArray[np.uint32], lineage: Lineage) -> NDArray[np.uint32]:
    """Each record's id, given the smallest record of its cluster."""
    old = lineage.entity
    cluster = leaders[: len(old)]
    ids = np.full(len(leaders), _NO_ID)
    ids[cluster] = old
    home = np.zeros(lineage.next_entity, np.uint32)
    home[old] = cluster

    # Only the few records of a mixed cluster or a parted id need sorting.
    mixed = np.zeros(len(leaders), np.bool_)
    mixed[cluster[ids[cluster] != old]] = True
    parted = np.zeros(lineage.next_entity, np.bool_)
    parted[old[home[old] != cluster]] = True
    contested = mixed[cluster] | parted[old]
    if contested.any():
        votes = np.ones(len(old))
        votes[lineage.updated] = 0.5 / max(len(lineage.updated), 1)
        keys, pair = np.unique(pack(old[contested], cluster[contested]), return_inverse=True)
        overlap = np.bincount(pair, votes[contested])
        entity, heir = unpack(keys)
        offers = first_maxima(overlap, entity)
        offers = offers[np.argsort(heir[offers], kind="stable")]
        taken = offers[first_maxima(overlap[offers], heir[offers])]
        ids[heir] = _NO_ID
        ids[heir[taken]] = entity[taken]

    fresh = np.flatnonzero((ids == _NO_ID) & (leaders == np.arange(len(leaders), dtype=np.uint32)))
    ids[fresh] = lineage.next_entity + np.arange(len(fresh))
    return ids[leaders]


def changes(entity: NDArray[np.uint32], lineage: Lineage | None) -> pl.DataFrame:
    """The table of `Posterior.changes`."""
    lineage = lineage or Lineage(entity, int(entity.max()) + 1)
    old, now, added = lineage.entity, entity[: len(lineage.entity)], entity[len(lineage.entity) :]
    has_old = np.zeros(max(int(entity.max()) + 1, lineage.next_entity), np.bool_)
    has_old[now] = True

    keys, moved = np.unique(pack(old[old != now], now[old != now]), return_counts=True)
    giver, taker = unpack(keys)
    heirs = first_maxima(moved, giver)
    retired = heirs[~has_old[giver[heirs]]]
    grown, gained = np.unique(added, return_counts=True)
    shrunk, lost = np.unique(lineage.removed, return_counts=True)
    revised, updated = np.unique(entity[lineage.updated], return_counts=True)

    schema = {"entity": pl.UInt32, "change": pl.String, "other": pl.UInt32, "records": pl.UInt32}
    parts = [
        (grown, np.where(has_old[grown], "grew", "new"), [None] * len(grown), gained),
        (taker, np.where(taker < lineage.next_entity, "merged", "split"), giver, moved),
        (giver[retired], ["retired"] * len(retired), taker[retired], moved[retired]),
        (shrunk, np.where(np.isin(shrunk, old), "shrank", "removed"), [None] * len(shrunk), lost),
        (revised, ["updated"] * len(revised), [None] * len(revised), updated),
    ]
    frames = [pl.DataFrame(dict(zip(schema, part, strict=True)), schema=schema) for part in parts]
    return pl.concat(frames).sort("entity", "change", "other")


def handed_on(entity: NDArray[np.uint32], earlier: Lineage | None) -> Lineage:
    """What a later linkage inherits from one with these ids."""
    if earlier is None:
        return Lineage(entity, int(entity.max()) + 1)
    moved = np.flatnonzero(earlier.entity != entity[: len(earlier.entity)])
    former = np.unique(np.concatenate([pack(*earlier.former.T), pack(earlier.entity[moved], moved)]))
    next_entity = max(earlier.next_entity, int(entity.max()) + 1)
    return Lineage(entity, next_entity, former=np.column_stack(unpack(former)), is_whole=earlier.is_whole)


def resolve(lineage: Lineage, entities: object) -> pl.DataFrame:
    """The table of `Posterior.resolve`: the entities that now hold the records which each id has had."""
    asked = _asked(entities, lineage.next_entity)
    ids = np.concatenate([lineage.entity, lineage.former[:, 0]])
    now = np.concatenate([lineage.entity, lineage.entity[lineage.former[:, 1]]])
    is_asked = np.isin(ids, asked, kind="table")
    ids, now = unpack(np.unique(pack(ids[is_asked], now[is_asked])))
    table = pl.DataFrame({"entity": asked}).join(
        pl.DataFrame({"entity": ids, "current": now}), on="entity", how="left", maintain_order="left_right"
    )
    if not lineage.is_whole and table["current"].has_nulls():
        warnings.warn(
            "An earlier release changed this run, and kept no account of the ids that it retired. An id "
            "without a current one may be among those, and not erased.",
            SmeredWarning,
            stacklevel=3,
        )
    return table


def _asked(entities: object, next_entity: int) -> NDArray[np.uint32]:
    if isinstance(entities, pl.DataFrame) and "entity" in entities.columns:
        entities = entities["entity"]
    listed = list(entities) if is_iterable(entities) and not isinstance(entities, str) else [entities]
    for each in listed:
        if not isinstance(each, int | np.integer) or isinstance(each, bool):
            raise InputError(f"An entity is given by its id, a whole number, not as {each!r:.80}.")
        if not 0 <= each < next_entity:
            raise InputError(f"No entity has ever had the id {each}. They run from 0 to {next_entity - 1}.")
    return np.array(list(dict.fromkeys(listed)), np.uint32)
