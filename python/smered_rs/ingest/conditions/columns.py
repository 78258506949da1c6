"""Any input column or field as numbers that can be compared for equality, or for their order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Floats
from smered_rs.core.fields import Description, Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.records import Records
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells, as_text, is_scalar
from smered_rs.ingest.codes.fields import code_column
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.lineup.plans import usual_conventions
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values import times
from smered_rs.ingest.values.rules import Notation, agreement_key, canonical

_MOSTLY: Final = 0.8
"""A column has an order if this share of its values are numbers."""
_EXACT_BITS: Final = 52
"""A float holds a whole number of so many bits."""


@dataclass(frozen=True)
class Column:
    field: Field
    """A field of the run, or one that is coded for this purpose alone."""
    cells: pl.Series
    is_field: bool
    convention: str | None = None
    """The order of dates or the decimal mark that all its sources have, if it is no field."""

    @classmethod
    def of(cls, records: Records, name: str) -> Column:
        cells = records.cells(name)
        for field in records.fields:
            if field.name == name:
                return cls(field, cells, is_field=True)
        return cls.coded(cells.alias(name), Origin(records.source_names, records.source), records.lineup)

    @classmethod
    def coded(cls, cells: pl.Series, origin: Origin, lineup: Lineup) -> Column:
        """A column that is not matched on. Where its cells show no convention, their source's serves."""
        name, cells = cells.name, cells.alias("")
        if not is_scalar(cells.dtype):
            raise InputError(f"Column {name!r} holds {cells.dtype}, which cannot be compared.")
        plans = [lineup.plans.get(source) for source in origin.names]
        options = [ReadOptions(**(plan.options if plan else lineup.defaults)) for plan in plans]
        days = Cells.of(times.without_times(cells).alias(name))
        numeric = np.full(len(cells), cells.dtype.is_numeric())
        coded = code_column(days, origin, Description(), options, False, numeric)
        if borrowed := usual_conventions(lineup, coded.doubts.keys() & lineup.plans, coded.field):
            coded = code_column(days, origin, Description(), options, False, numeric, borrowed)
        for doubt in coded.doubts.values():
            raise InputError(doubt)
        conventions = set(coded.conventions.values())
        return cls(coded.field, cells, False, conventions.pop() if len(conventions) == 1 else None)

    @property
    def holds_dates(self) -> bool:
        return self.field.about.form == "date"

    def keys(self) -> Floats:
        """Equal where the records agree."""
        return self._spread(keys_of(self.field.values))

    def ordered(self, is_end: bool = False) -> Floats:
        """Numbers, or dates as seconds. A day without a time stands for its start, or else for its end."""
        by_code = self.ordered_text(self.field.values, is_end=False)
        if not self.holds_dates and len(by_code) and np.mean(~np.isnan(by_code)) < _MOSTLY:
            raise InputError(
                f"Column {self.field.name!r} holds neither dates nor numbers, so it has no order."
            )
        if not self.holds_dates:
            return self._spread(by_code)
        time = times.time_of_day(self.cells)
        whole_days = self._spread(self.ordered_text(self.field.values, is_end))
        return np.where(time != 0, self._spread(by_code) + time, whole_days)

    def read(self, cells: pl.Series) -> pl.Series:
        """The canonical text of other rows' cells, in a column that is no field."""
        convention = "." if cells.dtype.is_numeric() and not self.holds_dates else self.convention
        return canonical(as_text(cells), self.field.about, Notation(convention=convention))

    def ordered_text(self, text: pl.Series, is_end: bool) -> Floats:
        """`ordered` for canonical text, which has no times."""
        return (
            times.seconds(text, is_end)
            if self.holds_dates
            else text.cast(pl.Float64, strict=False).to_numpy()
        )

    def _spread(self, by_code: Floats) -> Floats:
        return np.append(by_code, np.nan)[np.minimum(self.field.codes, len(by_code))]


def keys_of(text: pl.Series) -> Floats:
    """A hash of each canonical text, which stays the same when codes are renumbered."""
    hashes = agreement_key(text).hash().to_numpy() >> np.uint64(64 - _EXACT_BITS)
    return np.where(text.is_null().to_numpy(), np.nan, hashes)
