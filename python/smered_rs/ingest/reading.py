"""From the arguments of `link` to `Records`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import cast, get_args

import polars as pl

from smered_rs.errors import InputError
from smered_rs.ingest import limits
from smered_rs.ingest.cells import Cells, is_scalar
from smered_rs.ingest.coding import check_lengths, encode, in_parallel
from smered_rs.ingest.columns import align, find_column, quoted
from smered_rs.ingest.deciding import decide
from smered_rs.ingest.identity import check_ids
from smered_rs.ingest.options import DEFAULTS, ReadOptions
from smered_rs.ingest.screening import Census, InMemory, why_useless, without_fillers
from smered_rs.ingest.sources import Origin, Sources, find_origin, paths_of, read_sources, stack
from smered_rs.records import Field, Kind, Records


def read_records(
    sources: Sources,
    fields: str | Iterable[str] | Mapping[str, str | None] | None = None,
    *,
    ignore: str | Iterable[str] | None = (),
    id_column: str | None = None,
    source_column: str | None = None,
    block_on: str | Iterable[str] | None = (),
    options: ReadOptions = DEFAULTS,
    categorical: bool = False,
) -> Records:
    """Read the sources, choose the fields and code them.

    With `categorical`, as the paper's model needs, every kind is "category" and fillers are left in.
    """
    notes: list[str] = []
    tables = read_sources(sources, options, notes)
    table = stack(list(tables.values()))
    roles = Roles.of(table, fields, ignore, id_column, source_column, block_on, notes)
    origin = find_origin(tables, table, roles.source_column)
    if roles.id_column is not None:
        check_ids(table.get_column(roles.id_column), origin)

    def code(name: str) -> tuple[Field, list[str]]:
        return code_column(Cells.of(table.get_column(name)), origin, roles.kinds[name], options, categorical)

    coded = in_parallel(code, list(roles.kinds))
    notes += [remark for _, remarks in coded for remark in remarks]
    chosen = screen([field for field, _ in coded], InMemory(origin), roles, categorical, notes)
    check_shared(tables, table, [field.name for field in chosen], notes)
    return Records(
        table,
        origin.names,
        origin.source,
        origin.rows(),
        roles.id_column,
        roles.source_column,
        tuple(chosen),
        tuple(notes),
        paths=paths_of(sources),
    )


@dataclass(frozen=True)
class Roles:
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
    ) -> Roles:
        id_column = None if id_column is None else find_column(table.columns, id_column)
        source_column = None if source_column is None else find_column(table.columns, source_column)
        blocking = _columns(table, block_on, "block_on")
        excluded = dict.fromkeys(_columns(table, ignore, "ignore"), "ignore")
        excluded |= {
            name: role
            for name, role in ((id_column, "id_column"), (source_column, "source_column"))
            if name is not None
        }
        kinds = _choose_columns(table, fields, blocking, excluded, notes)
        return cls(id_column, source_column, blocking, kinds, fields is not None)


def code_column(
    cells: Cells, origin: Origin, kind: Kind | None, options: ReadOptions, categorical: bool
) -> tuple[Field, list[str]]:
    """A column as a field, and the notes on it."""
    check_lengths(cells, origin)
    notes: list[str] = []
    kind, rules = decide(cells, origin, kind or ("category" if categorical else None), options, notes)
    return Field(
        cells.name, "category" if categorical else kind, *encode(cells, origin, rules), dict(rules)
    ), notes


def screen(
    fields: list[Field], census: Census, roles: Roles, categorical: bool, notes: list[str]
) -> list[Field]:
    """The fields without the columns and the values that would mislead the linker."""
    if all(field.values.is_empty() for field in fields):
        raise InputError(
            f"There is nothing to match on: every cell of {quoted(list(roles.kinds))} is missing."
        )
    if not roles.stated:
        fields = _useful(fields, census, roles.blocking, notes)
    return fields if categorical else without_fillers(fields, census, roles.blocking, notes)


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


def _useful(fields: list[Field], census: Census, blocking: Collection[str], notes: list[str]) -> list[Field]:
    """Leave out the useless columns; or, if all are useless, only the empty ones."""
    reasons = {
        field.name: why_useless(field, census.origin(field)) for field in fields if field.name not in blocking
    }
    if all(reasons.values()):
        reasons = {field.name: reasons.get(field.name) for field in fields if field.values.is_empty()}
    for name, reason in reasons.items():
        if reason:
            notes.append(f"Left out column {name!r}: {reason}. Name it in `fields` to match on it.")
    return [field for field in fields if not reasons.get(field.name)]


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
