"""Which pairs to ask a person about: first what they can answer, and what would change most."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis import anchors
from smered_rs.analysis.clusters import Clusters
from smered_rs.core.arrays import Floats, Integers
from smered_rs.core.records import MISSING, Records

MIN_DOUBT: Final = 0.1
"""By default, a pair is asked about if its probability is this far from both 0 and 1."""
MAX_QUESTIONS: Final = 10
"""The most pairs asked about one entity."""


def chosen(clusters: Clusters, min_doubt: float, limit: int | None) -> pl.DataFrame:
    """The pairs `a` and `b` with their `probability`, for the first `limit` entities that are asked about."""
    asked = (
        _ranked(clusters)
        .filter(pl.col("doubt") >= min_doubt)
        # One question settles whether two entities belong together.
        .filter((pl.col("low") == pl.col("high")) | pl.struct("low", "high").is_first_distinct())
        .filter(pl.int_range(pl.len()).over("entity") < MAX_QUESTIONS)
    )
    if limit is not None:
        asked = asked.filter(
            pl.col("entity").is_in(asked["entity"].unique(maintain_order=True)[:limit].implode())
        )
    return asked.select("a", "b", "probability")


def are_a_review(clusters: Clusters, a: Integers, b: Integers) -> bool:
    """Whether these pairs are such questions, in their order. An audit's are random, and seldom in doubt."""
    ranked = _ranked(clusters).select(pl.col("a", "b").cast(pl.Int64)).with_row_index("rank")
    pairs = pl.DataFrame({"a": a, "b": b}).cast(pl.Int64)
    ranks = pairs.join(ranked, on=["a", "b"], how="left", maintain_order="left")["rank"]
    return not ranks.has_nulls() and ranks.is_sorted()


def _ranked(clusters: Clusters) -> pl.DataFrame:
    """Each doubtful entity's anchor `a`, with each record `b` that is with it in some draws only."""
    sets, (leaders, probability) = clusters.sets, clusters.binder
    every = anchors.choose(sets, leaders)
    anchor, entry = anchors.company(sets, leaders, every[probability[every] < 1])
    together = (
        pl.DataFrame({"a": anchor, "b": sets.members[entry], "draws": sets.counts[sets.owner[entry]]})
        .group_by("a", "b")
        .agg(pl.col("draws").sum())
        .filter(pl.col("draws") < sets.n_draws)
    )
    a, b, draws = (column.to_numpy() for column in together)
    here, there = clusters.entity[a], clusters.entity[b]
    table = pl.DataFrame(
        {
            "a": a,
            "b": b,
            "entity": here,
            "low": np.minimum(here, there),
            "high": np.maximum(here, there),
            "probability": draws / sets.n_draws,
            "doubt": np.minimum(draws, sets.n_draws - draws) / sets.n_draws,
            "size": np.bincount(leaders)[leaders[a]],
            "comparable": comparable(clusters.run.records, a, b),
        }
    )
    # The wrong links that an answer is expected to put right. A record that joins may bring its entity along.
    leaving = (1 - pl.col("probability")) * (pl.col("size") - 1)
    share = pl.col("probability") / pl.col("probability").max().over("a", "low", "high")
    joining = share * pl.col("probability").sum().over("a", "low", "high") * pl.col("size")
    mended = pl.when(pl.col("low") == pl.col("high")).then(leaving).otherwise(joining)
    # Rounding keeps the order of a sum from breaking a tie.
    return table.sort(-(mended * pl.col("comparable") ** 2).round(9), "a", "b")


def comparable(records: Records, a: Integers, b: Integers) -> Floats:
    """The share of all the fields' information that lies in those which both records have."""
    shared, total = np.zeros(len(a)), 0.0
    for field in records.fields:
        counts = field.counts()
        shares = counts[counts > 0] / max(counts.sum(), 1)
        entropy = -float(shares @ np.log(shares))
        shared += entropy * ((field.codes[a] != MISSING) & (field.codes[b] != MISSING))
        total += entropy
    return shared / total if total else shared + 1
