"""Small array operations that several modules share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def ranges(starts: Integers, lengths: Integers) -> NDArray[np.int64]:
    """`arange(start, start + length)` for each start, end to end."""
    shift = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return np.asarray(shift + np.arange(len(shift)))


def run_starts(keys: NDArray[Any]) -> Mask:
    """Where a key differs from the one before it."""
    starts = np.ones(len(keys), np.bool_)
    starts[1:] = keys[1:] != keys[:-1]
    return starts


def first_maxima(values: NDArray[Any], groups: Integers) -> Integers:
    """The position of the first greatest value in each run of equal `groups`."""
    starts = run_starts(groups)
    greatest = np.maximum.reduceat(values, np.flatnonzero(starts))
    tied = np.flatnonzero(values == greatest[np.cumsum(starts) - 1])
    return tied[run_starts(groups[tied])]


def pack(high: Integers, low: Integers) -> NDArray[np.uint64]:
    """Two 32-bit numbers as one key, which sorts by `high` and then by `low`."""
    return np.asarray(high.astype(np.uint64) << np.uint64(32) | low.astype(np.uint64))


def unpack(keys: NDArray[np.uint64]) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """The inverse of `pack`."""
    return (keys >> np.uint64(32)).astype(np.uint32), keys.astype(np.uint32)


def scramble(values: Integers) -> NDArray[np.uint64]:
    """SplitMix64's output function. A sum of these fingerprints a set."""
    mixed = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(mixed ^ (mixed >> np.uint64(31)))


def pairs_among(sizes: Integers) -> NDArray[np.int64]:
    """n(n - 1)/2."""
    wide = sizes.astype(np.int64)
    return wide * (wide - 1) // 2


def by_first_appearance(leaders: Integers) -> NDArray[np.uint32]:
    """Number clusters from 0, given the smallest record of each record's cluster."""
    leads = leaders == np.arange(len(leaders), dtype=np.uint32)
    return np.cumsum(leads, dtype=np.uint32)[leaders] - np.uint32(1)


def connected(count: int, pairs: Integers) -> NDArray[np.uint32]:
    """For each of so many items, the smallest that a chain of these pairs ties it to."""
    leaders, ends = np.arange(count, dtype=np.uint32), pairs.astype(np.uint32)
    while len(ends := ends[ends[:, 0] != ends[:, 1]]):
        np.minimum.at(leaders, ends.max(axis=1), ends.min(axis=1))
        while not np.array_equal(jumped := leaders[leaders], leaders):
            leaders = jumped
        ends = leaders[ends]
    return leaders
