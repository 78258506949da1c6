"""Which of a table's columns hold the individual's own name, birth date, sex and age.

A wide table has many that look the part: a party's name, a running mate's sex, a date of registration. The
model takes these roles for identity, so each goes to one column at most, and the others lose theirs.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final, Protocol

from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.headers import header_words
from smered_rs.ingest.roles.meaning import BEHIND_A_THING, BIRTH_PARTS, NAME_PARTS, OF_PEOPLE, Meaning
from smered_rs.ingest.roles.table import MAKERS

_SINGLE: Final = OF_PEOPLE | {"honorific"}
_NAMES: Final = ("given_name", "family_name", "full_name")
_BIRTHS: Final = ("birth_date", "birth_year")
_QUALIFIED: Final = 0.25
"""What a header with a qualifier is worth beside a plain one. Each further qualifier counts as a doubt."""
_BY_CELLS: Final = 0.05
"""The same for a header that says nothing, which is worth less than one with three qualifiers."""
_DOUBT: Final = 0.6
_ROWS_A_NAME: Final = 4
"""Most lists have an individual in fewer rows than this. A party, a precinct or a school has more."""
_MANY_NAMES: Final = 200
"""So many values are variety enough for a part of a name, however many rows there are."""
_MOSTLY: Final = 0.5


class Column(Protocol):
    """A column's sampled cells, folded and in Latin letters."""

    @property
    def glance(self) -> list[str]:
        """Some of those that are filled."""

    @property
    def folded(self) -> list[str]:
        """All of them, with "" where one is missing."""

    @property
    def filled(self) -> int:
        """How many are not missing."""


@dataclass
class _Claim:
    header: str
    meaning: Meaning
    column: Column

    @cached_property
    def distinct(self) -> int:
        return len(set(self.column.folded) - {""})

    @property
    def stem(self) -> list[str]:
        """What numbered columns have in common, as "fname_c1" and "fname_c2" do."""
        words = [word for word in header_words(self.header) if not word.isdigit()]
        return [self.header] if self.meaning.by_cells else words

    @property
    def variety(self) -> float:
        """From 0 to 1, where it has as many values as a person's name or more."""
        enough = self.column.filled / _ROWS_A_NAME
        if self.meaning.role != "full_name":
            enough = min(enough, _MANY_NAMES)
        return min(self.distinct / max(enough, 1), 1)

    @property
    def header_worth(self) -> float:
        if self.meaning.by_cells:
            return _BY_CELLS
        further = [word for word in self.meaning.qualifiers if word not in MAKERS.split()]
        return _QUALIFIED * _DOUBT ** (len(further) - 1) if further else 1

    @property
    def merit(self) -> float:
        """The rows that it fills, discounted for a doubtful header and for cells that fit the role badly."""
        role, glance = self.meaning.role, self.column.glance
        fits = {"birth_date": looks.lifetime_of_dates, "sex": looks.sex_in_words}.get(role or "")
        cells = self.variety if role in _NAMES else 1 if fits is None or fits(glance) else _DOUBT
        return self.column.filled * self.header_worth * cells


def overruled(
    columns: Mapping[str, Column], meanings: Mapping[str, Meaning], stated: Collection[str]
) -> dict[str, Meaning]:
    """What is left to the columns that claim a single role and lose it. The `stated` ones never do."""
    every = [_Claim(name, meanings[name], columns[name]) for name in sorted(columns)]
    claims = [each for each in every if each.meaning.role in _SINGLE and not each.meaning.subject]
    kept = [each for each in claims if each.header in stated or _is_credible(each, claims)]
    lost = {each.header: Meaning(is_overruled=True) for each in claims}
    if not any(each.header in stated for each in kept) and _are_things(kept, every):
        names = (each for each in kept if each.meaning.role in _NAMES)
        return lost | {each.header: replace(each.meaning, subject=BEHIND_A_THING) for each in names}
    winners = {role: _winners(kept, role, stated) for role in {each.meaning.role for each in kept}}
    for role in _outranked({role: own[0] for role, own in winners.items()}):
        winners[role] = [each for each in winners.get(role, ()) if each.header in stated]
    won = {each.header for own in winners.values() for each in own}
    return {header: meaning for header, meaning in lost.items() if header not in won}


