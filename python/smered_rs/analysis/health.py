"""Signs that a run should not be trusted. Every run is checked, so each check is cheap."""

from __future__ import annotations

import math
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis.convergence import MIN_DRAWS, r_hat, split
from smered_rs.analysis.parameters import rate_draws
from smered_rs.core.arrays import Integers
from smered_rs.core.records import MISSING
from smered_rs.core.run import Run
from smered_rs.core.sets import Sets
from smered_rs.core.trace import Trace

MAX_R_HAT: Final = 1.1
_ENOUGH: Final = 50
"""Fewer records or links than this say nothing about the fields."""
_SAMPLE: Final = 30_000
"""The checks of the fields look at about this many records."""


def concerns(run: Run, sets: Sets | None = None) -> list[str]:
    """What is wrong with a run, each with what to try. Empty for a healthy one."""
    return concerns_given(run, (Sets(run.trace) if sets is None else sets).n_entities, _uninformative(run))


def concerns_given(run: Run, n_entities: Integers, uninformative: str | None = None) -> list[str]:
    """The same for a run that may hold only some of the records that `n_entities` counts."""
    links = _sample_links(run.trace)
    found = (
        _drift(run, n_entities),
        _unconverged(run, n_entities),
        uninformative or _doubtful(run.trace, *links),
        _never_agreeing(run, *links) or _mostly_missed(run, links[0]),
    )
    return [concern for concern in found if concern]


def _unconverged(run: Run, n_entities: Integers) -> str | None:
    if run.trace.draws < MIN_DRAWS:
        return f"Fewer than {MIN_DRAWS} draws a chain cannot show that the run has converged. Raise draws."
    # R-hat has no scale: it is large too where a count that hardly moves does so in one chain only.
    if np.ptp(split(n_entities).mean(axis=1)) < 1 or (value := r_hat(n_entities)) <= MAX_R_HAT:
        return None
    settings = run.settings
    return (
        f"The run has not converged: R-hat of the number of individuals is {value:.2f}, over {MAX_R_HAT}. "
        f"Try a longer one, such as warmup={max(4 * settings.warmup, 100)} and thin={4 * settings.thin}."
    )


def _trend(draws: NDArray[Any]) -> tuple[float, float] | None:
    """The means of the first and last quarter, if every chain moved one way by far more than its noise."""
    quarter = draws.shape[1] // 4
    if quarter < 5:
        return None
    early, late = draws[:, :quarter], draws[:, -quarter:]
    moves = late.mean(axis=1) - early.mean(axis=1)
    noise = math.sqrt((early.var(axis=1).mean() + late.var(axis=1).mean()) / 2)
    if abs(np.sign(moves).sum()) < len(moves) or abs(moves.mean()) <= 3 * noise:
        return None
    return float(early.mean()), float(late.mean())


def _drift(run: Run, n_entities: Integers) -> str | None:
    signs, runaway = [], False
    if trend := _trend(n_entities):
        early, late = trend
        if abs(late - early) > max(2, 0.005 * (len(run.records) - late)):
            signs.append(f"the number of individuals went from {early:,.0f} to {late:,.0f}")
    labels = run.fit.rates.select("field", "level", "given").rows()
    for (field, level, given), draws in zip(labels, rate_draws(run), strict=True):
        if level in (None, "miss") and (trend := _trend(draws)):
            early, late = trend
            # Where a parent all but fixes a field, a miss nearly always hits, and its rate sinks harmlessly.
            change = late - early if given == "parent agrees" else abs(late - early)
            if change > max(0.005, 0.1 * early):
                signs.append(f"the error rate of {field!r} went from {early:.3f} to {late:.3f}")
                runaway = late > early
                break
    if not signs:
        return None
    advice = (
        "Errors and links may be feeding each other: add fields, name dependent ones in "
        "AdaptiveModel(parents=...), or set block_on or duplicates=False where they hold."
        if runaway
        else "Try a longer warmup, and if the drift goes on, more fields."
    )
    return f"The chains were still drifting: through the kept draws, {' and '.join(signs)}. {advice}"


