"""Takes out of the user's equivalents the values that only erased records spelled.

The first value of a list is how the field spells all the others, so it outlives its own records.
"""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from smered_rs.core.fields import Description, Field
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.values.rules import (
    MEMBER_SEPARATOR,
    Notation,
    canonical,
    equivalent_groups,
    merged_equivalents,
)

_AS_GIVEN = Notation(default_nulls=False)


def without_theirs(field: Field, theirs: pl.Series, others: pl.Series) -> Field:
    """`theirs` are the erased records' cells as they were typed, and `others` those that are left."""
    about = field.about
    if not about.equivalents:
        return field
    groups, ambiguous = equivalent_groups(about)
    lost = _held({value for group in groups for value in group}, theirs, about)
    lost -= _held(lost, others, about) if lost else set()
    if not lost:
        return field

    heirs: dict[str, str] = {}
    for value, first in merged_equivalents(groups, ambiguous).items():
        if first in lost and value not in lost:
            heirs.setdefault(first, value)
    values = field.values
    if heirs:
        renaming = replace(about, equivalents=[[heir, first] for first, heir in heirs.items()])
        has_one = values.str.contains_any(list(heirs))
        values = canonical(values, renaming, _AS_GIVEN).zip_with(has_one, values).alias(values.name)

    def kept(group: list[str]) -> list[str]:
        spelled = _unmerged(pl.Series(group, dtype=pl.String), about)
        return [value for value, own in zip(group, spelled, strict=True) if own not in lost]

    return replace(field, values=values, about=replace(about, equivalents=list(map(kept, about.equivalents))))


def _unmerged(cells: pl.Series, about: Description) -> pl.Series:
    return canonical(cells, replace(about, equivalents=[]), _AS_GIVEN)


def _held(values: set[str], cells: pl.Series, about: Description) -> set[str]:
    """Those of the values that some cell has: as a whole, as a member of a list, or among a text's words."""
    text = _unmerged(as_cells(cells).unique(), about).drop_nulls()
    if about.members:
        text = text.str.split(MEMBER_SEPARATOR).explode()
    if about.form != "words":
        return set(text.filter(text.is_in(list(values))))
    padded = " " + text + " "
    return {value for value in values if padded.str.contains(f" {value} ", literal=True).any()}
