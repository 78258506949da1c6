"""What every part of `Posterior` builds on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from smered_rs import ingest
from smered_rs.analysis.clusters import Clusters
from smered_rs.analysis.results import Results
from smered_rs.core.run import Run
from smered_rs.core.sets import Sets
from smered_rs.ingest.decisions.mentions import Reference


class Base:
    _results: Results

    @property
    def _run(self) -> Run:
        return self._results.run

    @property
    def _sets(self) -> Sets:
        return self._results.sets

    @property
    def _clusters(self) -> Clusters:
        return self._results.clusters

    def _locate(self, references: Sequence[Reference]) -> NDArray[np.uint32]:
        return ingest.locate(self._run.records, references)
