"""Types that stand for plainer ones: Arrow's extension types, and UUIDs."""

from __future__ import annotations

from typing import Any, Final

import polars as pl

from smered_rs.core.tables import map_columns
from smered_rs.errors import InputError
from smered_rs.ingest.spelling import are_uuids, spelled

_DEEPEST: Final = 64
"""How far lists and structs may lie within each other. Parquet's readers give up not far beyond."""


def with_plain_types(table: pl.DataFrame, label: str) -> pl.DataFrame:
    """With each extension type as what it stores, and each UUID as its usual text."""
    for column in table:
        if column.dtype.is_nested() and _depth(column.dtype) > _DEEPEST:
            raise InputError(
                f"Column {column.name!r} of {label} has lists or structs over {_DEEPEST} deep. Drop it."
            )
    table = without_extensions(table)
    if pl.Binary not in table.dtypes:
        return table
    return map_columns(table, lambda cells: spelled(cells) if are_uuids(cells) else cells)


def without_extensions(table: pl.DataFrame) -> pl.DataFrame:
    if all(_storage(dtype) == dtype for dtype in table.dtypes):
        return table
    return map_columns(table, _stored)


def _stored(cells: pl.Series) -> pl.Series:
    """What pandas stores for a period or an interval means nothing by itself, so those become text."""
    dtype: Any = cells.dtype
    if not hasattr(dtype, "ext_name"):
        return cells if _storage(dtype) == dtype else cells.to_physical().cast(_storage(dtype))
    if dtype.ext_name().startswith("pandas."):
        return spelled(cells)
    return cells.ext.storage() != 0 if dtype.ext_name() == "arrow.bool8" else cells.ext.storage()


def _storage(dtype: Any) -> Any:
    """The type without extensions, even within its lists and structs."""
    if hasattr(dtype, "ext_name"):
        return _storage(dtype.ext_storage())
    if isinstance(dtype, pl.Struct):
        return pl.Struct({field.name: _storage(field.dtype) for field in dtype.fields})
    return pl.List(_storage(dtype.inner)) if isinstance(dtype, pl.List) else dtype


def _depth(dtype: Any) -> int:
    depth, level = 0, [dtype]
    while level := [
        inner
        for each in level
        for inner in (
            [field.dtype for field in each.fields]
            if isinstance(each, pl.Struct)
            else [getattr(each, "inner", None)]
        )
        if inner is not None
    ]:
        depth += 1
    return depth
