"""A column's claim to a role, and what its header and its cells say for it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Final, Protocol

from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.headers import header_words, longest_match
from smered_rs.ingest.roles.meaning import Meaning
from smered_rs.ingest.roles.vocabulary import MAKERS

NAMES: Final = ("given_name", "family_name", "full_name")
BIRTHS: Final = ("birth_date", "birth_year")
_QUALIFIED: Final = 0.25
"""What a header with a qualifier is worth beside a plain one. Each further qualifier counts as a doubt."""
_BY_CELLS: Final = 0.05
"""The same for a header that says nothing, which is worth less than one with three qualifiers."""
_DOUBT: Final = 0.6
ROWS_A_NAME: Final = 4
"""Most lists have an individual in fewer rows than this. A party, a precinct or a school has more."""
_MANY_NAMES: Final = 200
"""So many values are variety enough for a part of a name, however many rows there are."""
MOSTLY: Final = 0.5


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


@dataclass(eq=False)
class Claim:
    header: str
    meaning: Meaning
    column: Column

    @cached_property
    def distinct(self) -> int:
        return len(set(self.column.folded) - {""})

    def says(self, listed: str) -> bool:
        """Whether the header has one of these words."""
        return bool(longest_match(header_words(self.header), listed, None))

    @property
    def stem(self) -> list[str]:
        """What numbered columns have in common, as "fname_c1" and "fname_c2" do."""
        words = [word for word in header_words(self.header) if not word.isdigit()]
        return [self.header] if self.meaning.by_cells else words

    @property
    def variety(self) -> float:
        """From 0 to 1, where it has as many values as a person's name or more."""
        enough = self.column.filled / ROWS_A_NAME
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
        cells = self.variety if role in NAMES else 1 if fits is None or fits(glance) else _DOUBT
        return self.column.filled * self.header_worth * cells


def has_partner(claim: Claim, claims: list[Claim]) -> bool:
    """Only a person has both a given name and a family name, as "holder_first" and "holder_last" are."""
    alike = (each for each in claims if each.meaning.qualifiers == claim.meaning.qualifiers)
    roles = {each.meaning.role for each in alike if not each.meaning.by_cells}
    return claim.meaning.role != "full_name" and roles >= {"given_name", "family_name"}


def fixes(one: Column, other: Column) -> bool:
    """Whether rows that agree in one column mostly agree in another, as one person's do in the birth date."""
    last: dict[str, str] = {}
    same = []
    for key, value in zip(one.folded, other.folded, strict=True):
        if key and value:
            same += [last[key] == value] if key in last else []
            last[key] = value
    return sum(same) > MOSTLY * len(same)
