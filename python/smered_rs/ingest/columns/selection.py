"""What the user said about the columns. Only the stacked table's names and types play a part."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TypeAlias

import polars as pl

from smered_rs.errors import InputError
from smered_rs.ingest.cells import are_measurements, is_list, is_scalar
from smered_rs.ingest.columns.own_ids import ID, own_names
from smered_rs.ingest.files.nesting import is_nested, parts_among
from smered_rs.ingest.names import find_column, name_key, quoted

Names: TypeAlias = str | Iterable[str] | None
Fields: TypeAlias = Names | Mapping[str, str | None]
Columns: TypeAlias = Mapping[str, str | Iterable[str]] | None
IdColumn: TypeAlias = str | Mapping[str, str] | None
Equivalents: TypeAlias = Mapping[str, Iterable[Iterable[object]]] | None


@dataclass(frozen=True)
class ColumnArguments:
    """The arguments of `link` that concern columns, as they were given."""

    fields: Fields = None
    ignore: Names = None
    id_column: IdColumn = None
    source_column: str | None = None
    block_on: Names = None
    columns: Columns = None
    align: bool = True
    equivalents: Equivalents = None
    categorical: bool = False
    """Whether every field is a category that is compared as written, as the paper's model needs."""
    of_a_model: list[str] | None = None
    """The columns of a loaded model. Any other is left out, unless an argument names it."""
    identifiers: Names = None


@dataclass(frozen=True)
class Selection:
    """The same, checked, and with each column under its name in the stacked table."""

    id_column: str | None
    source_column: str | None
    blocking: list[str]
    identifiers: list[str]
    wanted: dict[str, str | None]
    """The columns to match on, in order, each with the kind or role that the user gave it, if any."""
    stated: bool
    """Whether the user chose them."""
    usable: list[str]
    """The columns that may feed a field, wanted or not."""
    groups: dict[str, list[str]]
    """The fields whose columns the user listed."""
    left_out: dict[str, str]
    """Why each column that is not usable is not."""

    @property
    def named(self) -> set[str]:
        """The columns and fields in `fields`, `columns`, `block_on` and `identifiers`."""
        grouped = (name for field, names in self.groups.items() for name in (field, *names))
        return {*self.blocking, *self.identifiers, *grouped, *(self.wanted if self.stated else ())}

    @classmethod
    def of(cls, schema: pl.Schema, given: ColumnArguments, notes: list[str]) -> Selection:
        _refuse_a_source(schema, given.fields)
        if not isinstance(given.align, bool):
            raise InputError(f"`align` must be True or False, not {given.align!r}.")
        id_column, source_column = (
            None if name is None else find_column(schema, name)
            for name in (ID if isinstance(given.id_column, Mapping) else given.id_column, given.source_column)
        )
        excluded = dict.fromkeys(_find(schema, given.ignore, "ignore"), "ignore")
        wholes = {name: parts_among(schema, name) for name, dtype in schema.items() if is_nested(dtype)}
        excluded |= {part: "ignore" for name in wholes if name in excluded for part in wholes[name]}
        named = ((id_column, "id_column"), (source_column, "source_column"))
        excluded |= {name: argument for name, argument in named if name is not None}
        groups = read_groups(schema, given.columns)
        names = list(dict.fromkeys([*schema, *groups]))
        blocking = _find(names, given.block_on, "block_on")
        identifiers = _find(names, given.identifiers, "identifiers")
        if isinstance(given.id_column, Mapping):
            own, asked = (
                _find(schema, own_names(given.id_column), "id_column"),
                _find(names, given.fields, "fields"),
            )
            excluded = dict.fromkeys((name for name in own if name not in asked), "id_column") | excluded
        excluded = {
            name: why for name, why in excluded.items() if name not in identifiers or name == source_column
        }

        left_out = {name: f"it is named in `{argument}`" for name, argument in excluded.items()}
        vectors = _vectors(names, groups, given, blocking)
        for name, dtype in schema.items():
            has_members = is_list(dtype) and not given.categorical and name not in blocking
            is_vector = are_measurements(dtype) and name in vectors
            if name not in excluded and wholes.get(name):
                left_out[name] = "its parts are read as columns"
            elif name not in excluded and not (is_scalar(dtype) or has_members or is_vector):
                left_out[name] = f"cells of type {dtype} cannot be compared"
                left_out[name] += ', unless `fields` gives it the kind "vector"' * are_measurements(dtype)
                notes += [f"Left out column {name!r}: {left_out[name]}."] * (given.fields is None)
        if given.of_a_model is not None:
            chosen = [
                *given.of_a_model,
                *blocking,
                *identifiers,
                *_find(names, given.fields, "fields"),
                *chain(*groups.values()),
            ]
            keys = set(map(name_key, chosen))
            if keys.isdisjoint(map(name_key, schema)):
                raise InputError(
                    "The model does not fit these columns: it needs "
                    f"{quoted(sorted(set(given.of_a_model)), 40)}, and the files have "
                    f"{quoted(list(schema), 40)}."
                )
            left_out = {
                name: "the loaded model does not use it" for name in schema if name_key(name) not in keys
            } | left_out
        usable = [name for name in schema if name not in left_out]

        wanted: dict[str, str | None] = dict.fromkeys(usable if given.fields is None else [])
        wanted |= dict.fromkeys(_find(names, given.fields, "fields"))
        if isinstance(given.fields, Mapping):
            wanted |= {find_column(names, name): kind for name, kind in given.fields.items()}
        wanted |= {name: None for name in (*blocking, *identifiers) if name not in wanted}
        grouped = [name for field, columns in groups.items() for name in (field, *columns)]
        for argument, listed in (("block_on", blocking), ("fields", wanted), ("columns", grouped)):
            for name in listed:
                if name in excluded:
                    raise InputError(
                        f"Column {name!r} is in both `{argument}` and `{excluded[name]}`. Choose one."
                    )
                if name in left_out:
                    raise InputError(
                        f"Column {name!r} cannot be matched on: its cells are of type {schema[name]}."
                        + f" Name its parts, {quoted(wholes.get(name, []))}." * bool(wholes.get(name))
                        + ' To compare them by cosine, give it the kind "vector".'
                        * are_measurements(schema[name])
                    )
        if not wanted:
            raise InputError(f"No column is left to match on. The columns are {quoted(list(schema), 40)}.")
        return cls(
            id_column,
            source_column,
            blocking,
            identifiers,
            wanted,
            given.fields is not None,
            usable,
            groups,
            left_out,
        )


