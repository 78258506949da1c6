"""Dates and times as seconds since 1970, for putting them in order. Matching goes by the day alone."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Floats
from smered_rs.ingest.cells import as_text

_DAY: Final = 86_400
_TIME: Final = (
    r"(?i)(?:t|,? )(?<h>[0-9]{1,2}):(?<m>[0-9]{2})(?::(?<s>[0-9]{2}(?:\.[0-9]+)?))? ?(?<half>[ap]m)? ?"
    r"(?:z|utc|gmt|(?<sign>[+-])(?<zone_h>[0-9]{2}):?(?<zone_m>[0-9]{2})?)?\s*$"
)


def without_times(cells: pl.Series) -> pl.Series:
    if cells.dtype == pl.Datetime:
        return cells.dt.date()
    return cells.str.replace(_TIME, "") if cells.dtype == pl.String else cells


def time_of_day(cells: pl.Series) -> Floats:
    """The seconds from the start of each cell's day in UTC, or 0 if it has no time."""
    if cells.dtype == pl.Datetime:
        since = cells.dt.epoch("us") / 1e6 - cells.dt.date().cast(pl.Int64) * _DAY
        return since.fill_null(0).to_numpy()
    if cells.dtype.is_numeric() or cells.dtype == pl.Date:
        return np.zeros(len(cells))
    parts = as_text(cells).str.extract_groups(_TIME).struct.unnest()
    hour, minute, second, zone_hour, zone_minute = (
        pl.col(name).cast(pl.Float64).fill_null(0) for name in ("h", "m", "s", "zone_h", "zone_m")
    )
    half = pl.col("half").str.to_lowercase()
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    zone = pl.when(pl.col("sign") == "-").then(-1).otherwise(1) * (60 * zone_hour + zone_minute)
    return parts.select(3600 * hour + 60 * (minute - zone) + second).to_series().to_numpy()


def seconds(dates: pl.Series, is_end: bool) -> Floats:
    """The start or the end of each YYYY-MM-DD, YYYY-MM or YYYY. NaN for anything else."""
    length = dates.str.len_bytes()
    start = (dates + "-01-01").str.head(len("YYYY-MM-DD")).str.to_date("%Y-%m-%d", strict=False)
    if is_end:
        start = start.dt.offset_by(
            length.replace_strict({4: "1y", 7: "1mo"}, default="1d", return_dtype=pl.String)
        )
    return (start.cast(pl.Int64).cast(pl.Float64) * _DAY - 1e-3 * is_end).to_numpy()
