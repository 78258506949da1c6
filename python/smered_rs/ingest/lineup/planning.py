"""Lines up all the tables of a new run, and settles its fields."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Final

import polars as pl

from smered_rs.core.fields import Description
from smered_rs.core.lineup import Layout, Lineup, Plan, Swaps
from smered_rs.ingest import limits
from smered_rs.ingest.columns.selection import ColumnArguments, Selection
from smered_rs.ingest.lineup import date_parts, describing, fields
from smered_rs.ingest.lineup.aligner import Aligner, sample_columns
from smered_rs.ingest.lineup.folding import find_folds
from smered_rs.ingest.lineup.samples import Excerpt, Sample, Target, with_role
from smered_rs.ingest.lineup.swaps import find_swaps
from smered_rs.ingest.options import ABOUT_VALUES, ReadOptions
from smered_rs.ingest.roles.meaning import NAME_PARTS
from smered_rs.ingest.roles.table import ROLES

_FINE: Final = {*NAME_PARTS, "birth_date", "house_number", "unit", "town", "region", "postcode", "latitude"}
"""Roles whose columns are better filled from another table's than joined to fit them."""
_MOST_ALIKE: Final = 50
"""After so many tables with the same headers, each further one is laid out as the first was."""


@dataclass(frozen=True)
class Alignment:
    """All that is settled before the whole columns are coded."""

    selection: Selection
    """With `blocking` naming fields."""
    lineup: Lineup
    """With a layout for each table, and as yet no plans."""
    sources: list[str]
    """The source that each table was given as."""
    fields: dict[str, Description]
    suggestions: dict[str, list[tuple[str, str]]]
    """For each table, the likeliest pairings of a column and a field that were not made."""
    empty: list[set[str]]
    """For each table, the fields whose columns there hold nothing."""
    categorical: bool

    def planned(self, tables: Mapping[str, Sequence[int]], options: ReadOptions) -> Lineup:
        """The lineup with a plan for each source, given the tables in which it has records."""
        options.check_sources([*tables, *self.sources])
        plans = {
            source: Plan(list(own), options=options.of(self.sources[own[0]], source).stated())
            for source, own in tables.items()
        }
        return replace(self.lineup, plans=plans, defaults=options.stated(ABOUT_VALUES))


def align_tables(
    excerpts: Sequence[Excerpt],
    schema: pl.Schema,
    selection: Selection,
    given: ColumnArguments,
    options: ReadOptions,
    notes: list[str],
) -> Alignment:
    fields.check_kinds(selection.wanted)
    roles = {name: role for name, role in selection.wanted.items() if role in ROLES}
    roles |= {
        name: roles[field] for field, names in selection.groups.items() if field in roles for name in names
    }
    pinned = {
        *selection.blocking,
        *(name for name, kind in selection.wanted.items() if kind and kind not in ROLES),
    }

    alike: dict[frozenset[str], list[int]] = {}
    for number, excerpt in enumerate(excerpts):
        alike.setdefault(frozenset(excerpt.headers), []).append(number)
    considered = {headers: _considered(headers, selection) for headers in alike}
    may_fold = given.align and not (given.categorical or selection.stated)
    columns, folds = {}, {}
    for headers, numbers in alike.items():
        tables, names = [excerpts[number] for number in numbers[:_MOST_ALIKE]], considered[headers]
        found = find_folds(tables, names if may_fold else (), selection.named, options.of(tables[0].source))
        for number, table in zip(numbers, tables, strict=False):
            folds[number], own = found, options.of(table.source)
            columns[number] = sample_columns(found.filling(table), names - found.folded, roles, own)
    aligner = Aligner(given.align, selection.groups, pinned, notes)
    order = sorted(columns, key=lambda number: (_coarseness(columns[number].values(), pinned), number))
    taken = {}
    for number in order:
        taken[number] = folds[number].recorded(aligner.take(excerpts[number], columns[number]))
        aligner.know_copies(taken[number])

    layouts, unnamed = [], set(schema) - selection.named
    for number, excerpt in enumerate(excerpts):
        layout = taken.get(number) or taken[alike[frozenset(excerpt.headers)][0]]
        own = options.of(excerpt.source)
        layout = date_parts.with_orders(layout, excerpt.table, excerpt.source, own, notes, lenient=unnamed)
        untried = sorted(excerpt.empty & considered[frozenset(excerpt.headers)])
        layouts.append(replace(layout, headers=excerpt.headers, tried=dict.fromkeys(untried, 0)))
    suggestions = {
        excerpts[n].source: describing.suggestions(columns[n], taken[n], aligner.targets)
        for n in taken
        if len(alike) > 1
    }
    layouts, targets = _name_fields(layouts, aligner.targets, selection)
    known = fields.settle(layouts, targets, selection, given, pinned)
    limits.check(len(known), limits.FIELDS, "columns to match on", "Choose some with `fields`.")

    swaps = _swaps(targets, pinned) if given.align and not given.categorical else None
    notes += describing.notes(
        [(each.label, layout) for each, layout in zip(excerpts, layouts, strict=True)], known, swaps
    )
    unlisted = {name: "it is not named in `fields`" for name in aligner.targets if name not in targets}
    blocking = list(dict.fromkeys(fields.field_of(name, layouts, targets) for name in selection.blocking))
    empty = list(map(_empty_fields, layouts, excerpts))
    left_out, unasked = unlisted | selection.left_out, _unnamed(known, layouts, selection)
    lineup = Lineup(layouts, {}, left_out, given.align, swaps, folds=may_fold, unnamed=unasked)
    id_columns = dict(given.id_column) if isinstance(given.id_column, Mapping) else {}
    lineup = replace(lineup, id_columns={str(s): c for s, c in id_columns.items()}).with_folds_explained()
    sources = [excerpt.source for excerpt in excerpts]
    return Alignment(
        replace(selection, blocking=blocking), lineup, sources, known, suggestions, empty, given.categorical
    )


