"""Lays a batch out by its sources' plans, and fills in what those had left open."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from smered_rs.core.arrays import Mask
from smered_rs.core.lineup import Layout, Lineup, Plan
from smered_rs.core.records import Records
from smered_rs.core.tables import Rows
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.changes.coding import Reading, chosen
from smered_rs.ingest.columns.selection import Columns
from smered_rs.ingest.lineup import date_parts
from smered_rs.ingest.lineup.adding import LaterTables
from smered_rs.ingest.lineup.plans import filled_options, with_layout
from smered_rs.ingest.lineup.samples import Excerpt
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import ABOUT_VALUES, ReadOptions
from smered_rs.ingest.values.dates import ORDERS, order_of
from smered_rs.ingest.values.numbers import MARKS


@dataclass
class LaidOut:
    lineup: Lineup
    """With the plans as the batch leaves them, but for their conventions."""
    readings: list[Reading]
    """For each source of the batch."""
    parts: list[tuple[Layout, Rows]] = field(default_factory=list)
    stated: set[str] = field(default_factory=set)
    """The fields whose columns the user listed."""
    disputed: list[tuple[str, Rows, list[str]]] = field(default_factory=list)
    """A field, some rows, and the codes that those seem to mean otherwise than the plan does."""
    lasting: list[str] = field(default_factory=list)
    recent: list[str] = field(default_factory=list)


def lay_out(records: Records, batch: Batch, columns: Columns, align: bool | None) -> LaidOut:
    tables = {
        source: each.source for each in batch.excerpts[::-1] for source in batch.origin.names_in(each.rows)
    }
    readings = {
        source: _reading(records.lineup, batch, tables[source], source) for source in batch.origin.names
    }
    plans = records.lineup.plans | {source: reading.plan for source, reading in readings.items()}
    done = LaidOut(replace(records.lineup, plans=plans), list(readings.values()))
    inherited = [name for name in records.lineup.defaults if name not in batch.options.stated()]
    if inherited and (new := [source for source in readings if source not in records.source_names]):
        done.recent.append(f"Read {quoted(new)} with what `link` was given as `{'` and `'.join(inherited)}`.")

    later = LaterTables(records, batch.table.columns, columns, align, done.lasting)
    done.stated = set(later.groups)
    for whole in batch.excerpts:
        for excerpt, sources, earlier in _by_plan(records, batch, whole, done.lineup):
            reading, table = readings[sources[0]], batch.table[excerpt.rows]
            own = ReadOptions(**reading.plan.options)
            layout, disputed = later.line_up(
                excerpt, sources, [done.lineup.layouts[at] for at in earlier], own
            )
            layout = date_parts.with_orders(layout, table, excerpt.source, own, done.lasting)
            done.lineup = with_layout(done.lineup, sources, earlier, layout)
            done.parts.append((_as_asked(layout, batch, excerpt.rows, reading, done.recent), excerpt.rows))
            done.disputed += [(name, excerpt.rows, codes) for name, codes in disputed.items()]
            done.recent += later.remarks(excerpt, layout)
    done.lineup = done.lineup.only(batch.whole.names)
    return done


def _reading(lineup: Lineup, batch: Batch, table: str, source: str) -> Reading:
    given = batch.options.of(table, source).stated()
    if source not in lineup.plans:
        nulls = filled_options(lineup.defaults, given).get("null_values", [])
        start = ReadOptions(**lineup.defaults | given | {"null_values": nulls})
        return Reading(Plan([], options=start.stated()), ReadOptions(), is_aimed=True)
    plan = lineup.plans[source]
    filled = filled_options(plan.options, given)
    meant = given | {name: filled[name] for name in given.keys() & {"null_values"}}
    asked = {
        name: meant[name] for name in ABOUT_VALUES if name in meant and meant[name] != plan.options.get(name)
    }
    own = {*batch.options.by_source.get(table, ()), *batch.options.by_source.get(source, ())}
    is_aimed = len(batch.origin.names) == 1 or bool(own & {"date_order", "decimal"})
    splits = [feed for each in lineup.layouts_of(source) for feed in each.feeds if feed.step == "split date"]
    settled = {
        order_of(each)
        for each in (*plan.conventions.values(), *(f.settings["order"] for f in splits))
        if each
    }
    for name, choices in (("date_order", ORDERS), ("decimal", MARKS)):
        # What overrules the plan does so for one batch, so it is not kept.
        if (
            is_aimed
            and name in asked
            and name not in plan.options
            and settled.intersection(choices) - {asked[name]}
        ):
            del filled[name]
    return Reading(replace(plan, options=filled), ReadOptions(**asked), is_aimed)


def _by_plan(
    records: Records, batch: Batch, excerpt: Excerpt, lineup: Lineup
) -> list[tuple[Excerpt, list[str], list[int]]]:
    """A table's rows, in lots whose sources have the same layouts.

    Where a column names the sources, a new one is read as the run's other tables are.
    """
    pooled = sorted({at for plan in lineup.plans.values() for at in plan.layouts})
    lots: dict[tuple[int, ...], list[str]] = {}
    for source in batch.origin.names_in(excerpt.rows):
        own = tuple(lineup.plans[source].layouts)
        if not own and records.source_column is not None:
            own = tuple(at for at in pooled if lineup.layouts[at].headers.keys() >= excerpt.headers.keys())[
                :1
            ]
        lots.setdefault(own, []).append(source)
    if len(lots) == 1:
        return [(excerpt, sources, list(own)) for own, sources in lots.items()]
    rows, found = np.arange(batch.table.height)[excerpt.rows], []
    for own, sources in lots.items():
        is_theirs = np.isin(batch.origin.names, sources)[batch.origin.source[rows]]
        found.append((excerpt.at(batch.table, rows[is_theirs], len(lots)), sources, list(own)))
    return found


def _as_asked(layout: Layout, batch: Batch, rows: Rows, reading: Reading, notes: list[str]) -> Layout:
    """The layout for this batch alone, whose dates may be split in another order than the plan's."""
    feeds, is_theirs = [], mask_of(batch, rows)
    for feed in layout.feeds:
        if feed.step == "split date" and (planned := feed.settings["order"]):
            evidence = date_parts.evidence_of(feed, batch.table, ReadOptions(**reading.plan.options))
            order = chosen(
                batch, is_theirs, feed.columns[0], evidence, planned, reading.asked.date_order, reading, notes
            )
            feed = replace(feed, settings=feed.settings | {"order": order})
        feeds.append(feed)
    return replace(layout, feeds=feeds)


def mask_of(batch: Batch, rows: Rows) -> Mask:
    mask = np.zeros(batch.table.height, np.bool_)
    mask[rows] = True
    return mask
