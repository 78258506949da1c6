"""Which fields say who or what a row is. All the others are its context."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any, Final

from smered_rs.core.fields import OF_A_PERSON, Field
from smered_rs.errors import InputError
from smered_rs.ingest.roles.things import are_people, document_parts

_WITHOUT_A_NAME: Final = ("vector", "email", "web_address")
"""The comparisons of fields that identify where no name does."""


def named(identity: object) -> list[str]:
    """The argument `identity`, as a list."""
    if identity is None or isinstance(identity, str):
        return [] if identity is None else [identity]
    names = [str(name) for name in identity] if isinstance(identity, Iterable) else []
    if not names:
        raise InputError(f"`identity` must name one column or more, not {identity!r}.")
    return names


def settle(
    fields: Sequence[Field],
    stated: Collection[str],
    records: int,
    apart: Collection[str | None],
    has_duplicates: bool,
) -> dict[str, Any]:
    """The `identity` and the `text` of the model's settings. The fields in `apart` are no part of a text.

    A table in which nothing is known to identify is all identity.
    """
    among = [field for field in fields if field.name in stated or not stated]
    text, has_names = document_parts(among, records, apart, has_duplicates), are_people(among)

    def identifies(field: Field) -> bool:
        if stated or text:
            return field.name in (stated or text) or (
                not stated and field.role == "website" and field.about.scope == "contact"
            )
        return field.about.scope in OF_A_PERSON or (
            not has_names and field.about.comparison in _WITHOUT_A_NAME
        )

    identity = [field.name for field in filter(identifies, among)] or [field.name for field in among]
    return {"text": text, "identity": identity, "is_stated": bool(stated)}
