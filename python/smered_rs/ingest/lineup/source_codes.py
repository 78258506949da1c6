"""Which of a source's codes for a category are settled, and which a later batch may still explain.

A code is settled once the plan gives its meaning, or once the source has used it as the other sources do.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np
import polars as pl

from smered_rs.core.arrays import Integers, Mask
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Layout
from smered_rs.core.records import MISSING, Records
from smered_rs.ingest.cells import fold
from smered_rs.ingest.lineup.applying import apply
from smered_rs.ingest.lineup.plain_links import ENOUGH_LINKS
from smered_rs.ingest.lineup.recoding import MOST_CODES, meaning_of
from smered_rs.ingest.lineup.samples import Excerpt
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.values.rules import agreement_key, canonical

Recodes = dict[str, dict[str, str]]


class SourceCodes:
    def __init__(self, records: Records, sources: Sequence[str]) -> None:
        self._records, self._fields = records, {field.name: field for field in records.fields}
        self._numbers = [number for number, name in enumerate(records.source_names) if name in sources]
        self._recoded = {
            name for layout in records.lineup.layouts for name in layout.recodes | layout.offsets
        }
        self.are_new = not self._numbers

    def matter_in(self, field: Field) -> bool:
        """Whether a field's cells as they were typed would mislead, as a sample of the shared codes."""
        return field.name in self._recoded or (_is_category(field) and self._is_open(field))

    def shared(self, field: Field, rows: Integers) -> pl.Series:
        """Some records' values as they were read, without the codes that only these sources use."""
        _, theirs = self._held(field)
        values = field.values.set(pl.Series(~theirs), None) if theirs.any() else field.values
        return values.extend_constant(None, 1).gather(np.minimum(field.codes[rows], len(values)))

    def are_in_doubt(self, excerpt: Excerpt, layout: Layout) -> bool:
        """Whether a batch has codes that are still open, or rows enough to dispute those of the plan."""
        if layout.recodes and excerpt.table.height >= ENOUGH_LINKS:
            return True
        fields = [
            f
            for f in self._fields.values()
            if _is_category(f) and (f.name in layout.recodes or self._is_open(f))
        ]
        known = {field.name: field.about for field in fields}
        cells = apply(excerpt.table, [(layout, slice(None))], None, known).compared
        return any(
            not _keys(field, as_cells(cells[field.name].alias("")).unique())
            .is_in(agreement_key(field.values.filter(self._held(field)[1])).implode())
            .all()
            for field in fields
        )

    def weigh(
        self, found: Recodes, settled: Recodes, fresh: Collection[str]
    ) -> tuple[Recodes, dict[str, list[str]]]:
        """Of the recodes `found` in a batch: those that fill the plan, and the codes that contradict it.

        `fresh` are the fields that the batch fills from a column that the plan did not have.
        """
        learned, disputed = {}, {}
        for name, recodes in found.items():
            field, earlier = self._fields.get(name), settled.get(name, {})
            if field is None:
                continue
            meanings = self._settled_meanings(field, recodes, earlier)
            ours = dict(zip(recodes, _keys(field, pl.Series(list(recodes.values()))), strict=True))
            if against := [code for code in meanings if meanings[code] != ours[code]]:
                disputed[name] = against
            elif self.are_new or earlier or name in fresh or self._is_open(field):
                learned[name] = {code: meaning for code, meaning in recodes.items() if code not in meanings}
        return {name: recodes for name, recodes in learned.items() if recodes}, disputed

    def _settled_meanings(
        self, field: Field, codes: Collection[str], recodes: Mapping[str, str]
    ) -> dict[str, str]:
        """The key of what each of these codes means, if that is settled."""
        as_they_are = set(agreement_key(field.values.filter(np.logical_and(*self._held(field)))))
        read = _keys(field, pl.Series([meaning_of(code, recodes) or code for code in codes], dtype=pl.String))
        typed = set(fold(as_cells(self._records.cells(field.name).filter(self._own)).unique()))
        return {
            code: key
            for code, key in zip(codes, read, strict=True)
            if meaning_of(code, recodes) or (code in typed and key in as_they_are)
        }

    def _is_open(self, field: Field) -> bool:
        """Whether other sources have values, and these sources have not yet used any of them."""
        ours, theirs = self._held(field)
        return not self.are_new and bool(theirs.any()) and not (ours & theirs).any()

    @cached_property
    def _own(self) -> Mask:
        return np.isin(self._records.source, self._numbers)

    def _held(self, field: Field) -> tuple[Mask, Mask]:
        """For each value: whether these sources hold it, and whether others do."""
        held = np.zeros((2, len(field.values) + 1), np.bool_)
        held[self._own.view(np.uint8), np.where(field.codes == MISSING, len(field.values), field.codes)] = (
            True
        )
        return held[1, :-1], held[0, :-1]


def _is_category(field: Field) -> bool:
    return (
        len(field.values) <= MOST_CODES
        and len(field.shown) == 1
        and 2 * len(field.values) <= len(field.codes)
    )


def _keys(field: Field, cells: pl.Series) -> pl.Series:
    return agreement_key(canonical(cells, field.about))
