"""Sums over the trace. Each costs time linear in its sets and spans, never records times draws."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import Floats, Integers, Mask, by_first_appearance, pack, scramble
from smered_rs.core.trace import Trace
from smered_rs.errors import InputError


class Sets:
    """A trace, with what the analyses derive from it kept for reuse."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.members = trace.members
        self.starts = trace.offsets[:-1]
        self.n_draws = trace.chains * trace.draws

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.trace.offsets)

    @cached_property
    def owner(self) -> NDArray[np.uint32]:
        """The set of each entry of `members`."""
        return np.repeat(np.arange(len(self), dtype=np.uint32), self.sizes)

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """The number of draws in which each set held."""
        return self.trace.held().astype(np.int64)

    @cached_property
    def probability(self) -> Floats:
        return self.counts / self.n_draws

    @cached_property
    def ranking(self) -> Integers:
        """The sets, most probable first. Ties go to the smaller set, and then by content alone."""
        fingerprints = np.add.reduceat(scramble(self.members), self.starts)
        return np.asarray(np.lexsort((fingerprints, self.sizes, -self.counts)))

    @cached_property
    def most_probable(self) -> Integers:
        """Each record's most probable set."""
        rank = np.empty(len(self), np.int64)
        rank[self.ranking] = np.arange(len(self))
        best = np.full(self.trace.n_records, len(self))
        np.minimum.at(best, self.members, rank[self.owner])
        return np.asarray(self.ranking[best])

    @cached_property
    def shared(self) -> Mask:
        """Whether each set is the most probable set of all its members."""
        return np.asarray(np.bincount(self.most_probable, minlength=len(self)) == self.sizes)

    @cached_property
    def n_entities(self) -> NDArray[np.int64]:
        return self.totals().reshape(self.trace.chains, self.trace.draws)

    def totals(self, values: Integers | Mask | None = None) -> NDArray[np.int64]:
        """For each draw, the sum of a value over the sets that hold in it. By default, their number."""
        changes = np.zeros(self.n_draws + 1)
        for sets, start, stop in self.trace.spans():
            weights = None if values is None else values.take(sets).astype(np.float64)
            changes += np.bincount(start, weights, len(changes)) - np.bincount(stop, weights, len(changes))
        return np.cumsum(changes)[:-1].astype(np.int64)

    def tally(self, groups: Integers, wanted: range) -> NDArray[np.int64]:
        """How many sets of each wanted group hold in each draw, of shape (group, draw)."""
        group = groups[self.trace.span_set]
        kept = (wanted.start <= group) & (group < wanted.stop)
        width = self.n_draws + 1
        row = (group[kept].astype(np.int64) - wanted.start) * width
        begun = np.bincount(row + self.trace.span_start[kept], minlength=len(wanted) * width)
        ended = np.bincount(row + self.trace.span_stop[kept], minlength=len(wanted) * width)
        return np.cumsum((begun - ended).reshape(-1, width), axis=1)[:, :-1]

    def probability_of(self, leaders: Integers) -> Floats:
        """For each record, the probability that its very cluster is an individual.

        `leaders` names each record's cluster by its smallest record.
        """
        first = self.members[self.starts]
        inside = np.logical_and.reduceat(leaders[self.members] == first[self.owner], self.starts)
        same = inside & (np.bincount(leaders, minlength=len(leaders))[first] == self.sizes)
        counts = np.bincount(first[same], self.counts[same], len(leaders))
        return np.asarray(counts[leaders] / self.n_draws)

    def together(self, leaders: Integers) -> NDArray[np.int64]:
        """For each entry of `members`, the records of its set that are in its cluster, itself among them."""
        clusters = leaders[self.members]
        together = self.sizes[self.owner]
        is_mixed = np.logical_or.reduceat(clusters != clusters[self.starts][self.owner], self.starts)
        mixed = np.flatnonzero(is_mixed[self.owner])
        keys = pack(self.owner[mixed], clusters[mixed])
        _, part, counts = np.unique(keys, return_inverse=True, return_counts=True)
        together[mixed] = counts[part]
        return np.asarray(together)

    def chain_counts(self) -> Iterator[NDArray[np.int64]]:
        """For each chain, the number of its draws in which each set held."""
        return (self.trace.held(chain).astype(np.int64) for chain in range(self.trace.chains))

    def index(self, draw: int, chain: int) -> int:
        """A draw's place on the trace's axis. Negative numbers count from the end."""
        for name, value, count in (("draw", draw, self.trace.draws), ("chain", chain, self.trace.chains)):
            if not isinstance(value, Integral) or not -count <= int(value) < count:
                raise InputError(f"{name} must be a whole number from 0 to {count - 1}, not {value!r}.")
        return chain % self.trace.chains * self.trace.draws + draw % self.trace.draws

    def labels(self, index: int) -> NDArray[np.uint32]:
        """Each record's individual in one draw, numbered by first appearance."""
        return by_first_appearance(self.members[self.starts[self.trace.labels(index)]])

    def among(self, kept: Mask) -> Sets:
        """These draws with only some records, renumbered. The sets need no longer be distinct."""
        if kept.all():
            return self
        trace = self.trace
        stays = kept[self.members]
        sizes = np.bincount(self.owner[stays], minlength=len(self))
        spans = sizes[trace.span_set] > 0
        return Sets(
            Trace(
                n_records=int(kept.sum()),
                chains=trace.chains,
                draws=trace.draws,
                offsets=np.append(0, np.cumsum(sizes[sizes > 0])),
                members=(np.cumsum(kept) - 1)[self.members[stays]].astype(np.uint32),
                span_set=(np.cumsum(sizes > 0) - 1)[trace.span_set[spans]].astype(np.uint32),
                span_start=trace.span_start[spans],
                span_stop=trace.span_stop[spans],
            )
        )

    @staticmethod
    def of(labels: Integers) -> Sets:
        """One linkage, as a trace of one draw whose sets are in the order of their labels."""
        sizes = np.bincount(labels)
        sizes = sizes[sizes > 0]
        return Sets(
            Trace(
                n_records=len(labels),
                chains=1,
                draws=1,
                offsets=np.append(0, np.cumsum(sizes)),
                members=np.argsort(labels, kind="stable").astype(np.uint32),
                span_set=np.arange(len(sizes), dtype=np.uint32),
                span_start=np.zeros(len(sizes), np.uint32),
                span_stop=np.ones(len(sizes), np.uint32),
            )
        )
