"""The whole path, from tables to `matching_sets`, against the posterior worked out by hand.

The crate's own tests force shards, candidates and single moves, which no argument can.
"""

import itertools
import math
from collections import Counter

import polars as pl
import pytest

import smered_rs as sm

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = {
    "file": ["p", "p", "q", "q", "r"],
    "tree": ["oak", "elm", "oak", None, "oak"],
    "colour": ["red", "red", "red", "blue", "blue"],
}
RULED = {"year": [1950, None, 1951, None, None], "seen": [3, None, None, 9, None], "died": [None] * 4 + [5]}


def rising(x, n):
    return math.prod(x + i for i in range(n))


def field_weight(cells, labels, a, b, mu):
    """A sum over every true value and every distortion, with theta and beta integrated out."""
    levels = sorted({cell for cell in cells if cell})
    seen = [(cell, label) for cell, label in zip(cells, labels, strict=True) if cell]
    total = 0.0
    for truths in itertools.product(levels, repeat=max(labels) + 1):
        choices = [(0, 1) if cell == truths[label] else (1,) for cell, label in seen]
        for distorted in itertools.product(*choices):
            drawn = Counter([*truths, *(cell for (cell, _), z in zip(seen, distorted, strict=True) if z)])
            ones = sum(distorted)
            beta = ones == 0
            if b < math.inf:
                beta = rising(a, ones) * rising(b, len(seen) - ones) / rising(a + b, len(seen))
            total += (
                beta
                * math.prod(rising(mu, n) for n in drawn.values())
                / rising(mu * len(levels), drawn.total())
            )
    return total


def posterior(hyperparameters, population, allowed):
    partitions = [(0,)]
    for _ in range(4):
        partitions = [(*labels, last) for labels in partitions for last in range(max(labels) + 2)]
    weights = {
        labels: math.perm(population, max(labels) + 1)
        * math.prod(field_weight(TABLE[field], labels, *values) for field, values in hyperparameters.items())
        for labels in filter(allowed, partitions)
    }
    return {labels: weight / sum(weights.values()) for labels, weight in weights.items()}


def sampled(post):
    def numbered(labels):
        seen = {}
        return tuple(seen.setdefault(label, len(seen)) for label in labels.tolist())

    chains, draws = post.n_entities().shape
    counts = Counter(numbered(post.labels(draw, chain)) for chain in range(chains) for draw in range(draws))
    return {labels: count / counts.total() for labels, count in counts.items()}


EVEN = {"tree": (1, 4, 1), "colour": (1, 4, 1)}
CASES = {
    "smered": ({}, EVEN, 5, lambda labels: True),
    "smere": ({"duplicates": False}, EVEN, 5, lambda z: z[0] != z[1] and z[2] != z[3]),
    "duplicates in one source": ({"duplicates": ["q"]}, EVEN, 5, lambda z: z[0] != z[1]),
    "by field": ({}, {"tree": (2, 3, 0.5), "colour": (1, 9, 2)}, 12, lambda labels: True),
    "infinite b": ({}, EVEN | {"colour": (1, math.inf, 1)}, 4, lambda labels: True),
    "constraints": (
        {"must_link": [(1, 3)], "cannot_link": [(0, 2)]},
        EVEN,
        5,
        lambda z: z[1] == z[3] and z[0] != z[2],
    ),
    "rules": (
        {"must_agree": "year", "in_order": [("seen", "died")]},
        EVEN,
        5,
        lambda z: z[0] != z[2] and z[3] != z[4],
    ),
}


@pytest.mark.parametrize("proposals", ["informed", pytest.param("uniform", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[] if case == "smered" else pytest.mark.slow) for case in CASES]
)
def test_frequencies_match_the_posterior(case, proposals):
    arguments, hyperparameters, population, allowed = CASES[case]
    a, b, mu = ({field: values[at] for field, values in hyperparameters.items()} for at in range(3))
    post = sm.link(
        pl.DataFrame(TABLE | RULED),
        ignore=list(RULED),
        source_column="file",
        model=sm.PaperModel(a, b, mu),
        prior=sm.UniformLabels(population),
        proposals=proposals,
        draws=15_000,
        thin=4,
        seed=3,
        threads=1,
        **arguments,
    )
    exact, found = posterior(hyperparameters, population, allowed), sampled(post)
    assert all(exact[labels] > 0 for labels in found)
    assert sum(max(p - found.get(labels, 0), 0) for labels, p in exact.items()) < 0.02
