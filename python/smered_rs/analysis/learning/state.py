"""What a run has been taught, and what it would make of more."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from smered_rs.analysis.learning.fit import Regression
from smered_rs.analysis.learning.pool import OF_A_KIND, Pool
from smered_rs.analysis.results import Results
from smered_rs.core.arrays import pack
from smered_rs.core.correction import MOST_FIELDS, Correction
from smered_rs.core.records import MISSING
from smered_rs.core.run import Constraints, Run
from smered_rs.errors import InputError

_POOLS: WeakKeyDictionary[Results, Pool | None] = WeakKeyDictionary()


def check_teachable(run: Run) -> None:
    if not run.settings.is_default_model:
        raise InputError(
            "Only the default model learns from answers, with its default prior and proposals. Give this run "
            "its decisions with add()."
        )


def start_of(run: Run) -> Correction:
    """The correction before any answer: that of a loaded model, or none."""
    if stored := run.settings.model.get("loaded"):
        return Correction.from_json(stored)
    unused = run.fields_by_part()["unused"]
    fields = [field for field in run.records.fields if field.name not in run.settings.block_on]
    fields.sort(
        key=lambda field: (field.name in unused, np.count_nonzero(field.codes == MISSING), field.name)
    )
    return Correction.none(sorted(field.name for field in fields[:MOST_FIELDS]))


def pool_of(results: Results, questions: int = 0) -> Pool | None:
    """It is kept, since a run's questions and then its answers both need it. Many `questions` need a larger
    one.
    """
    if questions > OF_A_KIND:
        return Pool.of(results, start_of(results.run).fields, questions)
    if results not in _POOLS:
        _POOLS[results] = Pool.of(results, start_of(results.run).fields)
    return _POOLS[results]


def regression(results: Results, answers: NDArray[np.uint32], constraints: Constraints) -> Regression:
    """Of the pairs that were answered, as the `constraints` decide them."""
    start, pool = start_of(results.run), pool_of(results)
    answered = results.scorer.contrasts(answers, results.clusters.binder.leaders, start.fields)
    same = np.isin(pack(*answers.T), pack(*constraints.must_link.T))
    typical = (
        pool.contrasts.only(pool.is_typical) if pool else answered.only(np.zeros(len(answers), np.bool_))
    )
    return Regression(answered.only(answered.is_open), same[answered.is_open], typical, start)


def learned(results: Results, answers: NDArray[np.uint32], constraints: Constraints) -> Correction:
    return regression(results, answers, constraints).correction() if len(answers) else start_of(results.run)
