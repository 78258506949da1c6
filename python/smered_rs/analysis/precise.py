"""The fullest linkage that is expected to have some precision."""

from __future__ import annotations

from bisect import bisect_left
from functools import cache
from typing import Final

import numpy as np

from smered_rs.analysis.clusters import Linkage
from smered_rs.analysis.results import Results
from smered_rs.core.arguments import check_probability
from smered_rs.core.arrays import Integers, pairs_among
from smered_rs.core.run import Run

_WITH_RELATIVES: Final = 3
"""Where there are relatives, the odds against a link count so many times. How many of them are twins or
namesakes is the prior's guess, which the records can hardly correct, since those look like errors."""


def linkage(results: Results, precision: float) -> tuple[Linkage, str]:
    """Binder's linkage at the lowest bar for a link that is high enough, and what it costs in words."""
    check_probability("precision", precision)
    run, sets = results.run, results.sets
    at = cache(results.clusters.at_bar)

    def is_precise(bar: int) -> bool:
        return _expected(results, at(bar).leaders)[0] >= precision

    bars = range(1, 2 * sets.n_draws, 2)
    found = at(bars[min(bisect_left(bars, True, key=is_precise), len(bars) - 1)])
    (reached, recall), usual = (_expected(results, each.leaders) for each in (found, results.clusters.binder))
    basis = "the model and the answers that it learned from" if run.settings.is_taught else "the model alone"
    basis += ", with an allowance for twins and namesakes" * _may_have_twins(run)
    return found, (
        f"This linkage is expected to have a precision of {reached:.4f} and a recall of {recall:.3f}, where "
        f"the default one has {usual[0]:.4f} and {usual[1]:.3f}. The figures rest on {basis}. audit() "
        "measures them."
    )


def _may_have_twins(run: Run) -> bool:
    """Whether relatives were found among people with birth dates."""
    return bool(run.fit.personal) and any(field.role == "birth_date" for field in run.records.fields)


def _expected(results: Results, leaders: Integers) -> tuple[float, float]:
    """The precision and the recall."""
    sets = results.sets
    partners, caution = (
        np.bincount(leaders)[leaders] - 1,
        _WITH_RELATIVES if _may_have_twins(results.run) else 1,
    )
    sound = np.bincount(sets.members, sets.probability[sets.owner] * (sets.together(leaders) - 1))
    right = float(partners @ (sound / np.maximum(sound + caution * (partners - sound), 1e-9))) / 2
    true = float(sets.probability @ pairs_among(sets.sizes) + results.allowance.links.mean())
    made = int(pairs_among(np.bincount(leaders)).sum())
    return round(right / made, 12) if made else 1.0, float(sound.sum()) / 2 / true if true else 1.0
