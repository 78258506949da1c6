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
    for places in by_side.values():
        columns, rows = mentions[places[0]].columns, [chosen[at] for at in places]
        for header, name in _fields_shown(records, columns).items():
            shown = pl.Series([columns[header][mentions[at].line - 1] for at in places], dtype=pl.String)
            for at, difference in zip(places, _differences(records, name, rows, shown), strict=True):
                comparisons[at].shown += 1
                if difference:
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


def _fields_shown(records: Records, headers: Iterable[str]) -> dict[str, str]:
    """The field that each of a sheet's columns shows, for those that show one."""
    labels = input_names(records.names, ["id"])
    by_label = {labels[name]: name for _, name in records.shown()}
    by_key = {name_key(label): name for label, name in by_label.items()}
    found = {}
    for header in headers:
        name = by_label.get(header, by_key.get(name_key(header.removeprefix("'"))))
        if name is not None:
            found[header] = name
    return found
