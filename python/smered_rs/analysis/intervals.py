"""Central intervals."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import Floats
from smered_rs.errors import InputError


def tails(interval: float) -> tuple[float, float]:
    """The quantiles that bound a central interval."""
    if not isinstance(interval, Real) or not 0 < float(interval) < 1:
        raise InputError(f"interval must be between 0 and 1, such as 0.9, not {interval!r}.")
    return (1 - interval) / 2, (1 + interval) / 2


def describe_draws(draws: NDArray[Any], interval: float) -> dict[str, Floats]:
    """`mean`, `sd`, `lower` and `upper` of each row."""
    lower, upper = np.quantile(draws, tails(interval), axis=1).reshape(2, -1)
    return {"mean": draws.mean(axis=1), "sd": draws.std(axis=1), "lower": lower, "upper": upper}


def t_quantile(probability: float, df: float) -> float:
    """Student's quantile, for a probability of at least a half and `df` of at least 1.

    With t = √df · tan(φ) the density of φ is proportional to cos(φ)^(df - 1), which is integrated on a grid.
    """
    df = min(df, 1e8)
    edges = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(df)), 4001)
    mass = np.cumsum(np.cos((edges[1:] + edges[:-1]) / 2) ** (df - 1))
    angle = np.interp(2 * probability - 1, np.append(0, mass / mass[-1]), edges)
    return math.sqrt(df) * math.tan(angle)
