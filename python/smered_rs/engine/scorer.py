"""The fitted model's view of a run's sets and pairs."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Floats, Integers, Mask
from smered_rs.core.correction import Correction
from smered_rs.core.run import Run
from smered_rs.engine import bridge, crate, fitting

GROUP: Final = "<group>"
PRIOR: Final = "<prior>"


class Contrasts(NamedTuple):
    """What linking each of some pairs would change."""

    ways: Floats
    """Of shape (pair, way, 1 + feature): the log weight of a way to regroup its clusters, and its features.

    All are divided by the root of the records on the pair's smaller side. The evidence of large sets adds up
    record by record, and so does its error.
    """
    sizes: NDArray[np.uint32]
    """Those records."""

    @property
    def is_open(self) -> Mask:
        """Whether the sources allow each pair to be linked."""
        return np.asarray(np.isfinite(self.ways[:, : crate.WAYS[0], 0]).any(axis=1))

    def only(self, kept: Mask) -> Contrasts:
        return Contrasts(self.ways[kept], self.sizes[kept])

    def at(self, weights: Floats) -> tuple[Floats, Floats]:
        """The log odds of a pair's best way with a link against its best without, and their features."""
        scores, rows, linking = (
            self.ways[..., 0] + self.ways[..., 1:] @ weights,
            np.arange(len(self.ways)),
            crate.WAYS[0],
        )
        linked, apart = scores[:, :linking].argmax(axis=1), linking + scores[:, linking:].argmax(axis=1)
        return scores[rows, linked] - scores[rows, apart], self.ways[rows, linked, 1:] - self.ways[
            rows, apart, 1:
        ]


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
        scorer = crate.Scorer(self.loaded.table.subset(records.astype(np.uint32), pool), *self._model, pool)
        levels, ratios = scorer.compare(places.astype(np.uint32), pool)
        return levels.reshape(-1, len(self._places))[:, self._places], ratios

    def look_alikes(self, focus: Mask | None = None) -> NDArray[np.uint32]:
        """The pairs that the search finds, of shape (pairs, 2). Each has a record in `focus`."""
        focus = np.ones(len(self._records), np.bool_) if focus is None else focus
        odds, pool = self._run.fit.learned["log_prior_odds"], crate.Threads(self._threads)
        return crate.near(self.loaded.table, self._model, focus, odds, pool).reshape(-1, 2)

    def contrasts(self, pairs: Integers, leaders: NDArray[np.uint32], fields: Sequence[str]) -> Contrasts:
        """Of some pairs among these clusters, for a correction with signs for these `fields`."""
        run, (catalog, table), pool = self._run, self.loaded, crate.Threads(self._threads)
        none = Correction.none(fields)
        if not len(pairs):
            return Contrasts(np.empty((0, crate.WAYS[1], 1 + len(none.weights))), np.empty(0, np.uint32))
        fit = fitting.with_correction(run.fit, run.records, run.settings, none)
        model = fitting.fitted_model(catalog, self._records, fit), self._model[1]
        ways, sizes = crate.contrasts(
            table, model, self.classes, pairs.astype(np.uint32).ravel(), leaders, pool
        )
        return Contrasts(ways.reshape(len(pairs), crate.WAYS[1], -1) / np.sqrt(sizes)[:, None, None], sizes)

    @cached_property
    def classes(self) -> dict[int, int]:
        """The individuals in each class of patterns, as they are without any correction."""
        draws = self._run.trace.chains * self._run.trace.draws
        stored = self._run.fit.learned.get("classes")
        return dict(stored) if stored else {key: round(count / draws) for key, count in self._classes.items()}

    def lookup(self, individuals: NDArray[np.uint32], pool: crate.Threads) -> crate.Lookup:
        """An index of the records, whose `individuals` are numbered from 0. It takes the sampler's order."""
        variants = [
            bridge.variants(field, self._run.settings, everything=True) for field in self._records.fields
        ]
        return crate.Lookup(
            self.loaded.table,
            self._model,
            json.dumps(variants),
            individuals,
            bridge.conditions(self._run.constraints.conditions),
            pool,
        )

    def _log_prior_odds(self, a: int, b: int) -> float:
        """Of a link between the two if they were alone, beside the mean number of other individuals."""
        trace, prior = self._run.trace, self._run.settings.prior
        own = self._count(trace.sets_at((trace.members == a) | (trace.members == b)))
        if stored := self._run.fit.learned.get("classes"):
            one, other = self._records.source[[a, b]].tolist()
            return crate.log_prior_odds(self.loaded.catalog, dict(stored), 1, (one, other))
        others = {key: count - own.get(key, 0) for key, count in self._classes.items()}
        draws, (one, other) = trace.chains * trace.draws, self._records.source[[a, b]].tolist()
        odds = crate.log_prior_odds(self.loaded.catalog, others, draws, (one, other))
        if prior["name"] == "uniform" and math.isfinite(odds):
            return -math.log(max(prior["population"] - sum(others.values()) / draws - 1, 1))
        return odds

    def _count(self, sets: Integers) -> dict[int, int]:
        """Some sets by their class of patterns, summed over the draws."""
        sizes, members = self._run.trace.gather(sets)
        sources = self._records.source[members]
        return crate.classes(self.loaded.catalog, sizes.astype(np.uint32), sources, self._held[sets])

    @cached_property
    def loaded(self) -> bridge.InCrate:
        run = self._run
        return self._given or bridge.load(
            self._records, run.settings, crate.Threads(self._threads), fit=run.fit
        )

    @cached_property
    def _model(self) -> tuple[crate.Model, Floats]:
        catalog, fit = self.loaded.catalog, self._run.fit
        model = fitting.fitted_model(catalog, self._records, fit)
        return model, fitting.mean_parameters(model, catalog, self._records, fit)

    @cached_property
    def _scorer(self) -> crate.Scorer:
        return crate.Scorer(self.loaded.table, *self._model, crate.Threads(self._threads))

    @cached_property
    def _held(self) -> NDArray[np.uint32]:
        return self._run.trace.held()

    @cached_property
    def _classes(self) -> dict[int, int]:
        return self._count(np.arange(len(self._held)))
