"""Signs that the run itself does not know: much doubt, or chains that do not agree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

import numpy as np

from smered_rs.analysis.convergence import MIN_DRAWS, r_hat, split
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust import confidence
from smered_rs.analysis.trust.expected import Links
from smered_rs.analysis.trust.reason import FEW, Reason

_EXPECTED_F1: Final = (0.9, 0.7)
"""Under the first a result is to be checked, and under the second it is poor."""
_EXPECTED_F1_OF_THINGS: Final = 0.95
"""In place of the first. A near variant of a thing passes for it, so the model is surer than it should be."""
_MOST_R_HAT: Final = 1.3
_MOVING: Final = 0.03
"""The share of the links by which the halves of the chains may differ."""
_STUCK: Final = 0.01


def reasons(results: Results, links: Links) -> Iterator[Reason]:
    scores = {name: float(draws.mean()) for name, draws in links.scores().items()}
    wrong = float((links.made + links.true - 2 * links.right).mean())
    are_things = "name" in map(results.run.settings.scope, results.run.records.fields)
    least = _EXPECTED_F1_OF_THINGS if are_things else _EXPECTED_F1[0]
    if scores["f1"] < least and wrong >= min(FEW, len(results.run.records) / 10):
        yield Reason(
            "poor" if scores["f1"] < _EXPECTED_F1[1] else "check",
            f"The fields leave many links in doubt: the model itself expects {scores['precision']:.0%} of "
            f"them to be right, and {scores['recall']:.0%} of the true ones to be found. Add columns if you "
            "can, or answer some questions() for learn(). Otherwise keep only the surer records by "
            "confidence(), or use the draws with pool().",
        )
    yield from _unsettled(results)


def _unsettled(results: Results) -> Iterator[Reason]:
    run = results.run
    if run.trace.draws < MIN_DRAWS:
        yield Reason(
            "check", f"Fewer than {MIN_DRAWS} draws a chain cannot show that it has settled. Raise `draws`."
        )
        return
    joined = len(run.records) - results.sets.n_entities
    moves = (
        np.ptp(split(joined).mean(axis=1)) > max(_MOVING * joined.mean(), 2) and r_hat(joined) > _MOST_R_HAT
    )
    if moves and run.settings.most_warmup <= run.settings.warmup:
        yield Reason(
            "check",
            "The links still moved while the draws were kept. Leave out `warmup`: the run then "
            "settles by itself.",
        )
        return
    stuck = int(confidence.of_records(results)[1].sum())
    if stuck >= max(FEW, _STUCK * joined.mean()) or moves:
        marked = f" confidence() marks the {stuck:,} records on which they are stuck." if stuck else ""
        yield Reason(
            "check",
            f"The chains did not settle on one answer, so the probabilities are rough.{marked} Answer the "
            "questions of review() and pass them to add(), or add a column that tells more.",
        )
