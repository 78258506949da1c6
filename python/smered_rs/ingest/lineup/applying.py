"""Carries a lineup out: from the stacked table's columns to each field's cells."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Final, NamedTuple

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Description
from smered_rs.core.lineup import Layout, Swaps
from smered_rs.core.tables import Rows
from smered_rs.ingest.lineup import aliases, offsets
from smered_rs.ingest.lineup.recoding import in_shared_codes
from smered_rs.ingest.lineup.steps import STEPS, as_cells, joined, with_copies
from smered_rs.ingest.lineup.swaps import unswap
from smered_rs.ingest.roles.table import ROLES
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR
from smered_rs.ingest.values.vectors import packed

LIST_IN_A_CELL: Final = r"\s*[;,|]\s*|\s+/\s+"
"""What people put between several telephone numbers or email addresses."""


class FieldCells(NamedTuple):
    typed: dict[str, pl.Series]
    """As results show them, for every field and every column that is compared together with one."""
    compared: dict[str, pl.Series]
    """As they are to be coded, for every field."""


def derived_names(layouts: Sequence[Layout], swaps: Swaps | None, names: Sequence[str]) -> list[str]:
    """Those of some fields whose cells are not simply the stacked table's column of their name."""

    def is_plain(name: str, layout: Layout) -> bool:
        feeds = [(feed.step, feed.inputs) for feed in layout.feeds if name in feed.fields.values()]
        return feeds == [("copy", [name])] * (name in layout.headers)

    swapped = (swaps.given, swaps.family) if swaps else ()
    return [name for name in names if name in swapped or not all(is_plain(name, each) for each in layouts)]


def apply(
    table: pl.DataFrame,
    parts: Sequence[tuple[Layout, Rows]],
    swaps: Swaps | None,
    fields: Mapping[str, Description],
    turned: Mapping[tuple[str, str], Mask] | None = None,
) -> FieldCells:
    """`parts` hold each row of the stacked table once. If all are slices, they are in order.

    `turned` has, for two fields, the rows in which their cells are to change places.
    """
    names = [name for field, known in fields.items() for name in (field, *known.together_with)]
    made = [_fill(layout, table[rows], names) for layout, rows in parts]
    order = None
    if not all(isinstance(rows, slice) for _, rows in parts):
        order = np.argsort(
            np.concatenate([np.arange(table.height)[rows] for _, rows in parts]), kind="stable"
        )

    def whole(pieces: list[pl.Series]) -> pl.Series:
        return concat_cells(pieces) if order is None else concat_cells(pieces).gather(order)

    typed = {name: whole([each[name] for each in made]) for name in names}
    for (one, other), rows in (turned or {}).items():
        first, second, is_turned = as_cells(typed[one]), as_cells(typed[other]), pl.Series(rows)
        typed |= {one: second.zip_with(is_turned, first), other: first.zip_with(is_turned, second)}
    if swaps and {swaps.given, swaps.family} <= typed.keys():
        mended = unswap(swaps, as_cells(typed[swaps.given]), as_cells(typed[swaps.family]))
        typed |= zip((swaps.given, swaps.family), mended, strict=True)

    def recoded(name: str) -> pl.Series:
        recodes = [layout.recodes.get(name, {}) for layout, _ in parts]
        shifts = [layout.offsets.get(name, 0) for layout, _ in parts]
        if any(shifts):
            return whole([offsets.shifted(each[name], own) for each, own in zip(made, shifts, strict=True)])
        if not any(recodes):
            return typed[name]
        return whole([in_shared_codes(each[name], own) for each, own in zip(made, recodes, strict=True)])

    compared = {
        name: combined([recoded(each) for each in (name, *known.together_with)], known).alias(name)
        for name, known in fields.items()
    }
    return FieldCells(typed, compared)


def _fill(layout: Layout, table: pl.DataFrame, names: Sequence[str]) -> dict[str, pl.Series]:
    cells: dict[str, pl.Series] = {}
    wanted = set(names)
    for feed in layout.feeds:
        if not wanted.isdisjoint(feed.fields.values()):
            columns = [with_copies(table, name, feed.copies.get(name, ())) for name in feed.columns]
            made = STEPS[feed.step](columns, feed.settings)
            cells |= {name: made[part] for part, name in feed.fields.items() if name in wanted}
    return {
        name: cells[name] if name in cells else with_copies(table, name).clear(table.height) for name in names
    }


def concat_cells(parts: list[pl.Series]) -> pl.Series:
    """End to end, in their own type if they have one and as text otherwise."""
    if len(parts) == 1:
        return parts[0].alias("") if parts[0].name else parts[0]
    if len({part.dtype for part in parts}) > 1:
        parts = [as_cells(part) for part in parts]
    return pl.concat([part.alias("") for part in parts], rechunk=False)


def combined(columns: list[pl.Series], known: Description) -> pl.Series:
    """The cells of a field, from its columns that are compared together."""
    if known.kind == "vector":
        return packed(columns[0])
    if known.members:
        cells = joined(columns, MEMBER_SEPARATOR) if len(columns) > 1 else as_cells(columns[0])
        if known.role in (*aliases.OF_PEOPLE, "organisation", "title"):
            return aliases.apart(cells, known.role)
        is_listed = known.role is not None and ROLES[known.role].listed
        return cells.str.replace_all(LIST_IN_A_CELL, MEMBER_SEPARATOR) if is_listed else cells
    if len(columns) > 1:
        return as_cells(columns[0]) + " " + as_cells(columns[1])
    return as_cells(columns[0]) if columns[0].dtype.is_nested() else columns[0]
