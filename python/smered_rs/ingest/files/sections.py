"""The files of one source, grouped by their headers. Each group is lined up as a table of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smered_rs.core.arrays import ranges
from smered_rs.core.tables import Rows
from smered_rs.ingest.names import align


class Section(NamedTuple):
    label: str
    """What a note calls it."""
    headers: list[str]
    files: list[int]
    rows: Rows
    """Its rows within the source."""


def sections_of(
    source: str, columns: Sequence[str], files: Sequence[tuple[str | None, Sequence[str], int]]
) -> list[Section]:
    """`files` has each one's name, headers and size. One that only lacks some columns joins another."""
    whole = Section(repr(source), list(columns), list(range(len(files))), slice(0, sum(n for *_, n in files)))
    if len(files) == 1:
        return [whole]
    headers = [frozenset(align(columns, own)) for _, own, _ in files]
    sizes = np.array([size for *_, size in files])
    distinct = list(dict.fromkeys(own for own, size in zip(headers, sizes, strict=True) if size))
    fullest = [own for own in distinct if not any(own < other for other in distinct)]
    if len(fullest) <= 1:
        return [whole]
    home = {own: next(each for each in fullest if own <= each) for own in distinct}
    sections, starts = [], np.cumsum(sizes) - sizes
    for own in fullest:
        members = [number for number, each in enumerate(headers) if sizes[number] and home[each] == own]
        first = headers.index(own)
        label = f"{repr(files[first][0]) if files[first][0] else f'table {first}'} of {source!r}"
        kept = [name for name in columns if name in own]
        sections.append(Section(label, kept, members, ranges(starts[members], sizes[members])))
    return sections
