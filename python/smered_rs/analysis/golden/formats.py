"""Each record's value of a field, typed and in the one format that all sources then share."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Records
from smered_rs.ingest.cells import Cells, fold
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.roles.meaning import NAME_PARTS
from smered_rs.ingest.values import phones, times
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR

_PROPER_NAMES: Final = (*NAME_PARTS, "full_name", "address", "street", "town")
_CODES: Final = ("id", "postcode")
_SOME: Final = 0.1
"""A column is in mixed case if this share of its spellings are, since capitals lose what that shows."""


def formatted(records: Records, field: Field, name: str) -> pl.Series:
    """For one of the field's `shown` columns. It is null where the cell is missing or is not of its type."""
    cells, about = records.cells(name), field.about
    code = pl.Series(field.codes).set(pl.Series(field.codes == MISSING), None)
    canonical = field.values.gather(code)
    if about.cleaning == "point" and len(field.shown) > 1:
        return canonical.str.split(" ").list.get(field.shown.index(name), null_on_oob=True).cast(pl.Float64)
    if cells.dtype.is_nested() or cells.dtype in (pl.Boolean, pl.Datetime, pl.Time):
        values = cells
    elif about.form == "date":
        values = as_dates(canonical, cells)
    elif about.form == "number" and about.role not in _CODES:
        values = _numbers(canonical)
    elif about.members and about.cleaning == "phone":
        values = canonical.str.replace_all(MEMBER_SEPARATOR, "; ", literal=True)
    elif about.members:
        values = _in_one_case(as_cells(cells), field)
    elif about.role in _CODES:
        values = _codes(canonical, field)
    elif about.cleaning == "phone":
        values = _phones(as_cells(cells), field).fill_null(canonical)
    elif field.kind == "category":
        values = _labels(records, as_cells(cells), code)
    else:
        values = _in_one_case(as_cells(cells), field)
    return values.zip_with(code.is_not_null(), values.clear(len(values)))


def as_dates(canonical: pl.Series, cells: pl.Series) -> pl.Series:
    """With their times, if any cell has one."""
    days = canonical.str.to_date("%Y-%m-%d", strict=False)
    seconds = times.time_of_day(cells)
    if not seconds.any():
        return days
    return (
        days.cast(pl.Datetime("us")).cast(pl.Int64) + pl.Series(seconds * 1e6).round().cast(pl.Int64)
    ).cast(pl.Datetime("us"))


def _numbers(canonical: pl.Series) -> pl.Series:
    whole, numbers = (canonical.cast(dtype, strict=False) for dtype in (pl.Int64, pl.Float64))
    return whole if whole.count() == numbers.count() else numbers


def _codes(canonical: pl.Series, field: Field) -> pl.Series:
    """In capitals, and without the dashes that only some sources write among digits."""
    bare = canonical.str.replace_all("[- ]", "") if field.role == "id" else canonical
    return bare.zip_with(bare.str.contains("^[0-9]+$"), canonical.str.to_uppercase())


def _phones(cells: pl.Series, field: Field) -> pl.Series:
    """Digits alone. Only a number from abroad has its country's code."""
    distinct = Cells.of(cells)
    return phones.national(fold(distinct.values), field.about.calling_codes or []).gather(distinct.index)


def _labels(records: Records, cells: pl.Series, code: pl.Series) -> pl.Series:
    """Each category as it is most often spelled in the source that fills the field most often."""
    table = pl.DataFrame(
        {"code": code, "cell": cells.str.strip_chars(), "source": records.source}
    ).drop_nulls()
    counts = table.group_by(pl.all()).len().with_columns(filled=pl.col("len").sum().over("source"))
    best = counts.sort("filled", "source", "len", "cell", descending=[True, False, True, False]).unique(
        "code", keep="first"
    )
    return code.replace_strict(best["code"], best["cell"], default=None, return_dtype=pl.String)


def _in_one_case(cells: pl.Series, field: Field) -> pl.Series:
    """With single spaces. A cell in one case takes the spelling of the commonest in mixed case."""
    distinct = Cells.of(cells)
    text = distinct.values.str.replace_all(r"\s+", " ").str.strip_chars()
    lower, upper = text.str.to_lowercase(), text.str.to_uppercase()
    is_mixed = ((text != lower) & (text != upper)).fill_null(False)
    if field.role == "email":
        text = lower
    elif is_mixed.sum() >= _SOME * len(text):
        table = pl.DataFrame({"key": lower, "text": text, "count": np.bincount(distinct.index)}).filter(
            is_mixed
        )
        best = table.sort("count", "text", descending=[True, False]).unique("key", keep="first")
        known = lower.replace_strict(best["key"], best["text"], default=None, return_dtype=pl.String)
        text = text.zip_with(
            is_mixed, known.fill_null(text.str.to_titlecase() if field.role in _PROPER_NAMES else text)
        )
    elif field.role in _PROPER_NAMES:
        text = upper if (text == upper).sum() >= (text == lower).sum() else lower
    return text.gather(distinct.index)
