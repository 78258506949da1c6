"""Capture-recapture: how many individuals there are, counting those that no source holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations
from statistics import NormalDist
from typing import Any, Final, Literal, NamedTuple

import numpy as np
import polars as pl

from smered_rs.analysis.captures import Captures, Seen
from smered_rs.analysis.intervals import tails
from smered_rs.analysis.results import Results
from smered_rs.analysis.subgroups import Subgroups
from smered_rs.core.arguments import is_iterable
from smered_rs.core.arrays import Floats
from smered_rs.core.tables import columns_of, table_of
from smered_rs.errors import InputError
from smered_rs.ingest.names import quoted

MAX_INTERACTING: Final = 10
"""With interactions the model has a cell for every pattern, 2^sources of them."""
_LEVEL: Final = 0.01
"""The chance of a warning about sources that do fit, over all subgroups."""
_SMALL_CELL: Final = 5
_SCHEMA: Final = pl.Schema(
    dict.fromkeys(("estimate", "std_error", "lower", "upper", "observed"), pl.Float64())
    | {"method": pl.String()}
)

Interactions = Sequence[tuple[str, str]] | Literal["pairwise"] | None


class _Fitted(NamedTuple):
    unseen: Floats
    """For each draw."""
    variance: Floats
    method: str


def estimate(
    results: Results, interactions: Interactions, interval: float, by: str | None
) -> tuple[pl.DataFrame, list[str]]:
    """The table, and what to warn of."""
    bounds, records = tails(interval), results.run.records
    names = records.source_names
    if len(names) < 2:
        raise InputError(
            "population_size needs two or more sources. If one table holds several, set source_column."
        )
    pairs = _read_interactions(interactions, names)
    groups = None if by is None else Subgroups.of(results, by, whole_entities=True)
    of_record = groups.of_record if groups else np.zeros(len(records), np.int64)
    captures, count = Captures(results, of_record), int(of_record.max()) + 1
    rows, doubted, unbounded = [], [], []
    for group in range(count):
        seen = captures.of(group, with_patterns=bool(pairs))
        try:
            fitted, misfit = _fit(seen, pairs)
        except InputError:
            if groups is None:
                raise
            unbounded.append(group)
            rows.append({"observed": float(seen.observed.mean())})
            continue
        if misfit < _LEVEL / count:
            chao = _Fitted(*_chao(seen), "chao")
            assumed, bound = (float((seen.observed + each.unseen).mean()) for each in (fitted, chao))
            doubted.append((group, assumed, bound))
            fitted = max(fitted, chao, key=lambda each: float(each.unseen.mean()))
        rows.append(_row(seen.observed, fitted, bounds))
    table = pl.DataFrame(rows, _SCHEMA)
    if groups:
        table = table_of([(groups.header(records, _SCHEMA), groups.values), *columns_of(table)])
    return table, list(_warnings(len(names), groups, doubted, unbounded))


def _fit(seen: Seen, pairs: Sequence[tuple[int, ...]]) -> tuple[_Fitted, float]:
    """With the chance of so poor a fit, were the model right."""
    sources = len(seen.caught)
    if sources == 2:
        if not seen.caught.mean(axis=1).all():
            raise InputError("A source holds nobody, so the population has no bound.")
        return _Fitted(*_chapman(seen.caught, seen.observed), "chapman"), 1.0
    if pairs:
        design, counts = _design(sources, pairs), seen.patterns.mean(axis=1)
        fits = [_fit_poisson(design, draw) for draw in seen.patterns.T]
        unseen, spread = np.exp([each[0] for each, _ in fits]), np.array([each for _, each in fits])
        expected, free = np.exp(design @ _fit_poisson(design, counts)[0]), design.shape[1]
        fitted = _Fitted(unseen, unseen + unseen**2 * spread, "log-linear")
    else:
        fitted = _Fitted(*_independent(seen.caught, seen.observed), "log-linear")
        size, counts, free = (seen.observed + fitted.unseen).mean(), seen.times.mean(axis=1), 2
        chances = seen.caught.mean(axis=1) / size
        expected = size * reduce(np.convolve, np.column_stack([1 - chances, chances]))[1:]
    return fitted, _misfit(counts, expected, free)


def _misfit(counts: Floats, expected: Floats, free: int) -> float:
    """The tail of Pearson's statistic, by Wilson and Hilferty's cube root. Small cells are pooled."""
    cell = np.where(expected < _SMALL_CELL, 0, np.arange(1, len(counts) + 1))
    counts, expected = (np.bincount(cell, each).astype(np.float64) for each in (counts, expected))
    degrees = np.count_nonzero(expected) - free
    if degrees < 1:
        return 1.0
    statistic, spread = ((counts - expected) ** 2 / np.maximum(expected, 1)).sum(), 2 / (9 * degrees)
    return 1 - NormalDist(1 - spread, spread**0.5).cdf((statistic / degrees) ** (1 / 3))


def _chao(seen: Seen) -> tuple[Floats, Floats]:
    """A lower bound on the unseen if individuals and sources both differ (Chao, 1989), and its variance."""
    once, twice = np.maximum(seen.times[0], 1), seen.times[1] + 1
    unseen = np.maximum(once**2 - (seen.only**2).sum(axis=0), 0) / (2 * twice)
    return unseen, unseen + unseen**2 * (4 / once + 1 / twice)


def _row(observed: Floats, fitted: _Fitted, bounds: tuple[float, float]) -> dict[str, Any]:
    """Each draw gives a log-normal for the unseen, as in Chao's interval. The interval is their mixture's."""
    unseen, variance, method = fitted
    spread = np.sqrt(np.log1p(variance / np.maximum(unseen, 1e-9) ** 2))
    normal = np.array([NormalDist().inv_cdf((step + 0.5) / 1000) for step in range(1000)])
    lower, upper = np.quantile(observed + unseen * np.exp(normal[:, None] * spread), bounds)
    totals = observed + unseen
    figures = (totals.mean(), np.sqrt(variance.mean() + totals.var()), lower, upper, observed.mean())
    return dict(zip(_SCHEMA, (*map(float, figures), method), strict=True))


def _warnings(
    sources: int,
    groups: Subgroups | None,
    doubted: Sequence[tuple[int, float, float]],
    unbounded: Sequence[int],
) -> Iterator[str]:
    def where(some: Sequence[int]) -> str:
        return (
            f" where {groups.name!r} is {quoted(groups.values.gather(list(some)).to_list())}"
            if groups
            else ""
        )

    if sources == 2:
        yield (
            "With two sources, it cannot be tested that they are independent and that all individuals are "
            "equally likely to be listed. If some are likelier than others, the estimate is too low."
        )
    if doubted:
        some, assumed, bound = zip(*doubted, strict=True)
        yield (
            f"The overlaps of the sources do not fit the assumption{where(some)}: some individuals are "
            f"likelier to be listed than others, or the sources depend on each other. It gives "
            f"{sum(assumed):,.0f}, and Chao's lower bound is {sum(bound):,.0f}. The table has the greater. "
            "Try `by` with a column that tells such individuals apart, or `interactions`."
        )
    if unbounded:
        yield f"The sources overlap too little for an estimate{where(unbounded)}."


def _read_interactions(interactions: Interactions, names: Sequence[str]) -> list[tuple[int, ...]]:
    def is_pair(pair: Any) -> bool:
        is_text = isinstance(pair, tuple | list) and all(isinstance(name, str) for name in pair)
        return is_text and len(pair) == len(set(pair) & set(names)) == 2

    if interactions is None:
        return []
    if isinstance(interactions, str) and interactions == "pairwise":
        interactions = list(combinations(names, 2))
    named: list[Any] = list(interactions) if is_iterable(interactions) else [interactions]
    if not all(map(is_pair, named)):
        raise InputError(
            f'interactions must be "pairwise" or pairs of the sources {names}, not {interactions!r}.'
        )
    if named and not 3 <= len(names) <= MAX_INTERACTING:
        raise InputError(f"interactions need 3 to {MAX_INTERACTING} sources, and there are {len(names)}.")
    return sorted({tuple(sorted(names.index(name) for name in pair)) for pair in named})


def _chapman(caught: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """The unseen of each draw, and their variance."""
    one, other = caught
    both = np.maximum(one + other - observed, 0)
    unseen = (one - both) * (other - both) / (both + 1)
    return unseen, unseen * (one + 1) * (other + 1) / ((both + 1) * (both + 2))


def _independent(caught: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """The log-linear model with main effects only: N solves 1 - n/N = Π(1 - nⱼ/N) (Darroch, 1958)."""
    if (caught.sum(axis=0) < observed + 0.5).any():
        raise InputError("In some draws no individual is in two sources, so the population has no bound.")
    low, high = observed, observed + caught.sum(axis=0) ** 2
    for _ in range(100):
        size = (low + high) / 2
        too_small = np.log1p(-caught / (size + 1e-6)).sum(axis=0) > np.log1p(-observed / (size + 1e-6))
        low, high = np.where(too_small, size, low), np.where(too_small, high, size)
    unseen = np.where(low - observed > 1e-3, low - observed, 0)
    size = observed + np.maximum(unseen, 1e-3)
    precision = 1 / (size - observed) + (len(caught) - 1) / size - (1 / (size - caught)).sum(axis=0)
    return unseen, np.where(unseen > 0, 1 / np.where(unseen > 0, precision, 1), 0)


def _design(sources: int, pairs: Sequence[tuple[int, ...]]) -> Floats:
    """For a Poisson regression on the seen patterns, whose intercept predicts the unseen one."""
    present = np.arange(1, 2**sources)[:, None] >> np.arange(sources) & 1
    return np.column_stack(
        [np.ones(len(present)), present, *(present[:, i] * present[:, j] for i, j in pairs)]
    )


def _fit_poisson(design: Floats, counts: Floats) -> tuple[Floats, float]:
    """The coefficients and the first one's variance, by iteratively reweighted least squares."""
    logs = np.log(counts + 0.5)
    for _ in range(20):
        means = np.exp(logs)
        covariance = np.linalg.pinv((design.T * means) @ design)
        coefficients = covariance @ (design.T @ (means * logs + counts - means))
        logs, before = design @ coefficients, logs
        if np.abs(logs - before).max() < 1e-6:
            return coefficients, covariance[0, 0]
    raise InputError("The sources overlap too little to fit these interactions. Name fewer of them.")
