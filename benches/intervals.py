"""How often 90% intervals cover the truth, over many simulated data sets.

python benches/intervals.py [DATA_SETS]
"""

import sys
import warnings
from collections import Counter
from statistics import NormalDist

import numpy as np
import polars as pl

import smered_rs as sm

Z = NormalDist().inv_cdf(0.95)
FIELDS = {"a": 12, "b": 12, "c": 20, "d": 20}
RUN = {"draws": 100, "warmup": 50, "thin": 2, "threads": 1, "progress": False}
POPULATION, CAUGHT, SLOPE = 600, 300, 0.5


def individuals(seed):
    """The data come from the very prior that the run uses, so an exact sampler covers at its stated rate."""
    beta = dict(zip(FIELDS, np.random.default_rng([seed, 1]).beta(2, 38, len(FIELDS)), strict=True))
    sources = sm.simulate(sizes=[100] * 3, fields=FIELDS, distortion=beta, seed=seed)
    post = sm.link(sources, list(FIELDS), model=sm.PaperModel(a=2, b=38), seed=seed, **RUN)
    lower, upper = np.quantile(post.n_entities(), [0.05, 0.95])
    return {
        ("Number of individuals", "posterior"): lower <= sm.evaluate(post, "true_id").true_entities <= upper
    }


def matched(table):
    first, second = table.partition_by("source")
    return first.select("entity", "x").join(second.select("entity", "y"), on="entity")


def analysis(table):
    """The share of the first source that the second holds, and the slope of y on x across the two."""
    _, x, y = matched(table).to_numpy().T
    share = len(x) / CAUGHT
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    return {"share": (share, share * (1 - share) / CAUGHT * (1 - share)), "slope": (slope, covariance[0, 0])}


def chapman(both):
    """The interval of `population_size`, for a linkage taken as certain."""
    unseen = (CAUGHT - both) ** 2 / (both + 1)
    variance = unseen * (CAUGHT + 1) ** 2 / ((both + 1) * (both + 2))
    return 2 * CAUGHT - both + unseen * np.exp(np.array([-Z, Z]) * np.sqrt(np.log1p(variance / unseen**2)))


def later_analyses(seed, fields):
    """The run is told neither the size of the population nor the overlap."""
    design = {"population": POPULATION, "fields": fields, "distortion": 0.05, "duplicates": False}
    first, second = sm.simulate(sizes=[CAUGHT] * 2, **design, seed=seed).values()
    x, noise = np.random.default_rng([seed, 2]).normal(size=(2, POPULATION))
    sources = [
        first.with_columns(x=x[first["true_id"]]),
        second.with_columns(y=(SLOPE * x + noise)[second["true_id"]]),
    ]
    options = {"model": sm.PaperModel(a=2, b=38), "prior": sm.LearnedPatterns(), "duplicates": False}
    post = sm.link(sources, list(fields), **options, seed=seed, **RUN)
    best = post.clusters().hstack(pl.concat(sources, how="diagonal"))

    truths = {"share": CAUGHT / POPULATION, "slope": SLOPE, "population": POPULATION}
    intervals = {
        ("population", "posterior"): post.population_size().select("lower", "upper").row(0),
        ("population", "best linkage"): chapman(matched(best).height),
    }
    for term, *bounds in post.pool(analysis, draws=20).select("term", "lower", "upper").rows():
        estimate, variance = analysis(best)[term]
        intervals[term, "posterior"] = bounds
        intervals[term, "best linkage"] = estimate - Z * variance**0.5, estimate + Z * variance**0.5
    return {
        (f"{term}, {len(fields)} fields", method): lower <= truths[term] <= upper
        for (term, method), (lower, upper) in intervals.items()
    }


def trial(seed):
    """Whether each interval covers the truth, with fields that leave much doubt and with one more."""
    return individuals(seed) | later_analyses(seed, FIELDS) | later_analyses(seed, FIELDS | {"e": 50})


if __name__ == "__main__":
    warnings.simplefilter("ignore", sm.SmeredWarning)
    count, covered = int(sys.argv[1]) if len(sys.argv) > 1 else 200, Counter()
    for seed in range(count):
        covered.update({key: int(hit) for key, hit in trial(seed).items()})
    for (quantity, method), hits in covered.items():
        print(f"{quantity:<24}{method:<14}{hits / count:.1%}")
