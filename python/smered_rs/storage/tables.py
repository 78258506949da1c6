"""Tables as CSV, Parquet or a workbook, written so that they are safe to open in a spreadsheet."""

from __future__ import annotations

import importlib.util
import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, Final

import polars as pl

from smered_rs.core.tables import map_columns
from smered_rs.errors import InputError
from smered_rs.ingest.spelling import is_far, spelled
from smered_rs.storage.files import StrPath, atomic_write, check_writable, is_stream
from smered_rs.storage.workbooks import Marked, Tab, tab_of, write_tabs

_FORMATS: Final = {".csv": "csv", ".tsv": "tsv", ".parquet": "parquet", ".pq": "parquet", ".xlsx": "xlsx"}

# A spreadsheet runs a cell that starts with one of these. A signed number or a lone dash is harmless.
_FORMULA: Final = r"^(\s*[-=+@]|[\t\r])"
_HARMLESS: Final = r"^\s*(-+|[-+]([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?)\s*$"

_SHEET_ROWS: Final = 1_048_575  # below the header
_SHEET_COLUMNS: Final = 16_384


def check_outputs(
    paths: Iterable[StrPath | None], inputs: Iterable[StrPath] = (), *, tables: Iterable[StrPath | None] = ()
) -> None:
    """As `check_writable`. `tables` are further outputs, for `write_table`, whose format is checked too."""
    table_paths = [path for path in tables if path is not None]
    check_writable([*paths, *table_paths], inputs)
    for path in table_paths:
        table_format(path)


def table_format(path: StrPath) -> str:
    """The format that a table's file name asks for, if it can be written here."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"cannot write {path!r}: expected the name of a file")
    kind = _FORMATS.get(Path(path).suffix.lower(), "csv" if is_stream(path) else None)
    if kind is None:
        raise InputError(f"cannot tell the format of {path}: end its name in .csv, .tsv, .parquet or .xlsx")
    if kind == "xlsx" and importlib.util.find_spec("xlsxwriter") is None:
        raise InputError(f"writing {path} needs the excel extra: pip install xlsxwriter")
    return kind


def check_fits(path: StrPath, rows: int, columns: int = 1) -> None:
    """Raise `InputError` if the format of `path` cannot hold a table of this shape."""
    if table_format(path) != "xlsx":
        return
    for count, limit, what in ((rows, _SHEET_ROWS, "rows"), (columns, _SHEET_COLUMNS, "columns")):
        if count > limit:
            raise InputError(
                f"cannot write {path}: a sheet holds {limit:,} {what} and the table has {count:,}; "
                "write .csv or .parquet instead"
            )


def write_table(frame: pl.DataFrame, path: StrPath, raw: bool = False, marked: Marked | None = None) -> None:
    """Write a table in the format that its suffix names. `raw` is for CSV, and `marked` for a sheet."""
    kind = table_format(path)
    check_fits(path, frame.height, frame.width)
    with atomic_write(path) as file:
        if kind == "xlsx":
            write_tabs([tab_of(None, flatten(frame), marked)], file, path)
        elif kind == "parquet":
            try:
                for_parquet(frame).write_parquet(file)
            except pl.exceptions.ComputeError as error:  # how Polars reports a failed write of Parquet
                raise OSError(str(error)) from error
        else:
            write_csv(frame, file, separator="\t" if kind == "tsv" else ",", raw=raw)


def check_workbook(path: StrPath) -> None:
    if table_format(path) != "xlsx":
        raise InputError(f"cannot write {path}: a workbook's name ends in .xlsx")


def write_workbook(tabs: Iterable[Tab], path: StrPath) -> None:
    check_workbook(path)
    listed = list(tabs)
    for tab in listed:
        check_fits(path, len(tab.columns[0].cells), len(tab.columns))
    with atomic_write(path) as file:
        write_tabs(listed, file, path)


def write_csv(frame: pl.DataFrame, file: BinaryIO, *, separator: str = ",", raw: bool = False) -> None:
    """Write UTF-8 text. Unless `raw`, a cell that a spreadsheet would run gets a leading apostrophe."""
    frame = flatten(frame)
    header = pl.DataFrame([[name] for name in frame.columns], orient="col")
    # Python does the writing, so that a full disk or a closed pipe raises its own kind of OSError.
    for part in (header, *frame.iter_slices(200_000)):
        safe = part if raw else map_columns(part, _defuse)
        file.write(safe.write_csv(include_header=False, separator=separator).encode())


def _defuse(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    risky = column.str.contains(_FORMULA).fill_null(False)
    if not risky.any():
        return column
    return column.zip_with(~risky | column.str.contains(_HARMLESS).fill_null(True), "'" + column)


def flatten(frame: pl.DataFrame) -> pl.DataFrame:
    """The table with only what a cell can hold: text, numbers, truth values and dates."""

    def fits(column: pl.Series) -> bool:
        if column.dtype in (pl.Date, pl.Datetime):
            return not is_far(column).any()
        return column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Time)

    return map_columns(frame, lambda cells: cells if fits(cells) else spelled(cells))


def for_parquet(frame: pl.DataFrame) -> pl.DataFrame:
    """The table with text for each type that Parquet lacks, such as Python objects and `{}`."""

    def fits(column: pl.Series) -> bool:
        if column.dtype == pl.Object or not (column.dtype.is_nested() or hasattr(column.dtype, "ext_name")):
            return column.dtype != pl.Object
        try:
            column.head(1).to_frame("cell").write_parquet(io.BytesIO())
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            return False
        return True

    return map_columns(frame, lambda cells: cells if fits(cells) else spelled(cells))
