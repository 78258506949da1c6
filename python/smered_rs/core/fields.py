"""What a field is: described once when it is first read, and stored with the run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Final, Literal, TypeAlias, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

Kind = Literal["category", "string", "text", "date", "number", "vector"]
"""What a user can state, and what results show."""
Comparison: TypeAlias = Kind | Literal["email", "person_name", "point", "serial", "web_address"]
"""The comparisons of the crate. Beside the kinds, there are those that only a role can ask for."""
Scope = Literal["identity", "individual", "family", "home", "contact", "row", "unknown"]
"""Whose value a field holds. The default model takes its priors from that, as `docs/model.md` lists them."""
Form = Literal["plain", "words", "date", "number", "vector"]
"""How cells are spelled before they are compared."""
Scripts = Literal["alphabets", "all"]

OF_A_PERSON: Final = ("identity", "individual", "family")
"""The scopes of the fields that say who a person is."""
MIDDLE_YEAR: Final = 1980
"""Where no cell has a four-digit year, two-digit years run from 1931 to 2030."""


@dataclass(frozen=True)
class Description:
    """How a field is read and compared, in all its sources. It is JSON.

    It starts with what the user and the field's role say, and its cells settle the rest.
    """

    kind: Kind | None = None
    """None until it is inferred."""
    role: str | None = None
    """What the field holds, such as "given_name", if that is known."""
    scope: Scope = "unknown"
    cleaning: str | None = None
    """The role's key in `CLEANINGS`."""
    members: bool = False
    """Whether a cell may list several values."""
    together_with: list[str] = field(default_factory=list)
    """Further columns whose cells are part of this field's values."""
    equivalents: list[list[str]] = field(default_factory=list)
    """The user's groups of values that mean the same, and any that two sources' spellings showed."""
    scripts: Scripts | None = None
    """The scripts that are spelled in plain Latin letters. None keeps values as written, accents included."""
    digraphs: bool = False
    """Whether those are spelled as people do it, and not letter by letter as in runs that were saved
    without."""
    customs: dict[str, list[str]] | None = None
    """The particulars of each key of `CUSTOMS` that its cells follow. None if none is looked for."""
    form: Form = "plain"
    middle_year: int = MIDDLE_YEAR
    """The year around which two-digit years lie."""
    digits: int | None = None
    """How many digits of a telephone number or a postcode are kept."""
    calling_codes: list[str] | None = None
    """The countries' codes that its telephone numbers may lack. None in runs that were saved without."""
    dimensions: int | None = None
    """How many numbers a vector has."""
    fillers: list[str] = field(default_factory=list)
    """Agreement keys that are coded as missing."""
    is_identifier: bool = False
    """Whether it is in `identifiers`, so that its placeholders are set aside in every batch."""

    @property
    def comparison(self) -> Comparison:
        if self.cleaning == "full_name":
            return "person_name"
        if self.cleaning in ("point", "web_address"):
            return cast(Comparison, self.cleaning)
        if (self.role, self.scope, self.kind) == ("id", "individual", "string"):
            return "serial"
        return "email" if (self.role, self.kind) == ("email", "string") else self.kind or "category"


@dataclass(frozen=True)
class Field:
    """A column that is matched on. Two cells agree exactly when their codes are equal."""

    name: str
    about: Description
    values: pl.Series = field(default_factory=lambda: pl.Series(dtype=pl.String))
    """The canonical text of each code: folded, with single spaces; dates as YYYY-MM-DD."""
    codes: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    """One per record: an index into `values`, or `MISSING`."""

    @classmethod
    def from_json(cls, stored: dict[str, Any], **parts: Any) -> Field:
        """`parts` are its values, its codes, both or neither."""
        return cls(stored["name"], Description(**stored["about"]), **parts)

    def as_json(self) -> dict[str, Any]:
        """Without its values and codes."""
        return {"name": self.name, "about": vars(self.about)}

    def counts(self, rows: slice = slice(None)) -> NDArray[np.intp]:
        """The records that hold each value."""
        # Adding one wraps `MISSING` round to zero.
        return np.bincount(self.codes[rows] + np.uint32(1), minlength=len(self.values) + 1)[1:]

    @property
    def kind(self) -> Kind:
        return cast(Kind, self.about.kind)

    @property
    def role(self) -> str | None:
        return self.about.role

    @property
    def shown(self) -> list[str]:
        """Its columns in a result: its own, and any that are compared together with it, as a longitude is."""
        return [self.name, *self.about.together_with]
