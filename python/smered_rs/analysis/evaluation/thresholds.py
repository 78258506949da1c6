"""The trade of missing links for false ones as doubtful sets are left unlinked."""

from __future__ import annotations

import numpy as np
import polars as pl

from smered_rs.analysis.evaluation import scores
from smered_rs.analysis.evaluation.truth import Truth
from smered_rs.core.arrays import Floats, Integers
from smered_rs.core.sets import Sets

THRESHOLDS = np.arange(21) / 20


def curve(
    method: str | None, labels: Integers, probability: Floats, required: Integers, truth: Truth
) -> pl.DataFrame:
    """A cluster under the threshold falls back to its `required` groups, which lie wholly within it."""
    made, true = np.zeros((2, len(THRESHOLDS)), np.int64)
    for groups, counted in ((labels, np.greater_equal), (required, np.less)):
        sets = Sets.of(groups)
        links, hits = scores.links_by_set(sets, truth)
        linked = links > 0
        counts = counted(probability[sets.members[sets.starts[linked]]], THRESHOLDS[:, None])
        made += counts @ links[linked]
        true += counts @ hits[linked]
    methods = pl.Series([method] * len(THRESHOLDS), dtype=pl.String)
    arguments = pl.DataFrame({"method": methods, "min_probability": THRESHOLDS})
    return arguments.hstack(scores.table(made, true, truth.links))
