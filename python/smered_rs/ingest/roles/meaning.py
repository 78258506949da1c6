"""What a column is taken to hold."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Final

NAME_PARTS: Final = ("given_name", "middle_name", "family_name", "second_family_name", "name_suffix")
BIRTH_PARTS: Final = ("birth_year", "birth_month", "birth_day")
OF_PEOPLE: Final = frozenset({*NAME_PARTS, *BIRTH_PARTS, "full_name", "birth_date", "sex", "age"})
SOME_NAME: Final = "any name"
"""The role of a column called "name", until the table's other columns show which sort of name it is."""
BEHIND_A_THING: Final = "behind a thing"
"""The subject of a person's name in a table of things, such as a film's writer."""


@dataclass(frozen=True)
class Meaning:
    role: str | None = None
    subject: str | None = None
    """Whom or what the column is about, if not the individual: a key of `SUBJECTS`, or `BEHIND_A_THING`."""
    sure: bool = False
    """Whether the user stated the role, or the header names it and says nothing else."""
    qualifiers: tuple[str, ...] = field(default=(), compare=False)
    """The header's further words that may say whose value it is, as "party" does in "party name"."""
    by_cells: bool = field(default=False, compare=False)
    """Whether the cells alone show the role."""
    is_overruled: bool = field(default=False, compare=False)
    """Whether it lost a role of the individual's, to another column or for its values."""

    @property
    def is_plain(self) -> bool:
        """Whether the header names a role, and gives no sign that it is another's."""
        return self.role is not None and not (self.subject or self.qualifiers or self.by_cells)
