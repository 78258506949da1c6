"""Timestamps with an offset such as +05:45, which Polars reads only if it is told not to check the zone."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Final, TypeVar

import polars as pl

from smered_rs.core.tables import map_columns

Result = TypeVar("Result")

_SWITCH: Final = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"
_OFFSET: Final = re.compile("([-+])([0-9]{2}):?([0-9]{2})")
_TICKS_A_MINUTE: Final = {"ms": 60 * 10**3, "us": 60 * 10**6, "ns": 60 * 10**9}
_switching = threading.RLock()


@contextmanager
def _switched_on() -> Iterator[None]:
    with _switching:
        was_unset = _SWITCH not in os.environ
        os.environ.setdefault(_SWITCH, "1")
        try:
            yield
        finally:
            if was_unset:
                del os.environ[_SWITCH]


def _unchecked(read: Callable[[], Result]) -> Result:
    """The switch is in the environment, which is not safe to change beside other threads. With those about,
    it is set only once a read has failed for lack of it.
    """
    if threading.active_count() > 1:
        try:
            return read()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            if _SWITCH not in str(error):
                raise
    with _switched_on():
        return read()


def with_any_offset(read: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    """Timestamps in a zone that Polars cannot name become text, with their own time of day and offset."""

    def respelled() -> pl.DataFrame:
        table = read()
        return map_columns(table, _respelled) if needs_text(table.schema) else table

    return _unchecked(respelled)


def parquet_schema(path: os.PathLike[str]) -> pl.Schema:
    return _unchecked(
        lambda: pl.scan_parquet(os.fspath(path), glob=False, hive_partitioning=False).collect_schema()
    )


def needs_text(schema: pl.Schema) -> bool:
    return any(_in_utc(dtype) != dtype for dtype in schema.values())


def _in_utc(dtype: Any) -> Any:
    if isinstance(dtype, pl.Datetime) and _OFFSET.fullmatch(dtype.time_zone or ""):
        return pl.Datetime(dtype.time_unit, "UTC")
    if isinstance(dtype, pl.Struct):
        return pl.Struct({field.name: _in_utc(field.dtype) for field in dtype.fields})
    return pl.List(_in_utc(dtype.inner)) if isinstance(dtype, pl.List) else dtype


def _respelled(column: pl.Series) -> pl.Series:
    """Within a list or a struct, which is never matched on, the same instant is kept in UTC."""
    dtype = column.dtype
    if not isinstance(dtype, pl.Datetime) or not (offset := _OFFSET.fullmatch(dtype.time_zone or "")):
        return column if _in_utc(dtype) == dtype else column.to_physical().cast(_in_utc(dtype))
    sign, hours, minutes = offset.groups()
    shift = int(f"{sign}1") * (60 * int(hours) + int(minutes)) * _TICKS_A_MINUTE[dtype.time_unit]
    local = (column.to_physical() + shift).cast(pl.Datetime(dtype.time_unit))
    return local.dt.to_string(f"%Y-%m-%d %H:%M:%S%.f{sign}{hours}:{minutes}")
