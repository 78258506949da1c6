"""Sources that each have an id column of their own. It is copied to `id`, which then serves as the run's."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Final, TypeVar

import polars as pl

from smered_rs.errors import InputError
from smered_rs.ingest.files.sources import Loaded
from smered_rs.ingest.names import find_column, name_key, quoted

ID: Final = "id"
_OTHER_ID: Final = "input_id"

Table = TypeVar("Table", pl.DataFrame, pl.LazyFrame)


def by_source(id_column: object, sources: Collection[str], source_column: str | None) -> dict[str, str]:
    """The argument `id_column` if it is a mapping, which must name all of these sources and no other."""
    if not isinstance(id_column, Mapping):
        return {}
    own = {str(source): column for source, column in id_column.items()}
    if source_column is not None:
        raise InputError("With `source_column`, all sources are in one table and share one `id_column`.")
    if unknown := [source for source in own if source not in sources]:
        raise InputError(
            f"`id_column` names {quoted(unknown)}, but the sources are {quoted(list(sources), 20)}."
        )
    if lacking := [source for source in sources if source not in own]:
        raise InputError(f"`id_column` names no column for {quoted(lacking)}. Every record needs an id.")
    return own


def of_a_batch(known: Mapping[str, str], loaded: Mapping[str, Loaded], given: object) -> dict[str, str]:
    """Each source's id column, once some tables have come. A new source may have one that is known."""
    if given is not None and not known:
        raise InputError("`id_column` can be given here only if `link` was given one for each source.")
    if not (given is None or isinstance(given, str | Mapping)):
        raise InputError(f"`id_column` must be a column or {{source: column}}, not {given!r}.")
    found = dict(known)
    for source, each in loaded.items() if known else ():
        stated = given.get(source) if isinstance(given, Mapping) else given
        keys = set(map(name_key, each.table.columns))
        fitting = [name for name in dict.fromkeys([*known.values(), ID]) if name_key(name) in keys]
        if stated is None and source not in known and len(fitting) != 1:
            raise InputError(
                f"Say which column holds the ids of the new source {source!r}, with `id_column`."
            )
        found[source] = stated or known.get(source) or fitting[0]
    return found


def sources_with(known: Mapping[str, str], headers: Collection[str]) -> list[str]:
    """The sources whose own id column is among these headers."""
    keys = set(map(name_key, headers))
    return [source for source, name in known.items() if name_key(name) in keys]


def own_names(id_columns: Mapping[str, str]) -> list[str]:
    """Those that are not called `id` already."""
    return [name for name in id_columns.values() if name_key(name) != ID]


def with_id(table: Table, source: str, column: str) -> Table:
    """Any other column of that name makes way."""
    names = table.collect_schema().names()
    try:
        column = find_column(names, column)
    except InputError as error:
        raise InputError(f"Source {source!r} lacks its id column. {error}") from None
    if name_key(column) == ID:
        return table.rename({column: ID})
    return table.rename(_displaced(names)).with_columns(pl.nth(names.index(column)).alias(ID))


def with_ids(loaded: Mapping[str, Loaded], id_columns: Mapping[str, str]) -> dict[str, Loaded]:
    def widened(source: str, each: Loaded) -> Loaded:
        table = with_id(each.table, source, id_columns[source])
        names = dict(zip(each.table.columns, table.columns, strict=False))
        sections = [
            section._replace(headers=list(dict.fromkeys([*map(names.__getitem__, section.headers), ID])))
            for section in each.sections
        ]
        return Loaded(table, sections, {names[name]: rows for name, rows in each.numeric.items()})

    return {
        source: widened(source, each) if source in id_columns else each for source, each in loaded.items()
    }


def _displaced(names: Collection[str]) -> dict[str, str]:
    new = _OTHER_ID
    while name_key(new) in map(name_key, names):
        new = f"input_{new}"
    return {name: new + "_" * at for at, name in enumerate(each for each in names if name_key(each) == ID)}
