"""`evaluate`: a result against the truth."""

from __future__ import annotations

from typing import Any, overload

import polars as pl

from smered_rs.analysis.evaluation.evaluation import Evaluation, evaluate_run
from smered_rs.analysis.evaluation.labelled_pairs import evaluate_pairs
from smered_rs.analysis.evaluation.scores import Scores
from smered_rs.analysis.evaluation.truth import read_truth
from smered_rs.api.posterior import Posterior
from smered_rs.errors import InputError
from smered_rs.ingest import Source


@overload
def evaluate(result: Posterior | pl.DataFrame, truth: Any) -> Evaluation: ...
@overload
def evaluate(result: Posterior, *, pairs: Source) -> Scores: ...
def evaluate(result: Posterior | pl.DataFrame, truth: Any = None, *, pairs: Source | None = None) -> Scores:
    """Score a `Posterior`, or a table with an `entity` column, against the truth.

    `truth` is the name of a column, of the linked input or of the table, or one label per record.
    Records whose label is missing are left out of every figure.

    Without true ids, give a `Posterior` some labelled `pairs`, as `read_decisions` takes them. The pair
    scores are then those of just these pairs, which `n_pairs` counts.

    >>> scores = sm.evaluate(post, "true_id")
    >>> scores.f1, scores["fnr"], scores.posterior_mean.fpr
    """
    if pairs is not None:
        if truth is not None or not isinstance(result, Posterior):
            raise InputError(
                "`pairs` takes the place of `truth`, and needs a Posterior to find its records in."
            )
        return evaluate_pairs(result._results, pairs)
    if isinstance(result, Posterior):
        return evaluate_run(result._results, truth)
    if not isinstance(result, pl.DataFrame):
        raise InputError(
            f"evaluate takes a Posterior or a Polars table like clusters(), not {type(result).__name__}."
        )
    if "entity" not in result.columns:
        raise InputError(f"The table has no column 'entity'. It has: {', '.join(result.columns)}.")
    return Evaluation(result, read_truth(truth, result))
