"""A small register with doubtful links, and ways to compare runs."""

from functools import cache

import numpy as np

import smered_rs as sm

FIELDS = {"region": 24, "a": 30, "b": 30, "c": 20, "d": 12}
SHORT = {"block_on": "region", "draws": 15, "warmup": 10, "thin": 1}


@cache
def sources():
    distortion = dict.fromkeys(FIELDS, 0.06) | {"region": 0}
    sizes = {"x": 900, "y": 700, "z": 400}
    return sm.simulate(
        sizes=sizes, population=1500, fields=FIELDS, distortion=distortion, missing=0.02, seed=1
    )


def assert_same_draws(one, other):
    assert np.array_equal(one.n_entities(), other.n_entities())
    assert one.matching_sets().equals(other.matching_sets())
    assert one.parameters().equals(other.parameters())
    assert one.scan_clusters().collect().equals(other.scan_clusters().collect())
