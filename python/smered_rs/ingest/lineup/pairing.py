"""Pairs a table's columns with the fields so far, one to one."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import Final, NamedTuple

from smered_rs.ingest.lineup import recoding
from smered_rs.ingest.lineup.plain_links import ENOUGH_LINKS, PlainLinks
from smered_rs.ingest.lineup.samples import Sample, Target, overlap, with_role
from smered_rs.ingest.lineup.shortlist import shortlist
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.headers import header_words
from smered_rs.ingest.roles.meaning import BEHIND_A_THING, BIRTH_PARTS, NAME_PARTS, Meaning
from smered_rs.ingest.roles.table import ROLES

SAME_NAME: Final = "it has the field's name"

_PARTS: Final = {
    "full_name": NAME_PARTS,
    "birth_date": BIRTH_PARTS,
    "coordinates": ("latitude", "longitude"),
    "address": ("house_number", "unit", "town", "region", "postcode"),
}
_ALIKE: Final = ({"address", "street"}, {"given_name", "family_name"})
"""Roles whose columns may hold the same thing all the same."""
_ENOUGH: Final = 0.3
"""Agreement or overlap of this much shows that two columns hold one thing."""
_MARGIN: Final = 0.2
"""What a shared name counts for, on that scale. A shared role counts for half as much."""
_TIE: Final = 0.03


class Pairing(NamedTuple):
    column: Sample
    target: Target
    score: float
    why: str
    tested: bool = False


class Paired(NamedTuple):
    pairings: list[Pairing]
    ambiguous: list[tuple[Pairing, Pairing]]
    """Pairings that exclude each other, and between which nothing decides. Neither was made."""


def pair_by_name(columns: Sequence[Sample], targets: Sequence[Target]) -> list[Pairing]:
    """A field's own name outranks those of the other columns that have filled it."""
    by_alias: dict[str, Target] = {}
    for target in sorted(targets, key=lambda target: target.name, reverse=True):
        by_alias |= dict.fromkeys(target.aliases, target)
    by_alias |= {target.name: target for target in targets if target.name in target.aliases}
    found: dict[str, Pairing] = {}
    for column in columns:
        if (named := by_alias.get(column.name)) and (named.name not in found or named.name == column.name):
            found[named.name] = Pairing(column, named, 1, SAME_NAME)
    return list(found.values())


def pair(columns: Sequence[Sample], targets: Sequence[Target], links: PlainLinks) -> Paired:
    """The best pairings first. No choice depends on the order of the columns."""
    columns = sorted(columns, key=lambda column: column.name)
    made = _beyond_doubt(columns, targets)
    columns, targets = _unpaired(columns, targets, made)
    alone = not made and len(columns) == len(targets) == 1
    weighed = (_weigh(column, target, links, alone) for column, target in shortlist(columns, targets))
    open_ = sorted(filter(None, weighed), key=lambda each: (-each.score, each.column.name, each.target.name))
    ambiguous = []
    while open_:
        best, *rest = open_
        rivals = [each for each in rest if each.column is best.column or each.target is best.target]
        open_ = [each for each in rest if each.column is not best.column and each.target is not best.target]
        role = ROLES.get(best.target.meaning.role or "")
        decided = best.tested or best.why == SAME_NAME or (role and role.listed)
        if rivals and not decided and best.score - rivals[0].score < _TIE:
            ambiguous.append((best, rivals[0]))
        else:
            made.append(best)
    return Paired(made, ambiguous)


def likeness(column: Sample, target: Target) -> float:
    """How likely two are to hold one thing, on no particular scale, whatever their headers rule out."""
    same_role = column.meaning.role is not None and column.meaning.role == target.meaning.role
    return overlap(column, target.sample) + _MARGIN * (same_role + _header_likeness(column, target))


def _unpaired(
    columns: Sequence[Sample], targets: Sequence[Target], made: Sequence[Pairing]
) -> tuple[list[Sample], list[Target]]:
    paired = {side for each in made for side in (each.column, each.target)}
    return [each for each in columns if each not in paired], [each for each in targets if each not in paired]


