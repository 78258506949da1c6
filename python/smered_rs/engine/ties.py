"""Links that either of two identical rows could have, in a source without duplicates.

Whatever one is linked to, the other is as likely to be. So no such link has a chance over a half, and only
the luck of the draws would decide it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.run import Constraints
from smered_rs.core.sets import Sets

_ALL_BUT_ALWAYS: Final = 0.9
"""The share of the draws that gives each row a chance within 0.05 of a half, which 200 draws cannot tell from
a half. It must be over two thirds, or two rows could be asked to fill three places."""


def counterparts(
    codes: Iterable[NDArray[Any]], source: NDArray[Any], duplicates: list[bool], constraints: Constraints
) -> NDArray[np.uint32]:
    """For each record, the one other that no field, rule or decision tells from it, or else itself."""
    found, is_free = np.arange(len(source), dtype=np.uint32), ~np.asarray(duplicates)[source]
    is_free[constraints.joined] = is_free[constraints.cannot_link] = False
    if is_free.any():
        columns = [column[is_free] for column in (source, *codes, *constraints.conditions.values.T)]
        rows, record = pl.DataFrame(columns, orient="col"), pl.col("record")
        alike = rows.with_columns(record=found[is_free]).group_by(rows.columns)
        pairs = alike.agg(pl.len(), one=record.min(), other=record.max()).filter(len=2)
        one, other = pairs["one"].to_numpy(), pairs["other"].to_numpy()
        found[one], found[other] = other, one
    return found


def settled(leaders: NDArray[np.uint32], sets: Sets, counterpart: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """The clusters, by their smallest records, with each such link decided without luck.

    If one of the two rows all but always has it, it is a tie, and the first takes it. If not, it is not made.
    """
    records = np.arange(len(leaders), dtype=np.uint32)
    labels = np.where(counterpart == records, leaders, len(records) + records)
    tied = _tied(sets, counterpart)
    labels[tied["record"]] = 2 * len(records) + tied["cluster"].to_numpy()
    smallest = np.full(3 * len(records), len(records), np.uint32)
    np.minimum.at(smallest, labels, records)
    return np.asarray(smallest[labels])


def _tied(sets: Sets, counterpart: NDArray[np.uint32]) -> pl.DataFrame:
    """The records of the sets that all but always hold, but for which of two identical rows they have."""
    other, first = counterpart[sets.members], pl.col("first")
    is_open = np.logical_or.reduceat(other != sets.members, sets.starts) & (sets.sizes > 1)
    kept = is_open[sets.owner]
    members = pl.DataFrame({"set": sets.owner[kept], "first": np.minimum(other, sets.members)[kept]})
    lists = members.group_by("set", maintain_order=True).agg(first.sort())
    # A set of rows that all have counterparts may hold twice in one draw.
    times = pl.sum("draws") // math.ceil(_ALL_BUT_ALWAYS * sets.n_draws)
    found = lists.with_columns(draws=sets.counts[is_open]).group_by(first).agg(times=times)
    found = found.filter(pl.col("times") > 0).sort(first.list.len(), first, descending=[True, False])
    rows = found[np.repeat(np.arange(len(found)), found["times"])].with_row_index("cluster").explode("first")
    taken, is_first_time = rows["first"].to_numpy(), rows["first"].is_first_distinct()
    return rows.select("cluster", record=np.where(is_first_time, taken, counterpart[taken]))
