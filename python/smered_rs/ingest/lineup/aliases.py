"""Other names of one individual, in a column of their own or beside the first in its cell. Any may match."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

import polars as pl

from smered_rs.ingest.cells import rewrite
from smered_rs.ingest.lineup.samples import Target, with_role
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.headers import header_words, longest_match, other_words
from smered_rs.ingest.roles.table import ROLES
from smered_rs.ingest.roles.vocabulary import AT_BIRTH, FAMILIAR, NAME, NEUTRAL, OTHER, OTHER_NAMES
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR

OF_PEOPLE: Final = ("full_name", "family_name", "given_name")
_BORN: Final = r"[ ,]+\(?(?:n[eé]e|geb\.|geborene|nata|born) "
IN_A_CELL: Final = (
    rf"\s*[;|]\s*|\s+/\s+|[ ,]+\(?(?:a[./]?k[./]?a\.?|f[./]?k[./]?a\.?|alias|formerly):? |{_BORN}"
)
"""What people put between two names of one person."""


def apart(cells: pl.Series, role: str) -> pl.Series:
    """With the separator of members between a cell's names. A name at birth takes the given names."""

    def split(some: pl.Series) -> pl.Series:
        if role == "full_name":
            some = some.str.replace(rf"(?i)^(.+) ([^ ,]+){_BORN}([^ )]+)\)?$", "${1} ${2};${1} ${3}")
        return some.str.replace_all(f"(?i){IN_A_CELL}", MEMBER_SEPARATOR).str.replace(r"^([^()]*)\)$", "${1}")

    return rewrite(cells, cells.str.contains(f"(?i){IN_A_CELL}"), split)


def host_of(alias: Target, targets: Sequence[Target]) -> str | None:
    """The field to whose name a column adds others, if its header says that it does."""
    words, cells = header_words(alias.name), alias.sample.glance

    def says(*listed: str) -> bool:
        return any(longest_match(words, each, None) for each in listed)

    parts = [f"{ROLES[role].words} {ROLES[role].hints}" for role in ("given_name", "family_name")]
    is_given, is_family = map(says, parts)
    are_people = any(name != alias.name for role in OF_PEOPLE for name in with_role(targets, role, None))
    names = [NAME, *parts] if are_people else [NAME, ROLES["organisation"].words]
    is_another = says(OTHER) and says(*names) and not other_words(words, "", OTHER, NEUTRAL, *names)
    if not (is_another or says(OTHER_NAMES, AT_BIRTH, FAMILIAR)) or not looks.has_words(cells):
        return None
    # A firm's other name may look like a person's.
    if alias.meaning.subject not in (None, "previous", "birth") and not alias.meaning.by_cells:
        return None
    roles = ["given_name"] if is_given or says(FAMILIAR) else ["family_name"]
    if looks.share(cells, " ") > 0.5:
        roles = ["full_name", *roles * (is_given or is_family)]
    if not are_people:
        roles = ["organisation", "title"]
    others = [target for target in targets if target is not alias and not _is_other(target)]
    return next((name for role in roles for name in with_role(others, role, None)), None)


def _is_other(target: Target) -> bool:
    words = header_words(target.name)
    return any(longest_match(words, each, None) for each in (OTHER, OTHER_NAMES, AT_BIRTH, FAMILIAR))
