"""Which columns are matched on, and which name the records and their sources."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import cast, get_args

import polars as pl

from smered_rs.core.records import Kind
from smered_rs.errors import InputError
from smered_rs.ingest import limits
from smered_rs.ingest.cells import is_scalar
from smered_rs.ingest.names import align, find_column, quoted


@dataclass(frozen=True)
class Selection:
    """What each column is for. Only the table's names and types play a part."""

    id_column: str | None
    source_column: str | None
    blocking: list[str]
    kinds: dict[str, Kind | None]
    """The columns to code, each with the kind that the user gave it, if any."""
    stated: bool
    """Whether the user chose the fields."""

    @classmethod
    def of(
        cls,
        table: pl.DataFrame,
        fields: str | Iterable[str] | Mapping[str, str | None] | None,
        ignore: str | Iterable[str] | None,
        id_column: str | None,
        source_column: str | None,
        block_on: str | Iterable[str] | None,
        notes: list[str],
    ) -> Selection:
        id_column = None if id_column is None else find_column(table.columns, id_column)
        source_column = None if source_column is None else find_column(table.columns, source_column)
        blocking = _columns(table, block_on, "block_on")
        excluded = dict.fromkeys(_columns(table, ignore, "ignore"), "ignore")
        excluded |= {
            name: argument
            for name, argument in ((id_column, "id_column"), (source_column, "source_column"))
            if name is not None
        }
        kinds = _choose_columns(table, fields, blocking, excluded, notes)
        return cls(id_column, source_column, blocking, kinds, fields is not None)


def _columns(table: pl.DataFrame, names: str | Iterable[str] | None, argument: str) -> list[str]:
    if names is None:
        return []
    if not isinstance(names, Iterable):
        raise InputError(f"`{argument}` must be a list of column names, not {names!r}.")
    return [find_column(table.columns, name) for name in ([names] if isinstance(names, str) else names)]


def _choose_columns(
    table: pl.DataFrame,
    fields: str | Iterable[str] | Mapping[str, str | None] | None,
    blocking: list[str],
    excluded: Mapping[str, str],
    notes: list[str],
) -> dict[str, Kind | None]:
    kinds: dict[str, Kind | None] = dict.fromkeys(_columns(table, fields, "fields"))
    if isinstance(fields, Mapping):
        for name, kind in fields.items():
            if kind is not None and kind not in get_args(Kind):
                raise InputError(
                    f"Field {name!r} has the unknown kind {kind!r}. The kinds are {quoted(get_args(Kind))}."
                )
            kinds[find_column(table.columns, name)] = cast("Kind | None", kind)
    elif fields is None:
        for name, dtype in table.schema.items():
            if name not in excluded and is_scalar(dtype):
                kinds[name] = None
            elif name not in excluded:
                notes.append(f"Left out column {name!r}: cells of type {dtype} cannot be compared.")
    for name in blocking:
        kinds.setdefault(name, None)

    for name in kinds:
        if name in excluded:
            argument = "block_on" if name in blocking else "fields"
            raise InputError(f"Column {name!r} is in both `{argument}` and `{excluded[name]}`. Choose one.")
        if not is_scalar(table.schema[name]):
            raise InputError(
                f"Column {name!r} cannot be matched on: its cells are of type {table.schema[name]}."
            )
    if not kinds:
        raise InputError(f"No column is left to match on. The columns are {quoted(table.columns, 40)}.")
    limits.check(len(kinds), limits.FIELDS, "columns to match on", "Choose some with `fields`.")
    return kinds


def check_shared(
    tables: Mapping[str, pl.DataFrame], stacked: pl.DataFrame, fields: list[str], notes: list[str]
) -> None:
    """Say which sources lack a field, and refuse one that has no column in common with the rest."""
    columns = {name: set(align(stacked.columns, table.columns)) for name, table in tables.items()}
    lacking = {field: [name for name in columns if field not in columns[name]] for field in fields}
    uses = Counter(column for names in columns.values() for column in names)
    for name in columns:
        if len(columns) > 1 and all(uses[column] == 1 for column in columns[name]):
            raise InputError(
                f"Source {name!r} has no column in common with the others. Its columns are "
                f"{quoted(tables[name].columns, 20)}. Give one name to the columns that hold the same thing."
            )
    for field, names in lacking.items():
        if names:
            notes.append(f"Column {field!r} is not in {quoted(names)}, so it is missing there.")
