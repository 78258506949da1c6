"""The draws of the linkage, kept as distinct sets and the spans of draws in which each held."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask, ranges

_PIECE: Final = 1 << 15
"""What is worked out from so many spans stays in the cache."""


@dataclass(frozen=True)
class Trace:
    """In every draw, each record is in exactly one set that holds. Sets of one record are included.

    Draws lie on one axis, `chain * draws + draw`, and no span crosses from a chain into the next.
    Neither the sets nor the spans are in any promised order.
    """

    n_records: int
    chains: int
    draws: int
    offsets: NDArray[np.int64]
    """Set `s` is `members[offsets[s]:offsets[s + 1]]`."""
    members: NDArray[np.uint32]
    """Records, ascending within each set."""
    span_set: NDArray[np.uint32]
    span_start: NDArray[np.uint32]
    span_stop: NDArray[np.uint32]
    """Set `span_set[i]` held in the draws from `span_start[i]` up to but not including `span_stop[i]`."""

    def labels(self, index: int) -> NDArray[np.uint32]:
        """The set that holds each record in one draw."""
        held = self.span_set[(self.span_start <= index) & (index < self.span_stop)]
        sizes, members = self.gather(held)
        labels = np.empty(self.n_records, np.uint32)
        labels[members] = np.repeat(held, sizes)
        return labels

    def last_labels(self, chain: int, records: int) -> NDArray[np.uint32]:
        """The first record of each record's set in a chain's last draw. One that is in no set is alone."""
        sizes, members = self.gather(self.span_set[self.span_stop == (chain + 1) * self.draws])
        labels = np.arange(records, dtype=np.uint32)
        labels[members] = np.repeat(members[np.cumsum(sizes) - sizes], sizes)
        return labels

    def held(self, chain: int | None = None) -> NDArray[np.uint32]:
        """The number of draws in which each set held, in all or in one chain."""
        counts = np.zeros(len(self.offsets) - 1, np.uint32)
        for sets, start, stop in self.spans():
            is_counted = chain is None or start // self.draws == chain
            np.add.at(counts, sets, (stop - start) * is_counted)
        return counts

    def spans(self) -> Iterator[tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint32]]]:
        """The spans' sets, starts and stops, a piece at a time."""
        for first in range(0, len(self.span_set), _PIECE):
            piece = slice(first, first + _PIECE)
            yield self.span_set[piece], self.span_start[piece], self.span_stop[piece]

    def with_spans(self, kept: Mask) -> Trace:
        """The same sets, with only some of the spans."""
        return replace(
            self,
            span_set=self.span_set[kept],
            span_start=self.span_start[kept],
            span_stop=self.span_stop[kept],
        )

    def sets_at(self, places: Mask) -> NDArray[np.intp]:
        """The sets that have any of these places in `members`."""
        return np.unique(np.searchsorted(self.offsets, np.flatnonzero(places), side="right") - 1)

    def partners(self, chosen: Mask) -> NDArray[np.uint32]:
        """The records of every set that holds a chosen one."""
        return self.gather(self.sets_at(chosen[self.members]))[1]

    def only(self, kept: Mask, numbers: NDArray[np.uint32]) -> Trace:
        """The sets without the other records, and with new `numbers`. Two sets may have become the same."""
        stays = kept[self.members]
        offsets = np.append(0, np.cumsum(stays))[self.offsets]
        is_left = offsets[1:] > offsets[:-1]
        left = self.with_spans(is_left[self.span_set])
        return replace(
            left,
            n_records=int(numbers[-1]) + 1,
            offsets=np.append(0, offsets[1:][is_left]),
            members=numbers[self.members[stays]],
            span_set=np.cumsum(is_left, dtype=np.uint32)[left.span_set] - np.uint32(1),
        )

    def gather(self, sets: NDArray[np.integer]) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
        """The sizes of some sets, and their members end to end."""
        starts = self.offsets[sets]
        sizes = self.offsets[sets + 1] - starts
        return sizes, self.members[ranges(starts, sizes)]
