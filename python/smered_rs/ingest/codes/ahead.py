"""Finds columns' distinct cells on a second core, while the first lines up their samples."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Final

import polars as pl

from smered_rs.ingest.cells import Cells

_FEWEST_ROWS: Final = 50_000
"""Fewer rows take too little time to be worth a thread."""
_GLANCE: Final = 4096
"""Enough rows to tell a column of towns from one of postcodes."""


def cost(column: pl.Series) -> int:
    """Coding a long column of text takes longer the more distinct cells it has."""
    return column.head(_GLANCE).n_unique() if len(column) >= _FEWEST_ROWS and column.dtype == pl.String else 0


class CellsAhead:
    """Works through some columns of a table until its `with` block ends."""

    def __init__(self, table: pl.DataFrame, names: Iterable[str]) -> None:
        wanted = (table.get_column(name) for name in names if name in table and pl.thread_pool_size() > 1)
        costs = sorted(((cost(column), column) for column in wanted), key=lambda each: -each[0])
        columns = [column for own, column in costs if own]
        self._pool = ThreadPoolExecutor(1)
        self._begun = {column.name: (column, self._pool.submit(Cells.of, column)) for column in columns}

    def __enter__(self) -> CellsAhead:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def of(self, column: pl.Series) -> Cells:
        """The same as `Cells.of`, for any column."""
        if begun := self._begun.pop(column.name, None):
            given, found = begun
            if not found.cancelled() and given.equals(column, check_dtypes=True):
                return found.result()
        return Cells.of(column)
