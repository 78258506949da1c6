"""Fits a correction's weights to answers, by a logistic regression on what each answer's link would change.

Questions are chosen, so only the chance of an answer given its pair is modelled. An answer may be a mistake.
"""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from smered_rs.core.arrays import Floats, Mask
from smered_rs.core.correction import SIGNS, Correction
from smered_rs.engine.scorer import Contrasts

FEWEST_OF_A_KIND: Final = 2
"""With fewer of yes or of no, the answers may be a list of one kind, which says nothing of how likely either
is."""
_MISTAKES: Final = (0.02, 0.08)
"""The shares of the answers that a careful and a hurried person get wrong. The answers show which it was."""
_TRUST: Final = (0.05, 2.0)
"""The bounds on what the model's own log odds are multiplied by."""
_SD_OF_TRUST: Final = 0.35
_SD_OF_ANY_PAIR: Final = 4.0
_SD_OF_A_SIGN: Final = 2.2
"""The prior's standard deviations, about no change."""
_FIELDS_IN_FULL: Final = 4
"""More fields than this share the prior variance of so many."""
_SHARE_OF_MEANS: Final = 0.5
"""A mean's weight acts on every record of a large set, and so is held closer."""
_OPINION: Final = 2.0
"""The model's own opinion of the typical pairs is worth so many answers. Questions are about odd pairs, and
weights that fit only those can link or part thousands of ordinary ones."""
_SCALES: Final = (0.25, 0.5, 1.0, 2.0)
"""The answers choose among these multiples of the prior's spread, and no change at all."""
_LEAST_GAIN: Final = 1.0
"""The nats by which a change must explain them better than none."""
_STEPS: Final = 30
_HALVINGS: Final = 6
_SETTLED: Final = 1e-2
_NO_MISTAKES: Final = 1e-12


class Belief(NamedTuple):
    """A normal approximation to the weights' posterior."""

    weights: Floats
    covariance: Floats
    log_evidence: float


def logistic(log_odds: Floats) -> Floats:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


class Regression:
    """The `answered` pairs are the `same` or not. The prior is centred on `start`, and on its view of the
    `typical`.
    """

    def __init__(self, answered: Contrasts, same: Mask, typical: Contrasts, start: Correction) -> None:
        self._answered, self._signs, self._start = answered, np.where(same, 1.0, -1.0), start
        self._typical_log_odds, self._typical = typical.at(start.weights)
        self._opinions, self._worth = logistic(self._typical_log_odds), _OPINION / max(len(self._typical), 1)
        of_a_field = _SD_OF_A_SIGN * np.sqrt(min(1, _FIELDS_IN_FULL / max(len(start.fields), 1)))
        signs = np.array(
            [_SD_OF_ANY_PAIR, *[_SD_OF_A_SIGN] * (len(SIGNS) - 1), *[of_a_field] * len(start.fields)]
        )
        self._spreads = np.concatenate([[_SD_OF_TRUST], signs, _SHARE_OF_MEANS * signs])

    def correction(self) -> Correction:
        """The start is given back as it is, unless the answers speak against it."""
        start = self._start
        if min((self._signs > 0).sum(), (self._signs < 0).sum()) < FEWEST_OF_A_KIND:
            return start
        best = max(map(self.belief, _SCALES), key=lambda belief: belief.log_evidence)
        unchanged = max(self._height(start.weights, self._spreads, share) for share in _MISTAKES)
        return (
            Correction(start.fields, best.weights) if best.log_evidence > unchanged + _LEAST_GAIN else start
        )

    def belief(self, scale: float = 1) -> Belief:
        """Mistakes give the posterior several modes. One search starts by believing every answer, and one by
        doubting those that surprise the model.
        """
        centre, spreads = self._start.weights, scale * self._spreads
        credulous = self._climb(centre, spreads, _NO_MISTAKES).weights
        found = (self._climb(start, spreads, share) for start in (centre, credulous) for share in _MISTAKES)
        return max(found, key=lambda belief: belief.log_evidence)

    def _height(self, weights: Floats, spreads: Floats, mistakes: float) -> float:
        """The log posterior."""
        agrees = logistic(self._signs * self._answered.at(weights)[0])
        change = weights - self._start.weights
        typical = self._typical_log_odds + self._typical @ change
        opinion = self._worth * np.sum(self._opinions * typical - np.logaddexp(0, typical))
        return float(
            np.log(mistakes + (1 - 2 * mistakes) * agrees).sum()
            + opinion
            - np.sum((change / spreads) ** 2) / 2
        )

    def _slope(self, weights: Floats, spreads: Floats, mistakes: float) -> tuple[Floats, Floats]:
        """Its gradient, and the information about the weights."""
        (log_odds, features), change = self._answered.at(weights), weights - self._start.weights
        agrees, typical = logistic(self._signs * log_odds), self._typical
        is_meant = (1 - 2 * mistakes) * agrees / (mistakes + (1 - 2 * mistakes) * agrees)
        chances = logistic(self._typical_log_odds + typical @ change)
        slope = features.T @ (is_meant * (1 - agrees) * self._signs) - change / spreads**2
        precision = features.T * (is_meant * agrees * (1 - agrees)) @ features + np.diag(spreads**-2)
        return (
            slope + self._worth * typical.T @ (self._opinions - chances),
            precision + self._worth * typical.T * (chances * (1 - chances)) @ typical,
        )

    def _climb(self, weights: Floats, spreads: Floats, mistakes: float) -> Belief:
        """Newton's steps, each halved until it gains."""
        present = self._height(weights, spreads, mistakes)
        for _ in range(_STEPS):
            slope, precision = self._slope(weights, spreads, mistakes)
            step, before = np.linalg.solve(precision, slope), present
            if not _TRUST[0] < 1 + weights[0] + step[0] < _TRUST[1]:
                step[0] = np.clip(1 + weights[0] + step[0], *_TRUST) - 1 - weights[0]
                step[1:] = np.linalg.solve(precision[1:, 1:], slope[1:] - precision[1:, 0] * step[0])
            for halved in range(_HALVINGS):
                if (
                    reached := self._height(trial := weights + step / 2**halved, spreads, mistakes)
                ) > present:
                    weights, present = trial, reached
                    break
            if present < before + _SETTLED:
                break
        log_volume = np.linalg.slogdet(precision * np.outer(spreads, spreads))[1] / 2
        return Belief(weights, np.linalg.inv(precision).astype(np.float64), present - float(log_volume))
