"""From the arguments of `add`, `update`, `remove` and `withdraw` to a changed run."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smered_rs.analysis.results import Results
from smered_rs.core.arguments import check_seed, check_threads, optional_flag
from smered_rs.core.constraints import combine, distinct_pairs, withdrawn, within
from smered_rs.core.forking import refuse_forked
from smered_rs.core.run import Constraints, Run
from smered_rs.engine.bridge import InCrate
from smered_rs.engine.checkpoint import fingerprint
from smered_rs.engine.progress import Progress
from smered_rs.engine.revising import revise
from smered_rs.errors import InputError
from smered_rs.ingest import Sources
from smered_rs.ingest.changes import revision
from smered_rs.ingest.changes.extending import extend_records, update_records
from smered_rs.ingest.decisions.pairs import Pairs, find_pairs, listed_pairs, read_constraints
from smered_rs.ingest.decisions.references import Finder, listed


class Change(NamedTuple):
    revision: revision.Revision
    constraints: Constraints
    decided: NDArray[np.uint32] = np.empty((0, 2), np.uint32)
    """The pairs whose decision was made or withdrawn."""


def carry_out(
    old: Results, read: Callable[[Run], Change], seed: int | None, threads: int | None, progress: bool | None
) -> tuple[Run, InCrate | None, int | None, str | None]:
    """The arguments of the new `Posterior`, and a digest of the records that were erased, if any were."""
    refuse_forked()
    started, seed, threads = time.perf_counter(), check_seed(seed), check_threads(threads) or old.threads
    with Progress(optional_flag("progress", progress)) as bar:
        bar.show("reading")
        change = read(old.run)
        seconds = {"reading": time.perf_counter() - started}
        run, loaded = revise(old.run, old.clusters.lineage, *change, seed, threads, bar)
    records, gone = old.run.records, ~change.revision.kept
    erasure = (
        fingerprint([*records.source_names, records.source[gone], records.row[gone]]) if gone.any() else None
    )
    return replace(run, seconds=seconds | run.seconds), loaded, threads, erasure


def addition(sources: Sources, must_link: Pairs, cannot_link: Pairs, old: Run, **reading: Any) -> Change:
    has_none = isinstance(sources, list | tuple | dict) and not sources
    records = (
        old.records.without_recent_notes() if has_none else extend_records(old.records, sources, **reading)
    )
    notes: list[str] = []
    decided = read_constraints(Finder(records), must_link, cannot_link, notes)
    pairs = np.concatenate([decided.must_link, decided.cannot_link])
    if has_none and not (len(pairs) or notes):
        raise InputError("There is nothing to add: give sources, `must_link` or `cannot_link`.")
    return Change(
        revision.added(old.records, records.with_notes(notes)), combine(old.constraints, decided), pairs
    )


def update(sources: Sources, old: Run, **reading: Any) -> Change:
    return Change(update_records(old.records, sources, **reading), old.constraints)


def removal(references: object, old: Run) -> Change:
    left = revision.removed(old.records, listed(old.records, references))
    return Change(left, within(np.flatnonzero(left.kept).astype(np.uint32), old.constraints))


def withdrawal(pairs: Pairs, old: Run) -> Change:
    if not (given := listed_pairs(pairs, "pairs")):
        raise InputError("There is nothing to withdraw: name some pairs.")
    notes: list[str] = []
    chosen = distinct_pairs(find_pairs(Finder(old.records), given, notes)[0])
    records = old.records.without_recent_notes().with_notes(notes)
    return Change(revision.added(records, records), withdrawn(records, old.constraints, chosen), chosen)
