"""What answers have taught: the weights of the model's last term, which `docs/model.md` describes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from smered_rs.core.arrays import Floats

SIGNS: Final = ("any pair", "one source", "text", "margin", "conflict")
"""The signs that are no field's, in the crate's order."""
MOST_FIELDS: Final = 32
_DIGITS: Final = 4


@dataclass(frozen=True)
class Correction:
    fields: list[str]
    """Those that have a sign."""
    weights: Floats
    """The model's own, each sign's beside the nearest record, and that of each sign's mean less the
    nearest."""

    @classmethod
    def none(cls, fields: Sequence[str]) -> Correction:
        return cls(list(fields), np.zeros(1 + 2 * (len(SIGNS) + len(fields))))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Correction:
        signs = [*(stored["signs"][name] for name in SIGNS), *stored["fields"].values()]
        weights = [sign[part] for part in ("nearest", "mean") for sign in signs]
        return cls(list(stored["fields"]), np.array([stored["trust"] - 1, *weights], np.float64))

    def as_json(self) -> dict[str, Any]:
        nearest, mean = self.weights[1:].round(_DIGITS).reshape(2, -1).tolist()
        signs = [
            {"nearest": one + 0.0, "mean": other + 0.0} for one, other in zip(nearest, mean, strict=True)
        ]
        return {
            "trust": round(self.trust, _DIGITS),
            "signs": dict(zip(SIGNS, signs[: len(SIGNS)], strict=True)),
            "fields": dict(zip(self.fields, signs[len(SIGNS) :], strict=True)),
        }

    @property
    def trust(self) -> float:
        """What the rest of the model's log odds are multiplied by."""
        return 1 + float(self.weights[0])
