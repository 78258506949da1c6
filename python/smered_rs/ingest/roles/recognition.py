"""Each column's role: what its header says, if its cells bear that out; or else what its cells show."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Final

from smered_rs.core.fields import Scope
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.claims import overruled
from smered_rs.ingest.roles.evidence import Column
from smered_rs.ingest.roles.headers import header_words, longest_match, other_words
from smered_rs.ingest.roles.meaning import (
    BEHIND_A_THING,
    BIRTH_PARTS,
    NAME_PARTS,
    OF_PEOPLE,
    SOME_NAME,
    Meaning,
)
from smered_rs.ingest.roles.table import ROLES
from smered_rs.ingest.roles.vocabulary import (
    ANY_NAME,
    BIRTH,
    INDIVIDUALS,
    MAKERS,
    NAME,
    NEUTRAL,
    SUBJECTS,
    THINGS,
    WORKS,
)

_NAMES: Final = (*NAME_PARTS, "full_name", SOME_NAME)
_QUALIFIERS: Final = ("organisation", "title")
_OTHER_DATES: Final = ("event", "death")
_ORDINALS: Final = ("first", "last")
_FACTS: Final = frozenset({"sex", "birth_date", "birth_year"})
_MOSTLY: Final = 0.5


def recognise(columns: Mapping[str, Column], stated: Mapping[str, str]) -> dict[str, Meaning]:
    """What each of one table's columns holds, by its header. `stated` has the roles that the user gave."""
    named = {
        name: Meaning(stated[name], sure=True) if name in stated else by_header(name, column.glance)
        for name, column in columns.items()
    }
    found = dict(named)
    has_plain_name = any(each.is_plain and each.role in _NAMES for each in named.values())
    for name, meaning in named.items():
        if meaning.role == SOME_NAME:
            role = _sort_of_name(columns[name].glance, _beside(name, named, columns))
            if role == "full_name" and meaning.is_plain and _names_a_work(name, named, columns):
                role = "title"
            if meaning.qualifiers and role in _QUALIFIERS and has_plain_name:
                role = None
            found[name] = replace(meaning, role=role, sure=False)
    found |= overruled(columns, found, stated)
    if not any(each.role in OF_PEOPLE and each.subject != BEHIND_A_THING for each in found.values()):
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
    is_anothers = ROLES[role].scope != "row" and _subject_given(role, subject_of(header))
    return "unknown" if is_anothers else ROLES[role].scope


def subject_of(header: str) -> str | None:
    """Whom or what a column is about, if not the individual."""
    return _subject(header_words(header))


def _subject(words: list[str]) -> str | None:
    return next((name for name, listed in SUBJECTS.items() if _names_subject(words, listed)), None)


def names_an_identifier(header: str) -> bool:
    """Whether a header names a number that is a person's for life, and not merely the id of something."""
    return bool(longest_match(header_words(header), ROLES["id"].words))


def by_header(header: str, cells: looks.Cells) -> Meaning:
    """What a column holds, whatever its table's other columns do."""
    words = header_words(header)
    subject = _subject(words)
    if not cells:
        return Meaning(subject=subject)
    role, phrase = _best_role(words, cells, "words")
    if role in NAME_PARTS:
        role, phrase = _part_or_whole(role, phrase, words, cells)
    sure = role is not None and phrase == "".join(words)
    if role is None and _is_a_works_name(words) and looks.has_words(cells) and not looks.written_date(cells):
        return Meaning("title")
    is_of_a_thing = bool(longest_match(words, THINGS, None))
    if role is None and (phrase := longest_match(words, BIRTH)) and looks.year(cells):
        role = "birth_year"
    if role is None and (phrase := _word_for_a_name(words)) and looks.has_words(cells):
        if is_of_a_thing:
            return Meaning(subject=subject)
        role = None if _evident_role(cells) in ("email", "address") else SOME_NAME
    if role is None:
        role, phrase = _best_role(words, cells, "hints")
    if role is None and subject in _OTHER_DATES and looks.written_date(cells):
        role = "row_date"
    if role is None:
        role = _evident_role(cells)
        role = None if is_of_a_thing and role in _NAMES else role
        return Meaning(role, _subject_given(role, subject), by_cells=True)
    qualifiers = other_words(words, phrase, NEUTRAL)
    if role in _NAMES and subject == "birth":
        qualifiers += (subject,)
    return Meaning(role, _subject_given(role, subject), sure, qualifiers)


