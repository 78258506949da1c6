"""Carrying the linkage's doubt into a later analysis, by treating draws as multiple imputations."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
import polars as pl

from smered_rs.analysis.intervals import t_quantile, tails
from smered_rs.core.arrays import Floats
from smered_rs.core.records import Records
from smered_rs.core.result_columns import input_names, positions
from smered_rs.core.sets import Sets
from smered_rs.errors import InputError
from smered_rs.ingest.files.nesting import input_columns

Result = TypeVar("Result")


def linked_tables(records: Records, sets: Sets, draws: int | None) -> Iterator[pl.DataFrame]:
    """The tables of evenly spaced draws, one at a time. They share every column but `entity`."""
    count = sets.n_draws if draws is None else draws
    if not isinstance(count, Integral) or not 1 <= count <= sets.n_draws:
        raise InputError(f"draws must be from 1 to the {sets.n_draws} that the run kept, not {draws!r}.")
    given = records.table[input_columns(records.table)]
    ours, inputs = positions(records), given.rename(input_names(given.columns))
    for step in range(count):
        yield ours.hstack([pl.Series("entity", sets.labels(step * sets.n_draws // count)), *inputs])


def mapped(
    fn: Callable[[pl.DataFrame], Result], records: Records, sets: Sets, draws: int | None
) -> Iterator[Result]:
    if not callable(fn):
        raise InputError(f"fn must be a function that takes a linked table, not {fn!r:.80}.")
    return (fn(table) for table in linked_tables(records, sets, draws))


def pool(results: Iterable[Any], interval: float) -> pl.DataFrame:
    """Rubin's rules: the total variance is W + (1 + 1/m) B, and the interval is Student's."""
    _, top = tails(interval)
    read = [_read(result) for result in results]
    if len(read) < 2:
        raise InputError("pool needs at least two draws.")
    terms = read[0][0]
    for other, _ in read:
        if other != terms:
            raise InputError(f"fn must give the same terms for every draw, but gave {terms} and {other}.")
    estimates, variances = np.stack([numbers for _, numbers in read], axis=1)
    estimate, within, between = estimates.mean(axis=0), variances.mean(axis=0), estimates.var(axis=0, ddof=1)
    added = (1 + 1 / len(read)) * between
    error = np.sqrt(within + added)
    share = added / np.where(error > 0, within + added, 1)
    df = [(len(read) - 1) / part**2 if part**2 > 0 else math.inf for part in share.tolist()]
    reach = error * [t_quantile(top, freedom) for freedom in df]
    return pl.DataFrame(
        {
            "term": terms,
            "estimate": estimate,
            "std_error": error,
            "lower": estimate - reach,
            "upper": estimate + reach,
            "within": within,
            "between": between,
            "df": df,
            "linkage_share": share,
        }
    )


def _read(result: Any) -> tuple[list[str], Floats]:
    """The terms of one result, and an array of their estimates over their variances."""
    try:
        if isinstance(result, Mapping):
            terms = [str(term) for term in result]
            numbers = np.array([(float(value), float(spread)) for value, spread in result.values()]).T
        else:
            estimate, variance = (np.atleast_1d(np.asarray(part, np.float64)) for part in result)
            numbers = np.stack([estimate, np.diag(variance) if variance.ndim == 2 else variance])
            terms = [str(term) for term in range(len(estimate))]
        numbers = numbers.reshape(2, len(terms))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"fn must return (estimate, variance) or {{term: (estimate, variance)}}, not {result!r:.80}."
        ) from error
    if not np.isfinite(numbers).all() or (numbers[1] < 0).any():
        raise InputError(f"fn must give finite estimates and variances of 0 or more, not {result!r:.80}.")
    return terms, numbers
