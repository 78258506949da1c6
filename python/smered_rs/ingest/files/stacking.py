"""The tables of several sources, end to end in one."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from smered_rs.ingest.cells import as_text
from smered_rs.ingest.names import align


def stack(tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The tables end to end. A column that a table lacks is null there."""
    pieces: dict[str, dict[int, pl.Series]] = {}
    for number, table in enumerate(tables):
        for name, cells in zip(align(pieces, table.columns), table, strict=True):
            pieces.setdefault(name, {})[number] = cells.alias("")
    columns = {}
    for name, found in pieces.items():
        types = {cells.dtype for cells in found.values() if cells.count()} or {
            next(iter(found.values())).dtype
        }
        if len(types) == 1:
            dtype = types.pop()
        else:
            dtype = (
                pl.Int64()
                if all(each.is_signed_integer() and each != pl.Int128 for each in types)
                else pl.String()
            )
        parts = [_as_type(found.get(number), dtype, table.height) for number, table in enumerate(tables)]
        columns[name] = pl.concat(parts, rechunk=False)
    return pl.DataFrame(columns)


def conform(table: pl.DataFrame, stacked: pl.Schema) -> pl.DataFrame:
    """One table as it would lie in a stack that has these columns."""
    found = {name: cells.alias("") for name, cells in zip(align(stacked, table.columns), table, strict=True)}
    return pl.DataFrame(
        {name: _as_type(found.get(name), dtype, table.height) for name, dtype in stacked.items()}
    )


def _as_type(cells: pl.Series | None, dtype: pl.DataType, length: int) -> pl.Series:
    if cells is not None and cells.dtype == dtype:
        return cells
    if cells is None or not cells.count():
        return pl.Series(dtype=dtype).clear(length)
    return as_text(cells) if dtype == pl.String else cells.cast(dtype)
