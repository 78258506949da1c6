"""Parting the blocks into groups of like size, by the data alone and never by the cluster.

There may be nearly as many blocks as records, so each is hashed to one of a fixed number of buckets, and a
group is a run of buckets. A table that is sorted by bucket lets each group read only its own rows.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import scramble
from smered_rs.core.records import MISSING
from smered_rs.storage.folder import Parts

BUCKETS: Final = 1 << 16
ROW_GROUP: Final = 8192
"""The rows of a Parquet row group in a table that is read in ranges."""


@dataclass(frozen=True)
class Buckets:
    """The `size` records in the buckets from `start` up to but not including `stop`."""

    number: int
    start: int
    stop: int
    size: int

    def read(self, parts: Parts, kind: str, pieces: int) -> pl.DataFrame:
        """This group's rows of every piece, in the order of the records."""
        mine = pl.col("bucket").is_between(self.start, self.stop - 1)
        return parts.scan(kind, range(pieces)).filter(mine).collect().sort("record").rechunk()


def count_groups(records: int) -> int:
    """Every group costs a pass over the distinct values, so groups grow too: to 8 million of a billion."""
    return max(4, math.ceil(math.sqrt(records) / 250))


def bucket_blocks(record: NDArray[np.uint32], blocking: Iterable[NDArray[np.uint32]]) -> NDArray[np.uint16]:
    """Each record's bucket. One that lacks a blocking value is a block by itself."""
    key = np.zeros(len(record), np.uint64)
    for codes in blocking:
        key = scramble(key ^ np.where(codes == MISSING, ~record, codes))
    return key.astype(np.uint16)


def write_by_bucket(parts: Parts, kind: str, piece: int, table: pl.DataFrame) -> None:
    parts.write(kind, piece, table.sort("bucket", "record"), ROW_GROUP)


def find_groups(parts: Parts, kind: str, pieces: int) -> list[Buckets]:
    counts = parts.scan(kind, range(pieces)).group_by("bucket").len().collect(engine="streaming")
    sizes = np.zeros(BUCKETS, np.int64)
    sizes[counts["bucket"].to_numpy()] = counts["len"].to_numpy()
    runs = even_runs(sizes, [1] * count_groups(int(sizes.sum())))
    return [
        Buckets(n, run.start, run.stop, int(sizes[run.start : run.stop].sum()))
        for n, run in enumerate(runs)
        if run
    ]


def even_runs(sizes: NDArray[np.int64], shares: Sequence[float]) -> list[range]:
    """Cut items into runs with sizes in proportion to the shares. If items run out, the last are empty."""
    before, runs, start = np.append(0, np.cumsum(sizes)), [], 0
    for taken in range(len(shares)):
        wanted = before[start] + (before[-1] - before[start]) * shares[taken] / sum(shares[taken:])
        stops = np.flatnonzero(before > before[start])
        stop = int(stops[np.argmin(np.abs(before[stops] - wanted))]) if len(stops) else start
        runs.append(range(start, stop))
        start = stop
    return runs


def bucket_text(text: pl.Series) -> NDArray[np.uint16]:
    """By CRC-32, which is the same on every node. Polars' own hash differs between its versions."""
    return np.fromiter(map(zlib.crc32, text.cast(pl.Binary).to_list()), np.uint32, len(text)).astype(
        np.uint16
    )
