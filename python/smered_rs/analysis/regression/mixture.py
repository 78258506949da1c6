"""Fits y_j ~ sum_i p_ij f(y | x_i) + (1 - sum_i p_ij) g(y), by the EM algorithm.

p_ij is the probability that outcome j belongs with the terms x_i, and g is the density of an outcome whose
terms are not found. A wrong link then adds noise, but does not pull the slope towards zero.
"""

from __future__ import annotations

from typing import Final, Literal, NamedTuple

import numpy as np
import polars as pl

from smered_rs.analysis.intervals import t_quantile, tails
from smered_rs.analysis.regression.design import Design
from smered_rs.core.arrays import Floats
from smered_rs.errors import InputError

Family = Literal["linear", "logistic"]

_STEPS: Final = 2000
_BINS: Final = 1024


class _Likelihood(NamedTuple):
    """Of each row: its density, and the first and second derivatives of its logarithm."""

    density: Floats
    score: Floats
    """By the coefficients and, for a linear regression, last by the logarithm of the deviation."""
    information: Floats
    """Minus the second derivatives, summed with the weights that were given."""


def fit(design: Design, family: Family, interval: float) -> pl.DataFrame:
    """The standard errors are from the observed information, by Louis's identity."""
    top, terms = tails(interval)[1], len(design.terms)
    freedom = design.probability.sum() - terms
    if freedom < 1:
        raise InputError(
            f"Only about {design.probability.sum():.0f} outcomes are linked to a value of every term, "
            f"which is too few for {terms} coefficients."
        )
    # In standard units the equations are well conditioned, and no tolerance depends on the user's units.
    x, centre, scale = _standardised(design.x)
    level, unit = np.zeros(1), np.ones(1)
    if family == "linear":
        outcomes, level, unit = _standardised(design.y[:, None])
        design = design._replace(y=outcomes[:, 0])
    design, y = design._replace(own=_standardised(design.own)[0]), design.y[design.outcome]
    if np.linalg.matrix_rank(x.T @ x, hermitian=True) < terms:
        raise InputError("Among the linked records, a term is constant or follows from the others. Drop it.")
    unlinked = (1 - np.bincount(design.outcome, design.probability, len(design.y))).clip(min=0)
    background = unlinked * _background(design, unlinked, family)

    weights, parameters = design.probability, np.zeros(terms)
    for _ in range(_STEPS):
        before, parameters = parameters, _maximise(x, y, weights, family, parameters[:terms])
        joint = design.probability * _likelihood(x, y, weights, family, parameters).density + 1e-300
        weights = joint / (np.bincount(design.outcome, joint, len(design.y)) + background)[design.outcome]
        if np.allclose(before[:terms], parameters[:terms], rtol=1e-7, atol=1e-9):
            break

    _, score, information = _likelihood(x, y, weights, family, parameters)
    by_outcome = np.column_stack([np.bincount(design.outcome, weights * column) for column in score.T])
    information = information - (score.T * weights) @ score + by_outcome.T @ by_outcome
    if np.linalg.eigvalsh(information).min() <= 0:
        raise InputError("The links are too doubtful to fix these coefficients. Match on more fields.")
    back = np.diag(1 / scale)
    back[0, 1:] = -centre[1:] / scale[1:]
    estimate = unit * (back @ parameters[:terms]) + level * (np.arange(terms) == 0)
    error = unit * np.sqrt(np.diag(back @ np.linalg.inv(information)[:terms, :terms] @ back.T))
    reach = error * t_quantile(top, freedom if family == "linear" else np.inf)
    figures = {"estimate": estimate, "std_error": error, "lower": estimate - reach, "upper": estimate + reach}
    return pl.DataFrame({"term": design.terms, **figures})


def _standardised(columns: Floats) -> tuple[Floats, Floats, Floats]:
    """The columns with mean 0 and deviation 1, their means, and their deviations. A constant one stays."""
    spread = np.ptp(columns, axis=0)
    varies = spread > 0
    centre, spread = np.where(varies, columns.mean(axis=0), 0), np.where(varies, spread, 1)
    scale = np.where(varies, spread * ((columns - centre) / spread).std(axis=0), 1)
    return (columns - centre) / scale, centre, scale


def _maximise(x: Floats, y: Floats, weights: Floats, family: Family, start: Floats) -> Floats:
    """The parameters of an ordinary weighted regression."""
    if family == "linear":
        coefficients = np.linalg.lstsq((x.T * weights) @ x, x.T @ (weights * y), rcond=None)[0]
        variance = weights @ (y - x @ coefficients) ** 2 / max(weights.sum() - x.shape[1], 1)
        return np.append(coefficients, np.log(max(variance, 1e-20 * y.var(), 1e-200)) / 2)
    for _ in range(30):
        _, score, information = _likelihood(x, y, weights, family, start)
        start = start + (step := np.linalg.lstsq(information, weights @ score, rcond=None)[0])
        if np.abs(step).max() < 1e-8 and np.abs(x @ start).mean() < 20:
            return start
    raise InputError("The terms tell the two outcomes apart perfectly, so the coefficients have no bound.")


def _likelihood(x: Floats, y: Floats, weights: Floats, family: Family, parameters: Floats) -> _Likelihood:
    if family == "logistic":
        chance = (1 + np.tanh(x @ parameters / 2)) / 2
        information = (x.T * (weights * chance * (1 - chance))) @ x
        return _Likelihood(np.where(y == 1, chance, 1 - chance), x * (y - chance)[:, None], information)
    deviation = np.exp(parameters[-1])
    z, x = (y - x @ parameters[:-1]) / deviation, x / deviation
    across = 2 * x.T @ (weights * z)
    information = np.block([[(x.T * weights) @ x, across[:, None]], [across, 2 * weights @ z**2]])
    density = np.exp(-(z**2) / 2) / (deviation * np.sqrt(2 * np.pi))
    return _Likelihood(density, np.column_stack([x * z[:, None], z**2 - 1]), information)


def _background(design: Design, unlinked: Floats, family: Family) -> Floats:
    """g of each outcome: a regression on its own terms, with a kernel density for the residuals."""
    own, y, weights = design.own, design.y, unlinked + 0.05
    parameters = _maximise(own, y, weights, family, np.zeros(own.shape[1]))
    if family == "logistic":
        return _likelihood(own, y, weights, family, parameters).density
    residuals = y - own @ parameters[:-1]
    width = np.exp(parameters[-1]) * (weights.sum() ** 2 / (weights @ weights)) ** -0.2
    span = residuals.min() - 4 * width, residuals.max() + 4 * width
    heights, edges = np.histogram(residuals, _BINS, span, density=True, weights=weights)
    middles = (edges[1:] + edges[:-1]) / 2
    kernel = np.exp(-(((middles[:, None] - middles) / width) ** 2) / 2)
    return np.asarray(np.interp(residuals, middles, kernel @ heights / kernel[_BINS // 2].sum()))
