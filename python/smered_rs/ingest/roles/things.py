"""Whether the records are of things, and which of their fields then make one document."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Final, Literal

from smered_rs.core.fields import Field
from smered_rs.ingest.roles.headers import header_words, longest_match
from smered_rs.ingest.roles.table import MAKERS

Part = Literal["name", "code", "detail"]

_AS_A_NAME: Final = {"organisation": 4.0, "title": 4.0, "description": 0.25}
"""How much likelier than another field with as many values one with such a role is to be the name."""
_SAMPLE: Final = 20_000


def are_people(fields: Sequence[Field]) -> bool:
    """Whether any field is a person's name or birth date. The fields' values are not read."""
    return bool({"identity", "family"}.intersection(_scopes(fields).values()))


def _scopes(fields: Sequence[Field]) -> dict[str, str]:
    has_title = any(field.role == "title" for field in fields)
    return {
        field.name: "unknown"
        if has_title and longest_match(header_words(field.name), MAKERS, None)
        else field.about.scope
        for field in fields
    }


def document_parts(fields: Sequence[Field], records: int, apart: Collection[str | None]) -> dict[str, Part]:
    """The part of each field in the document. Empty for people. The fields named in `apart` have none."""
    if are_people(fields):
        return {}
    scopes = _scopes(fields)
    usable = sorted(
        (field for field in fields if field.name not in apart and field.about.form in ("plain", "words")),
        key=lambda field: field.name,
    )
    homes = [field for field in usable if scopes[field.name] == "home"]
    others = [
        field
        for field in usable
        if field.role == "organisation" or (scopes[field.name] == "unknown" and not field.about.members)
    ]
    name = _name(others, records)
    if name is None:
        # An address is the thing itself only if no other field could name a person who lives there.
        name = None if any(field.kind != "category" for field in others) else _name(homes, records)
        return {} if name is None else {field.name: "name" if field is name else "detail" for field in homes}
    # The other columns of a title repeat its words. Those of a company may differ from row to row.
    parts: dict[str, Part] = {}
    for field in others:
        if field is name:
            parts[field.name] = "name"
        elif field.role == "product_code":
            parts[field.name] = "code"
        elif name.role != "organisation" and (field.kind == "text" or _recurs_in(field, name)):
            parts[field.name] = "detail"
    return parts


def _name(fields: Sequence[Field], records: int) -> Field | None:
    """The text that best tells the records apart, if any has values enough."""

    def could_be(field: Field) -> bool:
        named = field.kind == "string" and field.role in ("organisation", "title")
        return (named or field.kind == "text") and len(field.values) >= min(records / 20, 1000)

    def merit(field: Field) -> float:
        return len(field.values) * _AS_A_NAME.get(field.role or "", 1.0)

    return max(filter(could_be, fields), key=merit, default=None)


def _recurs_in(field: Field, name: Field) -> bool:
    """Whether a short field's words are often among the name's, as a brand's are."""
    own, named = (
        each.values.head(_SAMPLE).str.extract_all(r"\w*\p{L}{2}\w*").explode().drop_nulls()
        for each in (field, name)
    )
    return int(own.is_in(named.unique().implode()).sum()) > 0.5 * min(len(field.values), _SAMPLE)
