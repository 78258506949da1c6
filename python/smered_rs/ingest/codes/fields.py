"""A column as a field, and the fields that are kept."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Description, Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.records import Concern
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.codes.encoding import check_cells, encode
from smered_rs.ingest.codes.screening import Census, why_useless, without_fillers, without_placeholders
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.lineup.planning import Alignment
from smered_rs.ingest.lineup.plans import usual_conventions
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values.conventions import Evidence, borrowed_note, numbers_apart
from smered_rs.ingest.values.kinds import decide
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS, Notation


class Coded(NamedTuple):
    field: Field
    conventions: dict[str, str]
    """Those that were settled, by source."""
    notes: list[str]
    doubts: dict[str, str]
    """Why the others were not, by source."""


def code_column(
    cells: Cells,
    origin: Origin,
    known: Description,
    options: Sequence[ReadOptions],
    categorical: bool,
    numeric: Mask | None = None,
    borrowed: Mapping[str, str] | None = None,
) -> Coded:
    """`options` are those of each source, and `numeric` the rows that came as numbers.

    `borrowed` has a convention for some of the sources whose cells here show none.
    """
    notes: list[str] = []
    doubts: dict[str, str] = {}
    borrowed = borrowed or {}
    check_cells(cells, origin, known, notes)
    common = Notation.common(map(Notation.of, options))
    about = decide(cells, origin, known, common)
    form, settled = about.form, {}
    if form in CONVENTION_OPTIONS:
        stated = [
            Notation.of(own, form, borrowed.get(name)).convention
            for name, own in zip(origin.names, options, strict=True)
        ]
        evidence = Evidence(cells, about, common, numeric)
        settled = evidence.settle(origin, stated, notes, doubts=doubts)
        notes += [borrowed_note(cells.name, *each) for each in borrowed.items()]
        notes += evidence.described(settled, dict(zip(origin.names, stated, strict=True)))
        notes += evidence.strays(origin, settled)
    notations = [
        Notation.of(own, form, settled.get(name)) for name, own in zip(origin.names, options, strict=True)
    ]
    origin, notations = numbers_apart(origin, notations, numeric)
    values, codes = encode(cells, origin, about, notations)
    about = replace(about, kind="category") if categorical else about
    return Coded(Field(cells.name, about, values, codes), settled, notes, doubts)


def with_doubts_settled(
    coded: Sequence[Coded], lineup: Lineup, again: Callable[[int, dict[str, str]], Coded]
) -> list[Coded]:
    """A column whose cells show no convention takes its source's, unless the user named it.

    `again` codes the column in a position with such borrowed conventions.
    """
    lineup = lineup.with_conventions({each.field.name: each.conventions for each in coded})

    def settled(position: int, column: Coded) -> Coded:
        if column.field.name not in lineup.unnamed:
            raise InputError(next(iter(column.doubts.values())))
        borrowed = usual_conventions(lineup, column.doubts, column.field)
        return again(position, borrowed) if borrowed else column

    return [settled(position, each) if each.doubts else each for position, each in enumerate(coded)]


def screen(
    coded: Sequence[Coded], census: Census, aligned: Alignment, lineup: Lineup, notes: list[str]
) -> tuple[list[Field], Lineup]:
    """The fields without the columns and values that would mislead the linker, and the finished lineup."""
    coded, lineup = _without_doubtful(coded, lineup, notes)
    fields = [each.field for each in coded]
    notes += [note for each in coded for note in each.notes]
    if all(field.values.is_empty() for field in fields):
        raise InputError(
            f"There is nothing to match on: every cell of {quoted(list(aligned.fields))} is missing."
        )
    blocking = aligned.selection.blocking
    spared = {*blocking, *aligned.selection.groups, *(f.name for f in fields if f.about.is_identifier)}
    useless = {} if aligned.selection.stated else _useless(fields, census, spared)
    notes += [
        f"Left out column {name!r}: {why}. Name it in `fields` to match on it."
        for name, why in useless.items()
    ]
    fields = [field for field in fields if field.name not in useless]
    lineup = replace(lineup, left_out=lineup.left_out | useless).with_conventions(
        {each.field.name: each.conventions for each in coded if each.field.name not in useless}
    )
    if not aligned.categorical:
        fields = without_fillers(fields, census, blocking, notes)
    return [without_placeholders(field, fields, census, notes) for field in fields], lineup


def _without_doubtful(coded: Sequence[Coded], lineup: Lineup, notes: list[str]) -> tuple[list[Coded], Lineup]:
    """Sets aside the columns that are still ambiguous, unless that leaves nothing to match on."""
    kept, doubtful = [each for each in coded if not each.doubts], [each for each in coded if each.doubts]
    for each in doubtful:
        doubt = next(iter(each.doubts.values()))
        if all(len(other.field.values) < 2 for other in kept):
            raise InputError(doubt)
        note = f"Left out column {each.field.name!r}: {doubt}"
        notes.append(Concern(note) if each.field.about.scope == "identity" else note)
    reasons = {
        each.field.name: f"its cells are ambiguous without `{CONVENTION_OPTIONS[each.field.about.form]}`"
        for each in doubtful
    }
    return kept, replace(lineup, left_out=lineup.left_out | reasons)


def _useless(fields: list[Field], census: Census, spared: Collection[str]) -> dict[str, str]:
    """Why each useless column is; or, if all are useless, only the empty ones."""
    reasons = {
        field.name: why_useless(field, census.origin(field)) for field in fields if field.name not in spared
    }
    if all(reasons.values()):
        reasons = {field.name: reasons.get(field.name) for field in fields if field.values.is_empty()}
    return {name: reason for name, reason in reasons.items() if reason}
