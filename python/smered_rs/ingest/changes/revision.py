"""The records of a run after some are added, replaced or removed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Records
from smered_rs.errors import InputError
from smered_rs.ingest.changes.erasure import erased
from smered_rs.ingest.codes.encoding import in_parallel

Codes = NDArray[np.uint32]


@dataclass(frozen=True)
class Revision:
    records: Records
    """The earlier records that are kept, in their order, and then the new ones."""
    kept: Mask
    """For each earlier record, whether it is kept."""
    updated: Codes = field(default_factory=lambda: np.empty(0, np.uint32))
    """The kept records whose codes have changed."""
    recodes: dict[str, Codes] = field(default_factory=dict)
    """Each field's new code for each earlier one, or `MISSING`. Empty if no code can have changed."""
    sent: Codes = field(default_factory=lambda: np.empty(0, np.uint32))
    """The records that a batch has added or replaced, even with the values that they had."""


def added(old: Records, extended: Records) -> Revision:
    return Revision(extended, np.ones(len(old), np.bool_))


def removed(old: Records, chosen: Codes) -> Revision:
    kept = np.ones(len(old), np.bool_)
    kept[chosen] = False
    if kept.all() or not kept.any():
        raise InputError(
            "There is nothing to remove: name some records."
            if kept.all()
            else "That would remove every record. Delete the saved run instead."
        )
    records, recodes = _taken(old.without_recent_notes(), kept, np.flatnonzero(kept))
    lost = dict(old.removed)
    for name, count in zip(old.source_names, np.bincount(old.source[~kept]).tolist(), strict=False):
        if name not in records.source_names:
            name, count = "", count + lost.pop(name, 0)
        lost[name] = lost.get(name, 0) + count
    return Revision(replace(records, removed=lost), kept, recodes=recodes)


def updated(old: Records, extended: Records, replaced: Codes) -> Revision:
    """`replaced` has, for each record that follows the old ones, the one that it replaces or `MISSING`."""
    newer = len(old) + np.flatnonzero(replaced != MISSING)
    older = replaced[replaced != MISSING]
    if not len(older):
        return added(old, extended)
    places, content = np.ones(len(extended), np.bool_), np.arange(len(extended))
    places[newer], content[older] = False, newer
    differs = np.any([field.codes[older] != field.codes[newer] for field in extended.fields], axis=0)
    records, recodes = _taken(extended, places, content[places])
    return Revision(records, np.ones(len(old), np.bool_), np.sort(older[differs]), recodes)


def _taken(records: Records, places: Mask, content: NDArray[np.intp]) -> tuple[Records, dict[str, Codes]]:
    """The chosen `places`, each with the cells of its record in `content`, and no trace of other cells."""
    is_held, source = _compact(records.source[places], len(records.source_names))
    names = tuple(name for name, held in zip(records.source_names, is_held, strict=False) if held != MISSING)

    def compacted(old: Field) -> tuple[Codes, Field]:
        recode, codes = _compact(old.codes[content], len(old.values))
        return recode, replace(old, values=old.values.filter(pl.Series(recode[:-1] != MISSING)), codes=codes)

    fields = in_parallel(compacted, records.fields)
    recodes = {each.name: recode for recode, each in fields}
    taken = replace(
        records,
        table=records.table[content],
        source_names=names,
        source=source,
        row=records.row[places],
        fields=tuple(each for _, each in fields),
        lineup=records.lineup.only(names),
        derived={name: cells.gather(content) for name, cells in records.derived.items()},
    )
    is_gone = np.ones(len(records), np.bool_)
    is_gone[content] = False
    return erased(taken, records, np.flatnonzero(is_gone), recodes), recodes


def _compact(codes: Codes, levels: int) -> tuple[Codes, Codes]:
    """The new code of each old one and then of `MISSING`, when unused ones are dropped; and the new codes."""
    places, is_used = np.minimum(codes, levels), np.zeros(levels + 1, np.bool_)
    is_used[places], is_used[levels] = True, False
    recode = np.where(is_used, np.cumsum(is_used) - 1, MISSING).astype(np.uint32)
    return recode, recode[places]