def _uninformative(run: Run) -> str | None:
    """Telling n people apart takes ln n nats, and the fields hold at most the sum of their entropies."""
    records, size = run.records, len(run.records)
    # A field with nearly a value per person, such as an e-mail address, may be enough alone.
    if size < _ENOUGH or any(len(field.values) > max(size / 10, _ENOUGH / 2) for field in records.fields):
        return None
    information = 0.0
    for field in records.fields:
        codes = field.codes[:: 1 + size // _SAMPLE]
        counts = np.unique(codes[codes != MISSING], return_counts=True)[1]
        information += float((counts * np.log(counts.sum() / counts)).sum()) / len(codes)
    matched = {field.name for field in records.fields}
    for name in run.settings.block_on:
        if name not in matched and name in records.table.columns:
            information += math.log(records.table[name].n_unique())
    if information >= math.log(size):
        return None
    return (
        f"The fields cannot tell people apart: they hold {information / math.log(2):.1f} bits, and "
        f"{size:,} records need {math.log2(size):.1f}. Add fields, such as a name or a date of birth."
    )


def _early_sets(trace: Trace, index: int) -> Integers:
    """The sets of one draw that hold any of the first `_SAMPLE` records."""
    held = trace.span_set[(trace.span_start <= index) & (index < trace.span_stop)]
    return held[trace.members[trace.offsets[held]] < _SAMPLE]


def _sample_links(trace: Trace) -> tuple[Integers, Integers]:
    """The first and last record of some linked sets of the last draw."""
    held = _early_sets(trace, trace.chains * trace.draws - 1)
    first, last = trace.members[trace.offsets[held]], trace.members[trace.offsets[held + 1] - 1]
    return first[first != last], last[first != last]


def _doubtful(trace: Trace, first: Integers, last: Integers) -> str | None:
    """The share of one draw's links that a distant draw has too estimates a link's mean probability."""
    # Where next to nothing is linked, the few links are bound to be doubtful, and do no harm.
    if len(first) < max(_ENOUGH, min(trace.n_records, _SAMPLE) / 50):
        return None
    held = _early_sets(trace, 0)
    sizes, members = trace.gather(held)
    labels = np.full(trace.n_records, MISSING, np.uint32)
    labels[members] = np.repeat(held, sizes)
    lasting = float(np.mean(labels[first] == labels[last]))
    if lasting >= 0.5:
        return None
    return (
        f"The fields cannot tell people apart: only {lasting:.0%} of the links in one draw are in another. "
        "Add fields, or work from the draws with map() and pool() instead of from clusters()."
    )


def _never_agreeing(run: Run, first: Integers, last: Integers) -> str | None:
    names, compared_alone = [], set(run.fit.rates["field"]) - set(run.settings.model.get("text", ()))
    for field in (field for field in run.records.fields if field.name in compared_alone):
        one, other = field.codes[first], field.codes[last]
        compared = (one != MISSING) & (other != MISSING)
        if compared.sum() >= _ENOUGH and not (one == other)[compared].any():
            names.append(repr(field.name))
    if not names:
        return None
    return (
        f"Linked records never agree on {', '.join(names)}. If the sources code a field differently, "
        "recode it; if it does not describe the individual, put it in ignore."
    )


def _mostly_missed(run: Run, links: Integers) -> str | None:
    """A name that most links miss is either beside the point, or all that parts different people."""
    named = [field.name for field in run.records.fields if field.kind in ("string", "text")]
    misses = run.fit.rates.filter(pl.col("field").is_in(named), pl.col("given").is_null(), level="miss")
    names = misses.filter(pl.col("draws").list.mean() > 0.5)["field"]
    if len(links) < _ENOUGH or names.is_empty():
        return None
    return (
        f"Most linked records differ in {', '.join(map(repr, names))}. If that describes the individual, "
        "different people, such as relatives, are being linked: block on it, add a field such as a date of "
        "birth, or set duplicates=False. If it does not, put it in ignore."
    )
