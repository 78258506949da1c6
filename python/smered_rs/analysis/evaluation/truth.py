"""Reading the true labels."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs import ingest
from smered_rs.core.arrays import Mask, pairs_among
from smered_rs.errors import InputError
from smered_rs.ingest.spelling import spelled


class Truth(NamedTuple):
    known: Mask
    """Whether each record has a label."""
    labels: NDArray[np.uint32]
    """The individual of each record that has one, numbered from 0."""
    links: int
    """The pairs of records that share a label."""


def read_truth(truth: Any, table: pl.DataFrame) -> Truth:
    column = table[ingest.find_column(table.columns, truth)] if isinstance(truth, str) else _series(truth)
    if len(column) != table.height:
        raise InputError(f"truth has {len(column):,} labels for {table.height:,} records. Give one each.")
    labels, known = code_labels(column.alias(""))
    if not known.any():
        raise InputError("Every label in truth is missing, so there is nothing to score.")
    return Truth(known, labels[known], int(pairs_among(np.bincount(labels[known])).sum()))


def code_labels(column: pl.Series) -> tuple[NDArray[np.uint32], Mask]:
    """Labels numbered from 0, and which were given. A null, NaN or blank gets a number of its own."""
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise InputError(f"A label must be one number or text per record, not {column.dtype}.")
    if column.dtype.is_float():
        column = column.fill_nan(None)
    elif not column.dtype.is_integer():
        column = spelled(column).str.strip_chars().replace("", None)
    known = column.is_not_null().to_numpy()
    labels = np.empty(len(column), np.uint32)
    labels[known] = column.drop_nulls().rank("dense").to_numpy() - 1
    labels[~known] = known.sum() + np.arange(column.null_count())
    return labels, known


def _series(truth: Any) -> pl.Series:
    if isinstance(truth, pl.DataFrame) and truth.width == 1:
        return truth.to_series()
    if isinstance(truth, pl.Series):
        return truth
    if hasattr(truth, "isna") and hasattr(truth, "to_numpy"):
        truth = truth.to_numpy(dtype=object, na_value=None)
    if isinstance(truth, np.ndarray) and truth.ndim == 1:
        if truth.dtype != object:
            return pl.Series(truth)
    elif not isinstance(truth, list | tuple | range) and not hasattr(truth, "to_pylist"):
        raise InputError(
            f"truth must be a column's name or one label per record, not {type(truth).__name__}."
        )
    labels = truth.to_pylist() if hasattr(truth, "to_pylist") else truth
    return pl.Series([None if label != label else label for label in labels], strict=False)
