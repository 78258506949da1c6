"""Which fields say who or what a row is. All the others are its context."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from smered_rs.core.fields import Field
from smered_rs.ingest.roles.things import are_people


def inferred_identity(fields: Sequence[Field], document: Collection[str]) -> list[str]:
    """`document` has the fields of a thing's text. A table in which nothing is known to identify is all identity."""

    def identifies(field: Field) -> bool:
        if document:
            return field.name in document
        is_own = field.about.scope in ("identity", "individual", "family")
        return is_own or (not are_people(fields) and (field.kind == "vector" or field.role == "email"))

    return [field.name for field in fields if identifies(field)] or [field.name for field in fields]
