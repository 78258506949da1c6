"""Capture-recapture: how many individuals there are, counting those that no source holds."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from statistics import NormalDist
from typing import Any, Final, Literal

import numpy as np
import polars as pl

from smered_rs.analysis.intervals import tails
from smered_rs.analysis.patterns import classify
from smered_rs.analysis.results import Results
from smered_rs.core.arguments import is_iterable
from smered_rs.core.arrays import Floats
from smered_rs.errors import InputError

MAX_INTERACTING: Final = 10
"""With interactions the model has a cell for every pattern, 2^sources of them."""

Interactions = Sequence[tuple[str, str]] | Literal["pairwise"] | None


def estimate(results: Results, interactions: Interactions, interval: float) -> pl.DataFrame:
    """Each draw gives a log-normal for the unseen, as in Chao's interval. The interval is their mixture's."""
    bounds = tails(interval)
    records, sets, allowance = results.run.records, results.sets, results.allowance
    names = records.source_names
    if len(names) < 2:
        raise InputError(
            "population_size needs two or more sources. If one table holds several, set source_column."
        )
    pairs = _read_interactions(interactions, names)
    patterns = classify(sets, records.source, len(names))
    observed, rows = allowance.individuals.astype(np.float64), allowance.present(len(names))
    if pairs:
        bits, cells = 1 << np.arange(len(names)), range(1, 2 ** len(names))
        counts = sets.tally((patterns.present @ bits)[patterns.of_set], cells)
        unseen, variance = _log_linear(
            allowance.corrected(counts, np.array(cells)[:, None] == rows @ bits), pairs
        )
    else:
        caught = np.array([sets.totals(present[patterns.of_set]) for present in patterns.present.T])
        caught = np.minimum(allowance.corrected(caught, rows.T), observed)
        unseen, variance = (_chapman if len(names) == 2 else _independent)(caught, observed)

    spread = np.sqrt(np.log1p(variance / np.maximum(unseen, 1e-9) ** 2))
    normal = np.array([NormalDist().inv_cdf((step + 0.5) / 1000) for step in range(1000)])
    lower, upper = np.quantile(observed + unseen * np.exp(normal[:, None] * spread), bounds)
    totals = observed + unseen
    return pl.DataFrame(
        {
            "estimate": [totals.mean()],
            "std_error": [np.sqrt(variance.mean() + totals.var())],
            "lower": [lower],
            "upper": [upper],
            "observed": [observed.mean()],
            "method": ["chapman" if len(names) == 2 else "log-linear"],
        }
    )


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


def _log_linear(counts: Floats, pairs: Sequence[tuple[int, ...]]) -> tuple[Floats, Floats]:
    """A Poisson regression on the seen patterns, for each draw. Its intercept predicts the unseen one."""
    present = np.arange(1, len(counts) + 1)[:, None] >> np.arange(len(counts).bit_length()) & 1
    design = np.column_stack(
        [np.ones(len(counts)), present, *(present[:, i] * present[:, j] for i, j in pairs)]
    )
    fits = np.array([_fit_poisson(design, draw) for draw in counts.T])
    unseen = np.exp(fits[:, 0])
    return unseen, unseen + unseen**2 * fits[:, 1]


def _fit_poisson(design: Floats, counts: Floats) -> tuple[float, float]:
    """The intercept and its variance, by iteratively reweighted least squares."""
    logs = np.log(counts + 0.5)
    for _ in range(20):
        means = np.exp(logs)
        covariance = np.linalg.pinv((design.T * means) @ design)
        coefficients = covariance @ (design.T @ (means * logs + counts - means))
        logs, before = design @ coefficients, logs
        if np.abs(logs - before).max() < 1e-6:
            return coefficients[0], covariance[0, 0]
    raise InputError("The sources overlap too little to fit these interactions. Name fewer of them.")
