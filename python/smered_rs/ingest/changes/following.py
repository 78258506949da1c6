"""Lays a batch out by its sources' plans, and fills in what those had left open."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from smered_rs.core.arrays import Mask
from smered_rs.core.lineup import Feed, Layout, Lineup
from smered_rs.core.records import Records
from smered_rs.core.tables import Rows
from smered_rs.ingest.changes.asking import Reading, reading_of
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.changes.contradictions import Column
from smered_rs.ingest.columns.selection import Columns
from smered_rs.ingest.files.numeric import in_field
from smered_rs.ingest.lineup import date_parts
from smered_rs.ingest.lineup.adding import LaterTables
from smered_rs.ingest.lineup.plans import with_layout
from smered_rs.ingest.lineup.samples import Excerpt
from smered_rs.ingest.names import find_column, quoted


class Dispute(NamedTuple):
    """Codes for a field that some rows seem to mean otherwise than the plan does."""

    field: str
    rows: Rows
    codes: list[str]


@dataclass
class LaidOut:
    lineup: Lineup
    """With the plans as the batch leaves them, but for their conventions."""
    readings: list[Reading]
    """For each source of the batch."""
    parts: list[tuple[Layout, Rows]] = field(default_factory=list)
    stated: set[str] = field(default_factory=set)
    """The fields whose columns the user listed."""
    disputes: list[Dispute] = field(default_factory=list)
    lasting: list[str] = field(default_factory=list)
    recent: list[str] = field(default_factory=list)

    def numeric_rows(self, batch: Batch, name: str) -> Mask:
        return in_field(batch.numeric, self.parts, name, batch.table.height)


class _Lot(NamedTuple):
    """Rows of one table whose sources have had the same layouts."""

    excerpt: Excerpt
    sources: list[str]
    layouts: list[int]
    """Positions in `Lineup.layouts`."""


def lay_out(records: Records, batch: Batch, columns: Columns, align: bool | None) -> LaidOut:
    readings = _readings(records.lineup, batch)
    plans = records.lineup.plans | {source: reading.plan for source, reading in readings.items()}
    done = LaidOut(replace(records.lineup, plans=plans, id_columns=batch.id_columns), list(readings.values()))
    if new_ids := {
        find_column(batch.table.columns, name)
        for source, name in batch.id_columns.items()
        if source in readings and name != records.lineup.id_columns.get(source)
    }:
        left_out = dict.fromkeys(new_ids, "it is named in `id_column`") | done.lineup.left_out
        done.lineup = replace(done.lineup, left_out=left_out)
        records = replace(records, lineup=replace(records.lineup, left_out=left_out))
    done.recent += _inherited_options(records, batch)

    later = LaterTables(records, batch.table.columns, columns, align, done.lasting)
    done.stated = set(later.groups)
    for table in batch.excerpts:
        for lot in _lots(records, batch, table, done.lineup):
            _take(done, later, batch, lot, readings[lot.sources[0]])
    done.lineup = done.lineup.only(batch.whole.names).with_folds_explained()
    return done


def _readings(lineup: Lineup, batch: Batch) -> dict[str, Reading]:
    first_table: dict[str, str] = {}
    for excerpt in batch.excerpts:
        for source in batch.origin.names_in(excerpt.rows):
            first_table.setdefault(source, excerpt.source)
    return {source: reading_of(lineup, batch, first_table[source], source) for source in batch.origin.names}


def _inherited_options(records: Records, batch: Batch) -> list[str]:
    """A note on the new sources that start from the options of `link`."""
    inherited = [f"`{name}`" for name in records.lineup.defaults if name not in batch.options.stated()]
    new = [source for source in batch.origin.names if source not in records.source_names]
    if not (inherited and new):
        return []
    return [f"Read {quoted(new)} with what `link` was given as {' and '.join(inherited)}."]


def _take(done: LaidOut, later: LaterTables, batch: Batch, lot: _Lot, reading: Reading) -> None:
    excerpt, rows = lot.excerpt, lot.excerpt.rows
    earlier = [done.lineup.layouts[at] for at in lot.layouts]
    layout, disputed = later.line_up(excerpt, lot.sources, earlier, reading.options)
    layout = date_parts.with_orders(layout, batch.table[rows], excerpt.source, reading.options, done.lasting)
    done.lineup = with_layout(done.lineup, lot.sources, lot.layouts, layout)

    feeds = [_as_asked(feed, batch, rows, reading, done.recent) for feed in layout.feeds]
    done.parts.append((replace(layout, feeds=feeds), rows))
    done.disputes += [Dispute(name, rows, codes) for name, codes in disputed.items()]
    done.recent += later.remarks(excerpt, layout, earlier)


def _lots(records: Records, batch: Batch, table: Excerpt, lineup: Lineup) -> Iterator[_Lot]:
    """Where a column names the sources, a new one is read as the run's other tables are."""
    by_layouts: dict[tuple[int, ...], list[str]] = {}
    for source in batch.origin.names_in(table.rows):
        layouts = lineup.plans[source].layouts
        if not layouts and records.source_column is not None:
            layouts = _layouts_with(lineup, table.headers)[:1]
        by_layouts.setdefault(tuple(layouts), []).append(source)

    rows = np.arange(batch.table.height)[table.rows]
    for positions, sources in by_layouts.items():
        excerpt = table
        if len(by_layouts) > 1:
            is_theirs = np.isin(batch.origin.names, sources)[batch.origin.source[rows]]
            excerpt = table.at(batch.table, rows[is_theirs], len(by_layouts))
        yield _Lot(excerpt, sources, list(positions))


def _layouts_with(lineup: Lineup, headers: Collection[str]) -> list[int]:
    in_use = sorted({at for plan in lineup.plans.values() for at in plan.layouts})
    return [at for at in in_use if lineup.layouts[at].headers.keys() >= set(headers)]


def _as_asked(feed: Feed, batch: Batch, rows: Rows, reading: Reading, notes: list[str]) -> Feed:
    """The feed for this batch alone, whose dates may be split in another order than the plan's."""
    if feed.step != "split date" or not feed.settings["order"]:
        return feed
    evidence = date_parts.evidence_of(feed, batch.table, reading.options)
    column = Column(batch, feed.columns[0], "date_order", evidence)
    order = column.convention(batch.mask_of(rows), feed.settings["order"], reading, notes)
    return replace(feed, settings=feed.settings | {"order": order})
