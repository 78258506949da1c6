"""A column as a field, and the fields that are kept."""

from __future__ import annotations

from collections.abc import Collection

from smered_rs.core.records import Field
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.codes.encoding import encode, note_long_cells
from smered_rs.ingest.codes.screening import Census, why_useless, without_fillers
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.lineup.planning import Plan
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values.kinds import Known, decide


def code_column(
    cells: Cells, origin: Origin, known: Known, options: ReadOptions, categorical: bool
) -> tuple[Field, list[str]]:
    """A column as a field, and the notes on it."""
    notes: list[str] = []
    note_long_cells(cells, origin, notes)
    kind, rules = decide(cells, origin, known, options, notes)
    values, codes = encode(cells, origin, rules)
    return Field(cells.name, "category" if categorical else kind, values, codes, dict(rules)), notes


def screen(
    fields: list[Field], census: Census, plan: Plan, notes: list[str]
) -> tuple[list[Field], dict[str, str]]:
    """The fields without the columns and values that would mislead the linker, and why each column went."""
    if all(field.values.is_empty() for field in fields):
        raise InputError(
            f"There is nothing to match on: every cell of {quoted(list(plan.fields))} is missing."
        )
    blocking = plan.selection.blocking
    useless = {} if plan.selection.stated else _useless(fields, census, {*blocking, *plan.selection.groups})
    notes += [
        f"Left out column {name!r}: {why}. Name it in `fields` to match on it."
        for name, why in useless.items()
    ]
    fields = [field for field in fields if field.name not in useless]
    return fields if plan.categorical else without_fillers(fields, census, blocking, notes), useless


def _useless(fields: list[Field], census: Census, spared: Collection[str]) -> dict[str, str]:
    """Why each useless column is; or, if all are useless, only the empty ones."""
    reasons = {
        field.name: why_useless(field, census.origin(field)) for field in fields if field.name not in spared
    }
    if all(reasons.values()):
        reasons = {field.name: reasons.get(field.name) for field in fields if field.values.is_empty()}
    return {name: reason for name, reason in reasons.items() if reason}
