"""The fitted model's view of a run's sets and pairs."""

from __future__ import annotations

import json
import math
from functools import cached_property
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Floats, Integers
from smered_rs.core.run import Run
from smered_rs.engine import bridge, crate, fitting

GROUP: Final = "<group>"
PRIOR: Final = "<prior>"


class Scorer:
    """A run's model at the posterior mean of its parameters. Each part is built when it is first needed."""

    def __init__(self, run: Run, loaded: bridge.InCrate | None = None, threads: int | None = None) -> None:
        self._run, self._given, self._threads = run, loaded, threads
        self._records = bridge.ordered(run.records, run.settings)
        self._places = np.argsort(run.settings.field_order)

    def __reduce__(self) -> tuple[type[Scorer], tuple[Run, None, int | None]]:
        """The crate's objects cannot be pickled, and are built again."""
        return Scorer, (self._run, None, self._threads)

    def cell_posteriors(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Given each set: the chance that a member's value is the true one, and that its cell is distorted.

        A row for each of `trace.members` and a column for each field; NaN where the cell is missing.
        """
        trace, places = self._run.trace, self._places
        cells = self._scorer.cells(trace.offsets, trace.members, crate.Threads(self._threads))
        cells = cells.reshape(-1, len(places), 2)
        return cells[:, places, 0], cells[:, places, 1]

    def evidence(self, a: int, b: int) -> pl.DataFrame:
        """Each `field`'s `level` for two records, and its `log_ratio` for one individual against two.

        The model's further parts follow, and last the prior's.
        """
        found, further = self._scorer.evidence(a, b)
        rows = [
            (each.name, *found[at]) for each, at in zip(self._run.records.fields, self._places, strict=True)
        ]
        rows += [*further, (PRIOR, "prior odds", self._log_prior_odds(a, b))]
        return pl.DataFrame(rows, ["field", "level", "log_ratio"], orient="row")

    def compare(self, pairs: Integers) -> tuple[NDArray[np.uint8], Floats]:
        """The level of each pair in each field, and its log ratio."""
        if not len(pairs):
            return np.empty((0, len(self._places)), np.uint8), np.empty(0)
        (records, places), pool = np.unique(pairs.ravel(), return_inverse=True), crate.Threads(self._threads)
        scorer = crate.Scorer(self._loaded.table.subset(records.astype(np.uint32), pool), *self._model, pool)
        levels, ratios = scorer.compare(places.astype(np.uint32), pool)
        return levels.reshape(-1, len(self._places))[:, self._places], ratios

    def look_alikes(self) -> NDArray[np.uint32]:
        """The pairs that the search for candidates finds, of shape (pairs, 2)."""
        everyone, odds = np.ones(len(self._records), np.bool_), self._run.fit.learned["log_prior_odds"]
        return crate.near(
            self._loaded.table, self._model, everyone, odds, crate.Threads(self._threads)
        ).reshape(-1, 2)

    def lookup(self, individuals: NDArray[np.uint32], pool: crate.Threads) -> crate.Lookup:
        """An index of the records, whose `individuals` are numbered from 0. It takes the sampler's order."""
        variants = [
            bridge.variants(field, self._run.settings, everything=True) for field in self._records.fields
        ]
        return crate.Lookup(self._loaded.table, self._model, json.dumps(variants), individuals, pool)

    def _log_prior_odds(self, a: int, b: int) -> float:
        """Of a link between the two if they were alone, beside the mean number of other individuals."""
        trace, prior = self._run.trace, self._run.settings.prior
        own = self._count(trace.sets_at((trace.members == a) | (trace.members == b)))
        others = {key: count - own.get(key, 0) for key, count in self._classes.items()}
        draws, (one, other) = trace.chains * trace.draws, self._records.source[[a, b]].tolist()
        odds = crate.log_prior_odds(self._loaded.catalog, others, draws, (one, other))
        if prior["name"] == "uniform" and math.isfinite(odds):
            return -math.log(max(prior["population"] - sum(others.values()) / draws - 1, 1))
        return odds

    def _count(self, sets: Integers) -> dict[int, int]:
        """Some sets by their class of patterns, summed over the draws."""
        sizes, members = self._run.trace.gather(sets)
        sources = self._records.source[members]
        return crate.classes(self._loaded.catalog, sizes.astype(np.uint32), sources, self._held[sets])

    @cached_property
    def _loaded(self) -> bridge.InCrate:
        run = self._run
        return self._given or bridge.load(
            self._records, run.settings, crate.Threads(self._threads), fit=run.fit
        )

    @cached_property
    def _model(self) -> tuple[crate.Model, Floats]:
        catalog, fit = self._loaded.catalog, self._run.fit
        model = fitting.fitted_model(catalog, self._records, fit)
        return model, fitting.mean_parameters(model, catalog, self._records, fit)

    @cached_property
    def _scorer(self) -> crate.Scorer:
        return crate.Scorer(self._loaded.table, *self._model, crate.Threads(self._threads))

    @cached_property
    def _held(self) -> NDArray[np.uint32]:
        return self._run.trace.held()

    @cached_property
    def _classes(self) -> dict[int, int]:
        return self._count(np.arange(len(self._held)))
