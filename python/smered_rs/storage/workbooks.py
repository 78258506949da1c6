"""Tables as the tabs of a workbook, in which text stays text. A tab of pairs is made ready to fill in."""

from __future__ import annotations

import importlib
import io
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from functools import cache
from itertools import count
from typing import Any, BinaryIO, Final, NamedTuple

import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.tables import columns_of
from smered_rs.errors import InputError
from smered_rs.ingest.spelling import spelled
from smered_rs.storage.files import StrPath

_SHEET_CELL: Final = 32_767
_SHEET_DIGITS: Final = 15
_SHEET_NUMBER: Final = 10.0**_SHEET_DIGITS
_TITLE: Final = 31
_FILTER_BUTTON: Final = 2
"""Its width, in characters."""
_MARK: Final = "#ffd978"

Marked = Mapping[str, Mask]
"""For some columns, the cells to colour."""


class SheetColumn(NamedTuple):
    header: str
    cells: pl.Series
    typed: pl.Series | None = None
    """Dates or numbers that take the place of the cells, where they are not null."""
    style: str | None = None
    """The format of its numbers."""
    marked: Mask | None = None
    """The cells to colour."""

    def at(self, rows: pl.Series) -> SheetColumn:
        return self._replace(
            cells=self.cells.gather(rows), typed=None if self.typed is None else self.typed.gather(rows)
        )


class Tab(NamedTuple):
    title: str | None
    columns: list[SheetColumn]
    has_decisions: bool = False


def tab_of(title: str | None, frame: pl.DataFrame, marked: Marked | None) -> Tab:
    """With `marked`, it is a sheet of pairs to judge. Its times and decimals are text, to come back whole."""
    columns = []
    for name, cells in columns_of(frame):
        is_text = marked is not None and (cells.dtype == pl.Datetime or cells.dtype.is_decimal())
        columns.append(
            SheetColumn(name, spelled(cells) if is_text else cells, marked=(marked or {}).get(name))
        )
    return Tab(title, columns, marked is not None)


def write_tabs(tabs: Sequence[Tab], file: BinaryIO, path: StrPath) -> None:
    packed, titles = io.BytesIO(), set[str]()
    with _workbook(packed) as book:

        @cache
        def style(number: str, is_marked: bool = False) -> Any:
            return book.add_format({"num_format": number} | ({"bg_color": _MARK} if is_marked else {}))

        for tab in tabs:
            sheet = book.add_worksheet(tab.title and _title(tab.title, titles))
            _fill(sheet, tab, style, book.add_format({"bold": True, "bottom": 1}), path)
    file.write(packed.getbuffer())


def _title(wanted: str, taken: set[str]) -> str:
    """Within what Excel allows, and unlike those that are taken."""
    allowed = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", wanted)
    endings = (f" {number}" * (number > 1) for number in count(1))
    titles = (allowed[: _TITLE - len(ending)] + ending for ending in endings)
    title = next(each for each in titles if each.lower() not in taken)
    taken.add(title.lower())
    return title


def _fill(sheet: Any, tab: Tab, style: Callable[..., Any], bold: Any, path: StrPath) -> None:
    def write_text(row: int, index: int, value: str, look: Any) -> None:
        if value.startswith("<r>"):  # write_string takes this for markup
            sheet.write_rich_string(row, index, "<", "r", value[2:], look)
        else:
            sheet.write_string(row, index, value, look)

    writers: dict[type, tuple[Callable[..., Any], str]] = {
        str: (write_text, "@"),
        date: (sheet.write_datetime, "yyyy-mm-dd"),
        datetime: (sheet.write_datetime, "yyyy-mm-dd hh:mm:ss"),
        bool: (sheet.write_boolean, "General"),
        float: (sheet.write_number, "General"),
    }
    values, height = (
        [_values(column, path) for column in tab.columns],
        len(tab.columns[0].cells) if tab.columns else 0,
    )
    for index, (column, own) in enumerate(zip(tab.columns, values, strict=True)):
        longest = max(len(column.header) + _FILTER_BUTTON, *(len(str(value)) for value in own[:100]), 8)
        look = style("@") if column.cells.dtype == pl.String and column.typed is None else None
        sheet.set_column(index, index, min(longest + 2, 40), look)
        write_text(0, index, column.header, bold)
        if tab.has_decisions and column.header == "decision" and height:
            sheet.data_validation(1, index, height, index, {"validate": "list", "source": ["yes", "no"]})
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, height, max(len(values) - 1, 0))
    for row, cells in enumerate(zip(*values, strict=True)):
        for index, (value, column) in enumerate(zip(cells, tab.columns, strict=True)):
            if value is not None:
                write, number = writers[type(value)]
                is_marked = column.marked is not None and bool(column.marked[row])
                number = (column.style or number) if type(value) is float else number
                write(row + 1, index, value, style(number, is_marked))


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


def _values(column: SheetColumn, path: StrPath) -> list[Any]:
    """Each cell as it is if a sheet can hold it unchanged, and otherwise as text."""
    cells = column.cells
    text = cells if cells.dtype == pl.String else spelled(cells)
    if (text.str.len_chars() > _SHEET_CELL).any():
        raise InputError(
            f"cannot write {path}: column {column.header!r} has a cell of more than {_SHEET_CELL:,} "
            "characters, which a sheet cannot hold; write .csv or .parquet instead"
        )
    typed = _typed(cells if column.typed is None else column.typed)
    if typed is None:
        return text.to_list()
    return [other if own is None else own for own, other in zip(typed.to_list(), text.to_list(), strict=True)]


def _typed(cells: pl.Series) -> pl.Series | None:
    """Null where a sheet cannot hold a cell as its type."""
    if cells.dtype.is_numeric():
        numbers = cells.cast(pl.Float64)
        fits = numbers.is_finite() if cells.dtype.is_float() else numbers.abs() < _SHEET_NUMBER
        if cells.dtype.is_decimal():
            fits &= cells.cast(pl.String).str.count_matches("[0-9]") <= _SHEET_DIGITS
        return numbers if fits.all() else None
    if cells.dtype == pl.Date or (isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone is None):
        return cells.zip_with(
            cells.dt.year().is_between(1901, 9999).fill_null(False), cells.clear(len(cells))
        )
    return cells if cells.dtype == pl.Boolean else None
