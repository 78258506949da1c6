"""What is known of each field once the tables are lined up, and which fields are compared as one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Final, cast, get_args

from smered_rs.core.arguments import is_iterable, unicode_text
from smered_rs.core.fields import Description, Field, Kind, Scripts
from smered_rs.core.lineup import Layout
from smered_rs.errors import InputError
from smered_rs.ingest.columns.selection import ColumnArguments, Equivalents, Selection
from smered_rs.ingest.lineup import aliases, personal_numbers
from smered_rs.ingest.lineup.applying import LIST_IN_A_CELL
from smered_rs.ingest.lineup.samples import Target, Words, with_role
from smered_rs.ingest.lineup.spellings import with_spellings
from smered_rs.ingest.names import find_column, quoted
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.meaning import BEHIND_A_THING
from smered_rs.ingest.roles.recognition import names_an_identifier, scope
from smered_rs.ingest.roles.table import ROLES

_SOME_ALIASES: Final = 0.005
"""Cells may hold several names if this share of them seem to."""


def check_kinds(wanted: Mapping[str, object]) -> None:
    for name, kind in wanted.items():
        if kind is not None and kind not in (*get_args(Kind), *ROLES):
            raise InputError(
                f"Field {name!r} has the unknown kind {kind!r}. The kinds are {quoted(get_args(Kind))}, "
                f"and the roles {quoted(list(ROLES), len(ROLES))}."
            )


def field_of(column: str, layouts: Sequence[Layout], fields: Collection[str]) -> str:
    """The field that a user means by its own name, or by that of a column which fills it alone."""
    meant = {
        name: field
        for layout in layouts
        for feed in layout.feeds
        for name in (*feed.echoes, *feed.inputs)
        for field in feed.fields.values()
        if len(feed.fields) == 1 and field in fields
    } | {name: name for name in fields}
    return meant[find_column(meant, column)]


def finder(layouts: Sequence[Layout], fields: Sequence[Field]) -> Callable[[str], str]:
    """`field_of` for fields that are coded, some of which may show several columns."""
    owners = {name: field.name for field in fields for name in field.shown}
    return lambda column: owners[field_of(column, layouts, owners)]


def settle(
    layouts: Sequence[Layout],
    targets: Mapping[str, Target],
    selection: Selection,
    given: ColumnArguments,
    pinned: Collection[str],
) -> dict[str, Description]:
    stated = {}
    for name, kind in selection.wanted.items():
        splits = any(name in f.columns and len(f.fields) > 1 for layout in layouts for f in layout.feeds)
        if kind is not None and not splits:
            stated[field_of(name, layouts, targets)] = kind
    known = {name: _known(target, stated.get(name), given.categorical) for name, target in targets.items()}
    for name, groups in _read_equivalents(given.equivalents):
        field = field_of(name, layouts, targets)
        known[field] = replace(known[field], equivalents=known[field].equivalents + groups)
    for name in selection.blocking:
        known[field_of(name, layouts, targets)] = replace(
            known[field_of(name, layouts, targets)], members=False, customs=None
        )
    for name in (field_of(each, layouts, targets) for each in selection.identifiers):
        known[name], pinned = _as_identifier(known[name]), {*pinned, name}
    if given.align and not given.categorical:
        free = [target for name, target in targets.items() if name not in pinned]
        _combine(known, free, layouts)
        for target in free:
            if target.name in known and personal_numbers.is_one(target, list(targets.values())):
                known[target.name] = replace(known[target.name], role="id", scope="individual")
        known |= with_spellings(known, targets)
    return known


def _as_identifier(about: Description) -> Description:
    """One value to a cell, and no number or date that could be respelled. A role's own cleaning stays."""
    about = replace(about, members=False, customs=None, is_identifier=True)
    if about.cleaning or about.kind == "vector":
        return about
    if about.role is None:
        about = replace(about, role="id", scope="individual")
    return replace(about, kind="string", cleaning="identifier")


