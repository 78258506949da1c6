"""A column of any type that can be read, as text. Nothing is lost, and no value is out of range."""

from __future__ import annotations

import json
from typing import Any, Final

import numpy as np
import polars as pl

_TICKS_A_DAY: Final = {"D": 1, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
_DAYS: Final = (-719_162, 2_932_896)
"""The years 1 to 9999, beyond which Python has no date."""
_PERIODS: Final = {"Y": "Y", "A": "Y", "M": "M", "D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s"}
"""NumPy's unit for each of pandas's."""


def is_far(column: pl.Series) -> pl.Series:
    """Which dates or times lie outside the calendar. Databases write "infinity" as one of those."""
    days = column.alias("").to_physical() // _TICKS_A_DAY[getattr(column.dtype, "time_unit", "D")]
    return ~days.is_between(*_DAYS).fill_null(True)


def are_uuids(column: pl.Series) -> bool:
    """Polars gives a UUID as 16 bytes, and does not say that the file marked them as one."""
    return column.dtype == pl.Binary and column.bin.size().drop_nulls().unique().to_list() == [16]


def spelled(column: pl.Series) -> pl.Series:
    return _spelled(column.alias("")).alias(column.name)


def _spelled(column: pl.Series) -> pl.Series:
    dtype = column.dtype
    if hasattr(dtype, "ext_name"):
        return _extension(column)
    if dtype in (pl.Date, pl.Datetime) and (far := is_far(column)).any():
        unit = getattr(dtype, "time_unit", "D")
        text = column.zip_with(~far, column.clear(len(column))).cast(pl.String)
        return text.scatter(far.arg_true(), _instants(column.to_physical().filter(far), unit))
    if dtype == pl.Binary:
        digits = column.bin.encode("hex")
        return (
            digits.str.replace("^(.{8})(.{4})(.{4})(.{4})", "$1-$2-$3-$4-") if are_uuids(column) else digits
        )
    if isinstance(dtype, pl.List) and dtype.inner.is_numeric():
        return column.cast(pl.List(pl.String)).list.join(" ")
    if dtype.is_nested() or dtype in (pl.Duration, pl.Object):
        return as_python_prints(column)
    return column.cast(pl.String)


def as_python_prints(column: pl.Series) -> pl.Series:
    try:
        cells = column.to_list()
    except (OverflowError, ValueError, pl.exceptions.PanicException):  # a time that Python cannot hold
        cells = column.to_physical().to_list()
    return pl.Series(column.name, [None if cell is None else str(cell) for cell in cells], pl.String)


def _instants(ticks: pl.Series, unit: str) -> pl.Series:
    text = pl.Series(np.datetime_as_string(ticks.fill_null(0).to_numpy().astype(f"M8[{unit}]")))
    return text.zip_with(ticks.is_not_null(), text.clear(len(text)))


def _extension(column: pl.Series) -> pl.Series:
    """The periods and intervals of pandas much as it shows them, and any other type as it is stored."""
    dtype: Any = column.dtype
    stored = column.ext.storage()
    about = json.loads(dtype.ext_metadata()) if dtype.ext_name().startswith("pandas.") else {}
    unit = about.get("freq", "").partition("-")[0]
    if unit in _PERIODS:
        return _instants(stored, _PERIODS[unit])
    if about.get("freq") == "Q-DEC":
        return (stored // 4 + 1970).cast(pl.String) + "Q" + (stored % 4 + 1).cast(pl.String)
    if closed := about.get("closed"):
        left, right = (spelled(stored.struct.field(end)) for end in ("left", "right"))
        return "(["[closed in ("left", "both")] + left + ", " + right + ")]"[closed in ("right", "both")]
    return spelled(stored)
