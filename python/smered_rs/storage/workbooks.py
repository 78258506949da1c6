"""A table as an xlsx sheet in which text stays text. A sheet of pairs to judge is made ready to fill in."""

from __future__ import annotations

import importlib
import io
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO, Final

import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.tables import columns_of, table_of
from smered_rs.errors import InputError
from smered_rs.ingest.spelling import spelled
from smered_rs.storage.files import StrPath

_SHEET_CELL: Final = 32_767
_SHEET_NUMBER: Final = 1e15  # a sheet keeps 15 digits

Marked = Mapping[str, Mask]
"""For some columns, the cells to colour."""


def write_sheet(frame: pl.DataFrame, file: BinaryIO, path: StrPath, marked: Marked | None) -> None:
    """`frame` holds only what a cell can. With `marked`, it is a sheet of pairs to judge."""
    frame = table_of((name, _for_sheet(name, cells, path)) for name, cells in columns_of(frame))
    packed = io.BytesIO()
    with _workbook(packed) as book:
        sheet = book.add_worksheet()
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        coloured = {
            style: book.add_format({"bg_color": "#ffd978", "num_format": number})
            for style, number in ((text, "@"), (day, "yyyy-mm-dd"), (None, "General"))
        }

        def write_text(row: int, index: int, value: str, style: Any) -> None:
            if value.startswith("<r>"):  # write_string takes this for markup
                sheet.write_rich_string(row, index, "<", "r", value[2:], style)
            else:
                sheet.write_string(row, index, value, style)

        writers = []
        for index, (name, column) in enumerate(columns_of(frame)):
            if column.dtype == pl.String:
                write, style = write_text, text
            elif column.dtype == pl.Date:
                write, style = sheet.write_datetime, day
            else:
                write, style = sheet.write_boolean if column.dtype == pl.Boolean else sheet.write_number, None
            writers.append((write, style))
            longest = max(len(name), *(len(str(value)) for value in column.head(100)), 8)
            sheet.set_column(index, index, min(longest + 2, 40), style)
            write_text(0, index, name, bold)
        sheet.freeze_panes(1, 0)
        if marked is not None and frame.height:
            at = frame.columns.index("decision")
            sheet.data_validation(1, at, frame.height, at, {"validate": "list", "source": ["yes", "no"]})
        masks = [(marked or {}).get(name) for name in frame.columns]
        for row, values in enumerate(frame.iter_rows(), 1):
            for index, (value, (write, style), mask) in enumerate(zip(values, writers, masks, strict=True)):
                if value is not None:
                    write(row, index, value, style if mask is None or not mask[row - 1] else coloured[style])
    file.write(packed.getbuffer())


@contextmanager
def _workbook(file: BinaryIO) -> Iterator[Any]:
    xlsxwriter = importlib.import_module("xlsxwriter")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True, "tmpdir": scratch})
        yield book
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from error


def _for_sheet(name: str, column: pl.Series, path: StrPath) -> pl.Series:
    """The column as it is if a sheet can hold it unchanged, and otherwise as text."""
    if column.dtype.is_numeric():
        numbers = column.cast(pl.Float64)
        fits = (numbers.is_finite() if column.dtype.is_float() else numbers.abs() < _SHEET_NUMBER).all()
        return numbers if fits and not column.dtype.is_decimal() else spelled(column)
    if column.dtype == pl.Boolean or (column.dtype == pl.Date and (column.dt.year() > 1900).all()):
        return column
    column = spelled(column)
    if (column.str.len_chars() > _SHEET_CELL).any():
        raise InputError(
            f"cannot write {path}: column {name!r} has a cell of more than {_SHEET_CELL:,} "
            "characters, which a sheet cannot hold; write .csv or .parquet instead"
        )
    return column
