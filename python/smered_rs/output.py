"""Writing files: checked before the work starts, whole or not at all, and safe to open in a spreadsheet."""

from __future__ import annotations

import importlib.util
import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Final

import polars as pl

from smered_rs.errors import InputError

StrPath = str | os.PathLike[str]

_FORMATS: Final = {".csv": "csv", ".tsv": "tsv", ".parquet": "parquet", ".pq": "parquet", ".xlsx": "xlsx"}

# A spreadsheet runs a cell that starts with one of these. A signed number or a lone dash is harmless.
_FORMULA: Final = r"^(\s*[-=+@]|[\t\r])"
_HARMLESS: Final = r"^\s*(-+|[-+]([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?)\s*$"

_SHEET_ROWS: Final = 1_048_575  # below the header
_SHEET_COLUMNS: Final = 16_384
_SHEET_CELL: Final = 32_767
_SHEET_NUMBER: Final = 1e15  # a sheet keeps 15 digits


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` when the block ends. On any error, `path` stays as it was.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    try:
        if _is_stream(path):
            with open(os.path.expanduser(path), "wb") as stream:
                yield stream
            return
        target = _resolve(path)
        temporary = _beside(target)
        try:
            with open(temporary, "xb") as file:
                with suppress(OSError):  # no old file, or a file system without permissions
                    shutil.copymode(target, temporary)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(temporary, target)
        finally:
            with suppress(OSError):
                temporary.unlink()
        _sync_folder(target.parent)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, error) from error


def check_writable(
    paths: Iterable[StrPath | None], inputs: Iterable[StrPath] = (), *, tables: Iterable[StrPath | None] = ()
) -> None:
    """Raise `InputError` unless every path can be written and is neither an input nor another output.

    `tables` are further outputs, meant for `write_table`, whose format is checked too. `None` is skipped.
    """
    table_paths = [path for path in tables if path is not None]
    outputs = [path for path in paths if path is not None] + table_paths
    sources = list(inputs)
    for index, path in enumerate(outputs):
        for source in sources:
            if _same_file(path, source):
                raise InputError(f"cannot write {path}: that would overwrite the input {source}")
        if any(_same_file(path, earlier) for earlier in outputs[:index]):
            raise InputError(f"{path} is named for two outputs; give each its own file")
        _probe(path)
    for path in table_paths:
        table_format(path)


def table_format(path: StrPath) -> str:
    """The format that a table's file name asks for, if it can be written here."""
    kind = _FORMATS.get(Path(path).suffix.lower(), "csv" if _is_stream(path) else None)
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


def write_table(frame: pl.DataFrame, path: StrPath, raw: bool = False) -> None:
    """Write a table in the format that its suffix names. `raw` is as for `write_csv`."""
    kind = table_format(path)
    check_fits(path, frame.height, frame.width)
    with atomic_write(path) as file:
        if kind == "xlsx":
            _write_sheet(frame, file, path)
        elif kind == "parquet":
            try:
                frame.write_parquet(file)
            except pl.exceptions.ComputeError as error:  # how Polars reports a failed write of Parquet
                raise OSError(str(error)) from error
        else:
            write_csv(frame, file, separator="\t" if kind == "tsv" else ",", raw=raw)


def write_csv(frame: pl.DataFrame, file: BinaryIO, *, separator: str = ",", raw: bool = False) -> None:
    """Write UTF-8 text. Unless `raw`, a cell that a spreadsheet would run gets a leading apostrophe."""
    frame = _flatten(frame)
    header = pl.DataFrame([[name] for name in frame.columns], orient="col")
    # Python does the writing, so that a full disk or a closed pipe raises its own kind of OSError.
    for part in (header, *frame.iter_slices(200_000)):
        safe = part if raw else pl.DataFrame([_defuse(column) for column in part])
        file.write(safe.write_csv(include_header=False, separator=separator).encode())


def _defuse(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    risky = column.str.contains(_FORMULA).fill_null(False)
    if not risky.any():
        return column
    return column.zip_with(~risky | column.str.contains(_HARMLESS).fill_null(True), "'" + column)


def _flatten(frame: pl.DataFrame) -> pl.DataFrame:
    """The table with only what a cell can hold: text, numbers, truth values and dates."""
    return pl.DataFrame(
        [
            column
            if column.dtype.is_numeric() or column.dtype in (pl.Boolean, pl.Date, pl.Datetime, pl.Time)
            else as_text(column)
            for column in frame
        ]
    )


def as_text(column: pl.Series) -> pl.Series:
    """A column of any type as text, with nulls kept."""
    if column.dtype == pl.Binary:
        return column.bin.encode("hex")
    if isinstance(column.dtype, pl.List) and column.dtype.inner.is_numeric():
        return column.cast(pl.List(pl.String)).list.join(" ")
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Object):
        return pl.Series(column.name, [None if v is None else str(v) for v in column.to_list()], pl.String)
    return column.cast(pl.String)


def _write_sheet(frame: pl.DataFrame, file: BinaryIO, path: StrPath) -> None:
    frame = pl.DataFrame([_for_sheet(column, path) for column in _flatten(frame)])
    packed = io.BytesIO()
    with _workbook(packed) as book:
        sheet = book.add_worksheet()
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        writers = []
        for index, column in enumerate(frame):
            if column.dtype == pl.String:
                write, style = sheet.write_string, text
            elif column.dtype == pl.Date:
                write, style = sheet.write_datetime, day
            else:
                write, style = sheet.write_boolean if column.dtype == pl.Boolean else sheet.write_number, None
            writers.append((write, style))
            longest = max(len(column.name), *(len(str(value)) for value in column.head(100)), 8)
            sheet.set_column(index, index, min(longest + 2, 40), style)
            sheet.write_string(0, index, column.name, bold)
        sheet.freeze_panes(1, 0)
        for row, values in enumerate(frame.iter_rows(), 1):
            for index, (value, (write, style)) in enumerate(zip(values, writers, strict=True)):
                if isinstance(value, str) and value.startswith("<r>"):  # write_string takes this for markup
                    sheet.write_rich_string(row, index, "<", "r", value[2:], style)
                elif value is not None:
                    write(row, index, value, style)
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


def _for_sheet(column: pl.Series, path: StrPath) -> pl.Series:
    """The column as it is if a sheet can hold it unchanged, and otherwise as text."""
    if column.dtype.is_numeric():
        numbers = column.cast(pl.Float64)
        fits = (numbers.is_finite() if column.dtype.is_float() else numbers.abs() < _SHEET_NUMBER).all()
        return numbers if fits and not column.dtype.is_decimal() else as_text(column)
    if column.dtype == pl.Boolean or (column.dtype == pl.Date and (column.dt.year() > 1900).all()):
        return column
    column = as_text(column)
    if (column.str.len_chars() > _SHEET_CELL).any():
        raise InputError(
            f"cannot write {path}: column {column.name!r} has a cell of more than {_SHEET_CELL:,} "
            "characters, which a sheet cannot hold; write .csv or .parquet instead"
        )
    return column


def _resolve(path: StrPath) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"cannot write {path!r}: expected the name of a file")
    if os.fspath(path).endswith(("/", os.sep)) or os.path.isdir(os.path.expanduser(path)):
        raise InputError(f"cannot write {path}: it is a folder; name a file in it")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: the file is read-only")
    return target


def _is_stream(path: StrPath) -> bool:
    """Whether `path` is a device or a pipe, which is written to and never replaced."""
    if not isinstance(path, str | os.PathLike):
        return False
    name = os.path.expanduser(path)
    return os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


def _probe(path: StrPath) -> None:
    """Create and remove a file beside `path`, which is the only sure test."""
    if _is_stream(path):
        return
    target = _resolve(path)
    try:
        with suppress(FileNotFoundError):
            target.stat()  # fails on a name that is too long
        temporary = _beside(target)
        temporary.touch(exist_ok=False)
        temporary.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from error


def _same_file(a: StrPath, b: StrPath) -> bool:
    if _is_stream(a):
        return False
    try:
        return os.path.samefile(_resolve(a), os.path.expanduser(b))
    except OSError:
        return os.path.normcase(_resolve(a)) == os.path.normcase(os.path.realpath(os.path.expanduser(b)))


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the system lets a folder be opened."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _cannot_write(path: StrPath, error: OSError) -> InputError:
    kept = "; the earlier file is unchanged" if os.path.isfile(path) else ""
    return InputError(f"cannot write {path}: {error.strerror or error}{kept}")
