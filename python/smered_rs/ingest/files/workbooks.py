"""Excel workbooks. As in a CSV file, every cell is read as text."""

from __future__ import annotations

import io
import re
import zipfile
from contextlib import suppress
from typing import Any, Final, NamedTuple

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.errors import EmptyError, InputError
from smered_rs.ingest.files.grids import TOP_ROWS, find_header, to_table
from smered_rs.ingest.files.numeric import Read, have_fractions
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import ReadOptions, option

_ERROR_CELL: Final = re.compile(
    rb'(\bt="e"[^>]*(?<!/)>(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>)(?!#N/A<)[^<]+', re.DOTALL
)


class _Sheet(NamedTuple):
    grid: pl.DataFrame
    numeric: dict[int, Mask]
    """By the position of a column, the rows that hold a number with a fraction, and not text."""


def read_workbook(data: bytes, label: str, options: ReadOptions, notes: list[str]) -> Read:
    grid, numeric = _read_sheet(data, label, options.sheet, notes)
    if options.header_row is None:
        above = find_header(grid.head(TOP_ROWS).rows())
        if any(any(row) for row in grid.head(above).rows()):
            notes.append(
                f"Took row {above + 1} of {label} as its header and skipped what is above; "
                f"{option('header_row')} changes that."
            )
    else:
        above = max(options.header_row - 1, 0)
    # A workbook stores a date as its midnight.
    grid = grid.slice(above).select(pl.all().str.replace(r"^([0-9-]{10}) 00:00:00$", "${1}"))
    return to_table(grid, label, options, notes, numeric={at: rows[above:] for at, rows in numeric.items()})


def _read_sheet(data: bytes, label: str, wanted: str | None, notes: list[str]) -> _Sheet:
    try:
        import fastexcel
    except ImportError:
        raise InputError(f"Reading {label} needs the excel extra: pip install 'smered_rs[excel]'.") from None
    try:
        book = fastexcel.read_excel(data)
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(
                f"There is no sheet {wanted!r} in {label}. It has {quoted(book.sheet_names, 20)}."
            )
        sheets = [
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            for name in ([wanted] if wanted is not None else book.sheet_names)
        ]
        sheets = [sheet for sheet in sheets if sheet.width and (wanted or sheet.visible == "visible")]
        if not sheets:
            raise EmptyError(f"The source {label} is empty.")
        if len(sheets) == 1:
            return _cells(book, sheets[0])
        names = quoted([sheet.name for sheet in sheets], 20)
        # A sheet of one column is a page of remarks.
        tables = [sheet for sheet in sheets if sheet.width > 1]
        if len(tables) != 1:
            raise InputError(
                f"The workbook {label} has the sheets {names}. Choose one with {option('sheet')}, "
                "or name it after a colon, as in book.xlsx:Members."
            )
        notes.append(
            f"Of the sheets {names} in {label}, read {tables[0].name!r}; {option('sheet')} changes that."
        )
        return _cells(book, tables[0])
    except fastexcel.FastExcelError as error:
        if (mended := _with_known_errors(data)) is not None:
            return _read_sheet(mended, label, wanted, notes)
        raise InputError(f"Cannot read {label} as a workbook: {str(error).splitlines()[0]}") from None


def _with_known_errors(data: bytes) -> bytes | None:
    """The workbook with #N/A for every other error, since the reader lacks the like of #SPILL!; or None."""
    packed, changed = io.BytesIO(), 0
    with (
        suppress(zipfile.BadZipFile),
        zipfile.ZipFile(io.BytesIO(data)) as book,
        zipfile.ZipFile(packed, "w") as copy,
    ):
        for name in book.namelist():
            member, count = _ERROR_CELL.subn(rb"\1#N/A", book.read(name))
            copy.writestr(name, member)
            changed += count
    return packed.getvalue() if changed else None


def _cells(book: Any, sheet: Any) -> _Sheet:
    """As text, a number comes rounded to nine decimals, so the sheet is read once more for the numbers."""
    text: pl.DataFrame = sheet.to_polars()
    numbers = book.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    for at, (cells, exact) in enumerate(zip(text, numbers, strict=True)):
        rounded = (cells.cast(pl.Float64, strict=False) != exact).arg_true()
        if len(rounded):
            spelled = [
                np.format_float_positional(x, 15, fractional=False, trim="-") for x in exact.gather(rounded)
            ]
            text = text.replace_column(at, cells.clone().scatter(rounded, spelled))
    return _Sheet(text, _numeric(book, sheet, text))


def _numeric(book: Any, sheet: Any, text: pl.DataFrame) -> dict[int, Mask]:
    """The reader makes a float even of text, but it makes a truth value only of what is not text."""
    alike = {at: rows for at, rows in enumerate(map(have_fractions, text)) if rows.any()}
    if not alike:
        return {}
    truths = book.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    return {at: rows & truths.to_series(at).is_not_null().to_numpy() for at, rows in alike.items()}
