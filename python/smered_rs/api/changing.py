"""From the arguments of `add`, `update`, `remove`, `withdraw` and `learn` to a changed run."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smered_rs.analysis.feeds.alarms import alarms
from smered_rs.analysis.learning.state import check_teachable, learned
from smered_rs.analysis.results import Results
from smered_rs.core.arguments import check_seed, check_threads, optional_flag
from smered_rs.core.arrays import pack
from smered_rs.core.constraints import combine, distinct_pairs, withdrawn, within
from smered_rs.core.correction import Correction
from smered_rs.core.forking import refuse_forked
from smered_rs.core.rules import Conditions
from smered_rs.core.run import Constraints, Run
from smered_rs.engine import teaching
from smered_rs.engine.bridge import InCrate
from smered_rs.engine.checkpoint import fingerprint
from smered_rs.engine.progress import LOG, Progress
from smered_rs.engine.revising import inherited, revise
from smered_rs.errors import InputError
from smered_rs.ingest import Source, Sources
from smered_rs.ingest.changes import revision
from smered_rs.ingest.changes.batch import Asked
from smered_rs.ingest.changes.extending import with_batch
from smered_rs.ingest.conditions.of_records import constrained
from smered_rs.ingest.decisions.pairs import Pairs, find_pairs, listed_pairs, read_constraints
from smered_rs.ingest.decisions.references import Finder, listed
from smered_rs.ingest.decisions.sheets import read_decisions


class Change(NamedTuple):
    revision: revision.Revision
    constraints: Constraints
    decided: NDArray[np.uint32] = np.empty((0, 2), np.uint32)
    """The pairs whose decision was made or withdrawn."""
    are_answers: bool = False
    """Whether the model is to learn from those."""


def carry_out(
    old: Results, read: Callable[[Run], Change], seed: int | None, threads: int | None, progress: bool | None
) -> tuple[Results, str | None]:
    """The new results, and a digest of the records that were erased, if any were."""
    refuse_forked()
    started, seed, threads = time.perf_counter(), check_seed(seed), check_threads(threads) or old.threads
    with Progress(optional_flag("progress", progress)) as bar:
        bar.show("reading")
        change = read(old.run)
        seconds = {"reading": time.perf_counter() - started}
        run, loaded = _changed(old, change, seed, threads, bar)
    records, gone = old.run.records, ~change.revision.kept
    erasure = (
        fingerprint([*records.source_names, records.source[gone], records.row[gone]]) if gone.any() else None
    )
    new = Results(replace(run, seconds=seconds | run.seconds), loaded, threads)
    LOG.info(
        "sent %d rows, changed %d records, removed %d",
        len(change.revision.sent),
        len(change.revision.updated),
        gone.sum(),
    )
    return new.with_alarms(alarms(old, new, change.revision.sent)), erasure


def _changed(
    old: Results, change: Change, seed: int | None, threads: int | None, bar: Progress
) -> tuple[Run, InCrate | None]:
    """If the answers have changed, and with them what they teach, every record is drawn again."""
    before, answers = old.run.answers, _answers_after(old.run, change)

    def revised() -> tuple[Run, InCrate | None]:
        run, loaded = revise(
            old.run,
            old.clusters.lineage,
            change.revision,
            change.constraints,
            change.decided,
            seed,
            threads,
            bar,
        )
        return run.with_answers(answers), loaded

    if len(answers) == len(before):
        return revised()
    # Answers alone leave the records as they are, so one pass can both apply them and learn from them.
    is_direct = change.revision.kept.all() and not old.run.fit.learned.get("outdated")
    done = None if is_direct else revised()
    results = old if done is None else Results(*done, threads)
    bar.show("learning")
    correction, stored = (
        learned(results, answers, change.constraints),
        old.run.settings.model.get("correction"),
    )
    if correction.as_json() == stored or not (stored or correction.weights.any()):
        return done or revised()
    run = replace(
        results.run.with_answers(answers),
        records=change.revision.records,
        settings=replace(results.run.settings, seed=old.run.settings.seed if seed is None else seed),
        constraints=change.constraints,
        lineage=inherited(old.clusters.lineage, change.revision),
    )
    run = replace(run, constraints=constrained(run.records, run.settings, run.constraints), alarms=())
    return teaching.corrected(run, results.scorer, Correction.from_json(correction.as_json()), threads, bar)


def _answers_after(old: Run, change: Change) -> NDArray[np.uint32]:
    """The old ones that still stand, by their new numbers, and any new ones."""
    kept, pairs = change.revision.kept, old.answers
    if not kept.all():
        pairs = (np.cumsum(kept, dtype=np.uint32) - np.uint32(1))[pairs[kept[pairs].all(axis=1)]]
    standing = np.concatenate([change.constraints.must_link, change.constraints.cannot_link])
    pairs = pairs[np.isin(pack(*pairs.T), pack(*standing.T))]
    new = change.decided[change.decided[:, 0] != change.decided[:, 1]]
    return distinct_pairs(np.concatenate([pairs, new])) if change.are_answers else pairs


def answering(sheets: Sequence[Source], old: Run) -> Change:
    check_teachable(old)
    notes: list[str] = []
    records = old.records.without_recent_notes()
    read = [read_decisions(sheet) for sheet in sheets]
    same, different = ([pair for each in read for pair in each[side]] for side in (0, 1))
    decided = read_constraints(Finder(records), same, different, notes)
    pairs, constraints = (
        np.concatenate([decided.must_link, decided.cannot_link]),
        combine(old.constraints, decided),
    )
    try:
        constrained(records, old.settings, constraints)
    except InputError as error:
        raise InputError(
            f"The answers cannot all hold. {error} Correct the sheet, or withdraw() one."
        ) from None
    return Change(revision.added(records, records.with_notes(notes)), constraints, pairs, are_answers=True)


def addition(sources: Sources, must_link: Pairs, cannot_link: Pairs, asked: Asked, old: Run) -> Change:
    has_none = isinstance(sources, list | tuple | dict) and not sources
    longer = _unchanged(old) if has_none else with_batch(old.records, sources, asked)
    notes: list[str] = []
    decided = read_constraints(Finder(longer.records), must_link, cannot_link, notes)
    pairs = np.concatenate([decided.must_link, decided.cannot_link])
    if has_none and not (len(pairs) or notes):
        raise InputError("There is nothing to add: give sources, `must_link` or `cannot_link`.")
    return Change(
        replace(longer, records=longer.records.with_notes(notes)), combine(old.constraints, decided), pairs
    )


def update(sources: Sources, asked: Asked, old: Run) -> Change:
    return Change(with_batch(old.records, sources, asked), old.constraints)


def removal(references: Sequence[object], missing_ok: bool, old: Run) -> Change:
    """Each of the `references` is what `remove` takes."""
    chosen = np.concatenate([listed(old.records, each, missing_ok) for each in references])
    if missing_ok and not len(chosen):
        return Change(
            _unchanged(old, "None of those records is in the run, so nothing was removed."), old.constraints
        )
    left = revision.removed(old.records, chosen)
    decided = replace(old.constraints, conditions=Conditions())
    return Change(left, within(np.flatnonzero(left.kept).astype(np.uint32), decided))


def _unchanged(old: Run, *notes: str) -> revision.Revision:
    return revision.added(old.records, old.records.without_recent_notes().with_notes(notes))


def withdrawal(pairs: Pairs, old: Run) -> Change:
    if not (given := listed_pairs(pairs, "pairs")):
        raise InputError("There is nothing to withdraw: name some pairs.")
    notes: list[str] = []
    chosen = distinct_pairs(find_pairs(Finder(old.records), given, notes)[0])
    records = old.records.without_recent_notes().with_notes(notes)
    return Change(revision.added(records, records), withdrawn(records, old.constraints, chosen), chosen)
