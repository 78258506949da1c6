"""The steps that make a field's cells from a table's columns. Each works row by row, on text as typed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Description
from smered_rs.core.lineup import WHOLE
from smered_rs.core.tables import cells_of
from smered_rs.ingest.cells import Cells, as_text, fold, is_list
from smered_rs.ingest.lineup.splitting import split_address, split_family_name, split_name, split_point
from smered_rs.ingest.values import dates
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR, Notation, canonical, of_dates, present

Settings = Mapping[str, Any]
Parts = dict[str, pl.Series]


def as_cells(column: pl.Series) -> pl.Series:
    """A column as text, with a list's members side by side."""
    if not is_list(column.dtype):
        return as_text(column)
    return column.alias("").cast(pl.List(pl.String)).list.join(MEMBER_SEPARATOR).replace("", None)


def with_copies(table: pl.DataFrame, name: str, copies: Sequence[str] = ()) -> pl.Series:
    """A column with each missing cell taken from the first copy that has it. The table may lack any."""
    columns = [cells_of(table, each) for each in (name, *copies) if each in table]
    if len(columns) < 2:
        return columns[0] if columns else pl.Series(dtype=pl.String).clear(table.height)
    if len({column.dtype for column in columns}) > 1 or columns[0].dtype == pl.Categorical:
        columns = [as_cells(column) for column in columns]
    cells, gaps = columns[0], np.flatnonzero(~_are_filled(columns[0]))
    places = np.arange(table.height, dtype=np.uint32)
    for number, copy in enumerate(columns[1:], 1):
        is_filled = _are_filled(copy.gather(gaps))
        places[gaps[is_filled]] += number * table.height
        gaps = gaps[~is_filled]
    return cells if places.max(initial=0) < table.height else pl.concat(columns, rechunk=False).gather(places)


def _are_filled(column: pl.Series) -> Mask:
    if not column.count():
        return np.zeros(len(column), np.bool_)
    return present(as_cells(column)).is_not_null().to_numpy()


def joined(columns: list[pl.Series], separator: str) -> pl.Series:
    """The filled cells of each row, in order."""
    text = {str(n): as_cells(column) for n, column in enumerate(columns)}
    filled = pl.DataFrame(text).select(
        pl.when(present(cells).is_not_null()).then(name).alias(name) for name, cells in text.items()
    )
    return (
        filled.select(pl.concat_str(pl.all(), separator=separator, ignore_nulls=True))
        .to_series()
        .replace("", None)
    )


def _copy(columns: list[pl.Series], _: Settings) -> Parts:
    return {WHOLE: columns[0]}


def _join(columns: list[pl.Series], settings: Settings) -> Parts:
    return {WHOLE: joined(columns, settings["separator"])}


def century_settings(century: dates.Century) -> dict[str, Any]:
    return {"middle_year": century.middle, "is_birth": century.is_birth}


def split_dates(settings: Settings) -> Description:
    return of_dates(settings["middle_year"], settings["is_birth"])


def _join_date(columns: list[pl.Series], settings: Settings) -> Parts:
    """A year, a month and a day, of which the last may be absent. What is missing leaves a partial date."""
    year, *parts = (fold(as_text(column)).str.strip_suffix(".0") for column in columns)
    year = year.str.extract("^[0-9]{1,4}$", 0).cast(pl.Int32)
    rest = year.clear(len(year)).cast(pl.String).fill_null("")
    for part, length in zip(parts, (0, 3), strict=False):
        number = part.replace(dates.MONTHS).str.extract("^0?([1-9][0-9]?)$").str.zfill(2)
        rest = (rest + "-" + number).zip_with(rest.str.len_bytes() == length, rest).fill_null(rest)
    in_century = dates.Century(settings["middle_year"], settings["is_birth"]).completed(year, rest)
    return {WHOLE: year.zip_with(year >= 100, in_century).cast(pl.String) + rest}


def _split_date(columns: list[pl.Series], settings: Settings) -> Parts:
    cells = Cells.of(columns[0])
    date = canonical(cells.values, split_dates(settings), Notation(convention=settings["order"]))
    found = date.str.extract_groups("^([0-9]{4})(?:-([0-9]{2}))?(?:-([0-9]{2}))?$").struct.unnest()
    year, month, day = (part.alias("").gather(cells.index) for part in found)
    return {"birth_year": year.str.slice(settings["century_digits"]), "birth_month": month, "birth_day": day}


def _year_from_age(columns: list[pl.Series], settings: Settings) -> Parts:
    age = as_text(columns[0]).str.strip_chars().cast(pl.Int32, strict=False)
    return {WHOLE: (settings["year"] - age).cast(pl.String)}


def _splitting(split: Callable[[pl.Series, Settings], Parts]) -> Callable[[list[pl.Series], Settings], Parts]:
    return lambda columns, settings: split(as_cells(columns[0]), settings)


STEPS: Final[dict[str, Callable[[list[pl.Series], Settings], Parts]]] = {
    "copy": _copy,
    "join": _join,
    "join date": _join_date,
    "split date": _split_date,
    "year from age": _year_from_age,
    "split name": _splitting(split_name),
    "split family name": _splitting(split_family_name),
    "split address": _splitting(split_address),
    "split point": _splitting(split_point),
}
