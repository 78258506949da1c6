"""New records after the old ones, each read by its source's plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.records import MISSING, Concern, Records
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells, fold
from smered_rs.ingest.changes import contradictions
from smered_rs.ingest.changes.batch import Asked, Batch
from smered_rs.ingest.changes.coding import Extended, extend_field, without_placeholders
from smered_rs.ingest.changes.following import LaidOut, lay_out
from smered_rs.ingest.changes.resending import Resent
from smered_rs.ingest.changes.revision import Revision, added, updated
from smered_rs.ingest.changes.turning import turned_rows
from smered_rs.ingest.codes.encoding import in_parallel
from smered_rs.ingest.files.sources import Sources
from smered_rs.ingest.lineup.applying import apply, concat_cells, derived_names
from smered_rs.ingest.lineup.plans import may_stay_in_doubt, usual_conventions
from smered_rs.ingest.lineup.steps import as_cells


def with_batch(records: Records, sources: Sources, asked: Asked) -> Revision:
    """The old records and then the new. A source with an old source's name continues it.

    Old codes stay as they were and new values get the next codes, unless some records are replaced.
    """
    if asked.replaces and records.id_column is None:
        raise InputError(
            "`update` finds records by their ids, and this run has no `id_column`. `remove` the old records, "
            "and `add` the new."
        )
    recent: list[str] = []
    batch = Batch.read(records, sources, asked, recent)
    if batch is None:
        return added(records, records.without_recent_notes().with_notes(recent))
    return replace(
        updated(records, _extended(records, batch, asked, recent), batch.replaced), sent=batch.records
    )


def _extended(records: Records, batch: Batch, asked: Asked, recent: list[str]) -> Records:
    """With every row of the batch as a record of its own."""
    laid = lay_out(records, batch, asked.columns, asked.align)
    known, turned = {field.name: field.about for field in records.fields}, turned_rows(records, batch, laid)
    cells = apply(batch.table, laid.parts, laid.lineup.swaps, known, turned)
    is_restored: dict[str, Mask] = {}

    def extend(field: Field, borrowed: dict[str, str] | None = None) -> Extended:
        compared = cells.compared[field.name].alias("")
        resent = Resent(records, batch, laid, field, compared)
        to_read = compared.zip_with(pl.Series(~resent.unread), compared.clear(len(compared)))
        done = extend_field(field, Cells.of(to_read.alias(field.name)), batch, laid, borrowed or {})
        restored = resent.restore(done.field.codes[len(records) :])
        is_restored.update(dict.fromkeys(field.shown, restored))
        done.recent.extend(_disputed_codes(field, cells.typed[field.name], batch, laid, ~restored))
        done.recent.extend(_unknown_codes(field, done.field, batch, laid))
        return done

    extended = _with_doubts_settled(in_parallel(extend, records.fields), records, laid.lineup, extend)
    longer_fields = [each.field for each in extended]
    extended = [
        without_placeholders(done, old, longer_fields, batch, ~is_restored[old.name])
        if old.about.is_identifier
        else done
        for old, done in zip(records.fields, extended, strict=True)
    ]
    made = derived_names([layout for layout, _ in laid.parts], laid.lineup.swaps, list(cells.typed))
    derived = {
        name: _end_to_end(records.cells(name), cells.typed[name], batch, is_restored[name])
        for name in sorted({*records.derived, *made}.union(*turned))
    }
    longer = replace(
        records.without_recent_notes(),
        table=batch.stacked,
        lineup=laid.lineup.with_conventions({each.field.name: each.conventions for each in extended}),
        derived=derived,
        paths=records.paths + batch.paths,
        source_names=batch.whole.names,
        source=batch.whole.source,
        row=np.concatenate([records.row, _rows(records, batch)]),
        fields=tuple(each.field for each in extended),
    )
    recent += [*laid.recent, *(note for each in extended for note in each.recent)]
    lasting = [*laid.lasting, *(note for each in extended for note in each.lasting)]
    return longer.with_notes(recent, lasting)


def _with_doubts_settled(
    extended: list[Extended],
    records: Records,
    lineup: Lineup,
    again: Callable[[Field, dict[str, str]], Extended],
) -> list[Extended]:
    """A column whose cells show no convention takes its source's, or else they are compared as text."""
    lineup = lineup.with_conventions({each.field.name: each.conventions for each in extended})

    def settled(field: Field, done: Extended) -> Extended:
        is_unnamed = bool(done.doubts) and field.name in lineup.unnamed
        if is_unnamed and (borrowed := usual_conventions(lineup, done.doubts, field)):
            done = again(field, borrowed)
        for doubt in done.doubts.values():
            if not may_stay_in_doubt(lineup, field):
                raise InputError(doubt)
            done.recent.append(Concern(f"{doubt} Such cells were compared as text."))
        return done

    return list(map(settled, records.fields, extended))


def _rows(records: Records, batch: Batch) -> NDArray[np.uint32]:
    """Each new record's `row`, which goes on from the last that its source has ever had."""
    names, source = batch.whole.names, batch.whole.source[len(records) :]
    used = np.bincount(records.source, minlength=len(names)) + [
        records.removed.get(name, 0) for name in names
    ]
    row, is_new = np.zeros(len(source), np.uint32), batch.replaced == MISSING
    row[is_new] = batch.origin.only(is_new).rows() + used[source[is_new]]
    return row


def _end_to_end(old: pl.Series, new: pl.Series, batch: Batch, is_restored: Mask) -> pl.Series:
    """A row that kept its record's code keeps that record's cell too."""
    both = concat_cells([old, new])
    if not is_restored.any():
        return both
    places = np.arange(len(both))
    places[len(old) :][is_restored] = batch.replaced[is_restored]
    return both.gather(places)


def _disputed_codes(field: Field, typed: pl.Series, batch: Batch, laid: LaidOut, is_read: Mask) -> list[str]:
    notes: list[str] = []
    for dispute in laid.disputes:
        if dispute.field == field.name:
            has_one = fold(as_cells(typed)).is_in(dispute.codes).fill_null(False).to_numpy()
            rows = batch.mask_of(dispute.rows) & has_one & is_read
            notes += contradictions.disputed_codes(batch, rows, field.name)
    return notes


def _unknown_codes(old: Field, new: Field, batch: Batch, laid: LaidOut) -> list[str]:
    """Notes on the rows with a code that their plan lacks, or whose table has only unknown ones."""
    codes = new.codes[len(old.codes) :]
    is_known = codes < len(old.values)
    is_unknown = ~is_known & (codes != MISSING)
    notes: list[str] = []
    for layout, rows in laid.parts if is_unknown.any() else ():
        has_own_codes = old.kind == "category" and old.role and not is_known[rows].any()
        if old.name in layout.recodes or has_own_codes:
            notes += contradictions.unknown_codes(batch, batch.mask_of(rows) & is_unknown, old.name)
    return notes
