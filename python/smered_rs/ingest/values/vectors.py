"""Lists of numbers that are compared by cosine, as text that can be coded like any other cell.

A vector is scaled to length 32,767 and rounded, and its 16-bit coordinates are written in Base64.
"""

from __future__ import annotations

import base64
from collections.abc import Callable
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Integers
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells, as_text
from smered_rs.ingest.values.rules import present

_LENGTH: Final = 32_767
_FAULT: Final = "!"
"""What starts the text of a cell that is no vector. Base64 has no such character."""
_ROWS: Final = 4096
"""The rows that are scaled at once, so that a column is never copied whole."""
_LONGEST_NULL: Final = 20


def packed(column: pl.Series) -> pl.Series:
    """Each cell as text. It is null if it is missing, empty or zero, and `check` reports any other fault."""
    pieces = (_packed(_as_lists(column.slice(at, _ROWS).alias(""))) for at in range(0, len(column), _ROWS))
    return pl.concat([pl.Series(dtype=pl.String), *pieces])


def _as_lists(cells: pl.Series) -> pl.Series:
    """A CSV file has the numbers as text, with commas or spaces between, and perhaps in brackets."""
    inner = getattr(cells.dtype, "inner", None)
    if inner is None or not (inner.is_numeric() or inner in (pl.String, pl.Null)):
        text = as_text(cells)
        text = text.set(present(text.str.head(_LONGEST_NULL)).is_null(), None)
        cells = text.str.extract_all(r"[^\s,;|\[\](){}]+")
    return cells.cast(pl.List(pl.Float64), strict=False)


def _packed(lists: pl.Series) -> pl.Series:
    lengths = lists.list.len().fill_null(0).to_numpy()
    text: list[str | None] = [None] * len(lists)
    for length in np.unique(lengths[lengths > 0]):
        rows = np.flatnonzero(lengths == length)
        numbers = lists.gather(rows).explode().to_numpy().reshape(len(rows), length)
        for row, cell in zip(rows.tolist(), _encoded(numbers), strict=True):
            text[row] = cell
    return pl.Series(text, dtype=pl.String)


def _encoded(numbers: NDArray[np.float64]) -> list[str | None]:
    if numbers.shape[1] == 1:
        return [f"{_FAULT}is a single value, and no list of numbers"] * len(numbers)
    largest = np.abs(numbers).max(axis=1, keepdims=True)
    is_usable = np.isfinite(largest) & (largest > 0)
    scaled = np.where(is_usable, numbers, 1) / np.where(is_usable, largest, 1)
    rounded = np.rint(scaled * (_LENGTH / np.linalg.norm(scaled, axis=1, keepdims=True))).astype("<i2")
    text: list[str | None] = [base64.b64encode(row.tobytes()).decode() for row in rounded]
    for row in np.flatnonzero(~is_usable):
        text[row] = None if largest[row] == 0 else f"{_FAULT}holds NaN, an infinity, a null or some text"
    return text


def _dimensions(text: pl.Series) -> pl.Series:
    """Null for a cell that is no vector."""
    sizes = text.str.strip_chars_end("=").str.len_bytes() * 3 // 8
    return sizes.set(text.str.starts_with(_FAULT).fill_null(False), None)


def usual_dimensions(cells: Cells) -> int | None:
    """The commonest length among the distinct vectors, so that the error names the odd one."""
    sizes = _dimensions(cells.values).drop_nulls().to_numpy()
    return int(np.bincount(sizes).argmax()) if len(sizes) else None


def check(cells: Cells, dimensions: int | None, place: Callable[[int], str]) -> None:
    """Refuse the first cell that is no vector of this length. `place` names a row."""
    sizes = _dimensions(cells.values)
    dimensions = dimensions or usual_dimensions(cells)
    odd: Integers = (cells.values.is_not_null() & sizes.ne_missing(dimensions or -1)).arg_true().to_numpy()
    if len(odd):
        first, size = int(odd[0]), sizes[int(odd[0])]
        fault = f"has {size} numbers, and the others have {dimensions}" if size else cells.values[first][1:]
        raise InputError(
            f"Column {cells.name!r} is compared as a vector, but the cell in "
            f"{place(int(np.argmax(cells.index == first)))} {fault}. Mend it, or make the cell null."
        )
