"""How the sources' columns were lined up as fields, and which were left out."""

from __future__ import annotations

from typing import Final

import polars as pl

from smered_rs.analysis import columns
from smered_rs.core.fields import Field
from smered_rs.core.records import Records
from smered_rs.display.html.markup import Html, bullets, clip, counted, join, some, table, tag

_LEFT_OUT: Final = 100
_SPELLINGS: Final = 6


def section(records: Records) -> Html:
    described, sources = columns.table(records, {}), len(records.source_names)
    rows = [_row(field, described, sources) for field in records.fields]
    return tag(
        "section",
        tag("h2", "How the columns were lined up"),
        tag("p", "Columns that hold the same thing make one field, and records are compared field by field."),
        tag("div.listing", table(["Field", "Columns", "Taken to be"], rows)),
        _left_out(described.filter(pl.col("field").is_null()), sources),
    )


def _row(field: Field, described: pl.DataFrame, sources: int) -> list[str]:
    # A column that fills several fields lists them with commas.
    listed = pl.concat_str(pl.lit(", "), "field", pl.lit(", "))
    own = described.filter(listed.str.contains_any([f", {name}, " for name in field.shown]))
    by_header = own.group_by("column", maintain_order=True).agg("source").rows()
    headers = [
        tag("div", clip(header), tag("span.quiet", _within(held, sources)))
        for header, held in by_header[:_SPELLINGS]
    ]
    more = len(by_header) - len(headers)
    return [
        tag("b", clip(field.name)),
        join(*headers, tag("small", f"and {more:,} more") if more else None),
        field.role.replace("_", " ") if field.role else tag("span.quiet", "no known role"),
    ]


def _left_out(unused: pl.DataFrame, sources: int) -> Html | None:
    listed = unused.group_by("column", "why", maintain_order=True).agg("source").rows()
    items: list[str] = [
        join(tag("b", clip(column)), _within(held, sources), clip(why.removeprefix("It is left out"), 300))
        for column, why, held in listed[:_LEFT_OUT]
    ]
    if len(listed) > _LEFT_OUT:
        items.append(f"Not shown: {counted(len(listed) - _LEFT_OUT, 'more column')}.")
    return join(tag("h3", "Left out"), bullets(items)) if items else None


def _within(held: list[str], sources: int) -> str:
    """Which sources have a column, unless all do."""
    return f" in {some(held, 3)}" if len(held) < sources else ""
