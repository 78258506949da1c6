"""The counts that capture-recapture starts from, for each draw and subgroup."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from smered_rs.analysis.patterns import classify
from smered_rs.analysis.results import Results
from smered_rs.core.arrays import Floats, Integers, Mask


class Seen(NamedTuple):
    """Individuals. The last axis is that of the draws."""

    observed: Floats
    caught: Floats
    """In each source."""
    only: Floats
    """In each source and no other."""
    times: Floats
    """In one source, in two, and so on."""
    patterns: Floats
    """In each set of sources, numbered from 1 by their bits. Empty unless it was asked for."""


class Captures:
    def __init__(self, results: Results, subgroup: Integers) -> None:
        """A sampled set is in the `subgroup` of its first record."""
        self._sets, self._allowance, records = results.sets, results.allowance, results.run.records
        self._patterns = classify(self._sets, records.source, len(records.source_names))
        self._of_set = subgroup[self._sets.members[self._sets.starts]]
        self._shares = np.bincount(subgroup) / len(subgroup)

    def of(self, group: int, with_patterns: bool) -> Seen:
        """The links that the search missed are shared out by the subgroups' sizes."""
        sources, is_own = self._patterns.present.shape[1], self._of_set == group
        kinds = _kinds(self._patterns.present, with_patterns)
        counts = np.array([self._sets.totals(kind[self._patterns.of_set] & is_own) for kind in kinds])
        missed = _kinds(self._allowance.present(sources), with_patterns) * self._shares[group]
        counts = self._allowance.corrected(counts, missed) * counts.any(axis=1, keepdims=True)
        observed, caught, only, times, patterns = np.split(counts, 1 + sources * np.arange(4))
        if len(self._shares) == 1:
            observed = self._allowance.individuals[None].astype(np.float64)
        return Seen(observed[0], np.minimum(caught, observed), only, times, patterns)


def _kinds(present: Mask, with_patterns: bool) -> Mask:
    """For each line of `Seen`, which of these patterns of sources it counts."""
    sources, times = present.shape[1], present.sum(axis=1)
    kinds = [
        times[None] > 0,
        present.T,
        present.T & (times == 1),
        np.arange(1, sources + 1)[:, None] == times,
    ]
    if with_patterns:
        kinds.append(np.arange(1, 2**sources)[:, None] == present @ (1 << np.arange(sources)))
    return np.concatenate(kinds)
