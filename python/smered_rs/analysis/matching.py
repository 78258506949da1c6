"""Matching probabilities of pairs and of sets."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis.convergence import are_stuck
from smered_rs.core.arguments import check_probability
from smered_rs.core.arrays import Floats, Integers, pack, pairs_among, ranges, run_starts, unpack
from smered_rs.core.records import Records
from smered_rs.core.result_columns import positions
from smered_rs.core.sets import Sets
from smered_rs.errors import InputError

MAX_PAIRS: Final = 100_000_000
"""The most pairs, summed over the distinct sampled sets, that `pairs` works through."""
MAX_LISTED: Final = 200_000_000
"""The most records that the lists of `most_probable_sets` may hold."""
_BATCH: Final = 2_000_000


def pairs(sets: Sets, min_probability: float, stuck: bool = False) -> pl.DataFrame:
    check_probability("min_probability", min_probability)
    work = int(pairs_among(sets.sizes).sum())
    if work > MAX_PAIRS:
        raise InputError(
            f"The matching sets hold {work:,} pairs (the largest has {sets.sizes.max():,} records), and "
            f"pairs() stops at {MAX_PAIRS:,}. Use clusters(), matching_sets() or match_probability()."
        )
    # An entry of `members` pairs with the entries after it in its set. A batch takes every entry of
    # some records, so it holds all that there is to know about its pairs.
    later = sets.trace.offsets[1:][sets.owner] - np.arange(len(sets.members)) - 1
    entries = np.flatnonzero(later)
    entries = entries[np.argsort(sets.members[entries], kind="stable")]
    records = np.flatnonzero(run_starts(sets.members[entries]))
    before = (np.cumsum(later[entries]) - later[entries])[records]
    cuts = [0, *records[run_starts(before // _BATCH)][1:], len(entries)]
    batches = (entries[start:stop] for start, stop in pairwise(cuts))
    chains = list(sets.chain_counts()) if stuck else []
    return pl.concat([_pairs_from(sets, batch, later[batch], min_probability, chains) for batch in batches])


def _pairs_from(
    sets: Sets, entries: Integers, later: Integers, min_probability: float, chains: Sequence[Integers]
) -> pl.DataFrame:
    keys = pack(np.repeat(sets.members[entries], later), sets.members[ranges(entries + 1, later)])
    keys, pair = np.unique(keys, return_inverse=True)

    def draws(counts: Integers) -> Floats:
        return np.bincount(pair, np.repeat(counts[sets.owner[entries]], later)).astype(np.float64)

    first, second = unpack(keys)
    columns = {"record_a": first, "record_b": second, "probability": draws(sets.counts) / sets.n_draws}
    marked = {"stuck": are_stuck(draws(counts) / sets.trace.draws for counts in chains)} if chains else {}
    return pl.DataFrame(columns | marked).filter(pl.col("probability") >= min_probability)


def with_ids(table: pl.DataFrame, records: Records) -> pl.DataFrame:
    """A table of pairs, with each record's source and id. Without an id column, the id is the row."""
    known = positions(records)
    ids = known["row"] if records.id_column is None else records.cells(records.id_column)
    return table.with_columns(
        column.gather(table[f"record_{side}"]).alias(f"{name}_{side}")
        for side in "ab"
        for name, column in (("source", known["source"]), ("id", ids))
    )


def match_probability(sets: Sets, records: Integers) -> float:
    if len(records) < 2:
        raise InputError("match_probability needs at least two records, as in match_probability(3, 7).")
    wanted = np.zeros(sets.trace.n_records, np.bool_)
    wanted[records] = True
    holders, held = np.unique(sets.owner[wanted[sets.members]], return_counts=True)
    return int(sets.counts[holders[held == wanted.sum()]].sum()) / sets.n_draws


def probability_of_pairs(sets: Sets, pairs: Integers) -> Floats:
    """The match probability of each row of `pairs`, whatever the size of their sets."""
    wanted = np.flatnonzero(np.isin(sets.members, pairs))
    entries = pl.DataFrame({"record": sets.members[wanted], "set": sets.owner[wanted]})
    asked = pl.DataFrame({"record": pairs[:, 0], "other": pairs[:, 1]}).cast(pl.UInt32).with_row_index("pair")
    both = asked.join(entries, on="record").join(entries.rename({"record": "other"}), on=["other", "set"])
    draws = np.bincount(both["pair"].to_numpy(), sets.counts[both["set"].to_numpy()], len(pairs))
    return np.asarray(draws / sets.n_draws)


def matching_sets(sets: Sets, record: int | None) -> pl.DataFrame:
    if record is None:
        chosen = sets.ranking
    else:
        holders = sets.owner[sets.members == record]
        chosen = sets.ranking[np.isin(sets.ranking, holders)]
    return pl.DataFrame({"records": _lists(sets, chosen), "probability": sets.probability[chosen]})


def most_probable_sets(sets: Sets) -> pl.DataFrame:
    best = sets.most_probable
    listed = int(sets.sizes[best].sum())
    if listed > MAX_LISTED:
        raise InputError(
            f"Listing each record's set comes to {listed:,} records, and most_probable_sets() stops "
            f'at {MAX_LISTED:,}. Use clusters(method="mms") or matching_sets().'
        )
    distinct, place = np.unique(best, return_inverse=True)
    return pl.DataFrame(
        {
            "record": np.arange(len(best), dtype=np.uint32),
            "records": _lists(sets, distinct).gather(place),
            "probability": sets.probability[best],
            "shared": sets.shared[best],
        }
    )


def _lists(sets: Sets, chosen: Integers) -> pl.Series:
    sizes, members = sets.trace.gather(chosen)
    flat = pl.DataFrame({"set": np.repeat(np.arange(len(chosen)), sizes), "records": members})
    return flat.set_sorted("set").group_by("set", maintain_order=True).agg("records")["records"]
