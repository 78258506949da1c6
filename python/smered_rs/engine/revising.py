"""A run after a change: records are added, replaced or removed, or decisions are made or withdrawn.

A small change is sampled only near the records that it touches, under the fitted model, and given the
saved draws of the error rates and of all other individuals.
A large one has the model fitted again, with the chains started from the saved ones.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask, pack
from smered_rs.core.records import MISSING, Records
from smered_rs.core.rules import Conditions
from smered_rs.core.run import SOURCE, Constraints, Fit, Lineage, Run, Settings
from smered_rs.engine import local, regional
from smered_rs.engine.bridge import InCrate
from smered_rs.engine.progress import Progress
from smered_rs.ingest.changes.revision import Revision
from smered_rs.ingest.conditions.of_records import constrained, out_of_order

CHANGE: Final = 0.25
"""The model is fitted again once this share of the records has come, changed or gone since it last was."""


def inherited(lineage: Lineage, revision: Revision) -> Lineage:
    """A former id that led to an erased record leads on to another of its entity, if one is left."""
    kept, entity, (ids, records) = revision.kept, lineage.entity, lineage.former.T
    if not kept.all():
        survivor = np.full(lineage.next_entity, MISSING, np.uint32)
        survivor[entity[kept]] = np.arange(np.count_nonzero(kept))
        records = np.where(kept[records], (np.cumsum(kept) - 1)[records], survivor[entity[records]])
    former = np.column_stack([ids, records])[records != MISSING].astype(np.uint32)
    return replace(
        lineage, entity=entity[kept], removed=entity[~kept], updated=revision.updated, former=former
    )


def revise(
    old: Run,
    lineage: Lineage,
    revision: Revision,
    constraints: Constraints,
    decided: NDArray[np.uint32],
    seed: int | None,
    threads: int | None,
    bar: Progress,
) -> tuple[Run, InCrate | None]:
    """`decided` are the records of the decisions that were made or withdrawn, by their new numbers."""
    records, kept = revision.records, revision.kept
    settings = _settings(old, records, seed)
    constraints = constrained(records, settings, constraints)
    stayed, conditions = int(np.count_nonzero(kept)), constraints.conditions
    records = records.with_notes(list(out_of_order(records, conditions, stayed)))
    revision = _with_ruled_values(revision, old.constraints.conditions, conditions)
    lineage = inherited(lineage, revision)
    focus = np.arange(len(records)) >= stayed
    focus[decided] = focus[revision.updated] = True

    # A record that was removed or changed leaves its sets, and whoever shared one is sampled again.
    leaving, trace = ~kept, old.trace
    leaving[np.flatnonzero(kept)[revision.updated]] = True
    if leaving.any():
        numbers, partners = np.cumsum(kept, dtype=np.uint32) - np.uint32(1), trace.partners(leaving)
        focus[numbers[partners[kept[partners]]]] = True
        trace = trace.only(~leaving, numbers)

    if conditions:
        focus = np.isin(conditions.first, conditions.first[focus])

    learned = old.fit.learned
    changed = learned.get("changed", len(old.records) - learned["records"])
    changed += len(records) - stayed + int(np.count_nonzero(leaving))
    if (focus.any() or leaving.any()) and not _is_small(old, records, settings, changed):
        earlier = [trace.last_labels(chain, len(records)) for chain in range(trace.chains)]
        done = local.sample(records, settings, constraints, threads, bar, earlier=earlier)
    else:
        counted = int(np.count_nonzero(kept[: old.fit.counted(len(kept))]))
        fit = replace(_recoded(old.fit, revision), learned=learned | {"changed": changed, "counted": counted})
        if not focus.any():
            return Run(records, settings, constraints, trace, fit, {}, lineage), None
        before = replace(old, trace=trace, fit=fit)
        done = regional.sample(before, records, settings, constraints, focus, threads, bar)
    return Run(records, settings, constraints, done.trace, done.fit, done.seconds, lineage), done.loaded


def _with_ruled_values(revision: Revision, old: Conditions, new: Conditions) -> Revision:
    """A record counts as updated if a rule reads it otherwise, even in a column that is not matched on."""
    if not new:
        return revision
    before = old.values[revision.kept]
    after = new.values[: len(before)]
    differs = ((before != after) & ~(np.isnan(before) & np.isnan(after))).any(axis=1)
    return replace(revision, updated=np.union1d(revision.updated, np.flatnonzero(differs)).astype(np.uint32))


def _settings(old: Run, records: Records, seed: int | None) -> Settings:
    """The old settings, for these records. A new source may hold duplicates if every old one may."""
    settings = old.settings
    duplicates = dict(zip(old.records.source_names, settings.duplicates, strict=True))
    prior = settings.prior
    if prior.get("scales"):
        prior = prior | {"population": max(prior["population"] * len(records) // len(old.records), 1)}
    return replace(
        settings,
        prior=prior,
        duplicates=[duplicates.get(name, all(settings.duplicates)) for name in records.source_names],
        seed=settings.seed if seed is None else seed,
    )


def _is_small(old: Run, records: Records, settings: Settings, changed: int) -> bool:
    """Whether the old run has seen enough records, and enough links, to speak for the changed ones."""
    trace, learned = old.trace, old.fit.learned
    links = trace.n_records - int(np.count_nonzero(trace.span_stop == trace.draws))
    return (
        not learned.get("outdated")
        and changed <= min(CHANGE * learned["records"], links)
        and set(old.records.source_names) <= set(records.source_names)
        # A correction keeps the prior's rates, which know nothing of a new source.
        and ("classes" not in learned or old.records.source_names == records.source_names)
        # With fewer labels than records, a region might need labels that the rest hold.
        and settings.prior.get("population", len(records)) >= len(records)
    )


def _recoded(fit: Fit, revision: Revision) -> Fit:
    """What was learned of each value, under its new code, and without those that no record holds now."""
    if not revision.recodes:
        return fit
    codes = {field.name: field.codes for field in revision.records.fields} | {SOURCE: revision.records.source}

    def recoded(table: pl.DataFrame) -> pl.DataFrame:
        parts = [table.clear()]
        for part in table.partition_by("field"):
            name = part["field"][0]
            code = revision.recodes[name][part["code"].to_numpy()]
            is_held: Mask = code != MISSING
            if "parent_code" in part:
                parent, given = fit.parents[name], part["parent_code"].to_numpy()
                given = given if parent == SOURCE else revision.recodes[parent][given]
                pairs = pl.Series(pack(given, code)).is_in(
                    pl.Series(pack(codes[parent], codes[name])).implode()
                )
                part, is_held = (
                    part.with_columns(parent_code=given),
                    is_held & pairs.to_numpy() & (given != MISSING),
                )
            parts.append(part.with_columns(code=code).filter(is_held))
        return pl.concat(parts)

    tables: dict[str, Any] = {name: recoded(table) for name, table in fit.counts.items()}
    return replace(fit, frequencies=recoded(fit.frequencies), **tables)
