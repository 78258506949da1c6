"""Whether the records are of things, and which of their fields then make one document."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Final, Literal

from smered_rs.core.fields import Field
from smered_rs.ingest.roles.headers import header_words
from smered_rs.ingest.roles.vocabulary import ANY_NAME

Part = Literal["name", "code", "detail"]

_AS_A_NAME: Final = {"organisation": 4.0, "title": 4.0, "description": 0.25}
"""How much likelier than another field with as many values one with such a role is to be the name."""
_PLAINLY: Final = 16
"""The same for a field whose header is only a word for "name"."""
_AS_VARIED: Final = 0.25
"""Text with fewer values than this share of the name's is of something else, such as a publisher."""
_SAMPLE: Final = 20_000


def are_people(fields: Sequence[Field]) -> bool:
    """Whether any field is a person's name or birth date. The fields' values are not read."""
    return any(field.about.scope in ("identity", "family") for field in fields)


def document_parts(
    fields: Sequence[Field], records: int, apart: Collection[str | None], has_duplicates: bool
) -> dict[str, Part]:
    """The part of each field in the document. Empty for people. The fields named in `apart` have none."""
    if are_people(fields):
        return {}
    usable = sorted(
        (field for field in fields if field.name not in apart and field.about.form in ("plain", "words")),
        key=lambda field: field.name,
    )
    homes = [field for field in usable if field.about.scope == "home"]
    others = [
        field
        for field in usable
        if field.role == "organisation"
        or (field.about.scope == "unknown" and (field.role == "title" or not field.about.members))
    ]
    # Clothes have a sex too. But beside one, text is a thing's name only if its header says so.
    is_personal = any(field.role in ("sex", "age") for field in fields)
    name = _name([field for field in others if not is_personal or _is_called_a_name(field)], records)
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
        elif name.role != "organisation" and _is_a_detail(field, name, has_duplicates):
            parts[field.name] = "detail"
    return parts


def _name(fields: Sequence[Field], records: int) -> Field | None:
    """The text that best tells the records apart, if any has values enough."""

    def could_be(field: Field) -> bool:
        named = field.kind == "string" and _is_called_a_name(field)
        return (named or field.kind == "text") and len(field.values) >= min(records / 20, 1000)

    def merit(field: Field) -> float:
        is_plain = _is_plainly_the_name(field)
        return len(field.values) * _AS_A_NAME.get(field.role or "", 1.0) * (_PLAINLY if is_plain else 1)

    return max(filter(could_be, fields), key=merit, default=None)


def _is_called_a_name(field: Field) -> bool:
    return field.role in ("organisation", "title") or _is_plainly_the_name(field)


def _is_plainly_the_name(field: Field) -> bool:
    return header_words(field.name) in ([word] for word in ANY_NAME.split())


def _is_a_detail(field: Field, name: Field, has_duplicates: bool) -> bool:
    """A description repeats the name, and the name repeats a brand. Other text is mostly context.

    But titles recur within a source, so there a title needs its author or its tracks to say which work it is.
    """
    if field.role == "description" or _recurs_in(field, name):
        return True
    is_varied = len(field.values) >= _AS_VARIED * len(name.values)
    return field.kind == "text" and is_varied and has_duplicates and not _is_plainly_the_name(name)


def _recurs_in(field: Field, name: Field) -> bool:
    """Whether most of a field's words are among the name's."""
    own, named = (
        each.values.head(_SAMPLE).str.extract_all(r"\w*\p{L}{2}\w*").explode().drop_nulls().unique()
        for each in (field, name)
    )
    return 2 * int(own.is_in(named.implode()).sum()) > len(own)
