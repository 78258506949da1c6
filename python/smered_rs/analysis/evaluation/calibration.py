"""Whether pairs are true as often as their probabilities say."""

from __future__ import annotations

import math
from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis.evaluation.truth import Truth
from smered_rs.analysis.matching import pairs
from smered_rs.core.arrays import pairs_among
from smered_rs.core.sets import Sets

EDGES: Final = np.arange(10, 101, 18) / 100
MAX_PAIRS: Final = 40_000_000
"""Past this many pairs in the sampled sets, a fixed random sample of the records is scored."""


def table(sets: Sets, truth: Truth) -> pl.DataFrame:
    labels = truth.labels
    work = int(pairs_among(sets.sizes).sum())
    if work > MAX_PAIRS:
        # Every pair is as likely to stay as any other, so the bins keep their weights.
        kept = np.random.default_rng(0).random(len(labels)) < math.sqrt(MAX_PAIRS / work / 4)
        sets, labels = sets.among(kept), labels[kept]
    first, second, stated = (column.to_numpy() for column in pairs(sets, float(EDGES[0])))
    bins = np.digitize(stated, EDGES[1:-1])
    counts = np.bincount(bins, minlength=len(EDGES) - 1)
    divisor = np.where(counts > 0, counts, np.nan)
    columns = {
        "lower": EDGES[:-1],
        "upper": EDGES[1:],
        "pairs": counts,
        "stated": np.bincount(bins, stated, len(counts)) / divisor,
        "observed": np.bincount(bins, labels[first] == labels[second], len(counts)) / divisor,
    }
    return pl.DataFrame(columns, nan_to_null=True)


def gap(bins: pl.DataFrame) -> float:
    weighted = (bins["stated"] - bins["observed"]).abs() * bins["pairs"]
    return float(weighted.sum()) / max(float(bins["pairs"].sum()), 1)
