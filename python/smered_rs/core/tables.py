"""Tables in which any header is a plain name.

Polars takes the name `^a.*$` for a pattern, even in a method of the series that bears it, and renames a
series that has no name. So cells are worked on without their header, and get it back in a table.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

import polars as pl

from smered_rs.core.arrays import Integers

Rows: TypeAlias = slice | Integers
"""Some rows of a table, in ascending order."""


def cells_of(table: pl.DataFrame, name: str) -> pl.Series:
    return table.get_column(name).alias("")


def columns_of(table: pl.DataFrame) -> Iterator[tuple[str, pl.Series]]:
    """Each header with its cells."""
    return ((column.name, column.alias("")) for column in table)


def table_of(columns: Iterable[tuple[str, pl.Series]]) -> pl.DataFrame:
    """The inverse of `columns_of`."""
    named = dict(columns)
    # A list is much the quicker, but in one Polars would make up a name for a column that has none.
    return pl.DataFrame(named if "" in named else [cells.alias(name) for name, cells in named.items()])


def map_columns(table: pl.DataFrame, change: Callable[[pl.Series], pl.Series]) -> pl.DataFrame:
    """The table with each column's cells changed, under the same headers."""
    return table_of((name, change(cells)) for name, cells in columns_of(table))
