"""Samples only a region of the records, and keeps an earlier run's draws of the rest.

The region holds the records in focus, their candidates, and every record that an earlier draw links to
one of those. So no earlier set lies partly inside it, and its draws can be replaced as a whole.
"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.constraints import within
from smered_rs.core.records import Records
from smered_rs.core.run import Constraints, Run, Settings
from smered_rs.core.trace import Trace
from smered_rs.engine import bridge, crate, fitting, local
from smered_rs.engine.progress import Progress

Mask = NDArray[np.bool_]


def sample(
    old: Run,
    records: Records,
    settings: Settings,
    constraints: Constraints,
    focus: Mask,
    threads: int | None,
    bar: Progress,
    loaded: bridge.InCrate | None = None,
) -> local.Sampled:
    """As `local.sample`. Draw `i` of the region is given the error rates of the earlier draw `i`.

    Under a correction all are given the mean rates, and the prior's rates as they were without it.
    """
    started, pool = time.perf_counter(), crate.Threads(threads)
    bar.show("searching")
    records = bridge.ordered(records, settings)
    catalog, everyone = loaded = loaded or bridge.load(records, settings, pool, fit=old.fit)
    model = fitting.fitted_model(catalog, records, old.fit)
    rates = fitting.rate_draws(model, catalog, records, old.fit)
    frequencies = fitting.mean_frequencies(records, old.fit)
    log_prior_odds = old.fit.learned["log_prior_odds"]
    parameters = np.concatenate([rates.mean(axis=0), frequencies])
    inside = focus.copy()
    if not focus.all():
        inside[crate.near(everyone, (model, parameters), focus, log_prior_odds, pool)] = True
    replaced = _close(old.trace, inside)
    region = np.flatnonzero(inside).astype(np.uint32)
    position = np.cumsum(inside, dtype=np.uint32) - np.uint32(1)
    is_inside = replaced[old.trace.span_set]
    before, rest = old.trace.with_spans(is_inside), old.trace.with_spans(~is_inside)
    sizes, members = rest.gather(rest.span_set[rest.span_stop == settings.draws])
    others = crate.classes(
        catalog, sizes.astype(np.uint32), records.source[members], np.ones(len(sizes), np.uint32)
    )
    fixed = {
        "rates": rates.tolist(),
        "frequencies": frequencies.tolist(),
        "log_prior_odds": log_prior_odds,
        "others": others,
    }
    if classes := old.fit.learned.get("classes"):
        fixed |= {"rates": [rates.mean(axis=0).tolist()], "classes": dict(classes)}
    earlier = [position[before.last_labels(chain, len(records))[region]] for chain in range(settings.chains)]
    worker = crate.Worker(
        0, everyone.subset(region, pool), bridge.pairs(within(region, constraints)), earlier
    )
    leader = bridge.leader(
        catalog, model, [field.name for field in records.fields], settings, [len(region)], fixed
    )
    seconds = {"searching": time.perf_counter() - started}

    local.drive(leader, worker, pool, bar)
    started = time.perf_counter()
    fresh = Trace(len(region), settings.chains, settings.draws, *worker.finish(pool))
    trace = _splice(rest, ~replaced, replace(fresh, n_records=len(records), members=region[fresh.members]))
    fit = replace(old.fit, moves=fitting.moves(leader))
    seconds |= dict(leader.seconds()) | {"trace": time.perf_counter() - started}
    return local.Sampled(trace, fit, seconds, loaded)


def _close(trace: Trace, inside: Mask) -> Mask:
    """Grow `inside` until no set of the trace lies partly in it. Gives the sets that lie in it."""
    sizes = np.diff(trace.offsets)
    # Only a record that is in several sets can lead from one to another.
    shared = np.bincount(trace.members)[trace.members] > 1
    owners = np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)
    touched = np.zeros(len(sizes), np.bool_)
    touched[owners[inside[trace.members]]] = True
    sets, members = owners[shared], trace.members[shared]
    while (reached := members[touched[sets] & ~inside[members]]).size:
        inside[reached] = True
        touched[sets[inside[members]]] = True
    inside[trace.members[touched[owners]]] = True
    return touched


def _splice(old: Trace, kept_sets: Mask, fresh: Trace) -> Trace:
    """`fresh`, after the sets of `old` that its spans are of."""
    sizes = np.diff(old.offsets)
    members = old.members[np.repeat(kept_sets, sizes)]
    numbers = np.cumsum(kept_sets, dtype=np.uint32)
    return replace(
        fresh,
        offsets=np.concatenate(
            [np.cumsum(sizes[kept_sets]) - sizes[kept_sets], fresh.offsets + len(members)]
        ),
        members=np.concatenate([members, fresh.members]),
        span_set=np.concatenate([numbers[old.span_set] - np.uint32(1), fresh.span_set + numbers[-1]]),
        span_start=np.concatenate([old.span_start, fresh.span_start]),
        span_stop=np.concatenate([old.span_stop, fresh.span_stop]),
    )
