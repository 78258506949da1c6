"""A row for each input column of each source: what it was taken to hold, and why."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Integers, pack, unpack
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Layout
from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import cells_of
from smered_rs.ingest.cells import Cells, is_scalar
from smered_rs.ingest.lineup.aligner import OWN_FIELD
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.names import name_key
from smered_rs.ingest.values.customs.table import CUSTOMS
from smered_rs.ingest.values.dates import EITHER
from smered_rs.ingest.values.rules import present

_TEXT: Final = dict.fromkeys(("source", "column", "field", "role", "kind"), pl.String)
_SCHEMA: Final = _TEXT | {"filled": pl.UInt32, "distinct": pl.UInt32, "why": pl.String}
_PARTS: Final = {
    "identity": " It is part of the identity.",
    "context": " It is context.",
    "unused": " It is context, and adds nothing to the other fields.",
}
_READING: Final = "<reading>"
_FEWEST_LINKS: Final = 20
_SELDOM: Final = 0.05


def table(records: Records, parts: Mapping[str, list[str]], leaders: Integers | None = None) -> pl.DataFrame:
    """`parts` lists the fields that are identity, context and unused.

    `leaders` names each record's cluster by its first record. With it, `why` says what the links show.
    """
    in_words = {name: _PARTS[part] for part, names in parts.items() for name in names}
    counts = {name: _counts(records, name) for name in records.table.columns}
    found = (
        {}
        if leaders is None
        else {field.name: _agreement(records, field, leaders) for field in records.fields}
    )
    owners = {name: field for field in records.fields for name in field.shown}
    rows: dict[tuple[int, str], dict[str, Any]] = {}
    for source, name_of_source in enumerate(records.source_names):
        for layout in records.lineup.layouts_of(name_of_source):
            for name, row in _describe(records, layout, owners):
                if name == records.id_column and name_key(
                    records.lineup.id_columns.get(name_of_source, name)
                ) != name_key(name):
                    continue
                filled, distinct = counts[name][:, source].tolist()
                if row["fields"]:
                    row["why"] += in_words.get(owners[row["fields"][0]].name, "")
                if row["fields"] and found:
                    row["why"] += found[owners[row["fields"][0]].name].get(source, "")
                row |= {"field": ", ".join(row["fields"]) or None, "filled": filled, "distinct": distinct}
                rows.setdefault((source, name), row | {"source": name_of_source})
    return pl.DataFrame([[row[name] for name in _SCHEMA] for row in rows.values()], _SCHEMA, orient="row")


def _describe(
    records: Records, layout: Layout, owners: Mapping[str, Field]
) -> Iterator[tuple[str, dict[str, Any]]]:
    left_out = records.lineup.left_out
    for name, header in layout.headers.items():
        own = [feed for feed in layout.feeds if name in feed.columns]
        feed = max(own, key=lambda each: not owners.keys().isdisjoint(each.fields.values()), default=None)
        fed = list(feed.fields.values()) if feed else []
        fields = [each for each in fed if each in owners]
        role, kinds = layout.roles.get(name), dict.fromkeys(owners[each].kind for each in fields)
        if feed and fields:
            field = owners[fields[0]]
            if feed.step == "copy" and len(field.shown) == 1 and role != "birth_year":
                role = field.role
            why = "It is matched on" + ("." if feed.why == OWN_FIELD else f": {feed.why}.")
            if others := [each for each in field.shown if each != fields[0]]:
                why += f" It is compared together with {' and '.join(map(repr, others))}."
            if fields[0] in layout.recodes:
                why += " Its codes are read as those of the other sources."
            if fields[0] in layout.offsets:
                why += f" It is compared with {layout.offsets[fields[0]]:+} added."
            why += "".join(f" {clause[0].upper()}{clause[1:]}." for clause in done_to(field))
            why += " Its stand-ins are set aside." * bool(field.about.fillers)
        else:
            reasons = (left_out[each] for each in (*fed, name) if each in left_out)
            why = f"It is left out: {next(reasons, 'no field that is matched on holds the same thing')}."
        yield (
            name,
            {"column": header, "fields": fields, "role": role, "kind": ", ".join(kinds) or None, "why": why},
        )


def done_to(field: Field) -> list[str]:
    """What reading does to a field's values beyond what its role says, as clauses."""
    return [CUSTOMS[name].done for name in field.about.customs or ()]


def with_reading(evidence: pl.DataFrame, records: Records, pair: list[int]) -> pl.DataFrame:
    """`explain`'s table, with a row after the fields for anything that was done to each record's cells."""

    def done(record: int) -> Iterator[str]:
        source = records.source_names[records.source[record]]
        for field in records.fields:
            cell = as_cells(records.cells(field.name)[record : record + 1])
            if present(cell).is_null().all():
                continue
            clauses = done_to(field)
            if field.about.fillers and field.codes[record] == MISSING:
                clauses = ["it is set aside as a stand-in"]
            offsets = {layout.offsets.get(field.name) for layout in records.lineup.layouts_of(source)}
            clauses += [f"{offset:+} is added" for offset in offsets if offset]
            if records.lineup.plans[source].conventions.get(field.name) == EITHER:
                clauses.append("it may have the day or the month first")
            yield from (f"{field.name}: {clause}" for clause in clauses)

    said = ["; ".join(done(record)) or None for record in pair]
    if not any(said):
        return evidence
    row = pl.DataFrame([[_READING, *said, None, 0.0]], evidence.schema, orient="row")
    return pl.concat([evidence[: len(records.fields)], row, evidence[len(records.fields) :]])


def _counts(records: Records, name: str) -> Integers:
    """For each source, a column's filled cells over its distinct values."""
    column = cells_of(records.table, name)
    cells = Cells.of(column if is_scalar(column.dtype) else as_cells(column))
    folded = present(cells.values)
    value = folded.rank("dense").fill_null(0).to_numpy()[cells.index]
    source, sources = records.source[value > 0], len(records.source_names)
    distinct, _ = unpack(np.unique(pack(source, value[value > 0])))
    return np.stack([np.bincount(source, minlength=sources), np.bincount(distinct, minlength=sources)])


def _agreement(records: Records, field: Field, leaders: Integers) -> dict[int, str]:
    """For each source, how often its records agree exactly with their links in other sources."""
    linked = np.flatnonzero(records.source != records.source[leaders])
    ends = np.stack([linked, leaders[linked]])
    codes = field.codes[ends]
    compared = (codes != MISSING).all(axis=0)
    sources, agree = records.source[ends[:, compared]].ravel(), np.tile((codes[0] == codes[1])[compared], 2)
    links, hits = np.bincount(sources), np.bincount(sources, agree)
    found = {}
    for source in np.flatnonzero(links).tolist():
        share = hits[source] / links[source]
        found[source] = f" It is the same in {share:.0%} of {links[source]:,} links to other sources."
        if links[source] >= _FEWEST_LINKS and share < _SELDOM:
            found[source] += " Unless it is written differently there, it does not hold the same thing."
    return found
