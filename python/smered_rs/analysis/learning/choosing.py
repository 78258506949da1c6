"""The pairs whose answers would teach most: those that would take most doubt out of the links at stake."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice, takewhile
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis.learning import state
from smered_rs.analysis.learning.fit import FEWEST_OF_A_KIND, logistic
from smered_rs.analysis.learning.pool import Pool
from smered_rs.analysis.matching import probability_of_pairs
from smered_rs.analysis.questions import comparable
from smered_rs.analysis.results import Results
from smered_rs.core.arrays import pack

_PROBIT: Final = 8 / np.pi
"""The variance of the normal distribution that is most like the logistic one."""
_SHUFFLED: Final = 10
"""Questions are shuffled so many at a time, so that the best come first and a person reads nothing into the
order."""
_OPENNESS: Final = 2.0
"""Questions are chosen under so many times the prior's spread, so that they also test what seems settled."""
_FOR_THE_RARER: Final = 5
"""One question in so many seeks the rarer answer, while that has a smaller share. Where yes and no are far
apart, all the doubtful pairs can lie on one side, and a line needs both."""
_SUREST: Final = 0.75
"""Such a question is taken from above this quantile of the odds of that answer."""
_LEAST_WORTH: Final = 1e-12


def best(results: Results, size: int) -> NDArray[np.uint32]:
    """Up to so many pairs, the best first. They follow from the run alone, so an audit can tell them."""
    pool = state.pool_of(results, size)
    pairs = pool.pairs[list(islice(_best_first(results, pool), size))] if pool else np.empty((0, 2))
    return pairs.astype(np.uint32)


def chosen(results: Results, size: int, random: np.random.Generator) -> pl.DataFrame:
    """`a`, `b` and `probability` of those."""
    pairs = best(results, size)
    pairs = pairs[np.argsort(np.arange(len(pairs)) // _SHUFFLED + random.random(len(pairs)))]
    probability = probability_of_pairs(results.sets, pairs)
    return pl.DataFrame({"a": pairs[:, 0], "b": pairs[:, 1], "probability": probability})


def _best_first(results: Results, pool: Pool) -> Iterator[int]:
    """Each pair is the best given the ones before it. No record is in two, so no answers can contradict."""
    run, groups = results.run, results.clusters.required[pool.pairs]
    weights, covariance, _ = state.regression(results, run.answers, run.constraints).belief(_OPENNESS)
    yes = np.isin(pack(*run.answers.T), pack(*run.constraints.must_link.T)).sum()
    answers = {1: yes, -1: len(run.answers) - yes}
    log_odds, features = pool.contrasts.at(weights)
    variances = np.sum(features @ covariance * features, axis=1)
    leaders, smaller = results.clusters.binder.leaders, pool.contrasts.sizes
    clusters = np.sort(leaders[pool.pairs], axis=1)
    sizes = np.bincount(leaders)[clusters]
    links = np.where(clusters[:, 0] == clusters[:, 1], smaller * (sizes[:, 0] - smaller), sizes.prod(axis=1))
    worth = np.sqrt(comparable(run.records, *pool.pairs.T))
    for asked in takewhile(lambda _: worth.any(), count(1)):
        spread = np.sqrt(1 + variances / _PROBIT)
        chances = logistic(log_odds / spread)
        information = chances * (1 - chances) / spread
        shrinking = information / (1 + information * variances)
        at_stake = covariance @ (features.T * (links * information / spread**2) @ features) @ covariance
        removed = shrinking * np.sum(features @ at_stake * features, axis=1)
        # An answer that is itself in doubt also settles its own pair.
        gain = worth * (np.sqrt(information) * removed + _LEAST_WORTH)
        rarer = min(answers, key=answers.__getitem__)
        wanted = max(FEWEST_OF_A_KIND, len(run.answers) / _FOR_THE_RARER)
        if asked % _FOR_THE_RARER == 0 and answers[rarer] < wanted:
            sureness = rarer * log_odds / spread
            gain[sureness < np.quantile(sureness[worth > 0], _SUREST)] = 0
            answers[rarer] += 1
        yield (best := int(np.argmax(gain)))
        worth[np.isin(groups, groups[best]).any(axis=1)] = 0
        worth[(clusters == clusters[best]).all(axis=1)] /= 2
        along = covariance @ features[best]
        covariance = covariance - shrinking[best] * np.outer(along, along)
        variances = np.maximum(variances - shrinking[best] * (features @ along) ** 2, 0)
