"""`Posterior.lookup`: which entity a row is, if any."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
import polars as pl

from smered_rs.analysis.results import Results
from smered_rs.core.arrays import by_first_appearance
from smered_rs.core.records import MISSING
from smered_rs.engine import crate
from smered_rs.ingest import ReadOptions
from smered_rs.ingest.queries import QueryCoder


class _Index:
    def __init__(self, results: Results) -> None:
        individuals = by_first_appearance(results.clusters.binder.leaders)
        self.entity = np.zeros(int(individuals.max()) + 1, np.uint32)
        self.entity[individuals] = results.clusters.entity
        self.coder = QueryCoder(results.run.records)
        self.pool = crate.Threads(results.threads)
        self.lookup = results.scorer.lookup(individuals, self.pool)


class Lookup:
    """The first call builds the index, and any other that comes meanwhile waits for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._index: _Index | None = None

    def __reduce__(self) -> tuple[type[Lookup], tuple[()]]:
        return Lookup, ()

    def answer(self, results: Results, rows: Any, top: int, options: ReadOptions) -> pl.DataFrame:
        with self._lock:
            index = self._index = self._index or _Index(results)
        codes, unseen, source = index.coder.code(rows, options)
        ordered = results.run.settings.ordered
        table = np.column_stack([*ordered(codes), source])
        query, individual, probability = index.lookup.answer(table.ravel(), ordered(unseen), top, index.pool)
        entity = pl.Series(index.entity[np.minimum(individual, len(index.entity) - 1)])
        entity = entity.scatter(np.flatnonzero(individual == MISSING), None)
        return pl.DataFrame({"query": query, "entity": entity, "probability": probability})
