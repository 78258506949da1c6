"""`evaluate`, and the result that it returns."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from smered_rs import blocking
from smered_rs.errors import InputError
from smered_rs.evaluation import baselines, calibration, confusion, scores, thresholds
from smered_rs.evaluation.scores import Scores
from smered_rs.evaluation.truth import Truth, code_labels, read_truth
from smered_rs.posterior import Posterior
from smered_rs.posterior.sets import Sets


def evaluate(result: Posterior | pl.DataFrame, truth: Any) -> Evaluation:
    """Score a `Posterior`, or a table with an `entity` column, against the truth.

    `truth` is the name of a column, of the linked input or of the table, or one label per record.
    Records whose label is missing are left out of every figure.

    >>> scores = sm.evaluate(post, "true_id")
    >>> scores.f1, scores["fnr"], scores.posterior_mean.fpr
    """
    if isinstance(result, Posterior):
        return Evaluation(result, read_truth(truth, result._run.records.table))
    if not isinstance(result, pl.DataFrame):
        raise InputError(
            f"evaluate takes a Posterior or a Polars clusters table, not {type(result).__name__}."
        )
    if "entity" not in result.columns:
        raise InputError(f"The clusters table has no column 'entity'. It has: {', '.join(result.columns)}.")
    return Evaluation(result, read_truth(truth, result))


class Evaluation(Scores):
    """The scores of `clusters()`, as attributes or as a mapping, and tables computed on first use."""

    bcubed_precision: float
    bcubed_recall: float
    bcubed_f1: float
    n_records: int
    """The records that have a true label."""
    n_entities: int
    true_entities: int

    def __init__(self, result: Posterior | pl.DataFrame, truth: Truth) -> None:
        self._result = result
        self._truth = truth
        if isinstance(result, Posterior):
            self._labels = result._clusters.binder.leaders[truth.known]
        else:
            self._labels = code_labels(result["entity"])[0][truth.known]
        super().__init__(scores.headline(self._labels, truth))

    @cached_property
    def draws(self) -> pl.DataFrame:
        """The pair scores of each draw, beside `chain` and `draw`."""
        self._posterior("The scores of draws")
        links, true = scores.links_by_set(self._sets, self._truth)
        chain, draw = np.divmod(np.arange(self._sets.n_draws), self._sets.trace.draws)
        table = scores.table(self._sets.totals(links), self._sets.totals(true), self._truth.links)
        return pl.DataFrame({"chain": chain, "draw": draw}).hstack(table)

    @cached_property
    def posterior_mean(self) -> Scores:
        """The pair scores, averaged over the draws."""
        return Scores(self.draws.drop("chain", "draw").mean().row(0, named=True))

    @property
    def confusion(self) -> pl.DataFrame:
        """`records` by `estimated` and `true` pattern, and their `share` of the true pattern's records.

        For a `Posterior`, the counts are posterior means.
        """
        return self._patterns[0]

    @property
    def pattern_errors(self) -> pl.DataFrame:
        """Individuals by `pattern`: `estimated`, `true`, and the `relative_error`."""
        return self._patterns[1]

    @cached_property
    def thresholds(self) -> pl.DataFrame:
        """The pair scores of `clusters(method, min_probability)`, beside those two arguments."""
        known = self._truth.known
        if isinstance(self._result, Posterior):
            clusters = self._result._clusters
            linkages = {"binder": clusters.binder, "mms": clusters.mms}
            required = clusters.required[known]
            return pl.concat(
                thresholds.curve(method, leaders[known], probability[known], required, self._truth)
                for method, (leaders, probability) in linkages.items()
            )
        stated = self._column("probability", "The threshold curve").cast(pl.Float64, strict=False).to_numpy()
        return thresholds.curve(None, self._labels, stated[known], np.arange(known.sum()), self._truth)

    @cached_property
    def calibration(self) -> pl.DataFrame:
        """Pairs of probability 0.1 or more in five bins: `lower`, `upper`, `pairs`, `stated`, `observed`."""
        self._posterior("Calibration")
        return calibration.table(self._sets, self._truth)

    @property
    def calibration_gap(self) -> float:
        """The mean gap between `stated` and `observed`, with each bin weighted by its pairs."""
        return calibration.gap(self.calibration)

    @cached_property
    def lost_to_blocking(self) -> int:
        """The true links whose records are in different blocks, which no draw can find."""
        run = self._posterior("The loss to blocking")._run
        if not run.settings.block_on:
            return 0
        blocks = blocking.blocks(run.records, run.settings.block_on)
        return self._truth.links - scores.count_links(blocks[self._truth.known], self._truth.labels)[1]

    @cached_property
    def baselines(self) -> pl.DataFrame:
        """The pair scores of each `baseline`: "exact" matching, and "near_twins" (one field may differ)."""
        return baselines.table(self._posterior("A baseline")._run.records.fields, self._truth)

    @cached_property
    def _sets(self) -> Sets:
        if isinstance(self._result, Posterior):
            return self._result._sets.among(self._truth.known)
        return Sets.of(self._labels)

    @cached_property
    def _patterns(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        if isinstance(self._result, Posterior):
            source, names = self._result._run.records.source, self._result._run.records.source_names
        else:
            column = self._column("source", "A pattern").cast(pl.String).fill_null("")
            names = tuple(column.unique(maintain_order=True))
            source = column.cast(pl.Enum(names)).to_physical().to_numpy()
        return confusion.tables(self._sets, self._truth, source[self._truth.known], names)

    def _posterior(self, what: str) -> Posterior:
        if not isinstance(self._result, Posterior):
            raise InputError(f"{what} cannot be had from a clusters table. Pass evaluate the Posterior.")
        return self._result

    def _column(self, name: str, what: str) -> pl.Series:
        if not isinstance(self._result, pl.DataFrame) or name not in self._result.columns:
            raise InputError(f"{what} needs the column {name!r} in the clusters table.")
        return self._result[name]
