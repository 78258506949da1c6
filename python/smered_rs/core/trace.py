"""The draws of the linkage, kept as distinct sets and the spans of draws in which each held."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask, ranges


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

    def held(self) -> NDArray[np.uint32]:
        """The number of draws in which each set held."""
        spans = self.span_stop - self.span_start
        return np.bincount(self.span_set, spans, len(self.offsets) - 1).astype(np.uint32)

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
        spans = is_left[self.span_set]
        return replace(
            self,
            n_records=int(numbers[-1]) + 1,
            offsets=np.append(0, offsets[1:][is_left]),
            members=numbers[self.members[stays]],
            span_set=np.cumsum(is_left, dtype=np.uint32)[self.span_set[spans]] - np.uint32(1),
            span_start=self.span_start[spans],
            span_stop=self.span_stop[spans],
        )

    def gather(self, sets: NDArray[np.integer]) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
        """The sizes of some sets, and their members end to end."""
        starts = self.offsets[sets]
        sizes = self.offsets[sets + 1] - starts
        return sizes, self.members[ranges(starts, sizes)]
