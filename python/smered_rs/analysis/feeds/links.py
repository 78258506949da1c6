"""How many rows of a batch link, and how many entities it changes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis.feeds.shares import Share
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.reason import FEW, Reason
from smered_rs.core.arrays import Integers, Mask, pack, unpack
from smered_rs.core.records import MISSING

_FEWER_LINKS: Final = 0.5
"""A batch links too seldom below this share of the usual rate."""
_MANY: Final = 0.25
"""Corrections touch a field or two, and move few records. This share of a batch is more than corrections."""
_SURE: Final = 0.9
_LATEST: Final = 200


def reasons(old: Results, new: Results, history: Integers, sent: Integers, rows: str) -> Iterator[Reason]:
    """`history` are all the earlier records of the source, `sent` the new ones, and `rows` those in words."""
    entity = new.clusters.entity
    is_linked, replaced = np.bincount(entity)[entity] > 1, sent[sent < len(old.run.records)]
    linked = Share.of(is_linked[sent[sent >= len(old.run.records)]])
    # Those who come now may be newer to the other sources than those who came at first.
    usual = min(
        (Share.of(is_linked[each]) for each in (history, history[-_LATEST:])), key=lambda each: each.rate
    )
    if linked.whole and linked.rate < _FEWER_LINKS * usual.rate and linked.is_no_accident(usual):
        yield Reason(
            "check",
            f"Of {rows}, {linked} of the added ones link to another record, "
            f"where {usual} of its earlier ones do.",
        )

    strangers, changed = _have_another_identity(old, new, replaced)
    if strangers.sum() >= max(FEW / 2, _MANY * len(replaced)):
        yield Reason(
            "poor",
            f"Of {rows}, {strangers.sum():,} put someone else under a known {_id_name(new, sent[0])!r}: "
            f"they differ from its record in most of {', '.join(map(repr, changed))}.",
        )
    moved = _were_moved(old, new, sent)
    if moved >= max(FEW, _MANY * len(sent)):
        yield Reason(
            "check", f"{rows[0].upper()}{rows[1:]} split or merge {moved:,} entities that were sure."
        )


def _id_name(results: Results, record: int) -> str | None:
    records = results.run.records
    return records.lineup.id_columns.get(records.source_names[records.source[record]], records.id_column)


def _have_another_identity(old: Results, new: Results, replaced: Integers) -> tuple[Mask, list[str]]:
    """Which replaced records differ in most of the identity that both versions have, and its fields."""
    compared, differing, names = np.zeros(len(replaced)), np.zeros(len(replaced)), []
    for before, now in zip(old.run.records.fields, new.run.records.fields, strict=True):
        both = (before.codes[replaced] != MISSING) & (now.codes[replaced] != MISSING)
        if new.run.settings.is_identity(now) and now.kind != "category" and both.any():
            one, other = (each.values.gather(pl.Series(each.codes[replaced[both]])) for each in (before, now))
            compared[both] += 1
            differing[both] += (one != other).to_numpy()
            names.append(now.name)
    return (differing > compared / 2) & (differing > 1), names


def _were_moved(old: Results, new: Results, sent: Integers) -> int:
    """The sure entities that have lost a record to another id, where the batch has a record in either."""
    before, after = old.clusters.entity, new.clusters.entity
    moved = np.flatnonzero((before != after[: len(before)]) & (old.clusters.binder.probability >= _SURE))
    giver, taker = unpack(np.unique(pack(before[moved], after[moved])))
    return len(np.unique(giver[np.isin(giver, after[sent]) | np.isin(taker, after[sent])]))