def _empty_fields(layout: Layout, excerpt: Excerpt) -> set[str]:
    empty = excerpt.empty
    return {name for feed in layout.feeds if empty.issuperset(feed.inputs) for name in feed.fields.values()}


def _unnamed(known: Iterable[str], layouts: Sequence[Layout], selection: Selection) -> list[str]:
    """The fields that the user named neither by their own name nor by that of a column."""
    named = selection.named
    feeds = (feed for layout in layouts for feed in layout.feeds if not named.isdisjoint(feed.columns))
    named = named.union(*(feed.fields.values() for feed in feeds))
    return [name for name in known if name not in named]


def _considered(headers: frozenset[str], selection: Selection) -> set[str]:
    """The wanted columns; or, where the table lacks one of those, any that could stand in for it."""
    wanted, usable = {*selection.wanted, *selection.named} & headers, set(selection.usable) & headers
    limits.check(len(wanted), limits.FIELDS, "columns to match on", "Choose some with `fields`.")
    return wanted if wanted >= selection.wanted.keys() or len(usable) > limits.FIELDS else usable


def _coarseness(columns: Iterable[Sample], pinned: set[str]) -> tuple[int, int, int]:
    """The table with the finest columns goes first, since the fields take its shape."""
    listed = list(columns)
    fine = {column.meaning.role for column in listed if column.meaning.subject is None} & _FINE
    return -sum(column.name in pinned for column in listed), -len(fine), -len(listed) * (not fine)


def _name_fields(
    layouts: list[Layout], targets: Mapping[str, Target], selection: Selection
) -> tuple[list[Layout], dict[str, Target]]:
    """Keeps the wanted fields in their columns' order, each named as the user or the first table named it."""
    position = {name: number for number, name in enumerate(selection.wanted)}
    chosen = [*selection.blocking, *selection.identifiers, *(selection.wanted if selection.stated else ())]
    names: dict[str, str] = {}
    places: dict[str, int] = {}
    for name in targets:
        feeds = [feed for layout in layouts for feed in layout.feeds if name in feed.fields.values()]
        # A column that is named like another field, as when two were swapped, speaks for that one.
        columns = [each for feed in feeds for each in feed.columns if each == name or each not in targets]
        copied = [feed.columns[0] for feed in feeds if feed.step == "copy" and feed.columns[0] in columns]
        if wanted := [position[each] for each in (*columns, name) if each in position]:
            named = [each for each in chosen if each in copied] + copied + [name]
            new = (
                name
                if name in selection.groups
                else next(each for each in named if each not in names.values())
            )
            names[name], places[name] = new, min(wanted)
        elif not selection.stated:
            names[name], places[name] = name, len(position)

    def renamed(layout: Layout) -> Layout:
        feeds = (
            replace(f, fields={p: names[n] for p, n in f.fields.items() if n in names}) for f in layout.feeds
        )
        recodes = {names[name]: recode for name, recode in layout.recodes.items() if name in names}
        return replace(layout, feeds=[feed for feed in feeds if feed.fields], recodes=recodes)

    kept = {
        names[name]: replace(targets[name], name=names[name])
        for name in sorted(names, key=places.__getitem__)
    }
    return [renamed(layout) for layout in layouts], kept


def _swaps(targets: Mapping[str, Target], pinned: set[str]) -> Swaps | None:
    given, family = (with_role(targets.values(), role, None)[:1] for role in ("given_name", "family_name"))
    if not (given and family) or {*given, *family} & pinned:
        return None
    both = [targets[given[0]].samples, targets[family[0]].samples]
    tables = sorted(both[0].keys() & both[1].keys())
    if not tables:
        return None
    rows = (row for n in tables for row in zip(both[0][n].folded, both[1][n].folded, strict=True))
    return find_swaps((given[0], family[0]), rows)
