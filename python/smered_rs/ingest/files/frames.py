"""A source that is in memory already, as a Polars table."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Any, Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.tables import table_of
from smered_rs.errors import InputError
from smered_rs.ingest.files.listing import is_rows
from smered_rs.ingest.files.numeric import Read
from smered_rs.ingest.files.offsets import with_any_offset
from smered_rs.ingest.names import refuse_repeats

_UNFIT: Final = (
    *(ImportError, OverflowError, RuntimeError, TypeError, ValueError),
    *(pl.exceptions.PolarsError, pl.exceptions.PanicException),
)
"""What Polars and PyArrow raise for cells that fit none of their types."""
_SURROGATE: Final = re.compile("[\ud800-\udfff]")


def from_frame(source: Any, label: str) -> Read:
    if isinstance(source, pl.DataFrame):
        return Read(source)
    if isinstance(source, pl.LazyFrame):
        return Read(with_any_offset(lambda: source.collect(engine="in-memory")))
    if isinstance(source, Mapping) or is_rows(source):
        return _from_rows([source] if isinstance(source, Mapping) else source, label)
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(source, pandas.DataFrame):
        return _from_pandas(source, label)
    if hasattr(source, "__arrow_c_stream__"):
        return Read(_from_arrow(source, label))
    raise InputError(
        f"A source is a path, a list of dicts, or a Polars, pandas, DuckDB or Arrow table, but {label} is "
        f"of type {type(source).__name__}."
    )


def _from_arrow(source: Any, label: str) -> pl.DataFrame:
    refuse_repeats(names := _column_names(source), label)
    try:
        # As a frame, Polars would make up a name for a column that has none.
        return with_any_offset(
            lambda: pl.Series(source).struct.unnest() if "" in names else pl.DataFrame(source)
        )
    except _UNFIT:
        if (field := _unfit_field(source)) is None:
            raise
        raise InputError(
            f"Column {field.name!r} of {label} is of the type {field.type}, which this version of Polars "
            "cannot read. Drop it, or cast it to text."
        ) from None


def _unfit_field(source: Any) -> Any:
    """The first column of a type that Polars lacks, if PyArrow is there to tell."""
    try:
        pyarrow = importlib.import_module("pyarrow")
        schema = pyarrow.RecordBatchReader.from_stream(source).schema
    except Exception:  # the source may be a query that fails, or a stream that is used up
        return None
    for field in schema:
        try:
            with_any_offset(partial(pl.DataFrame, pyarrow.table({"cells": pyarrow.nulls(1, field.type)})))
        except _UNFIT:
            return field
    return None


def _column_names(source: Any) -> Sequence[str]:
    """As PyArrow or DuckDB lists them."""
    found = (getattr(source, name) for name in ("column_names", "columns") if hasattr(type(source), name))
    return [name for name in next(found, ()) if isinstance(name, str)]


def _from_rows(rows: Sequence[Mapping[Any, Any]], label: str) -> Read:
    names = list(dict.fromkeys(name for row in rows for name in row))
    refuse_repeats(map(str, names), label)
    numeric: dict[str, Mask] = {}
    columns = ((str(name), _column([row.get(name) for row in rows], name, label, numeric)) for name in names)
    return Read(table_of(columns), numeric)


def _column(objects: Iterable[Any], name: object, label: str, numeric: dict[str, Mask]) -> pl.Series:
    """Python's objects in their own type if they have one that Polars has, and otherwise as text.

    `numeric` learns which cells of that text were numbers.
    """
    cells = [None if _is_missing(cell) else cell for cell in objects]
    types = {type(cell) for cell in cells if cell is not None}
    if len(types) <= 1 and types != {str} and not any(getattr(cell, "tzinfo", None) for cell in cells):
        with suppress(*_UNFIT):
            is_infinite = types == {Decimal} and not all(cell is None or cell.is_finite() for cell in cells)
            if not is_infinite and (column := pl.Series(cells)).dtype != pl.Object:
                return column
    if fractional := {each for each in types if issubclass(each, float | np.floating | Decimal)}:
        numeric[str(name)] = np.array([type(cell) in fractional for cell in cells])
    text = [None if cell is None else str(cell) for cell in cells]
    try:
        return pl.Series(text, dtype=pl.String)
    except UnicodeError:
        row = next(at for at, cell in enumerate(text) if cell and _SURROGATE.search(cell))
        raise InputError(
            f"Row {row} of column {name!r} in {label} is not Unicode text: {text[row]!r:.60}. It was "
            "probably decoded with the wrong encoding."
        ) from None


def _is_missing(cell: object) -> bool:
    if isinstance(cell, Decimal):
        return cell.is_nan()
    return cell != cell if isinstance(cell, float) else type(cell).__name__ in ("NAType", "NaTType")


def _from_pandas(frame: Any, label: str) -> Read:
    """A named index becomes a column."""
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    refuse_repeats(map(str, frame.columns), label)
    columns = {}
    numeric: dict[str, Mask] = {}
    for name, cells in frame.items():
        # Given objects of several types, Arrow would take a number after a date for microseconds.
        if cells.dtype != object or len(set(map(type, cells.dropna()))) == 1:
            with suppress(*_UNFIT):
                columns[str(name)] = pl.Series(cells.rename(None), nan_to_null=True)
        if str(name) not in columns:
            pairs = zip(cells, cells.isna(), strict=True)
            objects = (None if missing else cell for cell, missing in pairs)
            columns[str(name)] = _column(objects, name, label, numeric)
    return Read(pl.DataFrame(columns), numeric)
