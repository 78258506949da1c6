"""Which source of a run is meant, when new rows come without the name of one."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from smered_rs.core.records import Records
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.columns.own_ids import sources_with
from smered_rs.ingest.files.sources import Loaded, Sources
from smered_rs.ingest.names import align, name_key, quoted


def as_sources(sources: Any, records: Records) -> Sources:
    """A dict with columns for keys, and no table among its values, is a record and not `{name: source}`."""

    def is_table(value: object) -> bool:
        is_file = isinstance(value, str | os.PathLike) and os.path.isfile(os.path.expanduser(value))
        return is_file or isinstance(value, Mapping) or hasattr(type(value), "columns")

    if isinstance(sources, Mapping) and not any(map(is_table, sources.values())):
        columns = {name_key(name) for name in records.names}
        if any(name_key(str(key)) in columns and key not in records.source_names for key in sources):
            return [sources]
    given: Sources = sources
    return given


def with_known_names(tables: dict[str, Loaded], records: Records, are_rows: bool) -> dict[str, Loaded]:
    """Each table under the name of the source that it continues.

    That is the only source, the one that holds some of its ids, or for dicts the one with their very columns.
    """
    named: dict[str, Loaded] = {}
    for name, (table, sections, numeric) in tables.items():
        columns = align(records.table.columns, table.columns)
        found = [name] if name in records.source_names or records.source_column in columns else []
        if not found and len(records.source_names) == 1:
            found = list(records.source_names)
        if not found and len(owners := sources_with(records.lineup.id_columns, table.columns)) == 1:
            found = owners
        if not found and records.id_column in columns:
            ids = as_text(table.to_series(columns.index(records.id_column))).implode()
            holders = records.source[
                as_text(cells_of(records.table, records.id_column)).is_in(ids).to_numpy()
            ]
            found = [records.source_names[source] for source in np.unique(holders)]
        if not found and are_rows:
            found = [
                source
                for source in records.source_names
                if any(each.headers.keys() == set(columns) for each in records.lineup.layouts_of(source))
            ] or list(records.source_names)
        if len(found) > 1 or (found and found[0] in named):
            raise InputError(
                f"The new rows could belong to {quoted(found, 20)}. Say which, as in {{{found[0]!r}: rows}}, "
                f"or {found[0]}=FILE on the command line."
            )
        source = found[0] if found else name
        relabelled = [
            each._replace(label=each.label.removesuffix(repr(name)) + repr(source)) for each in sections
        ]
        named[source] = Loaded(table, relabelled, numeric)
    return named
