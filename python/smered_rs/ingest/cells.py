"""A column as its distinct cells, and the folding of text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.ingest.spelling import are_uuids, as_python_prints, is_far, spelled

EDGE_PUNCTUATION = " .,;:()[]{}\"'`*="
"""What may stray around a number or a date, as in "(1994)."."""

_PIECE = 1 << 17
"""Rows compared at once, so that a column is never copied whole."""


@dataclass(frozen=True)
class Cells:
    """A column in which row `i` holds `values[index[i]]`."""

    name: str
    values: pl.Series
    """Text, in order of first appearance. Null may be among them."""
    index: NDArray[np.uint32]

    @classmethod
    def of(cls, column: pl.Series) -> Cells:
        # Times that differ by less than a second have one spelling.
        values, index = factorize(as_text(column) if column.dtype == pl.Time else column.alias(""))
        return cls(column.name, as_text(values), index)


def factorize(column: pl.Series) -> tuple[pl.Series, NDArray[np.uint32]]:
    """The distinct values in order of first appearance, and each row's index among them.

    Sorting hashes is quicker than a hash table too large for the cache. The few rows whose hash misled
    are then grouped by value, so the result is exact.
    """
    if 2 * column.null_count() > len(column) > column.null_count():
        return _factorize_sparse(column)
    first = _first_with_hash(column)
    values, index = _number(column, first)
    misled = [
        column.slice(start, _PIECE).ne_missing(values.gather(index[start : start + _PIECE])).to_numpy()
        for start in range(0, len(column), _PIECE)
    ]
    if not any(piece.any() for piece in misled):
        return values, index
    rows = np.flatnonzero(np.concatenate(misled))
    frame = pl.DataFrame({"row": rows, "value": column.gather(rows)})
    first[rows] = frame.select(pl.col("row").min().over("value")).to_series().to_numpy()
    return _number(column, first)


def _factorize_sparse(column: pl.Series) -> tuple[pl.Series, NDArray[np.uint32]]:
    """The first empty row stands for them all."""
    is_read = column.is_not_null().to_numpy(writable=True)
    first_empty = int(np.argmin(is_read))
    is_read[first_empty] = True
    rows = np.flatnonzero(is_read)
    values, own = factorize(column.gather(rows))
    index = np.full(len(column), own[first_empty], np.uint32)
    index[rows] = own
    return values, index


def _first_with_hash(column: pl.Series) -> NDArray[np.uint32]:
    """For each row, the first row with its hash. The low bits of a sort key hold the row."""
    rows = np.arange(len(column), dtype=np.uint32)
    low = np.uint64((1 << len(column).bit_length()) - 1)
    keys = column.hash().to_numpy() & ~low
    keys |= rows
    keys.sort()
    np.bitwise_and(keys, low, out=rows, casting="unsafe")
    keys |= low
    is_start = np.ones(len(rows), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=is_start[1:])
    del keys
    starts = np.flatnonzero(is_start)
    first = np.empty_like(rows)
    first[rows] = np.repeat(rows[starts], np.diff(starts, append=len(rows)))
    return first


def _number(column: pl.Series, first: NDArray[np.uint32]) -> tuple[pl.Series, NDArray[np.uint32]]:
    rank = np.arange(len(first), dtype=np.uint32)
    firsts = np.flatnonzero(first == rank)
    rank[firsts] = np.arange(len(firsts), dtype=np.uint32)
    return column.gather(firsts), rank[first]


def is_scalar(dtype: pl.DataType) -> bool:
    """Whether cells of this type can be matched on."""
    return (
        dtype.is_numeric()
        or dtype.is_temporal()
        or dtype in (pl.String, pl.Categorical, pl.Enum, pl.Boolean, pl.Null)
    )


def is_list(dtype: pl.DataType) -> bool:
    """Whether cells of this type list values that can be matched on. Measurements cannot."""
    inner = getattr(dtype, "inner", None)
    return inner is not None and inner != pl.Duration and is_scalar(inner) and not inner.is_float()


def are_measurements(dtype: pl.DataType) -> bool:
    """Whether cells of this type are lists of floats, which can be matched on only as vectors."""
    inner = getattr(dtype, "inner", None)
    return inner is not None and (inner.is_float() or inner == pl.Null)


def as_text(column: pl.Series) -> pl.Series:
    """Cells as a person would type them: 7 for 7.0, and a date without its midnight. It has no name."""
    column = column.alias("")
    if column.dtype.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if column.dtype in (pl.Date, pl.Datetime):
        column = column.zip_with(~is_far(column), column.clear(len(column)))
        return column.cast(pl.String).str.replace(r" 00:00:00(\.0+)?$", "")
    if column.dtype == pl.Duration:
        return column.dt.to_string("iso")
    if not is_scalar(column.dtype):
        return (
            spelled(column)
            if hasattr(column.dtype, "ext_name") or are_uuids(column)
            else as_python_prints(column)
        )
    return column.cast(pl.String)


def rewrite(text: pl.Series, where: pl.Series, change: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Apply a costly change to only the cells that need it."""
    if not where.any():
        return text
    chosen = where.arg_true()
    if len(chosen) == len(text):
        return change(text)
    position = np.arange(len(text), dtype=np.uint32)
    position[chosen.to_numpy()] = np.arange(len(text), len(text) + len(chosen), dtype=np.uint32)
    return pl.concat([text, change(text.gather(chosen)).alias(text.name)]).gather(position)


def fold(text: pl.Series) -> pl.Series:
    """NFKC and case-folded, with single spaces and no invisible characters."""
    return rewrite(text.str.to_lowercase(), text.str.contains("[^!-~]"), _fold_spaced)


def _fold_spaced(text: pl.Series) -> pl.Series:
    text = rewrite(text, text.str.contains("[^ -~]"), _fold_unicode)
    return text.str.replace_all("  +", " ").str.strip_chars(" ")


def _fold_unicode(text: pl.Series) -> pl.Series:
    # Going through capitals folds the letters that have two lower-case forms, such as sharp s.
    text = text.str.normalize("NFKC").str.to_uppercase().str.to_lowercase().str.normalize("NFKC")
    text = text.str.replace_many(["\u03c2", "i\u0307", "\u2018", "\u2019"], ["\u03c3", "i", "'", "'"])
    return (
        text.str.replace_all(r"[\p{Pd}\u2212]", "-")
        .str.replace_all(r"\s", " ")
        .str.replace_all(r"[\p{Cc}\p{Cf}]", "")
    )
