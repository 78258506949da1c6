"""One column against several: a table's columns are split or joined to fit the fields so far.

Each function makes the parts that a step would give, and has `pairing` match them like any column. So parts
whose roles are known pair by those, and any others only where the plain links or the values bear them out.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Final

import numpy as np

from smered_rs.core.lineup import WHOLE, Feed
from smered_rs.ingest.lineup.pairing import Pairing, pair
from smered_rs.ingest.lineup.samples import Sample, Target, overlap, with_role
from smered_rs.ingest.lineup.steps import century_settings
from smered_rs.ingest.lineup.table import Table
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.meaning import BIRTH_PARTS, NAME_PARTS, Meaning
from smered_rs.ingest.roles.table import ROLES
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR

_ADDRESS_PARTS: Final = ("unit", "house_number", "address", "street", "town", "region", "postcode", "country")
_MOST_PLACES: Final = 5_000
_MOST_GUESSES: Final = 4
"""Each try is paired with every field, and many columns of a wide table look like names or dates."""
_MOST_INITIALS: Final = 0.7
_HELD: Final = 0.3
"""A column holds a part of an address if this share of its cells show one."""


def fit(table: Table, extendable: bool) -> None:
    """`extendable` says whether a field of years may become one of whole dates."""
    if table.unfed():
        for attempt in (_split_names, _join_names, _join_dates, _split_addresses, _points):
            attempt(table)
        _split_dates(table, extendable)
        _years_from_ages(table)
    _join_addresses(table)
    _split_family_names(table)


def list_beside(table: Table) -> None:
    """A further telephone or email column, which has no field, is listed in the field that there is."""
    for column in table.free():
        role, subject = column.meaning.role, column.meaning.subject
        if role and ROLES[role].listed:
            for name in with_role(table.targets.values(), role, subject)[:1]:
                earlier = (
                    [table.columns[each] for each in table.fed[name].columns] if name in table.fed else []
                )
                settings = {"separator": MEMBER_SEPARATOR}
                parts = table.make([*earlier, column], "join", settings, column.meaning)
                why = f"it has the field's role, {role}"
                table.feed(Feed(parts[WHOLE].columns, {WHOLE: name}, why, "join", settings), parts)


def _try(
    table: Table,
    columns: Sequence[Sample],
    step: str,
    settings: dict[str, Any],
    meaning: Meaning,
    least: int,
    again: Sequence[Target] = (),
) -> bool:
    """Take a step if at least so many of its parts pair with a field that is unfed, or to be fed `again`."""
    parts = {
        part: made for part, made in table.make(columns, step, settings, meaning).items() if len(made.glance)
    }
    found: list[Pairing] = pair(list(parts.values()), [*table.unfed(), *again], table.links).pairings
    if len(found) < least or not all(any(each.target is target for each in found) for target in again):
        return False
    fields = {part: each.target.name for part, made in parts.items() for each in found if each.column is made}
    whole = (
        "its parts fill these fields"
        if len(columns) == 1 and WHOLE not in parts
        else "it is a part of the field"
    )
    table.feed(Feed([column.name for column in columns], fields, whole, step, settings), parts)
    return True


def _unfed(table: Table, role: str, subject: str | None) -> Target | None:
    return next((table.targets[name] for name in with_role(table.unfed(), role, subject)), None)


def _free(table: Table, roles: Sequence[str], subject: str | None) -> list[Sample]:
    """The first free column with each of these roles."""
    return [table.columns[name] for role in roles for name in with_role(table.free(), role, subject)[:1]]


def _usual_words(target: Target | None, share: float) -> int:
    """1, or 2 if over this share of a field's cells have several words."""
    return 1 + bool(target and len(target.sample.glance) and looks.share(target.sample.glance, " ") > share)


def _worth_a_try(columns: Iterable[Sample], role: str) -> list[Sample]:
    """Those that have a role, and then the fullest few of the others."""
    listed = list(columns)
    others = [column for column in listed if column.meaning.role != role]
    if len(others) > _MOST_GUESSES:
        others = sorted(others, key=lambda column: -column.filled)[:_MOST_GUESSES]
    return [*(column for column in listed if column.meaning.role == role), *others]


def _has_initials(column: Sample) -> bool:
    """Short names such as Jon and Wei have a vowel and no full stop. Many initials differ in one of those."""

    def share(letters: str) -> float:
        return looks.share(column.letters, rf"^(?:{letters})[. ]+\S{{3,}}$|^\S+,? (?:{letters})\.?$")

    apart = "[a-z](?:[-. ]+[a-z]){0,2}"
    plain = share(f"{apart}|[b-df-hj-np-tv-xz]{{2,3}}")
    return share(f"{apart}|[a-z]{{2,3}}") > _MOST_INITIALS and plain > _MOST_INITIALS / 3