def _part_or_whole(role: str, phrase: str, words: list[str], cells: looks.Cells) -> tuple[str | None, str]:
    """A header that names both parts of a name is the whole's, and "first author" names neither."""
    if phrase in _ORDINALS and phrase in words and longest_match(words[words.index(phrase) :], MAKERS, None):
        return None, ""
    given, family = (longest_match(words, ROLES[part].words, None) for part in ("given_name", "family_name"))
    if given and family and given not in _ORDINALS and looks.person(cells):
        return "full_name", "".join(words)
    return role, phrase


def _is_a_works_name(words: list[str]) -> bool:
    work = longest_match(words, WORKS, None)
    return bool(work) and not other_words(words, work, NAME)


def _names_a_work(name: str, meanings: Mapping[str, Meaning], columns: Mapping[str, Column]) -> bool:
    """Whether a column called "name" is beside its makers, with no other title and nothing of a person."""
    for header, each in meanings.items():
        is_title = each.role == "title" and not _is_a_works_name(header_words(header))
        if is_title or (each.role in OF_PEOPLE and each.is_plain):
            return False
    makers = (header for header in columns if longest_match(header_words(header), MAKERS, None))
    has_makers = any(looks.varied_words(columns[header].glance) for header in makers)
    return has_makers and not looks.english_full_name(columns[name].glance)


def _word_for_a_name(words: list[str]) -> str:
    alone = longest_match(words, INDIVIDUALS, None) if len(words) == 1 else ""
    return alone or longest_match(words, ANY_NAME, 4)


def _beside(name: str, meanings: Mapping[str, Meaning], columns: Mapping[str, Column]) -> set[str | None]:
    """The roles of the columns that are about whoever a column called "name" is about.

    A stray or sparse part of a name is none of those, unless the cells are single words and need one. Nor is
    a part that the cells hold already.
    """
    own, cells = meanings[name], columns[name]

    def counts(other: Meaning, theirs: Column) -> bool:
        if other.role not in OF_PEOPLE:
            return True
        if other.by_cells or other.qualifiers not in ((), own.qualifiers):
            return False
        is_full = theirs.filled >= _MOSTLY * cells.filled
        return other.role not in NAME_PARTS or (is_full and not _holds(cells.glance, theirs.glance))

    alike = {header: each for header, each in meanings.items() if each.subject == own.subject}
    roles = {each.role for header, each in alike.items() if counts(each, columns[header])}
    if roles.isdisjoint(("given_name", "family_name")) and looks.share(cells.glance, " ") < _MOSTLY:
        return {each.role for each in alike.values()}
    return roles


def _holds(whole: looks.Cells, part: looks.Cells) -> bool:
    """Whether most cells of a part of a name are among the words of longer names."""
    words = {word for cell in whole if " " in cell for word in cell.split()}
    return sum(cell in words for cell in part) > _MOSTLY * len(part)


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
    fitting = [
        (role.name, phrase)
        for phrase, role in matches
        if phrase and not (vague and role.name in _QUALIFIERS) and role.look(cells)
    ]
    # The end of a word that is known says nothing: "denominazione" is no "nazione".
    whole = {phrase for _, phrase in fitting if phrase in words}
    fitting = [each for each in fitting if each[1] in whole or not any(each[1] in word for word in whole)]
    return min(fitting, key=lambda each: (each[0] in _QUALIFIERS, -len(each[1])), default=(None, ""))


def _evident_role(cells: looks.Cells) -> str | None:
    return next((role.name for role in ROLES.values() if role.evident and role.evident(cells)), None)


def _subject_given(role: str | None, subject: str | None) -> str | None:
    """Some roles say themselves what their subject's word says."""
    if subject in ("birth", "death", "occasion") and role in (
        *_NAMES,
        "sex",
        "age",
        "birth_date",
        *BIRTH_PARTS,
    ):
        return None  # the name at birth, and that of the deceased, are the individual's
    if subject == "occasion" and role in ("row_date", "amount", None):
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
    if looks.people_and_firms(cells):
        return "full_name"
    if looks.company(cells) and not looks.has_digits(cells):
        return "organisation"
    if not beside & OF_PEOPLE and looks.thing(cells):
        return "organisation" if beside & {"address", "street", "postcode", "phone"} else "title"
    is_the_only_name = bool(beside & _FACTS) and beside.isdisjoint((*NAME_PARTS, "full_name"))
    if looks.person(cells) or (is_the_only_name and looks.varied_words(cells) and not looks.thing(cells)):
        return "full_name"
    return "title" if looks.share(cells, " .+ .+ ") > 0.5 else _evident_role(cells)
