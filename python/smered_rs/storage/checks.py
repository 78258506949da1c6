"""The invariants of a `Run`, checked on loading.

Checksums catch damage. These catch a sound zip file with unsound contents, before any of it is used as
an index. Each raises `ValueError`.
"""

from __future__ import annotations

from typing import Any, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import Form, Kind, Scope
from smered_rs.core.records import Records
from smered_rs.core.run import Run
from smered_rs.core.trace import Trace
from smered_rs.errors import InputError
from smered_rs.ingest.lineup.steps import STEPS
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values import dates, numbers
from smered_rs.ingest.values.cleaning import CLEANINGS
from smered_rs.ingest.values.customs.table import CUSTOMS

_MOST_DRAWS = 100_000_000
_CONVENTIONS = {*dates.ORDERS, dates.EITHER, *dates.IN_SIX_DIGITS.values(), *numbers.MARKS}


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def _below(array: NDArray[np.uint32], bound: int) -> bool:
    return not array.size or int(array.max()) < bound


def _is_count(value: Any, least: int) -> bool:
    return type(value) is int and value >= least


def check_records(records: Records) -> None:
    shape = (records.table.height,)
    require(
        records.source.shape == records.row.shape == shape and len(records), "its records differ in number"
    )
    require(all(isinstance(name, str) for name in records.source_names), "a source has no name")
    require(_below(records.source, len(records.source_names)), "a record has no source")
    require(all(_is_count(count, 0) for count in records.removed.values()), "a count is no number")
    require(_below(records.row, len(records) + sum(records.removed.values())), "a row is out of range")
    for field in records.fields:
        sound = (
            field.kind in get_args(Kind)
            and field.values.dtype == pl.String
            and not field.values.has_nulls()
            and field.codes.shape == shape
            and _below(field.codes + np.uint32(1), len(field.values) + 1)
            and field.about.scope in get_args(Scope)
            and field.about.form in get_args(Form)
            and field.about.cleaning in (None, *CLEANINGS)
            and CUSTOMS.keys() >= set(field.about.customs or ())
        )
        require(sound, f"field {field.name!r} is not coded properly")
    named = {records.id_column, records.source_column} - {None}
    shown = {name for _, name in records.shown()}
    require(
        shown and named <= set(records.table.columns) and shown <= set(records.names), "a column is missing"
    )
    require(all(cells.shape == shape for cells in records.derived.values()), "its records differ in number")
    plans, layouts = records.lineup.plans, range(len(records.lineup.layouts))
    require(set(plans) == set(records.source_names), "a source has no plan")
    for plan in plans.values():
        sound = bool(plan.layouts) and all(at in layouts for at in plan.layouts)
        require(sound and set(plan.conventions.values()) <= _CONVENTIONS, "a plan is not sound")
    for options in (records.lineup.defaults, *(plan.options for plan in plans.values())):
        try:
            ReadOptions(**options)
        except InputError as error:
            raise ValueError(str(error)) from None
    for layout in records.lineup.layouts:
        sound = all(
            feed.step in STEPS and set(feed.inputs) <= set(records.table.columns) for feed in layout.feeds
        )
        require(
            sound and set(layout.headers) <= set(records.table.columns),
            "its columns are not lined up properly",
        )


def check_trace(trace: Trace) -> None:
    require(all(_is_count(n, 1) for n in (trace.n_records, trace.chains, trace.draws)), "it has no draws")
    require(trace.chains * trace.draws <= _MOST_DRAWS, "it has too many draws")
    members, offsets = trace.members, trace.offsets
    require(members.shape == (offsets[-1],) and (offsets[1:] > offsets[:-1]).all(), "its sets do not add up")
    require(trace.n_records <= len(members) and _below(members, trace.n_records), "a set has no such record")
    ascending = members[1:] > members[:-1]
    ascending[offsets[1:-1] - 1] = True
    require(ascending.all(), "a set is out of order")

    start, stop = trace.span_start, trace.span_stop
    require(start.shape == stop.shape == trace.span_set.shape == (len(start),), "its spans differ in number")
    require(_below(trace.span_set, len(offsets) - 1), "a span has no set")
    require((start < stop).all() and _below(stop, trace.chains * trace.draws + 1), "a span has no draws")
    require((stop <= (start // trace.draws + 1) * trace.draws).all(), "a span crosses chains")
    require(_partitions_records(trace), "a draw does not hold each record once")


def _partitions_records(trace: Trace) -> bool:
    """Give each record a random weight: the sets that hold in a draw must weigh as much as all records.

    That takes one pass over the spans, and misses a faulty draw with a chance of 2^-32. Sums wrap round.
    """
    weights = np.random.default_rng(0).integers(1 << 32, size=trace.n_records, dtype=np.uint32)
    running = np.zeros(len(trace.members) + 1, np.uint32)
    np.cumsum(weights[trace.members], dtype=np.uint32, out=running[1:])
    span_weights = np.diff(running[trace.offsets])[trace.span_set]
    change = np.zeros(trace.chains * trace.draws + 1, np.uint32)
    np.add.at(change, trace.span_start, span_weights)
    np.subtract.at(change, trace.span_stop, span_weights)
    return bool((np.cumsum(change[:-1], dtype=np.uint32) == weights.sum(dtype=np.uint32)).all())


def check_run(run: Run) -> None:
    """That the parts belong together."""
    records, settings = run.records, run.settings
    levels = {field.name: len(field.values) for field in records.fields}
    require(run.trace.n_records == len(records), "its draws are of other records")
    require(all(isinstance(time, int | float) for time in run.seconds.values()), "a time is no number")
    sound = (
        isinstance(settings.model["name"], str)
        and isinstance(settings.prior["name"], str)
        and sorted(settings.field_order) == list(range(len(levels)))
        and set(settings.block_on) <= set(levels)
        and [type(allowed) for allowed in settings.duplicates] == [bool] * len(records.source_names)
        and all(_is_count(n, 1) for n in (settings.draws, settings.thin, settings.chains))
        and all(_is_count(n, 0) for n in (settings.warmup, settings.seed))
    )
    require(sound, "its settings do not fit its records")
    require(all(level in ("check", "poor") for level, _ in run.alarms), "an alarm has no level")
    for pairs in (run.constraints.must_link, run.constraints.cannot_link, run.answers):
        require(pairs.shape[1:] == (2,) and _below(pairs, len(records)), "a constraint has no such record")
    for table in (run.fit.frequencies, *run.fit.counts.values()):
        if table.height:
            for name, highest in table.group_by("field").agg(pl.col("code").max()).rows():
                require(highest < levels[name], f"field {name!r} has no value {highest}")
    if run.clusters is not None:
        first, probability = run.clusters
        sound = first.shape == probability.shape == (len(records),) and _below(first, len(records))
        require(sound and np.array_equal(first[first], first), "its clusters are not of its records")
    if run.lineage is not None:
        entity, next_entity = run.lineage.entity, run.lineage.next_entity
        sound = entity.ndim == 1 and len(entity) <= len(records) and _is_count(next_entity, 0)
        sound = (
            sound and _below(run.lineage.removed, next_entity) and _below(run.lineage.updated, len(entity))
        )
        ids, formerly = run.lineage.former.T
        sound = sound and _below(ids, next_entity) and _below(formerly, len(entity))
        require(sound and _below(entity, next_entity), "its entity ids are out of range")