def _split_names(table: Table) -> None:
    def may_be_names(column: Sample) -> bool:
        return column.meaning.role == "full_name" or (not column.meaning.sure and looks.person(column.glance))

    for column in _worth_a_try(filter(may_be_names, table.free()), "full_name"):
        meaning = column.meaning
        given, middle, family, second, suffix = (_unfed(table, role, meaning.subject) for role in NAME_PARTS)
        settings = {
            "family_words": 2 if second else _usual_words(family, 0.5),
            "given_words": 1 if middle else _usual_words(given, 0.15),
            "second_apart": second is not None,
            "suffix_apart": suffix is not None,
            "initials": _has_initials(column),
        }

        def fits(order: dict[str, Any], column: Sample = column, family: Target | None = family) -> float:
            made = table.make([column], "split name", order, column.meaning)["family_name"]
            return overlap(made, family.sample) if family else 0

        orders = [settings | {"family_first": first} for first in (False, True)]
        known = meaning if meaning.role == "full_name" else Meaning(subject=meaning.subject)
        least = 1 if known.role and not (given and family) else 2
        _try(table, [column], "split name", max(orders, key=fits), known, least)


def _join_names(table: Table) -> None:
    wholes = [
        each for each in table.unfed() if each.sample.glance and each.meaning.role in ("full_name", None)
    ]
    for subject in dict.fromkeys(each.meaning.subject for each in wholes):
        if len(parts := _free(table, NAME_PARTS, subject)) > 1:
            _try(table, parts, "join", {"separator": " "}, Meaning("full_name", subject, sure=True), 1)


def _split_family_names(table: Table) -> None:
    """Two family names in one column, against a column for each; and the reverse."""
    for name in with_role(table.targets.values(), "family_name", None):
        target, feeding = table.targets[name], table.fed.get(name)
        if feeding is None or feeding.name not in table.columns or feeding.name in table.pinned:
            continue
        second = _free(table, ["second_family_name"], None)
        if second and _usual_words(target, 0.5) == 2:
            _try(table, [feeding, *second], "join", {"separator": " "}, feeding.meaning, 1, [target])
        elif _unfed(table, "second_family_name", None) and looks.share(feeding.glance, " ") > 0.5:
            _try(table, [feeding], "split family name", {}, feeding.meaning, 2, [target])


def _join_dates(table: Table) -> None:
    dated = {target.sample: target for target in table.unfed() if target.sample.date_order}
    for target in map(dated.__getitem__, _worth_a_try(dated, "birth_date")):
        subject, settings = target.meaning.subject, century_settings(target.sample.century)
        parts = _free(table, BIRTH_PARTS, subject)
        if parts and [part.meaning.role for part in parts] == list(BIRTH_PARTS[: len(parts)]):
            known = Meaning("birth_date", subject, sure=True)
            if _try(table, parts, "join date", settings, known, 1):
                continue
        unknown = [column for column in table.free() if column.meaning.role is None]
        years, days = (
            [column for column in unknown if look(column.glance)] for look in (looks.year, looks.day)
        )
        months = [column for column in unknown if looks.month(column.glance)]
        trios = ([y, m, d] for y in years[:2] for m in months[:3] for d in days[:4] if d not in months)
        any(_try(table, trio, "join date", settings, Meaning("row_date", subject), 1) for trio in trios)


def _split_dates(table: Table, extendable: bool) -> None:
    dated = (c for c in table.free() if c.meaning.role in ("birth_date", "row_date", None) and c.date_order)
    for column in _worth_a_try(dated, "birth_date"):
        known = (
            column.meaning if column.meaning.role == "birth_date" else Meaning(subject=column.meaning.subject)
        )
        year, month = (_unfed(table, role, known.subject) for role in BIRTH_PARTS[:2])
        if (
            known.role
            and year
            and not month
            and extendable
            and year.name not in table.pinned
            and looks.year(year.sample.glance)
        ):
            year.meaning = known
            table.copy(Pairing(column, year, 1, "it holds the dates whose years the field holds"))
            continue
        settings = {
            "order": column.date_order,
            **century_settings(column.century),
            "century_digits": 2
            * bool(year and len(year.sample.glance) and not looks.year(year.sample.glance)),
        }
        _try(table, [column], "split date", settings, known, 1 if known.role else 2)


