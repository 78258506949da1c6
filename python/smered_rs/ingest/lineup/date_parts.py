"""The order of day and month in a column of dates that is split into its parts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from smered_rs.core.lineup import Feed, Layout
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.lineup.steps import split_dates
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values.conventions import Evidence
from smered_rs.ingest.values.rules import Notation


def evidence_of(feed: Feed, table: pl.DataFrame, options: ReadOptions) -> Evidence:
    cells = Cells.of(table.get_column(feed.columns[0]))
    return Evidence(cells, split_dates(feed.settings), Notation.of(options))


def with_orders(
    layout: Layout,
    table: pl.DataFrame,
    source: str,
    options: ReadOptions,
    notes: list[str],
    anew: bool = False,
) -> Layout:
    """With each order that is open, or `anew` every one, as these rows show it or the options state it."""

    def settled(feed: Feed) -> Feed:
        if feed.step != "split date" or (feed.settings["order"] and not anew):
            return feed
        origin = Origin((source,), np.zeros(table.height, np.uint32))
        evidence = evidence_of(feed, table, options)
        found = evidence.settle(origin, [options.date_order], notes)
        notes.extend(evidence.described(found, {source: options.date_order}))
        return replace(feed, settings=feed.settings | {"order": found.get(source, options.date_order)})

    return replace(layout, feeds=list(map(settled, layout.feeds)))
