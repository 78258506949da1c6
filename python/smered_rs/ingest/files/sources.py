"""Several sources, each under a name of its own."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.lineup import Lineup
from smered_rs.errors import EmptyError, InputError
from smered_rs.ingest import limits
from smered_rs.ingest.files.formats import Source, describe, read_source
from smered_rs.ingest.files.listing import (
    Part,
    is_pattern,
    is_rows,
    parts_of,
    split_sheet,
    without_lock_files,
    without_wildcards,
)
from smered_rs.ingest.files.nesting import unnested
from smered_rs.ingest.files.numeric import NO_NUMBERS, Numeric, Read, in_stack
from smered_rs.ingest.files.sections import Section, sections_of
from smered_rs.ingest.files.stacking import stack
from smered_rs.ingest.names import as_unicode, name_key
from smered_rs.ingest.options import ABOUT_FILES, ReadOptions

Sources: TypeAlias = Source | Sequence[Source] | Mapping[str, Any]


class Loaded(NamedTuple):
    """One source as it was read."""

    table: pl.DataFrame
    sections: list[Section]
    numeric: Numeric = NO_NUMBERS

    @property
    def read(self) -> Read:
        return Read(self.table, self.numeric)

    def only(self, kept: Mask) -> Loaded:
        """Some of its rows."""
        place = np.cumsum(kept) - 1
        sections = [
            each._replace(rows=place[each.rows][kept[each.rows]])
            for each in self.sections
            if kept[each.rows].any()
        ]
        numeric = {name: rows[kept] for name, rows in self.numeric.items()}
        return Loaded(self.table.filter(kept), sections, numeric)


def read_sources(
    sources: Sources, options: ReadOptions, notes: list[str], earlier: Lineup | None = None
) -> dict[str, Loaded]:
    """Each source by name. No unnamed frame gets the name of a source of the `earlier` run.

    A source that is empty is refused, unless there is such a run. Then it is left out, with a note.
    """
    loaded: dict[str, Loaded] = {}
    records = 0
    for name, source in name_sources(sources, earlier.plans if earlier else ()).items():
        label = describe(source, repr(name))
        read, own = (
            partial(read_whole, source, label, name=name, may_be_empty=earlier is not None),
            options.of(name),
        )
        if earlier and name in earlier.plans:
            loaded[name] = _by_plan(read, own, earlier, name, notes)
        else:
            loaded[name] = read(own, notes)
        if earlier and loaded[name].table.is_empty():
            notes.append(f"The source {label} is empty, so nothing of it was added.")
            del loaded[name]
            continue
        if loaded[name].table.is_empty():
            raise InputError(f"The source {label} is empty: it has no records.")
        records += loaded[name].table.height
        limits.check(records, limits.RECORDS, "records", "Link them in parts.")
    return loaded


def _by_plan(
    read: Callable[[ReadOptions, list[str]], Loaded],
    options: ReadOptions,
    lineup: Lineup,
    source: str,
    notes: list[str],
) -> Loaded:
    """A source's later file may be of another kind, so the plan's options serve only where it needs them."""
    kept = {name: value for name, value in lineup.plans[source].options.items() if name in ABOUT_FILES}
    as_planned = replace(options, **kept | options.stated(ABOUT_FILES))
    if as_planned == options:
        return read(options, notes)
    known = {name_key(name) for layout in lineup.layouts_of(source) for name in layout.headers}
    remarks: list[str] = []
    with suppress(InputError):
        loaded = read(options, remarks)
        if known.intersection(map(name_key, loaded.table.columns)):
            notes += remarks
            return loaded
    return read(as_planned, notes)


def read_whole(
    source: Any, label: str, options: ReadOptions, notes: list[str], name: str, may_be_empty: bool = False
) -> Loaded:
    """One source's parts, end to end."""
    parts, read = [], []
    for part in () if may_be_empty and _is_an_empty_list(source) else parts_of(source, notes):
        with suppress(*[EmptyError] * may_be_empty):
            read.append(read_part(part, label, options, notes))
            parts.append(part)
    if not read:
        return Loaded(pl.DataFrame(), [])
    tables = [each.table for each in read]
    whole = tables[0] if len(tables) == 1 else stack(tables)
    files = [(part.name, table.columns, table.height) for part, table in zip(parts, tables, strict=True)]
    return Loaded(whole, sections_of(name, whole.columns, files), in_stack(read, whole))


def _is_an_empty_list(source: object) -> bool:
    return isinstance(source, list | tuple) and not source


def read_part(part: Part, label: str, options: ReadOptions, notes: list[str]) -> Read:
    table, numeric = read_source(part.source, describe(part.source, label), options, notes)
    added = [
        pl.lit(value, pl.String).alias(name) for name, value in part.partitions.items() if name not in table
    ]
    return Read(unnested(table.with_columns(added) if added else table), numeric)


def paths_of(sources: Sources) -> tuple[str, ...]:
    """The files that the sources consist of."""
    given = (source for source in name_sources(sources).values() if not _is_an_empty_list(source))
    parts = (part.source for source in given for part in parts_of(source, []))
    files = [source for source in parts if isinstance(source, str | os.PathLike)]
    return tuple(os.path.abspath(os.path.expanduser(split_sheet(file)[0])) for file in files)


def name_sources(sources: Sources, taken: Collection[str] = ()) -> dict[str, Source]:
    """Each source under a name of its own."""
    if isinstance(sources, Mapping):
        names, listed = [str(name) for name in sources], list(sources.values())
    else:
        are_several = isinstance(sources, Sequence) and not (
            isinstance(sources, str | bytes) or is_rows(sources)
        )
        listed = without_lock_files(cast(Sequence[Source], sources)) if are_several else [sources]
        names = _default_names(listed, taken)
    if not listed:
        raise InputError("There are no sources. Give at least one file or table.")
    limits.check(len(listed), limits.SOURCES, "sources", "Join some of them.")
    named: dict[str, Source] = {}
    for name, source in zip(names, listed, strict=True):
        named[_unused(as_unicode(name), named)] = source
    return named


def _default_names(sources: Sequence[Source], taken: Collection[str]) -> list[str]:
    """A sheet's name or a file's stem. Where several share one, as much of the path as tells them apart."""
    choices = []
    for number, source in enumerate(sources, len(taken)):
        if isinstance(source, str | os.PathLike):
            file, sheet = split_sheet(source)
            path = Path(os.path.abspath(file))
            path = without_wildcards(path) if is_pattern(file) else path
            stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
            folders = path.parent.parts[1:]
            longer = ["/".join((*folders[-depth:], stem)) for depth in range(1, len(folders) + 1)]
            own = [stem, *longer, path.name]
            choices.append([sheet, *(f"{each}:{sheet}" for each in own)] if sheet else own)
        else:
            choices.append([_unused(f"source_{number}", taken)])
    uses = Counter(name for names in choices for name in set(names))
    return [next((name for name in names if uses[name] == 1), names[0]) for names in choices]


def _unused(name: str, taken: Collection[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate
