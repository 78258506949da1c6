"""The cells that `update` is sent again as they were. They keep the codes that they had.

To read them again could change them, since the plan may have been filled in or have lost a rule to an
erasure, and since their batch may have been read with an option of its own.
"""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Feed
from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import cells_of
from smered_rs.ingest.cells import as_text, is_scalar
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.changes.following import LaidOut
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS, Notation, agreement_key, canonical


class Resent:
    """The rows of a batch whose cells for one field are those of the record that they replace."""

    def __init__(self, records: Records, batch: Batch, laid: LaidOut, field: Field, cells: pl.Series) -> None:
        self._field, self._replaced = field, batch.replaced
        names = _read_together(field, laid)
        feeds = [f for each in laid.lineup.layouts for f in each.feeds if names & set(f.fields.values())]
        self._options = _convention_options(field, feeds)

        self._unchanged = (batch.replaced != MISSING) & names.isdisjoint(laid.stated)
        overruled = np.array([bool(each.aimed & self._options) for each in laid.readings])
        self._unchanged &= ~overruled[batch.origin.source]
        for column in {name for feed in feeds for name in feed.inputs}:
            rows = np.flatnonzero(self._unchanged)
            self._unchanged[rows] = _are_same(records, batch, column, rows)
        if field.about.form == "number":
            rows = np.flatnonzero(self._unchanged & laid.numeric_rows(batch, field.name))
            rows = rows[field.codes[batch.replaced[rows]] != MISSING]
            self._unchanged[rows] = _are_these_numbers(field, batch.replaced[rows], cells.gather(rows))

        has_new_nulls = np.array([each.has_new_nulls for each in laid.readings])
        self.unread: Mask = self._unchanged & ~has_new_nulls[batch.origin.source]
        """The rows about whose cells the call says nothing new."""

    def restore(self, codes: NDArray[np.uint32]) -> Mask:
        """Put the earlier codes back among the batch's, and give the rows that took them.

        A date or a number that was read again only to see whether it is missing keeps its meaning.
        """
        earlier = np.full(len(codes), MISSING, np.uint32)
        earlier[self._unchanged] = self._field.codes[self._replaced[self._unchanged]]
        is_restored = self.unread
        if self._options:
            is_restored = is_restored | ((earlier != MISSING) & (codes != MISSING))
        codes[is_restored] = earlier[is_restored]
        return is_restored


def _read_together(field: Field, laid: LaidOut) -> set[str]:
    """A given name and a family name may have changed places, so each depends on the other."""
    swaps = laid.lineup.swaps
    swapped = {swaps.given, swaps.family} if swaps else set()
    return {*field.shown, *swapped} if field.name in swapped else set(field.shown)


def _convention_options(field: Field, feeds: list[Feed]) -> set[str]:
    """Those of `date_order` and `decimal` that bear on a field."""
    options = {"date_order" for feed in feeds if feed.step == "split date"}
    if field.about.form in CONVENTION_OPTIONS:
        options.add(CONVENTION_OPTIONS[field.about.form])
    return options


def _are_these_numbers(field: Field, held_by: NDArray[np.uint32], numbers: pl.Series) -> Mask:
    """The number 76.709 is spelled as the text that means 76709 in a source with a decimal comma."""
    meant = canonical(as_text(numbers), field.about, Notation(convention="."))
    return (
        agreement_key(meant).eq_missing(agreement_key(field.values.gather(field.codes[held_by]))).to_numpy()
    )


def _are_same(records: Records, batch: Batch, column: str, rows: NDArray[np.intp]) -> Mask:
    if not len(rows):
        return np.empty(0, np.bool_)
    cells = cells_of(batch.stacked, column)
    old, new = cells.gather(batch.replaced[rows]), cells.gather(len(records) + rows)
    if not is_scalar(cells.dtype):
        old, new = as_cells(old), as_cells(new)
    return old.eq_missing(new).to_numpy()
