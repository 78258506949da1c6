"""The order of day and month in a column of dates that is split into its parts."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import polars as pl

from smered_rs.core.fields import MIDDLE_YEAR
from smered_rs.core.lineup import Feed, Layout
from smered_rs.core.records import Concern
from smered_rs.core.tables import columns_of
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.lineup.samples import Sample
from smered_rs.ingest.lineup.steps import split_dates, with_copies
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values.conventions import Evidence, borrowed_note
from smered_rs.ingest.values.dates import order_of
from smered_rs.ingest.values.rules import Notation, of_dates


def evidence_of(feed: Feed, table: pl.DataFrame, options: ReadOptions) -> Evidence:
    [name] = feed.columns
    cells = Cells.of(with_copies(table, name, feed.copies.get(name, ())).alias(name))
    return Evidence(cells, split_dates(feed.settings), Notation.of(options))


def with_orders(
    layout: Layout,
    table: pl.DataFrame,
    source: str,
    options: ReadOptions,
    notes: list[str],
    anew: bool = False,
    lenient: Collection[str] = (),
) -> Layout:
    """With each order that is open, or `anew` every one, as these rows show it or the options state it.

    The `lenient` columns may follow the table's other dates, or else stay open with a warning.
    """

    def settled(feed: Feed) -> Feed:
        if feed.step != "split date" or (feed.settings["order"] and not anew):
            return feed
        origin = Origin((source,), np.zeros(table.height, np.uint32))
        evidence = evidence_of(feed, table, options)
        doubts = dict[str, str]() if feed.columns[0] in lenient else None
        found = evidence.settle(origin, [options.date_order], notes, doubts=doubts)
        if doubts and (usual := _usual_order(table, origin, options)):
            notes.append(borrowed_note(feed.columns[0], source, usual))
            return replace(feed, settings=feed.settings | {"order": usual})
        if doubts:
            notes.append(Concern(f"Set the ambiguous dates in {feed.columns[0]!r} aside: {doubts[source]}"))
        notes.extend(evidence.described(found, {source: options.date_order}))
        return replace(feed, settings=feed.settings | {"order": found.get(source, options.date_order)})

    return replace(layout, feeds=list(map(settled, layout.feeds)))


def _usual_order(table: pl.DataFrame, origin: Origin, options: ReadOptions) -> str | None:
    """The order that a table's columns of dates show, if those that show one agree."""
    orders: set[str] = set()
    for name, cells in columns_of(table):
        if cells.dtype == pl.String and Sample(name, cells, [name], options).date_order:
            evidence = Evidence(Cells.of(cells), of_dates(MIDDLE_YEAR, False), Notation.of(options))
            orders.update(map(order_of, evidence.settle(origin, [None], [], doubts={}).values()))
    return orders.pop() if len(orders) == 1 else None