def _known(target: Target, stated: str | None, categorical: bool) -> Description:
    """A stated kind overrules a role that would be compared otherwise."""
    kind = cast("Kind | None", None if stated in ROLES else stated)
    role = ROLES.get((stated if stated in ROLES else target.meaning.role) or "")
    if role and kind and kind != (role.kind or kind.replace("category", "")):
        role = None
    name = role.name if role else None
    is_any_id = name == "id" != stated and not any(map(names_an_identifier, {target.name, *target.aliases}))
    is_anothers = is_any_id or target.meaning.subject == BEHIND_A_THING
    about = Description(role=name, scope="unknown" if is_anothers else scope(target.name, name))
    if kind == "vector":
        return Description(kind)
    if categorical:
        return replace(about, kind=kind or ("date" if role and role.kind == "date" else "category"))
    samples = target.samples.values()
    members = any(sample.cells.dtype.is_nested() for sample in samples) or bool(
        role and role.listed and any(looks.share(sample.glance, LIST_IN_A_CELL) for sample in samples)
    )
    if kind is None:
        about = replace(about, customs={})
        members |= name in aliases.OF_PEOPLE and any(
            looks.share(sample.glance, aliases.IN_A_CELL) >= _SOME_ALIASES for sample in samples
        )
    kind = kind or (role.kind if role else None) or ("string" if members else None)
    cleaning, scripts = role.cleaning if role else None, None if stated == "category" else "all"
    return replace(
        about, kind=kind, cleaning=cleaning, members=members, scripts=cast("Scripts | None", scripts)
    )


def _read_equivalents(equivalents: Equivalents) -> list[tuple[str, list[list[str]]]]:
    def is_list(value: object) -> bool:
        return is_iterable(value) and not isinstance(value, str | bytes | Mapping)

    if equivalents is None:
        return []
    if isinstance(equivalents, Mapping) and all(map(is_list, equivalents.values())):
        listed = {name: list(groups) for name, groups in equivalents.items()}
        if all(is_list(group) for groups in listed.values() for group in groups):
            return [
                (name, [[unicode_text("equivalents", value) for value in group] for group in groups])
                for name, groups in listed.items()
            ]
    raise InputError(
        "`equivalents` must give each field a list of lists, as in "
        '{"first_name": [["Sasha", "Alexander"]]}, '
        f"not {equivalents!r}."
    )


def _combine(known: dict[str, Description], free: Sequence[Target], layouts: Sequence[Layout]) -> None:
    """A latitude and a longitude are one point. Aliases, and numbers that wander, are one list."""
    free = [target for target in free if known[target.name].role == target.meaning.role]
    for target in list(free):
        if host := aliases.host_of(target, free):
            others = [*known[host].together_with, target.name]
            known[host] = replace(known[host], members=True, together_with=others)
            del known[target.name]
            free.remove(target)
    by_name = {target.name: target for target in free}
    for subject in {target.meaning.subject for target in free}:
        north, east = (with_role(free, role, subject) for role in ("latitude", "longitude"))
        for first, second in zip(north, east, strict=False):
            known[first] = Description(
                "number", "coordinates", scope(first, "coordinates"), "point", together_with=[second]
            )
            del known[second]
        for role in (role.name for role in ROLES.values() if role.listed):
            names = with_role(free, role, subject)
            if len(names) > 1 and _wander([by_name[name] for name in names], layouts):
                known[names[0]] = replace(known[names[0]], members=True, together_with=names[1:])
                for name in names[1:]:
                    del known[name]


def _wander(targets: Sequence[Target], layouts: Sequence[Layout]) -> bool:
    """Whether the tables differ in which of these fields they have, or values turn up in two of them."""
    names = {target.name for target in targets}
    held = {
        frozenset(names & {n for feed in layout.feeds for n in feed.fields.values()}) for layout in layouts
    }
    if len(held - {frozenset()}) > 1:
        return True
    places: dict[Words, set[tuple[str, int, int]]] = {}
    for target in targets:
        for table, sample in target.samples.items():
            for row, key in enumerate(sample.keys):
                places.setdefault(key, set()).add((target.name, table, row))
    crossing = (
        len({name for name, *_ in found}) > 1 and len({(table, row) for _, table, row in found}) > 1
        for key, found in places.items()
        if key
    )
    return sum(crossing) >= 2
