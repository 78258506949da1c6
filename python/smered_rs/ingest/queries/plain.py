"""One row of text whose cells are the fields' own. A table would take longer to build than it to look up."""

from __future__ import annotations

from typing import Any

from smered_rs.core.records import Records
from smered_rs.ingest.queries.choosing import QueryPlan


def plain_row(rows: Any) -> dict[str, str | None] | None:
    """The only row, if it has nothing but printable text and gaps."""
    row = rows[0] if type(rows) is list and len(rows) == 1 else rows
    if type(row) is not dict:
        return None
    texts = [*row, *(cell for cell in row.values() if cell is not None)]
    return row if all(type(text) is str and text.isprintable() for text in texts) else None


def copied_headers(records: Records, plan: QueryPlan) -> dict[str, str] | None:
    """The header of each field that has one, if every column is simply copied into a field."""
    layout = plan.layout
    is_changed = any(feed.step != "copy" or feed.settings or feed.copies for feed in layout.feeds)
    is_combined = any(
        field.about.members or field.about.together_with or field.kind == "vector" for field in records.fields
    )
    if is_changed or is_combined or layout.recodes or plan.ambiguous or plan.shifted or records.lineup.swaps:
        return None
    if {name for feed in layout.feeds for name in feed.columns} != layout.headers.keys():
        return None
    return {name: layout.headers[feed.columns[0]] for feed in layout.feeds for name in feed.fields.values()}
