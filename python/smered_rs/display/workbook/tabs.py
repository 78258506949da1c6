"""The tabs: the matches, what is only in each source, the golden records, and the questions."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import polars as pl

from smered_rs.analysis import review, side_by_side
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust import confidence
from smered_rs.core.arrays import Mask, pack, unpack
from smered_rs.core.records import MISSING, Records
from smered_rs.display.workbook.typed import typed
from smered_rs.ingest.decisions.sheets import QUESTIONS_TAB
from smered_rs.storage.workbooks import SheetColumn, Tab, tab_of

_SHARE = "0.000"


def tabs(results: Results, golden: pl.DataFrame, questions: pl.DataFrame) -> Iterator[Tab]:
    records, entity = results.run.records, results.clusters.entity
    names, sources = records.source_names, range(len(records.source_names))
    inputs = [
        {
            name: typed(records, source, name, header)
            for name, header in side_by_side.own_columns(records, source).items()
        }
        for source in sources
    ]
    for a, b in combinations(sources, 2) if len(names) > 1 else [(0, 0)]:
        linked = side_by_side.pairs(results, a, b).drop_nulls()
        if len(names) <= 2 or linked.height:
            title = "Matches" if len(names) <= 2 else f"Matches {names[a]} + {names[b]}"
            yield Tab(title, list(_matches(records, linked, (a, b), inputs)))

    places = entity if len(names) == 1 else unpack(np.unique(pack(entity, records.source)))[0]
    is_alone, chance = np.bincount(places)[entity] == 1, confidence.of_records(results)[0]
    for source in sources:
        rows = pl.Series(np.flatnonzero(is_alone & (records.source == source)))
        about = [
            SheetColumn("entity", pl.Series(entity)),
            SheetColumn("probability", pl.Series(chance), style=_SHARE),
        ]
        yield Tab(f"Only in {names[source]}", [each.at(rows) for each in (*about, *inputs[source].values())])
    yield Tab("Golden records", [SheetColumn(cells.name, cells.alias("")) for cells in golden])
    # Whoever answers should not see what the model thinks.
    blind = questions.drop("entity", "set_probability", "probability", "linked")
    yield tab_of(QUESTIONS_TAB, blind, review.differences(records, blind))


def _matches(
    records: Records, linked: pl.DataFrame, sources: tuple[int, int], inputs: list[dict[str, SheetColumn]]
) -> Iterator[SheetColumn]:
    """The ids come first, then the two sources' columns for each field together, and then the rest."""
    pairs, differ = linked.select("record_a", "record_b").to_numpy(), dict[str, Mask]()
    for field in records.fields:
        codes = field.codes[pairs]
        differ |= dict.fromkeys(field.shown, (codes[:, 0] != codes[:, 1]) & (codes != MISSING).all(axis=1))
    placed: list[tuple[int, SheetColumn]] = []
    for side, source in zip("ab", sources, strict=True):
        name = records.source_names[source]
        feeds = [feed for layout in records.lineup.layouts_of(name) for feed in layout.feeds]
        for column, cells in inputs[source].items():
            fed = [
                each
                for feed in feeds
                if column in feed.columns
                for each in feed.fields.values()
                if each in differ
            ]
            is_an_id = column == records.lineup.id_columns.get(name, records.id_column)
            header = f"{cells.header} ({name if sources[0] != sources[1] else side})"
            marked = np.any([differ[each] for each in fed], axis=0) if fed else None
            place = -1 if is_an_id else max(map(list(differ).index, fed), default=len(differ))
            placed.append((place, cells.at(linked[f"record_{side}"])._replace(header=header, marked=marked)))
    yield SheetColumn("entity", linked["entity"])
    yield SheetColumn("probability", linked["probability"], style=_SHARE)
    yield from (column for _, column in sorted(placed, key=lambda each: each[0]))
