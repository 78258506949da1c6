"""Holds the values that a sheet shows against those of a run's records."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from smered_rs.core.records import Records
from smered_rs.core.result_columns import input_names
from smered_rs.core.tables import cells_of
from smered_rs.ingest.decisions.mentions import Mention
from smered_rs.ingest.decisions.round_trip import agree
from smered_rs.ingest.names import name_key
from smered_rs.ingest.spelling import spelled


@dataclass
class Comparison:
    """One mention and one record."""

    shown: int = 0
    """How many of the record's fields the sheet shows."""
    differences: list[str] = field(default_factory=list)
    """In words, for each field that differs."""

    @property
    def agrees(self) -> bool:
        return self.shown > 0 and not self.differences

    @property
    def is_stranger(self) -> bool:
        """Whether more differs than a correction would change."""
        return 2 * len(self.differences) > self.shown


def compare(records: Records, mentions: Sequence[Mention], chosen: Sequence[int]) -> list[Comparison]:
    """Each mention with the record that is chosen for it."""
    comparisons = [Comparison() for _ in mentions]
    by_side: dict[int, list[int]] = {}
    for at, mention in enumerate(mentions):
        by_side.setdefault(id(mention.columns), []).append(at)
    fields = {name for _, name in records.shown()}
    for places in by_side.values():
        columns, rows = mentions[places[0]].columns, [chosen[at] for at in places]
        for header, name in _names_shown(records, columns).items():
            shown = pl.Series([columns[header][mentions[at].line - 1] for at in places], dtype=pl.String)
            # A column that is no field is empty for every source but those that have it.
            counts = records.cells(name).gather(rows).is_not_null() | (name in fields)
            differences = _differences(records, name, rows, shown)
            for at, is_counted, difference in zip(places, counts, differences, strict=True):
                comparisons[at].shown += is_counted
                if is_counted and difference:
                    comparisons[at].differences.append(difference)
    return comparisons


def _differences(records: Records, name: str, rows: list[int], shown: pl.Series) -> list[str | None]:
    """A table of inputs shows a column as it came, even if the field of its name was made otherwise."""
    held = spelled(records.cells(name).gather(rows))
    same = agree(shown, held)
    if name in records.derived and name in records.table and not same.all():
        same |= agree(shown, spelled(cells_of(records.table, name).gather(rows)))
    return [
        None if is_same else f"{ours!r} as {name!r}, and the record has {theirs!r}"
        for is_same, ours, theirs in zip(same, shown, held, strict=True)
    ]


def _names_shown(records: Records, headers: Iterable[str]) -> dict[str, str]:
    """The field, or else the input column, that each of a sheet's columns shows.

    The run that made the sheet may have named a field after another source's column, or had other fields.
    """
    labels, fields = input_names(records.names, ["id"]), [name for _, name in records.shown()]
    meant = {name: name for name in records.table.columns}
    for feed in (feed for layout in records.lineup.layouts for feed in layout.feeds):
        filled = list(feed.fields.values())
        if len(feed.columns) == len(filled) == 1 and filled[0] in fields:
            meant[feed.columns[0]] = filled[0]
    meant = {name: meant[name] for name in meant if name not in fields} | {name: name for name in fields}
    by_label = {labels.get(name, name): own for name, own in meant.items()}
    by_key = {name_key(label): name for label, name in by_label.items()}
    found = {}
    for header in headers:
        name = by_label.get(header, by_key.get(name_key(header.removeprefix("'"))))
        if name is not None:
            found[header] = name
    return found
