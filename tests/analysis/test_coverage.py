"""Intervals cover the truth at their stated rate. `benches/intervals.py` does this on larger data sets."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import quiet_link, with_draws

FIELDS = {"x": 10, "y": 15, "z": 20}
QUICK = {"model": sm.PaperModel(a=2, b=38), "draws": 60, "warmup": 20, "thin": 1, "chains": 1, "threads": 1}


def simulated(seed, **design):
    beta = dict(zip(FIELDS, np.random.default_rng([seed, 1]).beta(2, 38, 3), strict=True))
    return sm.simulate(fields=FIELDS, distortion=beta, seed=seed, **design)


@pytest.mark.slow
def test_the_number_of_individuals_is_covered():
    covered = 0
    for seed in range(200):
        post = quiet_link(simulated(seed, sizes=[60]), seed=seed, **QUICK)
        lower, upper = np.quantile(post.n_entities(), [0.05, 0.95])
        covered += lower <= sm.evaluate(post, "true_id").true_entities <= upper
    assert 0.85 <= covered / 200 <= 0.98


def share_recaptured(table):
    """Of 100 people, drawn from 200 of whom the other source holds 100."""
    share = 2 - table["entity"].n_unique() / 100
    return share, share * (1 - share) / 100 * (200 - 100) / (200 - 1)


@pytest.mark.slow
def test_pooled_intervals_cover_better_than_those_of_one_linkage():
    covered = []
    for seed in range(40):
        sources = simulated(seed, sizes=[100, 100], population=200, duplicates=False)
        post = quiet_link(sources, prior=sm.LearnedPatterns(), duplicates=False, seed=seed, **QUICK)
        best = with_draws(post, [[post.clusters()["entity"].to_list()] * 2])
        covered.append(
            [
                [
                    result.pool(share_recaptured).select(covers(0.5)).item(),
                    result.population_size().select(covers(200)).item(),
                ]
                for result in (post, best)
            ]
        )
    pooled, single = np.mean(covered, axis=0)
    assert (pooled >= 0.8).all()
    assert (abs(pooled - 0.9) < abs(single - 0.9)).all()


def covers(truth):
    return pl.lit(truth).is_between(pl.col("lower"), pl.col("upper"))
