"""From cells and rules to integer codes. Nothing is decided here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import Description
from smered_rs.core.records import MISSING
from smered_rs.ingest import limits
from smered_rs.ingest.cells import Cells, factorize, rewrite
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.values import vectors
from smered_rs.ingest.values.rules import Notation, agreement_key, canonical

T = TypeVar("T")
U = TypeVar("U")


def in_parallel(work: Callable[[T], U], columns: Sequence[T], costs: Sequence[int] = ()) -> list[U]:
    """Polars and NumPy release the GIL, so threads serve. The costliest go first, lest one end alone."""
    order = sorted(range(len(columns)), key=lambda at: -costs[at] if costs else 0)
    with ThreadPoolExecutor(min(pl.thread_pool_size(), 8)) as pool:
        begun = {at: pool.submit(work, columns[at]) for at in order}
        try:
            return [begun[at].result() for at in range(len(columns))]
        finally:
            pool.shutdown(cancel_futures=True)


def check_cells(cells: Cells, origin: Origin, about: Description, notes: list[str]) -> None:
    """Refuse a faulty vector, and note any text that is too long."""
    if about.kind == "vector":
        return vectors.check(cells, about.dimensions, origin.place)
    too_long = (cells.values.str.len_chars() > limits.CELL_LENGTH).arg_true()
    if len(too_long):
        place = origin.place(int(np.argmax(cells.index == too_long[0])))
        notes.append(
            f"Column {cells.name!r} has cells of over {limits.CELL_LENGTH:,} characters, "
            f"the first in {place}. Only their start is compared, and the results keep them whole."
        )


def encode(
    cells: Cells, origin: Origin, about: Description, notations: Sequence[Notation]
) -> tuple[pl.Series, NDArray[np.uint32]]:
    """The canonical text of each code, and each row's code. Codes go in order of first appearance."""
    text, index = canonical_cells(cells, origin, about, notations)
    keys = agreement_key(text)
    usable = keys.is_not_null()
    if about.fillers:
        usable &= ~keys.is_in(about.fillers)
    kept = usable.arg_true().to_numpy()
    text = text.gather(kept)
    code = np.full(len(keys), MISSING, np.uint32)

    # Most often no cell was respelled, and then no two can have come to agree.
    if len(keys) == len(cells.values) and keys.gather(kept).equals(cells.values.gather(kept)):
        code[kept] = np.arange(len(kept), dtype=np.uint32)
        return text, code[index]
    distinct, code[kept] = factorize(keys.gather(kept))
    if len(distinct) < len(kept):
        counts = origin.count(index, len(keys))[kept]
        text = text.gather(_best_spellings(text, counts, code[kept], len(distinct)))
    return text, code[index]


def canonical_cells(
    cells: Cells, origin: Origin, about: Description, notations: Sequence[Notation]
) -> tuple[pl.Series, NDArray[np.uint32]]:
    """As `cells`, but canonical. Each source has a notation, so one spelling can have two meanings."""
    distinct = list(dict.fromkeys(notations))
    if len(distinct) == 1:
        return canonical(cells.values, about, distinct[0]), cells.index
    which = np.array([distinct.index(notation) for notation in notations])
    pairs, index = factorize(pl.Series(cells.index.astype(np.int64) * len(distinct) + which[origin.source]))
    text = cells.values.gather(pairs // len(distinct))
    for number, notation in enumerate(distinct):
        text = rewrite(
            text, pairs % len(distinct) == number, partial(canonical, about=about, notation=notation)
        )
    return text, index


def _best_spellings(
    text: pl.Series, counts: NDArray[np.intp], code: NDArray[np.uint32], levels: int
) -> NDArray[np.int64]:
    """The index of each code's spelling: by leading zeros, then by count, then by first appearance."""
    padded = text.str.starts_with("0").to_numpy().astype(np.int64)
    position_bits = (1 << 31) - 1
    merit = padded << 62 | counts.astype(np.int64) << 31 | (position_bits - np.arange(len(text)))
    best = np.zeros(levels, np.int64)
    np.maximum.at(best, code, merit)
    return position_bits - (best & position_bits)
