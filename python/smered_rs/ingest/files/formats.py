"""One source, whatever its format, as a Polars table."""

from __future__ import annotations

import gzip
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.tables import columns_of
from smered_rs.errors import EmptyError, InputError
from smered_rs.ingest.files import lakes
from smered_rs.ingest.files.decoding import decode
from smered_rs.ingest.files.delimited import read_delimited
from smered_rs.ingest.files.frames import from_frame
from smered_rs.ingest.files.listing import is_unicode, split_sheet
from smered_rs.ingest.files.numeric import Read, have_fractions, typed_columns
from smered_rs.ingest.files.offsets import with_any_offset
from smered_rs.ingest.files.types import with_plain_types
from smered_rs.ingest.files.workbooks import read_workbook
from smered_rs.ingest.options import DEFAULTS, ReadOptions


class ArrowStream(Protocol):
    """A table of pandas, PyArrow, DuckDB or any other library that exports Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source: TypeAlias = (
    str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | ArrowStream | Sequence[Mapping[str, Any]]
)

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_MARKS = (
    b"\x28\xb5\x2f\xfd",
    b"\xfd7zXZ",
    b"BZh91AY",
    b"7z\xbc\xaf",
    b"%PDF-",
    b"SQLite format",
    b"\x89PNG",
)


def read_table(source: Source, options: ReadOptions = DEFAULTS) -> pl.DataFrame:
    """One source as it is: text from CSV files and workbooks, and its own types from the rest."""
    return read_source(source, describe(source, "the table"), options, []).table


def describe(source: Source, otherwise: str) -> str:
    """What a message calls a source."""
    return repr(os.fspath(source)) if isinstance(source, str | os.PathLike) else otherwise


def read_source(source: Source, label: str, options: ReadOptions, notes: list[str]) -> Read:
    """As `read_table`, adding to `notes` whatever was skipped."""
    try:
        if isinstance(source, str | os.PathLike):
            source, sheet = split_sheet(source)
            path, options = (
                Path(os.path.expanduser(source)),
                replace(options, sheet=sheet) if sheet else options,
            )
            table, numeric = (
                Read(lakes.read_delta(path, label))
                if lakes.is_delta(path)
                else _read_file(path, label, options, notes)
            )
        else:
            table, numeric = from_frame(source, label)
        table = with_plain_types(table, label)
        return Read(table, {**numeric, **typed_columns(table)})
    except (InputError, MemoryError):
        raise
    except FileNotFoundError as error:
        if isinstance(source, str | os.PathLike) and not os.path.exists(os.path.expanduser(source)):
            raise InputError(f"The file {label} does not exist.") from None
        raise InputError(f"Cannot read {label}: {error}") from error
    except IsADirectoryError:
        raise InputError(f"The source {label} is a folder. Name the files in it.") from None
    # A source may be a query that another library runs only now, and each has exceptions of its own.
    except (Exception, pl.exceptions.PanicException) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"Cannot read {label}: {cause}") from error


def is_workbook(path: str) -> bool:
    """By its name, or by its first bytes."""
    if Path(path.removesuffix(".gz")).suffix.lower() in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
        return True
    with suppress(OSError):
        if os.path.isfile(path := os.path.expanduser(path)):
            with open(path, "rb") as file:
                return file.read(4).startswith(_WORKBOOK_MARKS)
    return False


def _read_file(path: Path, label: str, options: ReadOptions, notes: list[str]) -> Read:
    """The first bytes tell the format, so a wrong extension does no harm."""
    with path.open("rb") as file:
        if file.seekable() and file.peek(4)[:5] == b"PAR1\x15" and is_unicode(path):
            return Read(with_any_offset(lambda: pl.read_parquet(path.absolute(), glob=False)))
        data = file.read()
    if data.startswith(b"\x1f\x8b"):
        data = gzip.decompress(data)

    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or path.suffix.lower() == ".parquet"):
        return Read(with_any_offset(lambda: pl.read_parquet(data)))
    if data.startswith(b"ARROW1\0"):
        return Read(with_any_offset(lambda: pl.read_ipc(data)))
    if data.startswith(b"\xff\xff\xff\xff"):
        return Read(with_any_offset(lambda: pl.read_ipc_stream(data)))
    if data.startswith(_WORKBOOK_MARKS):
        if path.suffix.lower() == ".zip":
            raise InputError(f"The source {label} is a zip archive. Unpack it, and name the files in it.")
        return read_workbook(data, label, options, notes)
    if data.startswith(_OTHER_MARKS):
        raise InputError(f"The source {label} is not CSV, Parquet, Arrow, JSON Lines or a workbook.")
    if data and path.suffix.lower() in (".parquet", ".arrow", ".feather", ".ipc", ".xlsx"):
        raise InputError(
            f"The source {label} is damaged, or is not the {path.suffix} file that its name says."
        )
    if {".json", ".jsonl", ".ndjson"} & set(map(str.lower, path.suffixes)) or re.match(rb'\{\s*"', data):
        data = decode(data, options.encoding, label)
        table = _read_json(data, label)
        return Read(table, _numbers_among_text(data, table))
    return Read(read_delimited(data, label, options, notes))


def _read_json(data: bytes, label: str) -> pl.DataFrame:
    if not data or data.isspace():
        raise EmptyError(f"The source {label} is empty.")
    if re.match(rb"\s*\[", data):
        return pl.read_json(data, infer_schema_length=None)
    try:
        return pl.read_ndjson(data, infer_schema_length=None)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return pl.read_ndjson(b"\n".join(_strict_json_lines(data, label)), infer_schema_length=None)


def _numbers_among_text(data: bytes, table: pl.DataFrame) -> dict[str, Mask]:
    """Polars makes text of a JSON column that mixes numbers with text. Only such a file is parsed again."""

    def may_have_number(name: str) -> bool:
        """The plain end of a key is the part that no writer escapes."""
        end = re.split("[^A-Za-z0-9_ ]", name)[-1]
        return re.search(end.encode() + rb'"\s*:\s*-?[0-9]', data) is not None

    texts = ((name, cells) for name, cells in columns_of(table) if cells.dtype == pl.String)
    mixed = [name for name, cells in texts if have_fractions(cells).any() and may_have_number(name)]
    if not mixed:
        return {}
    is_array, parse = re.match(rb"\s*\[", data), partial(json.loads, strict=False)
    records = parse(data) if is_array else map(parse, filter(bytes.strip, data.split(b"\n")))
    found = np.array([[isinstance((record or {}).get(name), float) for name in mixed] for record in records])
    return dict(zip(mixed, found.T, strict=True))


def _strict_json_lines(data: bytes, label: str) -> Iterator[bytes]:
    """Each line with null for NaN and Infinity, which Python writes and JSON lacks; or the line at fault."""
    for number, line in enumerate(data.split(b"\n"), 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line, parse_constant=lambda _: None)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise InputError(f"Line {number} of {label} is not one whole JSON object.") from None
        yield json.dumps(record).encode()
