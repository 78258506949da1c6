"""`Posterior.lookup`: which entity a row is, if any."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis.results import Results
from smered_rs.core.arrays import by_first_appearance
from smered_rs.core.records import MISSING
from smered_rs.core.result_columns import input_names
from smered_rs.core.run import Run
from smered_rs.core.tables import table_of
from smered_rs.engine import bridge, crate
from smered_rs.ingest import ReadOptions
from smered_rs.ingest.names import quoted
from smered_rs.ingest.queries import QueryCoder


class Answers(NamedTuple):
    table: pl.DataFrame
    concerns: list[str]
    unknown: list[str]
    """As in `Queries`."""


class _Index:
    def __init__(self, results: Results) -> None:
        individuals = by_first_appearance(results.clusters.binder.leaders)
        self.entity = np.zeros(int(individuals.max()) + 1, np.uint32)
        self.entity[individuals] = results.clusters.entity
        self.coder = QueryCoder(results.run.records, results.run.constraints.conditions.rules)
        self.pool = crate.Threads(results.threads)
        self.lookup = results.scorer.lookup(individuals, self.pool)


class Lookup:
    """The first call builds the index, and any other that comes meanwhile waits for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._index: _Index | None = None

    def __reduce__(self) -> tuple[type[Lookup], tuple[()]]:
        return Lookup, ()

    def prepare(self, results: Results) -> _Index:
        with self._lock:
            self._index = self._index or _Index(results)
            return self._index

    def answer(self, results: Results, rows: Any, top: int, explain: bool, options: ReadOptions) -> Answers:
        index, ordered = self.prepare(results), results.run.settings.ordered
        codes, unseen, source, known, conditions, concerns, unknown = index.coder.code(rows, options)
        table, holder = (
            np.column_stack([*ordered(codes), source]),
            _holder(known, results.clusters.entity, concerns),
        )
        asked = table.ravel(), ordered(unseen), holder, bridge.conditions(conditions)
        query, individual, probability, reasons = index.lookup.answer(asked, top, explain, index.pool)
        ids = index.entity[np.minimum(individual, len(index.entity) - 1)].tolist()
        ids = [None if own == MISSING else each for own, each in zip(individual.tolist(), ids, strict=True)]
        entity = pl.Series("entity", ids, pl.UInt32)
        answers = pl.DataFrame([pl.Series("query", query), entity, pl.Series("probability", probability)])
        if explain:
            place = pl.Series(np.cumsum(individual != MISSING) - 1).set(entity.is_null(), None)
            answers = answers.hstack(
                [cells.gather(place) for cells in table_of(_evidence(results.run, reasons))]
            )
        return Answers(answers, concerns, unknown)


def _holder(
    known: Sequence[NDArray[np.uint32]], entity: NDArray[np.uint32], concerns: list[str]
) -> NDArray[np.uint32]:
    """The record that each row's first known id ties it to."""
    holder = known[0]
    for other in known[1:]:
        both = np.flatnonzero((holder != MISSING) & (other != MISSING))
        if len(torn := both[entity[holder[both]] != entity[other[both]]]):
            concerns.append(
                f"The ids in the rows {quoted(torn.tolist())} belong to different entities. "
                "The first was followed."
            )
        holder = np.where(holder == MISSING, other, holder)
    return holder


def _evidence(
    run: Run, reasons: Sequence[tuple[int, tuple[list[tuple[str, float]], object]]]
) -> Iterator[tuple[str, pl.Series]]:
    """The best records, and each field's finding about them."""
    records, best = run.records, [record for record, _ in reasons]
    yield "record", pl.Series(best, dtype=pl.UInt32)
    yield "source", pl.Series([records.source_names[each] for each in records.source[best]], dtype=pl.String)
    yield "row", pl.Series(records.row[best])
    if records.id_column is not None:
        yield "id", records.cells(records.id_column).gather(best)
    findings = [f"{field.name}_{part}" for field in records.fields for part in ("level", "log_ratio")]
    names = input_names(records.names, ["query", "id", *findings])
    for field, at in zip(records.fields, np.argsort(run.settings.field_order).tolist(), strict=True):
        yield from ((names[name], records.cells(name).gather(best)) for name in field.shown)
        yield f"{field.name}_level", pl.Series([found[at][0] for _, (found, _) in reasons], dtype=pl.String)
        yield (
            f"{field.name}_log_ratio",
            pl.Series([found[at][1] for _, (found, _) in reasons], dtype=pl.Float64),
        )
