"""Each column's role: what its header says, if its cells bear that out; or else what its cells show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Final

from smered_rs.core.fields import Scope
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.headers import header_words, longest_match
from smered_rs.ingest.roles.table import ANY_NAME, BIRTH, ROLES, SUBJECTS, THINGS

NAME_PARTS: Final = ("given_name", "middle_name", "family_name", "second_family_name", "name_suffix")
BIRTH_PARTS: Final = ("birth_year", "birth_month", "birth_day")
_OF_PEOPLE: Final = {*NAME_PARTS, *BIRTH_PARTS, "full_name", "birth_date", "sex", "age"}
_ANY_NAME: Final = "any name"
_QUALIFIERS: Final = ("organisation", "title")
_OTHER_DATES: Final = ("event", "death")


@dataclass(frozen=True)
class Meaning:
    """What a column is taken to hold."""

    role: str | None = None
    subject: str | None = None
    """A key of `SUBJECTS`, where the header says that the column is not about the individual."""
    sure: bool = False
    """Whether the user stated the role, or the header names it and says nothing else."""


def recognise(columns: Mapping[str, looks.Cells], stated: Mapping[str, str]) -> dict[str, Meaning]:
    """`columns` has some filled cells of each of one table's columns, folded and in Latin letters."""
    found = {
        name: Meaning(stated[name], sure=True) if name in stated else _by_header(name, cells)
        for name, cells in columns.items()
    }
    named = {(meaning.role, meaning.subject) for meaning in found.values()}
    for name, meaning in found.items():
        if meaning.role == _ANY_NAME:
            beside = {role for role, subject in named if subject == meaning.subject}
            found[name] = replace(meaning, role=_sort_of_name(columns[name], beside), sure=False)
    if not any(meaning.role in _OF_PEOPLE for meaning in found.values()):
        # In a list of firms or schools, "company address" is the individual's own.
        own = ("employer", "work", "provider")
        return {
            name: replace(each, subject=None) if each.subject in own else each for name, each in found.items()
        }
    return found


def scope(header: str, role: str | None) -> Scope:
    """Whose value a field holds. Nothing is assumed of a mother's name or an employer's address."""
    if role not in ROLES:
        return "unknown"
    is_anothers = ROLES[role].scope != "row" and _subject_given(role, _subject(header_words(header)))
    return "unknown" if is_anothers else ROLES[role].scope


def _subject(words: list[str]) -> str | None:
    return next((name for name, listed in SUBJECTS.items() if _names_subject(words, listed)), None)


def _by_header(header: str, cells: looks.Cells) -> Meaning:
    words = header_words(header)
    subject = _subject(words)
    if not cells:
        return Meaning(subject=subject)
    role, phrase = _best_role(words, cells, "words")
    if role is None and longest_match(words, BIRTH) and looks.year(cells):
        role = "birth_year"
    if role is None and longest_match(words, ANY_NAME, 4) and looks.has_words(cells):
        if longest_match(words, THINGS, None):
            return Meaning(subject=subject)
        role = None if _evident_role(cells) in ("email", "address") else _ANY_NAME
    role = role or _best_role(words, cells, "hints")[0]
    if role is None and subject in _OTHER_DATES and looks.written_date(cells):
        role = "row_date"
    role = role or _evident_role(cells)
    return Meaning(role, _subject_given(role, subject), sure=phrase == "".join(words))


def _names_subject(words: list[str], listed: str) -> bool:
    """In a compound such as "Geburtsort", the subject comes first."""
    starts = [word[:end] for word in words for end in range(5, len(word) - 2)]
    return any(longest_match([word], listed, None) for word in (*words, *starts))


def _best_role(words: list[str], cells: looks.Cells, among: str) -> tuple[str | None, str]:
    """The role with the longest phrase in the header, of those that the cells bear out, and that phrase."""
    matches = [
        (longest_match(words, getattr(role, among), 4 if among == "hints" else 5), role)
        for role in ROLES.values()
    ]
    # "Company address" is an address: the words for an organisation or a product often only qualify another.
    vague = any(longest_match(words, ROLES[name].hints) for name in ("address", "id"))
    for phrase, role in sorted(matches, key=lambda match: (match[1].name in _QUALIFIERS, -len(match[0]))):
        if phrase and not (vague and role.name in _QUALIFIERS) and role.look(cells):
            return role.name, phrase
    return None, ""


def _evident_role(cells: looks.Cells) -> str | None:
    return next((role.name for role in ROLES.values() if role.evident and role.evident(cells)), None)


def _subject_given(role: str | None, subject: str | None) -> str | None:
    """Some roles say themselves what their subject's word says."""
    if subject == "birth" and role in (*BIRTH_PARTS, "birth_date"):
        return None
    if subject in ("employer", "work") and role == "organisation":
        return None
    if subject == "work":
        return None if role and ROLES[role].listed else "employer"
    return None if subject == "event" and role not in ("row_date", "town", "region", None) else subject


def _sort_of_name(cells: looks.Cells, beside: set[str | None]) -> str | None:
    """A column called "name" is the part that the table lacks, or a whole name, or the name of a thing."""
    if looks.name_part(cells) and ("given_name" in beside) != ("family_name" in beside):
        return "family_name" if "given_name" in beside else "given_name"
    if looks.company(cells) and not looks.has_digits(cells):
        return "organisation"
    if not beside & _OF_PEOPLE and looks.thing(cells):
        return "organisation" if beside & {"address", "street", "postcode", "phone"} else "title"
    if looks.person(cells):
        return "full_name"
    return "title" if looks.share(cells, " .+ .+ ") > 0.5 else _evident_role(cells)
