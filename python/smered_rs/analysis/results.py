"""A finished run, with what most analyses need of it."""

from __future__ import annotations

from smered_rs.analysis.clusters import Clusters
from smered_rs.core.run import Run
from smered_rs.core.sets import Sets


class Results:
    """The sums over the draws and the point estimates are each worked out on first use, and then kept."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.sets = Sets(run.trace)
        self.clusters = Clusters(run, self.sets)
