"""Whether a table's rows are people or things, and where the name is if no header says so."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Final

from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.evidence import BIRTHS, MOSTLY, NAMES, ROWS_A_NAME, Claim, fixes, has_partner
from smered_rs.ingest.roles.meaning import BIRTH_PARTS, Meaning
from smered_rs.ingest.roles.vocabulary import MAKERS, OF_A_SIGNATURE, OFFICERS, THINGS, WRITERS

_OF_THINGS: Final = ("title", "organisation")
_ONE_OF_SEVERAL: Final = "first_author last_author first_inventor corresponding lead"
"""A table that singles out one of the writers has a row for each work."""
_FEWEST_NAMESAKES: Final = 20
"""Fewer pairs than this may differ in their sex by luck or by error."""


def unlabelled_names(claims: list[Claim], every: list[Claim]) -> list[Claim]:
    """Columns without a role that hold the name, in a table whose headers give none.

    Left as context, they would let a birth date or a sex alone say who a person is.
    """
    names = [each for each in claims if each.meaning.role in NAMES]
    if not all(each.meaning.by_cells for each in names):
        return []
    free = [each for each in every if not (each.meaning.role or each.meaning.subject or each.says(THINGS))]
    writers = [each for each in free if each.says(WRITERS) and looks.person(each.column.glance)]
    has_works = any(each.meaning.role == "title" or each.says(OF_A_SIGNATURE) for each in every)
    if writers and has_works and not names:
        return [_as(each, "full_name") for each in writers]
    facts = [each for each in claims if each.meaning.role in (*BIRTHS, "sex")]
    if any(each.meaning.role == "full_name" for each in names) or not (facts or names):
        return []
    if not names and all(each.meaning.role == "sex" for each in facts) and any(map(_is_varied_thing, every)):
        return []  # clothes have a sex, and so has the painter of a picture
    found = _by_values(list(filter(_could_be_names, free)), has_given_name=bool(names))
    sexes = (each for each in facts if each.meaning.role == "sex")
    return [] if any(_differ_in_sex([*names, *found], each) for each in sexes) else found


def _differ_in_sex(names: list[Claim], sex: Claim) -> bool:
    """Whether rows with one name differ in that nearly as often as strangers, as those of a batch do."""
    rows = [row for row in zip(*(each.column.folded for each in (sex, *names)), strict=True) if all(row)]
    by_chance = sum(count**2 for count in Counter(row[0] for row in rows).values()) / max(len(rows), 1) ** 2
    last: dict[tuple[str, ...], str] = {}
    same = []
    for row in rows:
        same += [last[row[1:]] == row[0]] if row[1:] in last else []
        last[row[1:]] = row[0]
    return len(same) >= _FEWEST_NAMESAKES and sum(same) < len(same) * (1 + by_chance) / 2


def _by_values(free: list[Claim], has_given_name: bool) -> list[Claim]:
    """The most varied whole names, or else the most varied single words."""
    free = sorted(free, key=lambda each: -each.distinct)
    wholes = [_as(each, "full_name") for each in free if looks.person(each.column.glance)]
    wholes = [each for each in wholes if each.variety == 1]
    parts = [each for each in free if looks.share(each.column.glance, " ") < MOSTLY]
    if has_given_name:
        return [_as(each, "family_name") for each in parts[:1]]
    if wholes and (not parts or wholes[0].distinct >= MOSTLY * parts[0].distinct):
        return wholes[:1]
    # There are more family names than given names in most countries.
    return [_as(each, role) for each, role in zip(parts, ("family_name", "given_name"), strict=False)]


def _as(claim: Claim, role: str) -> Claim:
    return replace(claim, meaning=Meaning(role, by_cells=True))


def _could_be_names(claim: Claim) -> bool:
    cells = claim.column.glance
    if _is_sparse(claim) or not looks.letters(cells) or _as(claim, "family_name").variety < 1:
        return False
    return not (looks.company(cells) or looks.thing(cells))


def _is_varied_thing(claim: Claim) -> bool:
    return claim.meaning.role in _OF_THINGS and _is_varied(claim)


def _is_varied(claim: Claim) -> bool:
    return claim.distinct >= len(claim.column.folded) / ROWS_A_NAME


def _is_sparse(claim: Claim) -> bool:
    return claim.column.filled < MOSTLY * len(claim.column.folded)


def are_things(claims: list[Claim], every: list[Claim], stated: Collection[str]) -> bool:
    """Whether a title or a firm tells the rows apart, and the claims of a person are too weak beside it."""
    if not claims:
        return False
    things = [each for each in every if each.meaning.role in _OF_THINGS]
    if chosen := [each for each in claims if each.header in stated]:
        has_title = any(each.header in stated and each.meaning.role == "title" for each in things)
        if not (has_title and all(each.says(MAKERS) for each in chosen)):
            return False
    if all(each.meaning.by_cells and each.meaning.role == "birth_date" for each in claims):
        # Dates that span a lifetime may as well be those of foundings or of releases.
        things += [each for each in every if not each.meaning.role and looks.thing(each.column.glance)]
    return any(_names_the_row(thing, claims, every) for thing in things)


def _names_the_row(thing: Claim, claims: list[Claim], every: list[Claim]) -> bool:
    # A register of firms has a person's name and sex only for its sole traders.
    claims = [each for each in claims if each.column.filled >= MOSTLY * thing.column.filled]
    names = [each for each in claims if each.meaning.role in NAMES]
    most = max((each.distinct for each in names), default=0)
    is_title = thing.meaning.role == "title"
    behind = [each for each in names if each.says(MAKERS if is_title else OFFICERS)]
    others = [each for each in names if each not in behind]
    if thing.distinct < MOSTLY * most:
        return False
    if not (_is_varied(thing) or (is_title and behind)):
        return False
    if any(each.meaning.is_plain or has_partner(each, claims) for each in others):
        return False
    is_personal = any(map(_is_personal, claims))
    if is_title and behind:
        writers = [each for each in behind if each.says(WRITERS) and not each.says(_ONE_OF_SEVERAL)]
        are_signatures = is_personal or any(each.says(OF_A_SIGNATURE) for each in every)
        return not (writers and (are_signatures or _is_shared(thing, writers)))
    # An author is the individual beside an affiliation, and an officer where a firm has a row for each.
    officers = [each for each in behind if has_partner(each, claims)]
    return not (is_personal or any(each.says(MAKERS) for each in others) or _is_shared(thing, officers))


def _is_personal(claim: Claim) -> bool:
    """Whether a header plainly gives a birth or a sex."""
    if claim.meaning.role == "sex":
        return looks.sex_in_words(claim.column.glance) and not claim.meaning.by_cells
    return claim.meaning.role in ("birth_date", *BIRTH_PARTS) and claim.meaning.is_plain


def _is_shared(thing: Claim, people: list[Claim]) -> bool:
    """Whether a thing mostly has several rows, each with another of these people."""
    is_repeated = thing.distinct <= MOSTLY * thing.column.filled
    return is_repeated and bool(people) and not any(fixes(thing.column, each.column) for each in people)