def _beyond_doubt(columns: Sequence[Sample], targets: Sequence[Target]) -> list[Pairing]:
    """The pairings by name, or by a role that both headers name, that the values do not call in doubt."""
    made = [
        each
        for each in pair_by_name(columns, targets)
        if not _is_ruled_out(each.column.meaning, each.target.meaning, True)
    ]
    ours, theirs = _unpaired(columns, targets, made)
    for column in ours:
        role, subject = column.meaning.role, column.meaning.subject
        if (
            role
            and ROLES[role].single
            and len(with_role(ours, role, subject)) == len(with_role(theirs, role, subject)) == 1
        ):
            made += [
                Pairing(column, each, 1, _same_role(role))
                for each in theirs
                if column.meaning.sure and each.meaning == column.meaning
            ]

    # Another column is a rival only if it is much more alike, and has no partner that is about as alike.
    bars: dict[Sample | Target, float] = {}
    for each in made:
        bars[each.column] = bars[each.target] = overlap(each.column, each.target.sample) + _MARGIN
    ours, theirs = [c for c in columns if bars.get(c, 0) < 1], [t for t in targets if bars.get(t, 0) < 1]
    crossed = {
        side
        for column, target in (shortlist(ours, theirs) if made else ())
        if overlap(column, target.sample) > max(bars.get(column, _MARGIN), bars.get(target, _MARGIN))
        for side in (column, target)
    }
    return [each for each in made if crossed.isdisjoint((each.column, each.target))]


def _same_role(role: str | None) -> str:
    return f"it has the field's role, {role}"


def _is_ruled_out(one: Meaning, other: Meaning, same_name: bool) -> bool:
    """A whole is never its part, and an employer's address is never a home."""
    if other.role in _PARTS.get(one.role or "", ()) or one.role in _PARTS.get(other.role or "", ()):
        return not same_name or "address" not in (one.role, other.role)
    ours, theirs = (None if each.subject == BEHIND_A_THING else each.subject for each in (one, other))
    return ours != theirs and not same_name


def _weigh(column: Sample, target: Target, links: PlainLinks, alone: bool) -> Pairing | None:
    ours, theirs, same_name = column.meaning, target.meaning, column.name in target.aliases
    if _is_ruled_out(ours, theirs, same_name):
        return None
    roles = {ours.role, theirs.role}
    same_role = (len(roles) == 1 and None not in roles) or roles == _ALIKE[0]
    clash = len(roles - {None}) == 2 and roles not in _ALIKE
    headers = _header_likeness(column, target)
    prior = _MARGIN * (same_name + same_role / 2 + headers / 2)

    agreement = links.agreement(column, target)
    if agreement and agreement.is_real and agreement.beyond_chance >= _ENOUGH * (1 + clash):
        why = f"it agrees with the field in {agreement.share:.0%} of {agreement.links:,} plain links"
        return Pairing(column, target, agreement.beyond_chance + prior, why, tested=True)
    if not clash and (code := recoding.by_links(column, target, links)):
        why = f"its codes match the field's in {code.share:.0%} of {code.links:,} plain links"
        return Pairing(column, target, code.share - _MARGIN + prior, why, tested=True)

    refuted = agreement is not None and agreement.links >= ENOUGH_LINKS and not agreement.is_real
    alike = overlap(column, target.sample)
    score = prior + (0 if refuted else alike)
    if same_name:
        return Pairing(column, target, score, SAME_NAME)
    # Where few people are in both sources, the plain links are mostly neighbours, who differ in all else.
    if same_role and ROLES[ours.role or ""].single and (not refuted or (ours.sure and theirs.sure)):
        return Pairing(column, target, score, _same_role(theirs.role))
    if refuted or (clash and ours.sure and theirs.sure):
        return None
    # Small numbers are alike in many columns that have nothing to do with each other.
    telling = same_role or headers > 0.7 or looks.has_words(column.glance)
    if alike >= (_ENOUGH if not alone else _TIE) and (telling or alone):
        return Pairing(column, target, prior + alike, f"{alike:.0%} of its values are like the field's")
    return None


def _header_likeness(column: Sample, target: Target) -> float:
    ours, theirs = (" ".join(header_words(each.name)) for each in (column, target))
    return SequenceMatcher(None, ours, theirs).ratio()
