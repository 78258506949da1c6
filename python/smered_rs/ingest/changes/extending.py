"""New records after the old ones, each read by its source's plan."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.records import MISSING, Field, Records
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells, fold, is_scalar
from smered_rs.ingest.changes import contradictions
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.changes.coding import Extended, extend_field
from smered_rs.ingest.changes.following import LaidOut, lay_out, mask_of
from smered_rs.ingest.changes.revision import Revision, updated
from smered_rs.ingest.codes.encoding import in_parallel
from smered_rs.ingest.columns.selection import Columns
from smered_rs.ingest.files.sources import Sources
from smered_rs.ingest.lineup.applying import apply, concat_cells, derived_names
from smered_rs.ingest.lineup.plans import known_of
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.options import DEFAULTS, ReadOptions


def extend_records(
    records: Records,
    sources: Sources,
    *,
    options: ReadOptions = DEFAULTS,
    columns: Columns = None,
    align: bool | None = None,
) -> Records:
    """The old records and then the new. A source with an old source's name continues it.

    Old codes stay as they were, and new values get the next codes.
    """
    return _extended(records, sources, options, columns, align, replacing=False)[0]


def update_records(
    records: Records, sources: Sources, *, options: ReadOptions, columns: Columns, align: bool | None
) -> Revision:
    """The same, but a row whose id its source has already takes the place of that record."""
    if records.id_column is None:
        raise InputError(
            "`update` finds records by their ids, and this run has no `id_column`. `remove` the old records, "
            "and `add` the new."
        )
    return updated(records, *_extended(records, sources, options, columns, align, replacing=True))


def _extended(
    records: Records,
    sources: Sources,
    options: ReadOptions,
    columns: Columns,
    align: bool | None,
    replacing: bool,
) -> tuple[Records, NDArray[np.uint32]]:
    """With, for each new record, the old one that has its id or else `MISSING`."""
    recent: list[str] = []
    batch = Batch.read(records, sources, options, replacing, recent)
    laid = lay_out(records, batch, columns, align)
    layouts, swaps = [layout for layout, _ in laid.parts], laid.lineup.swaps
    cells = apply(batch.table, laid.parts, swaps, {field.name: known_of(field) for field in records.fields})
    resent = _resent(records, batch, laid)

    def extend(field: Field) -> Extended:
        same, compared = resent[field.name], cells.compared[field.name].alias("")
        compared = compared.zip_with(pl.Series(~same), compared.clear(len(same)))
        done = extend_field(field, Cells.of(compared.alias(field.name)), batch, laid.readings)
        done.field.codes[len(records) :][same] = field.codes[batch.replaced[same]]
        done.recent.extend(_strange_codes(field, done.field, cells.typed[field.name], batch, laid, ~same))
        return done

    extended = in_parallel(extend, records.fields)
    derived, owner = {}, {name: field.name for field in records.fields for name in field.shown}
    for name in sorted({*records.derived, *derived_names(layouts, swaps, list(cells.typed))}):
        both = concat_cells([records.cells(name), cells.typed[name]])
        if (same := resent[owner[name]]).any():
            both = both.gather(
                np.append(
                    np.arange(len(records)),
                    np.where(same, batch.replaced, len(records) + np.arange(len(same))),
                )
            )
        derived[name] = both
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
    return longer.with_notes(recent, lasting), batch.replaced


def _rows(records: Records, batch: Batch) -> NDArray[np.uint32]:
    """Each new record's `row`, which goes on from the last that its source has ever had."""
    names, source = batch.whole.names, batch.whole.source[len(records) :]
    used = np.bincount(records.source, minlength=len(names)) + [
        records.removed.get(name, 0) for name in names
    ]
    row, is_new = np.zeros(len(source), np.uint32), batch.replaced == MISSING
    row[is_new] = batch.origin.only(is_new).rows() + used[source[is_new]]
    return row


def _resent(records: Records, batch: Batch, laid: LaidOut) -> dict[str, Mask]:
    """For each field, the rows whose cells for it are those of the record that they replace.

    These are not read again, since the plan may have been filled in, or lost a rule to an erasure. They are,
    if the call says something new about how to read them.
    """
    is_asked = np.array([each.says_more for each in laid.readings])
    rows = np.flatnonzero((batch.replaced != MISSING) & ~is_asked[batch.origin.source])
    feeds, swaps = [feed for layout in laid.lineup.layouts for feed in layout.feeds], laid.lineup.swaps

    @cache
    def is_same(column: str) -> Mask:
        cells = cells_of(batch.stacked, column)
        old, new = (cells.gather(at) for at in (batch.replaced[rows], len(records) + rows))
        return (
            old.eq_missing(new) if is_scalar(cells.dtype) else as_cells(old).eq_missing(as_cells(new))
        ).to_numpy()

    found = {}
    for field in records.fields:
        names, found[field.name] = set(field.shown), np.zeros(batch.table.height, np.bool_)
        if swaps and field.name in (swaps.given, swaps.family):
            names |= {swaps.given, swaps.family}
        if len(rows) and not names & laid.stated:
            columns = {
                name for feed in feeds if names.intersection(feed.fields.values()) for name in feed.columns
            }
            found[field.name][rows] = np.all([is_same(name) for name in columns], axis=0)
    return found


def _strange_codes(
    old: Field, new: Field, typed: pl.Series, batch: Batch, laid: LaidOut, read: Mask
) -> list[str]:
    """Notes on the rows with a code that the plan disputes or lacks, or whose table has only unknown ones."""
    notes: list[str] = []
    for name, rows, codes in laid.disputed:
        if name == old.name:
            has_one = fold(as_cells(typed)).is_in(codes).fill_null(False).to_numpy()
            notes += contradictions.disputed_codes(batch, mask_of(batch, rows) & has_one & read, name)
    own = new.codes[len(old.codes) :]
    is_unknown, is_known = (own >= len(old.values)) & (own != MISSING), own < len(old.values)
    for layout, rows in laid.parts if is_unknown.any() else ():
        if old.name in layout.recodes or (old.kind == "category" and old.role and not is_known[rows].any()):
            notes += contradictions.unknown_codes(batch, mask_of(batch, rows) & is_unknown, old.name)
    return notes
