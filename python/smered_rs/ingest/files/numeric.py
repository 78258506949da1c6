"""Which cells came as numbers. As text they have a decimal point, whatever mark their source writes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Final, NamedTuple, TypeAlias

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.lineup import Layout
from smered_rs.core.tables import Rows
from smered_rs.ingest.names import align

Numeric: TypeAlias = Mapping[str, Mask]
"""By column, the rows that came as numbers. Whole numbers read alike under both marks, and may be absent."""

NO_NUMBERS: Final[Numeric] = MappingProxyType({})


class Read(NamedTuple):
    table: pl.DataFrame
    numeric: Numeric = NO_NUMBERS


def have_fractions(text: pl.Series) -> Mask:
    """Which cells are spelled as a number with a fraction is."""
    return text.str.contains(r"^-?[0-9]+\.[0-9]").fill_null(False).to_numpy()


def typed_columns(table: pl.DataFrame) -> dict[str, Mask]:
    """The columns whose type says that every cell is a number."""
    names = (name for name, dtype in table.schema.items() if dtype.is_float() or dtype.is_decimal())
    return {name: np.ones(table.height, np.bool_) for name in names}


def renamed(numeric: Numeric, old: Sequence[str], new: Iterable[str]) -> Numeric:
    return {now: numeric[name] for name, now in zip(old, new, strict=False) if name in numeric}


def in_stack(parts: Iterable[Read], stacked: pl.DataFrame) -> Numeric:
    """For a table that holds these parts end to end."""
    found: dict[str, Mask] = {}
    start = 0
    for table, numeric in parts:
        for name, rows in renamed(numeric, table.columns, align(stacked.columns, table.columns)).items():
            if name not in found:
                found[name] = np.zeros(stacked.height, np.bool_)
            found[name][start : start + table.height] = rows
        start += table.height
    return found


def in_field(numeric: Numeric, parts: Sequence[tuple[Layout, Rows]], field: str, height: int) -> Mask:
    """The rows in which a field is filled with a cell that came as a number."""
    found = np.zeros(height, np.bool_)
    for layout, rows in parts if numeric else ():
        for feed in layout.feeds:
            if feed.step == "copy" and field in feed.fields.values() and feed.columns[0] in numeric:
                found[rows] = numeric[feed.columns[0]][rows]
    return found
