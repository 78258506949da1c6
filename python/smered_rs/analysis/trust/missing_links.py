"""Signs that true links were not made."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

import numpy as np

from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.reason import FEW, Reason
from smered_rs.core.arrays import Integers, Mask, pairs_among, scramble
from smered_rs.core.records import MISSING
from smered_rs.core.run import Run
from smered_rs.ingest.names import quoted

_MANY: Final = 0.05
"""A share of the records that puts the links at stake."""
_FEW_LINKED: Final = 0.25
_NEARLY_ALL: Final = 0.9


def reasons(results: Results) -> Iterator[Reason]:
    run, leaders = results.run, results.clusters.binder.leaders
    is_linked = np.bincount(leaders)[leaders] > 1
    blocking = (field for field in run.records.fields if field.name in run.settings.block_on)
    if gappy := [field.name for field in blocking if np.mean(field.codes == MISSING) > _MANY]:
        yield Reason(
            "check", f"Many links are lost because records lack {quoted(gappy)}. Block on a fuller column."
        )
    if is_linked.mean() < _FEW_LINKED:
        yield from list(_near_identical(run, is_linked)) or _without_a_name(run, is_linked)
        yield from _but_for_numbers(run, is_linked)
    if not run.settings.is_taught:
        yield from _against_a_plain_linkage(run, leaders)
    yield from _sources_apart(run, leaders)


def _near_identical(run: Run, is_linked: Mask) -> Iterator[Reason]:
    """Lone records that have a twin in all fields, or in all but one more often than they would by chance.

    A person's own field is never the one left out, since relatives differ in just that.
    """
    unused, random = run.fields_by_part()["unused"], np.random.default_rng(0)
    fields = [field for field in run.records.fields if field.name not in unused]
    parts = [
        scramble(field.codes.astype(np.uint64) << np.uint64(32) | np.uint64(at))
        for at, field in enumerate(fields)
    ]
    shuffled = [random.permutation(part) for part in parts]
    whole, by_chance = np.sum(parts, axis=0), np.sum(shuffled, axis=0)
    excess: dict[str | None, int] = {None: _twins(run, whole, is_linked)}
    for field, part, mixed in zip(fields, parts, shuffled, strict=True):
        if len(fields) > 2 and field.about.scope not in ("identity", "individual"):
            excess[field.name] = _twins(run, whole - part, is_linked) - _twins(
                run, by_chance - mixed, is_linked
            )
    name, count = max(excess.items(), key=lambda entry: entry[1])
    if count < max(FEW, _MANY * len(is_linked), 2 * is_linked.sum()):
        return
    alike = f"About {count:,} records are left alone though another is the same in every field"
    if name is None or 2 * excess[None] > count:
        yield Reason(
            "poor" if count > _NEARLY_ALL * len(is_linked) else "check",
            f"{alike}, since these fields are too few to prove a link. Add a column.",
        )
    else:
        yield Reason(
            "check",
            f"{alike} but {name!r}. If one individual's records can differ in that, put it in `ignore`.",
        )


def _but_for_numbers(run: Run, is_linked: Mask) -> Iterator[Reason]:
    """Things that are left alone, though others have the same words. Only a user knows if their numbers
    count.
    """
    for field in (field for field in run.records.fields if run.settings.scope(field) == "name"):
        words = field.values.str.replace_all(r"\S*[0-9]\S*", "").str.replace_all(" +", " ").str.strip_chars()
        alike = (words.is_duplicated() & (words != "")).extend_constant(False, 1).to_numpy()
        count = np.count_nonzero(alike[np.minimum(field.codes, len(words))] & ~is_linked)
        if count >= max(FEW, _FEW_LINKED * len(is_linked)):
            yield Reason(
                "check",
                f"About {count:,} records are left alone though another has the same {field.name!r} but for "
                "its numbers. If those are sizes or models, that is right. If they are dates or references, "
                "take them out of the column.",
            )


def _without_a_name(run: Run, is_linked: Mask) -> Iterator[Reason]:
    scopes = {run.settings.scope(field) for field in run.records.fields if run.settings.is_identity(field)}
    has_context = len(run.fields_by_part()["identity"]) < len(run.records.fields)
    if has_context and not scopes & {"identity", "name"} and is_linked.mean() < _MANY:
        yield Reason(
            "check",
            "Next to nothing is linked, and no column is known to hold a name or a birth date. Columns that "
            "change from row to row may have hidden the links. Name those that identify in `identity`.",
        )


def _against_a_plain_linkage(run: Run, leaders: Integers) -> Iterator[Reason]:
    """The plain linkage joins the records whose identity is the very same. It owes nothing to the model.

    Only the pairs beyond those of shuffled columns count, so a table of common names is no cause for alarm.
    """
    identity = [field for field in run.records.fields if run.settings.is_identity(field)]
    named = [field for field in identity if run.settings.scope(field) in ("name", "identity", "family")]
    parts, random = run.fields_by_part(), np.random.default_rng(0)
    is_whole = any(field.role == "full_name" or run.settings.scope(field) == "name" for field in named)
    if not (is_whole or len(named) > 1) or not parts["context"]:
        return
    rows = np.flatnonzero(np.any([field.codes != MISSING for field in named], axis=0))
    cells = [
        scramble(field.codes[rows].astype(np.uint64) << np.uint64(32) | np.uint64(at))
        for at, field in enumerate(named)
    ]
    keys = np.sum(cells, axis=0)
    linked = _equal_pairs(keys + scramble(leaders[rows].astype(np.uint64) + np.uint64(1 << 63)))
    apart = _could_be_linked(run, keys, rows) - linked
    if apart > max(FEW, _MANY * len(rows), linked) and len(named) > 1:
        apart -= _could_be_linked(run, np.sum([random.permutation(each) for each in cells], axis=0), rows)
    if apart > max(FEW, _MANY * len(rows), linked):
        yield Reason(
            "check",
            f"About {apart:,} pairs that are the same in {quoted([field.name for field in named])} are kept "
            f"apart, and {linked:,} are linked. If they are namesakes, that is right. Otherwise one of "
            f"{quoted(parts['context'])} changes between an individual's records: put it in `ignore`.",
        )


def _equal_pairs(keys: Integers) -> int:
    ends = np.flatnonzero(np.diff(np.sort(keys)))
    return int(pairs_among(np.diff(ends, prepend=-1, append=len(keys) - 1)).sum())


def _could_be_linked(run: Run, keys: Integers, rows: Integers) -> int:
    """The pairs of these `rows` with one key, but for those within a source that has no duplicates."""
    source = run.records.source[rows]
    is_single = ~np.array(run.settings.duplicates)[source]
    return _equal_pairs(keys) - _equal_pairs(keys[is_single] + scramble(source[is_single]))


def _twins(run: Run, keys: Integers, is_linked: Mask) -> int:
    """The lone records that share their key with a record to which they could be linked."""
    _, key, counts = np.unique(keys, return_inverse=True, return_counts=True)
    others, source = counts[key] - 1, run.records.source
    if not all(run.settings.duplicates):
        _, own, within = np.unique(keys + scramble(source), return_inverse=True, return_counts=True)
        others -= np.where(np.array(run.settings.duplicates)[source], 0, within[own] - 1)
    return int(np.count_nonzero(others[~is_linked]))


def _sources_apart(run: Run, leaders: Integers) -> Iterator[Reason]:
    source, names = run.records.source, run.records.source_names
    is_shared = np.zeros(len(leaders), np.bool_)
    is_shared[leaders[source != source[leaders]]] = True
    sizes, shared = np.bincount(source), np.bincount(source, is_shared[leaders])
    # A source can share no more records than all the others hold.
    could = np.minimum(sizes, len(source) - sizes)
    apart = [
        names[at] for at in np.flatnonzero((could >= 10 * FEW) & (shared < np.minimum(could / 500, FEW)))
    ]
    if apart:
        yield Reason(
            "check",
            f"Next to no record of {quoted(apart)} is linked to another source. If they should overlap, see "
            "in columns() whether the same columns were paired, and whether they are written the same way.",
        )
