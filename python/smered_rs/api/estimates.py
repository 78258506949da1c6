"""The methods of `Posterior` that give estimates over all its draws."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis import (
    diagnostics,
    parameters,
    patterns,
    pooling,
    population,
)
from smered_rs.analysis.regression import design, mixture
from smered_rs.api.base import Base
from smered_rs.core.arguments import one_of
from smered_rs.errors import SmeredWarning

Result = TypeVar("Result")


class Estimates(Base):
    def labels(self, draw: int, chain: int = 0) -> NDArray[np.uint32]:
        """One draw of the linkage: each record's individual, numbered by first appearance."""
        return self._sets.labels(self._sets.index(draw, chain))

    def n_entities(self) -> NDArray[np.int64]:
        """The number of individuals in each draw, of shape (chain, draw).

        For an estimate, use `quality()`, which also allows for the links that the search cannot reach.
        """
        return self._sets.n_entities.copy()

    def patterns(self, interval: float = 0.9) -> pl.DataFrame:
        """How many individuals appear in exactly these sources.

        `pattern` (such as "1982+1989"), `sources` (as a list), `mean`, `sd`, `lower`, `upper`.
        """
        return patterns.summarise(self._results, interval)

    def parameters(self, interval: float = 0.9) -> pl.DataFrame:
        """`parameter`, `field`, `level`, `given`, `mean`, `sd`, `lower`, `upper`.

        The paper's model has "beta", a field's distortion rate, and "theta", the frequency of the
        value in `level`. The adaptive model has "pi", the rate at which a record is a hit, a near miss
        or a miss; "repeat", the share of errors that repeat an earlier one; and "source_ratio", the errors
        of the source in `level` as a multiple of those of all sources.
        """
        return parameters.summarise(self._run, interval)

    def map(self, fn: Callable[[pl.DataFrame], Result], draws: int | None = None) -> list[Result]:
        """`fn` of each draw's linked table, chain after chain, or of `draws` evenly spaced ones.

        A linked table has `record`, `source`, `row`, that draw's `entity`, and every input column.

        >>> post.map(lambda table: table["entity"].n_unique())
        """
        return list(pooling.mapped(fn, self._run.records, self._sets, draws))

    def pool(
        self, fn: Callable[[pl.DataFrame], Any], draws: int | None = None, interval: float = 0.9
    ) -> pl.DataFrame:
        """Run an analysis as `map` does, and combine its results by Rubin's rules.

        `fn` returns `(estimate, variance)`, as numbers or arrays, or `{term: (estimate, variance)}`.
        The result has `term`, `estimate`, `std_error`, `lower`, `upper`, the variances `within` and
        `between` draws, `df`, and `linkage_share`, the part of the variance that linkage adds.

        For a regression across sources use `regress`: false links bias a pooled slope towards zero.
        """
        return pooling.pool(pooling.mapped(fn, self._run.records, self._sets, draws), interval)

    def regress(
        self, y: str, x: str | Iterable[str], family: mixture.Family = "linear", interval: float = 0.9
    ) -> pl.DataFrame:
        """A "linear" or "logistic" regression of the column `y` on the columns `x`, in whichever sources.

        The result has `term`, `estimate`, `std_error`, `lower` and `upper`. Each possible link counts by its
        probability, so wrong links do not bias it. Keep these columns out of the linking, with `ignore`.

        >>> post.regress("spending", ["income", "region"])
        """
        one_of("family", family, "linear", "logistic")
        variables = design.gather(self._run.records, self._sets, y, x, binary=family == "logistic")
        return mixture.fit(variables, family, interval)

    def population_size(
        self, interactions: population.Interactions = (), interval: float = 0.9, by: str | None = None
    ) -> pl.DataFrame:
        """Capture-recapture, in one row: `estimate`, `std_error`, `lower`, `upper`, `observed`, `method`.

        Chapman's estimator for two sources and a log-linear model for more. It assumes a closed
        population, whose members a source is equally likely to catch, and sources that are
        independent but for the pairs in `interactions`. The interval includes the linkage's doubt.

        With three or more sources that is tested. If it fails there is a warning, and the row has Chao's
        lower bound if that is greater. `by` names a field or a column, for a row for each of its values.
        """
        table, concerns = population.estimate(self._results, interactions, interval, by)
        for concern in concerns:
            warnings.warn(concern, SmeredWarning, stacklevel=2)
        return table

    def diagnostics(self) -> pl.DataFrame:
        """`quantity`, `mean`, `r_hat` and `ess`; and in a row for each move, its `acceptance` rate."""
        return diagnostics.table(self._run, self._sets)

    def to_arviz(self) -> Any:
        """The draws of `n_entities`, `n_links` and the error rates, for ArviZ (an optional extra)."""
        return diagnostics.to_arviz(self._run, self._sets)
