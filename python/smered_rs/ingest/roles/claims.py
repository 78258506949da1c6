"""Which of a table's columns hold the individual's own name, birth date, sex and age.

A wide table has many that look the part: a party's name, a running mate's sex, a date of registration. The
model takes these roles for identity, so each goes to one column at most, and the others lose theirs.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Final

from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.evidence import BIRTHS, MOSTLY, NAMES, Claim, Column, fixes, has_partner
from smered_rs.ingest.roles.meaning import BEHIND_A_THING, NAME_PARTS, OF_PEOPLE, Meaning
from smered_rs.ingest.roles.rows import are_things, unlabelled_names

_SINGLE: Final = OF_PEOPLE | {"honorific"}


def overruled(
    columns: Mapping[str, Column], meanings: Mapping[str, Meaning], stated: Collection[str]
) -> dict[str, Meaning]:
    """The columns whose meaning the others change. The `stated` ones never lose their role."""
    every = [Claim(name, meanings[name], columns[name]) for name in sorted(columns)]
    claims = [each for each in every if each.meaning.role in _SINGLE and not each.meaning.subject]
    kept = [each for each in claims if each.header in stated or _is_credible(each, claims)]
    lost = {each.header: Meaning(is_overruled=True) for each in claims}
    found = unlabelled_names(kept, every)
    if are_things(kept + found, every, stated):
        names = (each for each in kept if each.meaning.role in NAMES)
        lost = {header: meaning for header, meaning in lost.items() if header not in stated}
        return lost | {each.header: replace(each.meaning, subject=BEHIND_A_THING) for each in names}
    kept += found
    winners = {role: _winners(kept, role, stated) for role in {each.meaning.role for each in kept}}
    for role in _outranked({role: own[0] for role, own in winners.items()}):
        winners[role] = [each for each in winners.get(role, ()) if each.header in stated]
    return lost | {each.header: each.meaning for own in winners.values() for each in own}


def _is_credible(claim: Claim, claims: list[Claim]) -> bool:
    """A plain header is believed. Under any other, the cells must be what an individual's would be."""
    role, glance = claim.meaning.role, claim.column.glance
    if claim.header_worth == 1:
        return True
    if role == "birth_date":
        # A weight at birth, or the code of a birthplace, would pass for a spreadsheet's serial number.
        return looks.written_date(glance) and not (claim.meaning.by_cells and _is_another_date(claim, claims))
    if role not in NAMES or claim.variety == 1:
        return True
    if looks.english_full_name(glance) if role == "full_name" else looks.english_given_name(glance):
        return True
    births = [each for each in claims if each.meaning.role in BIRTHS and not each.meaning.by_cells]
    return has_partner(claim, claims) or any(fixes(claim.column, birth.column) for birth in births)


def _is_another_date(dates: Claim, claims: list[Claim]) -> bool:
    """Whether a header gives the birth or the age elsewhere, or the many rows of one name differ in these."""
    if any(each.meaning.role in (*BIRTHS, "age") and each.meaning.is_plain for each in claims):
        return True
    names = (each for each in claims if each.meaning.role == "full_name" and each.header_worth == 1)
    return any(name.variety < 1 and not fixes(name.column, dates.column) for name in names)


def _winners(claims: list[Claim], role: str | None, stated: Collection[str]) -> list[Claim]:
    """The best claim to a role, and then the columns that are numbered with it."""
    rivals = [each for each in claims if each.meaning.role == role]
    if chosen := [each for each in rivals if each.header in stated]:
        return chosen

    def support(claim: Claim) -> float:
        """The share of the claims that have its further words. A table says most about its individual."""
        own = claim.meaning.qualifiers
        return sum(each.meaning.qualifiers == own for each in claims) / len(claims) if own else 0

    if len(rivals) > 1:
        rivals.sort(key=lambda each: (-each.merit * (1 + support(each)), -each.distinct))
    return [each for each in rivals if each.stem == rivals[0].stem]


def _outranked(best: Mapping[str | None, Claim]) -> tuple[str, ...]:
    """The parts of a name yield to a far better whole. It yields to both parts, or to a far better one."""
    whole, parts = best.get("full_name"), [best[role] for role in NAMES[:2] if role in best]
    if whole is None or not parts:
        return ()
    weakest = min(each.merit for each in parts)
    if weakest < MOSTLY * whole.merit:
        return NAME_PARTS
    return ("full_name",) if len(parts) > 1 or whole.merit < MOSTLY * weakest else ()
