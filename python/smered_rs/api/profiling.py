"""`profile`: how the sources would be read and lined up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import polars as pl

from smered_rs.analysis import columns as described
from smered_rs.core.forking import refuse_forked
from smered_rs.ingest import ReadKeywords, ReadOptions, Sources, read_records
from smered_rs.ingest.columns.selection import ColumnArguments
from smered_rs.ingest.lineup.fields import finder
from smered_rs.ingest.roles.identity import named, settle

if TYPE_CHECKING:
    from typing_extensions import Unpack


def profile(
    sources: Sources,
    fields: str | Iterable[str] | Mapping[str, str | None] | None = None,
    *,
    identity: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    id_column: str | Mapping[str, str] | None = None,
    source_column: str | None = None,
    columns: Mapping[str, str | Iterable[str]] | None = None,
    align: bool = True,
    equivalents: Mapping[str, Iterable[Iterable[object]]] | None = None,
    block_on: str | Iterable[str] | None = None,
    identifiers: str | Iterable[str] | None = None,
    **reading: Unpack[ReadKeywords],
) -> pl.DataFrame:
    """What `link` would make of each input column, given these arguments. Nothing is linked.

    There is a row for each `source` and `column`: the `field` that it feeds (null if it is left out), its
    `role`, the field's `kind`, how many of its cells are `filled`, how many `distinct` values they hold,
    and `why` in plain words, which also says whether the field is identity or context. A column that is
    split lists its fields with commas between them.

    >>> sm.profile(["members.csv", "donors.xlsx"]).select("source", "column", "field", "why")
    """
    refuse_forked()
    given = ColumnArguments(
        fields,
        ignore,
        id_column,
        source_column,
        block_on,
        columns,
        align,
        equivalents,
        identifiers=identifiers,
    )
    options = ReadOptions.from_keywords(dict(reading))
    stated, records = named(identity), read_records(sources, options=options, strict=False, **vars(given))
    find = finder(records.lineup.layouts, records.fields)
    apart = set(map(find, [given.block_on] if isinstance(given.block_on, str) else given.block_on or ()))
    chosen = settle(records.fields, set(map(find, stated)), len(records), apart, has_duplicates=True)[
        "identity"
    ]
    context = [field.name for field in records.fields if field.name not in chosen]
    return described.table(records, {"identity": chosen, "context": context})
