"""The fullest linkage that is expected to have some precision."""

from __future__ import annotations

from bisect import bisect_left
from functools import cache

import numpy as np

from smered_rs.analysis.clusters import Linkage
from smered_rs.analysis.results import Results
from smered_rs.core.arguments import check_probability
from smered_rs.core.arrays import Integers, pairs_among
from smered_rs.engine.binder import binder


def linkage(results: Results, precision: float) -> tuple[Linkage, str]:
    """The linkage, and what it costs in words. It is Binder's, at the lowest bar for a link that is high
    enough.
    """
    check_probability("precision", precision)
    run, sets = results.run, results.sets

    @cache
    def at(bar: int) -> Linkage:
        return Linkage(*binder(sets, run.records.source, run.settings.duplicates, run.constraints, bar))

    def is_precise(bar: int) -> bool:
        return _expected(results, at(bar).leaders)[0] >= precision

    bars = range(1, 2 * sets.n_draws, 2)
    found = at(bars[min(bisect_left(bars, True, key=is_precise), len(bars) - 1)])
    (reached, recall), usual = (_expected(results, each.leaders) for each in (found, results.clusters.binder))
    basis = "the model and the answers that it learned from" if run.settings.is_taught else "the model alone"
    return found, (
        f"This linkage is expected to have a precision of {reached:.4f} and a recall of {recall:.3f}, where "
        f"the default one has {usual[0]:.4f} and {usual[1]:.3f}. The figures rest on {basis}. audit() "
        "measures them."
    )


def _expected(results: Results, leaders: Integers) -> tuple[float, float]:
    """The precision and the recall."""
    sets = results.sets
    right = float(sets.probability[sets.owner] @ (sets.together(leaders) - 1)) / 2
    true = float(sets.probability @ pairs_among(sets.sizes) + results.allowance.links.mean())
    made = int(pairs_among(np.bincount(leaders)).sum())
    return round(right / made, 12) if made else 1.0, right / true if true else 1.0
