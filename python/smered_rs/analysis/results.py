"""A finished run, with what most analyses need of it."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cached_property

from smered_rs.analysis.allowance import Allowance
from smered_rs.analysis.clusters import Clusters
from smered_rs.core.arrays import Integers
from smered_rs.core.run import Run
from smered_rs.core.sets import Sets
from smered_rs.engine.bridge import InCrate
from smered_rs.engine.scorer import Scorer


class Results:
    """The sums over the draws and the point estimates are each worked out on first use, and then kept."""

    def __init__(self, run: Run, loaded: InCrate | None = None, threads: int | None = None) -> None:
        self.run, self.threads = run, threads
        self.sets = Sets(run.trace)
        self.clusters = Clusters(run, self.sets)
        self.scorer = Scorer(run, loaded, threads)

    def with_alarms(self, alarms: Iterable[tuple[str, str]]) -> Results:
        """They are found from the results, and change nothing that was worked out."""
        alarmed = copy(self)
        alarmed.run = replace(self.run, alarms=tuple((level, text) for level, text in alarms))
        return alarmed

    @cached_property
    def together(self) -> Integers:
        """`Sets.together`, of the default clusters."""
        return self.sets.together(self.clusters.binder.leaders)

    @cached_property
    def allowance(self) -> Allowance:
        return Allowance(self.run.fit, len(self.run.records), self.sets.n_entities)