def _is_credible(claim: _Claim, claims: list[_Claim]) -> bool:
    """A plain header is believed. Under any other, the cells must be what an individual's would be."""
    role, glance = claim.meaning.role, claim.column.glance
    if claim.header_worth == 1:
        return True
    if role == "birth_date":
        # A weight at birth, or the code of a birthplace, would pass for a spreadsheet's serial number.
        return looks.written_date(glance) and not (claim.meaning.by_cells and _is_another_date(claim, claims))
    if role not in _NAMES or claim.variety == 1:
        return True
    if looks.english_full_name(glance) if role == "full_name" else looks.english_given_name(glance):
        return True
    births = [each for each in claims if each.meaning.role in _BIRTHS and not each.meaning.by_cells]
    return _has_partner(claim, claims) or any(_fixes(claim.column, birth.column) for birth in births)


def _is_another_date(dates: _Claim, claims: list[_Claim]) -> bool:
    """Whether a header gives the birth or the age elsewhere, or the many rows of one name differ in these."""
    if any(each.meaning.role in (*_BIRTHS, "age") and each.meaning.is_plain for each in claims):
        return True
    names = (each for each in claims if each.meaning.role == "full_name" and each.header_worth == 1)
    return any(name.variety < 1 and not _fixes(name.column, dates.column) for name in names)


def _has_partner(claim: _Claim, claims: list[_Claim]) -> bool:
    """Only a person has both a given name and a family name, as "holder_first" and "holder_last" are."""
    alike = (each for each in claims if each.meaning.qualifiers == claim.meaning.qualifiers)
    roles = {each.meaning.role for each in alike if not each.meaning.by_cells}
    return claim.meaning.role != "full_name" and roles >= {"given_name", "family_name"}


def _fixes(one: Column, other: Column) -> bool:
    """Whether rows that agree in one column mostly agree in another, as one person's do in the birth date."""
    last: dict[str, str] = {}
    same = []
    for key, value in zip(one.folded, other.folded, strict=True):
        if key and value:
            same += [last[key] == value] if key in last else []
            last[key] = value
    return sum(same) > _MOSTLY * len(same)


def _are_things(claims: list[_Claim], every: list[_Claim]) -> bool:
    """Whether no header plainly speaks of a person, and a title or a firm tells the rows apart as well."""

    def shows_people(claim: _Claim) -> bool:
        role = claim.meaning.role
        if role == "sex":
            return looks.sex_in_words(claim.column.glance) and not claim.meaning.by_cells
        is_named = role in (*_NAMES, "birth_date", *BIRTH_PARTS) and claim.meaning.is_plain
        return is_named or (role in _NAMES and _has_partner(claim, claims))

    if not claims or any(map(shows_people, claims)):
        return False
    names = [each for each in claims if each.meaning.role in _NAMES]
    most = max((each.distinct for each in names), default=0)
    makers = [each for each in names if each.header_worth == 1]

    def names_the_row(thing: _Claim) -> bool:
        if thing.distinct < max(_MOSTLY * most, len(thing.column.folded) / _ROWS_A_NAME):
            return False
        # An author is the individual beside an affiliation, or where each title has a row for each author.
        is_repeated = thing.distinct <= _MOSTLY * thing.column.filled
        is_shared = is_repeated and not all(_fixes(thing.column, maker.column) for maker in makers)
        return not makers or (thing.meaning.role == "title" and not is_shared)

    return any(names_the_row(each) for each in every if each.meaning.role in ("title", "organisation"))


def _winners(claims: list[_Claim], role: str | None, stated: Collection[str]) -> list[_Claim]:
    """The best claim to a role, and then the columns that are numbered with it."""
    rivals = [each for each in claims if each.meaning.role == role]
    if chosen := [each for each in rivals if each.header in stated]:
        return chosen
    if len(rivals) > 1:
        rivals.sort(key=lambda each: (-each.merit, -each.distinct))
    return [each for each in rivals if each.stem == rivals[0].stem]


def _outranked(best: Mapping[str | None, _Claim]) -> tuple[str, ...]:
    """The parts of a name yield to a far better whole. It yields to both parts, or to a far better one."""
    whole, parts = best.get("full_name"), [best[role] for role in _NAMES[:2] if role in best]
    if whole is None or not parts:
        return ()
    weakest = min(each.merit for each in parts)
    if weakest < _MOSTLY * whole.merit:
        return NAME_PARTS
    return ("full_name",) if len(parts) > 1 or whole.merit < _MOSTLY * weakest else ()