def _vectors(
    names: Collection[str], groups: Mapping[str, list[str]], given: ColumnArguments, blocking: Collection[str]
) -> set[str]:
    """The columns that are stated to hold vectors, and those that fill one field with them."""
    kinds = given.fields if isinstance(given.fields, Mapping) else {}
    found = {
        find_column(names, name) for name, kind in kinds.items() if isinstance(kind, str) and kind == "vector"
    }
    found.update(*(listed for field, listed in groups.items() if found & {field, *listed}))
    if found and given.categorical:
        raise InputError(f"The paper's model has only categories, and {quoted(sorted(found))} holds vectors.")
    if blocked := found.intersection(blocking):
        raise InputError(f"Vectors are seldom equal, so {quoted(sorted(blocked))} cannot be in `block_on`.")
    return found


def read_groups(names: Collection[str], columns: Columns) -> dict[str, list[str]]:
    """The argument `columns`, with each column under its own name."""
    if columns is not None and not (
        isinstance(columns, Mapping) and all(isinstance(key, str) for key in columns)
    ):
        raise InputError(
            f'`columns` must map each field to its columns, as in {{"surname": ["last_name"]}}, not '
            f"{columns!r}."
        )
    groups: dict[str, list[str]] = {}
    owner: dict[str, str] = {}
    for field, listed in (columns or {}).items():
        field = find_column(names, field) if name_key(field) in map(name_key, names) else field
        groups[field] = list(dict.fromkeys(_find(names, listed, "columns")))
        if not groups[field]:
            raise InputError(f"`columns` lists no column for {field!r}.")
        for name in groups[field]:
            if owner.setdefault(name, field) != field:
                raise InputError(
                    f"`columns` puts {name!r} in both {owner[name]!r} and {field!r}. Choose one."
                )
    return groups


def _find(names: Collection[str], wanted: Names, argument: str) -> list[str]:
    if wanted is None:
        return []
    if not isinstance(wanted, Iterable):
        raise InputError(f"`{argument}` must be a list of column names, not {wanted!r}.")
    return [find_column(names, name) for name in ([wanted] if isinstance(wanted, str) else wanted)]


def _refuse_a_source(schema: pl.Schema, fields: object) -> None:
    """`link(a, b)` is an easy slip for `link([a, b])`."""
    is_path = isinstance(fields, str) and fields not in schema and "." in fields and os.path.exists(fields)
    if is_path or isinstance(fields, os.PathLike) or hasattr(type(fields), "columns"):
        raise InputError(
            "The second argument is `fields`, the columns to match on, but it was given a source. "
            "Put all the sources in one list: link([a, b])."
        )