def _years_from_ages(table: Table) -> None:
    """The year in which the ages were taken is that in which the plain links put them."""
    for age in _free(table, ["age"], None):
        target = _unfed(table, "birth_date", None) or _unfed(table, "birth_year", None)
        if target is None:
            continue
        pairs = table.links.keys(age, target)
        years = np.array(
            [int(a[0]) + int(b[0][:4]) for a, b in pairs if a[0].isdecimal() and b[0][:4].isdecimal()]
        )
        if len(years) >= 5 and np.mean(np.abs(years - np.median(years)) <= 1) >= 0.7:
            settings = {"year": int(np.bincount(years).argmax())}
            why = f"it gives the year of birth, as an age in {settings['year']}"
            parts = table.make([age], "year from age", settings, Meaning("birth_year"))
            table.feed(Feed([age.name], {WHOLE: target.name}, why, "year from age", settings), parts)


def _copied(table: Table) -> list[tuple[Sample, Target]]:
    """The columns of addresses or streets that are so far simply copied, each with its field."""
    copies = [
        (table.columns[feed.columns[0]], table.targets[feed.fields[WHOLE]])
        for feed in table.feeds
        if feed.step == "copy" and feed.fields[WHOLE] in table.targets
    ]
    return [
        (column, target)
        for column, target in sorted(copies, key=lambda copy: copy[0].name)
        if {column.meaning.role, target.meaning.role} & {"address", "street"}
        and not {column.name, target.name} & set(table.pinned)
        and len(column.glance)
        and len(target.sample.glance)
    ]


def _parts_held(table: Table, column: Sample, places: dict[str, list[str]]) -> list[str]:
    """Those of a town, a region and a postcode that a column of addresses holds."""
    held: list[str] = []
    for part in ("postcode", "region", "town"):
        made = table.make([column], "split address", {"parts": [*held, part]} | places, column.meaning)[part]
        found = [
            cell for cell in made.glance if part == "postcode" or not places[part] or cell in places[part]
        ]
        held += [part] * (len(found) * made.cells.count() > _HELD * len(made.glance) * column.cells.count())
    return held


def _places(among: Sequence[Sample | None]) -> dict[str, list[str]]:
    """The commonest values of a sample of towns and one of regions."""
    places: dict[str, list[str]] = {}
    for part, sample in zip(("town", "region"), among, strict=True):
        counts = Counter(filter(None, sample.folded if sample else ()))
        places[part] = [place for place, _ in counts.most_common(_MOST_PLACES)]
    return places


def _split_addresses(table: Table) -> None:
    unpaired = [c for c in table.free() if c.meaning.role in ("address", None) and looks.address(c.glance)]
    for column, again in [
        *((c, [target]) for c, target in _copied(table)),
        *((c, []) for c in _worth_a_try(unpaired, "address")),
    ]:
        subject = column.meaning.subject
        fields = {role: _unfed(table, role, subject) for role in _ADDRESS_PARTS}
        if not table.unfed() or not looks.address(column.glance):
            continue
        places = _places([target.sample if target else None for target in (fields["town"], fields["region"])])
        held = _parts_held(table, column, places)
        held += [part for part in ("unit", "house_number", "country") if fields[part]]
        settings = {"parts": held} | {part: places[part] for part in held if part in places}
        if held:
            _try(table, [column], "split address", settings, column.meaning, 2, again)


def _join_addresses(table: Table) -> None:
    for column, target in _copied(table):
        subject = column.meaning.subject
        beside = {part.meaning.role: part for part in _free(table, _ADDRESS_PARTS, subject)}
        if not beside or not looks.address(target.sample.glance):
            continue
        places = _places([beside.get("town"), beside.get("region")])
        held = {*_parts_held(table, target.sample, places), "house_number", "unit"}
        parts = {role: part for role, part in beside.items() if role in held} | {"address": column}
        order = list(_ADDRESS_PARTS)
        if looks.share(target.sample.glance, "^[0-9]") < 0.5:
            order = ["address", "house_number", "unit", "postcode", "town", "region"]
        if len(parts) > 1:
            columns = [parts[role] for role in order if role in parts]
            _try(
                table,
                columns,
                "join",
                {"separator": " "},
                Meaning("address", subject, sure=True),
                1,
                [target],
            )


def _points(table: Table) -> None:
    for column in _free(table, ["coordinates"], None):
        _try(table, [column], "split point", {}, column.meaning, 2)
    if len(both := _free(table, ["latitude", "longitude"], None)) == 2:
        _try(table, both, "join", {"separator": " "}, Meaning("coordinates", sure=True), 1)
