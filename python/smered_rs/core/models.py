"""The models and priors that a user can choose."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from smered_rs.core.correction import Correction
from smered_rs.errors import InputError

PerField: TypeAlias = float | Sequence[float] | Mapping[str, float]


@dataclass(frozen=True)
class AdaptiveModel:
    """The default model: noisy records of a true value, dependent fields, and relatives.

    `parents` states what a field depends on: another field, "<source>", or None for nothing.
    The parents of the fields that it does not name are learned.

    >>> sm.link(files, model=sm.AdaptiveModel(parents={"surname": "postcode"}))
    """

    parents: Mapping[str, str | None] | None = None

    def __post_init__(self) -> None:
        if self.parents is not None and not isinstance(self.parents, Mapping):
            raise InputError(f"`parents` must map each field to its parent, not be {self.parents!r}.")


@dataclass(frozen=True)
class PaperModel:
    """The paper's model: independent categorical fields.

    A field's distortion is Beta(a, b) and its frequencies are Dirichlet(mu). Each may be one number,
    one for each field in order, or `{field: number}`. `b=math.inf` blocks on a field.

    >>> sm.link(files, model=sm.PaperModel(b={"sex": math.inf}))
    """

    a: PerField = 5
    b: PerField = 500
    mu: PerField = 1

    def __post_init__(self) -> None:
        for name in ("a", "b", "mu"):
            given = getattr(self, name)
            if isinstance(given, Mapping):
                given = list(given.values())
            for value in given if isinstance(given, list | tuple | np.ndarray) else [given]:
                if not (_is_number(value) and (1e-100 < value < 1e100 or (name, value) == ("b", math.inf))):
                    also = " or infinity" if name == "b" else ""
                    raise InputError(
                        f"The hyperparameter `{name}` must be a positive number{also}, not {value!r}."
                    )


@dataclass(frozen=True, eq=False)
class SavedModel:
    """What `load_model` gives: the default model, as another run decided and learned it."""

    fields: dict[str, dict[str, Any]]
    is_identity_stated: bool
    parents: dict[str, str | None]
    answers: int
    correction: Correction | None

    @property
    def columns(self) -> list[str]:
        return [name for field, about in self.fields.items() for name in (field, *about["columns"])]


@dataclass(frozen=True)
class LearnedPatterns:
    """The default prior. It learns how many individuals have how many records in which sources."""


@dataclass(frozen=True)
class UniformLabels:
    """The paper's prior: each record takes any of `population` labels with equal chance.

    `population` defaults to the number of records. Or give `expected_entities`, the number of
    individuals that the prior should expect, and the population is solved from it.
    """

    population: int | None = None
    expected_entities: float | None = None

    def __post_init__(self) -> None:
        population, expected = self.population, self.expected_entities
        if population is not None and expected is not None:
            raise InputError("Give `population` or `expected_entities`, not both.")
        if population is not None and not (
            _is_number(population) and 1 <= population <= 1e18 and population % 1 == 0
        ):
            raise InputError(f"`population` must be a whole number from 1 to 1e18, not {population!r}.")
        if expected is not None and not (_is_number(expected) and 1 <= expected < math.inf):
            raise InputError(f"`expected_entities` must be a number of at least 1, not {expected!r}.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
