"""The engine for one machine: one worker that holds every record."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.records import Records
from smered_rs.core.run import Constraints, Fit, Settings
from smered_rs.core.trace import Trace
from smered_rs.engine import bridge, crate
from smered_rs.engine.checkpoint import Checkpoint, fingerprint_records
from smered_rs.engine.fitting import fit_of
from smered_rs.engine.memory import check_room
from smered_rs.engine.progress import Progress

STRIDE = 0.2
"""The seconds for which the core runs before the bar and the checkpoint get their turn."""


class Sampled(NamedTuple):
    trace: Trace
    fit: Fit
    seconds: dict[str, float]
    """Of each phase."""
    loaded: bridge.InCrate


def sample(
    records: Records,
    settings: Settings,
    constraints: Constraints,
    threads: int | None,
    bar: Progress,
    checkpoint: Checkpoint | None = None,
    earlier: Sequence[NDArray[np.uint32]] = (),
) -> Sampled:
    """`earlier` are labels to start from."""
    check_room(records, settings)
    started, pool = time.perf_counter(), crate.Threads(threads)
    records = bridge.ordered(records, settings)
    levels = {field.name: len(field.values) for field in records.fields}
    catalog, table = loaded = bridge.load(records, settings, pool)
    model = bridge.unfitted_model(list(levels), settings)
    worker = crate.Worker(0, table, bridge.pairs(constraints), earlier)
    leader = bridge.leader(catalog, model, list(levels), settings, [len(records)])
    if checkpoint and (stored := checkpoint.resume(fingerprint_records(records, constraints), settings)):
        leader.restore(stored[0])
        worker.restore(stored[1], pool)
    seconds = {"setting up": time.perf_counter() - started}

    drive(leader, worker, pool, bar, checkpoint)
    started = time.perf_counter()
    trace = Trace(len(records), settings.chains, settings.draws, *worker.finish(pool))
    fit = fit_of(leader, catalog, levels, settings, len(records))
    seconds |= dict(leader.seconds()) | {"trace": time.perf_counter() - started}
    return Sampled(trace, fit, seconds, loaded)


def drive(
    leader: crate.Leader,
    worker: crate.Worker,
    pool: crate.Threads,
    bar: Progress,
    checkpoint: Checkpoint | None = None,
) -> None:
    """Run to the end."""
    over = False
    while True:
        bar.show(*leader.progress())
        if checkpoint:
            checkpoint.offer(lambda: (leader.store(), worker.store(pool)), last=over)
        if over:
            return
        over = leader.advance(worker, STRIDE, pool)
