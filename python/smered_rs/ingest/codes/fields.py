"""A column as a field, and the fields that are kept."""

from __future__ import annotations

from collections.abc import Collection

from smered_rs.core.records import Field, Kind
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.codes.encoding import check_lengths, encode
from smered_rs.ingest.codes.screening import Census, why_useless, without_fillers
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.columns.selection import Selection
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values.kinds import decide


def code_column(
    cells: Cells, origin: Origin, kind: Kind | None, options: ReadOptions, categorical: bool
) -> tuple[Field, list[str]]:
    """A column as a field, and the notes on it."""
    check_lengths(cells, origin)
    notes: list[str] = []
    kind, rules = decide(cells, origin, kind or ("category" if categorical else None), options, notes)
    return Field(
        cells.name, "category" if categorical else kind, *encode(cells, origin, rules), dict(rules)
    ), notes


def screen(
    fields: list[Field], census: Census, selection: Selection, categorical: bool, notes: list[str]
) -> list[Field]:
    """The fields without the columns and the values that would mislead the linker."""
    if all(field.values.is_empty() for field in fields):
        raise InputError(
            f"There is nothing to match on: every cell of {quoted(list(selection.kinds))} is missing."
        )
    if not selection.stated:
        fields = _useful(fields, census, selection.blocking, notes)
    return fields if categorical else without_fillers(fields, census, selection.blocking, notes)


def _useful(fields: list[Field], census: Census, blocking: Collection[str], notes: list[str]) -> list[Field]:
    """Leave out the useless columns; or, if all are useless, only the empty ones."""
    reasons = {
        field.name: why_useless(field, census.origin(field)) for field in fields if field.name not in blocking
    }
    if all(reasons.values()):
        reasons = {field.name: reasons.get(field.name) for field in fields if field.values.is_empty()}
    for name, reason in reasons.items():
        if reason:
            notes.append(f"Left out column {name!r}: {reason}. Name it in `fields` to match on it.")
    return [field for field in fields if not reasons.get(field.name)]
