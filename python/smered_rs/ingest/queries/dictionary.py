"""From the cells that are looked up to one field's codes."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Records
from smered_rs.ingest.cells import Cells, as_text, fold
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.lineup.plans import may_stay_in_doubt, notation_of
from smered_rs.ingest.names import quoted
from smered_rs.ingest.values import vectors
from smered_rs.ingest.values.conventions import Evidence, in_words, needs_convention
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS, Notation, agreement_key, canonical

LABEL: Final = "the rows to look up"
"""What messages call them, in the place of a source's name."""
_ONLY_NULL: Final[dict[str | None, int]] = {None: MISSING}


class NewValues:
    """The values of one call that no record has. Their codes follow the field's own."""

    def __init__(self, field: Field) -> None:
        self.values: list[str] = []
        self._first_code = len(field.values)
        self._by_key: dict[str, int] = {}

    def code(self, key: str, value: str) -> int:
        if key not in self._by_key:
            self._by_key[key] = self._first_code + len(self.values)
            self.values.append(value)
        return self._by_key[key]


class Dictionary:
    """One field's codes. A cell that some record has, as it is typed there, needs no work."""

    def __init__(self, records: Records, field: Field) -> None:
        self.field = field
        self._may_stay_in_doubt = may_stay_in_doubt(records.lineup, field)
        self._by_key = {key: code for code, key in enumerate(agreement_key(field.values).to_list())}
        notations = {notation_of(plan, field) for plan in records.lineup.plans.values()}
        self.usual = Notation.common(notations)._replace(convention=agreed_convention(notations))
        """The notation of every source, if they all have the same."""
        is_plain = _all_follow(notations, self.usual) and _is_compared_as_typed(records, field)
        self._by_cell = self._codes_by_cell(records) if is_plain else _ONLY_NULL

    def has(self, key: str) -> bool:
        return key in self._by_key

    def code(
        self, column: pl.Series, numeric: Mask, notation: Notation, new: NewValues, concerns: list[str]
    ) -> list[int]:
        """`numeric` are the rows that came as numbers, and so have a decimal point in any notation."""
        cells = (column if column.dtype == pl.String else as_text(column)).to_list()
        if self.field.about.form != "number" or not numeric.any():
            return self.code_text(cells, notation, new, concerns)
        codes = np.full(len(cells), MISSING, np.uint32)
        for rows, own in ((numeric, notation._replace(convention=".")), (~numeric, notation)):
            theirs = [cell if is_theirs else None for cell, is_theirs in zip(cells, rows, strict=True)]
            codes[rows] = np.array(self.code_text(theirs, own, new, concerns))[rows]
        return codes.tolist()

    def code_text(
        self, cells: list[str | None], notation: Notation, new: NewValues, concerns: list[str]
    ) -> list[int]:
        by_cell = self._by_cell if notation == self.usual else _ONLY_NULL
        codes = [by_cell.get(cell, MISSING) for cell in cells]
        if rows := [row for row, cell in enumerate(cells) if cell not in by_cell]:
            unknown = pl.Series([cells[row] for row in rows], dtype=pl.String)
            text = self._canonical(unknown, rows, notation, concerns)
            for row, value, key in zip(rows, text.to_list(), agreement_key(text).to_list(), strict=True):
                if key is not None and key not in self.field.about.fillers:
                    codes[row] = self._by_key[key] if key in self._by_key else new.code(key, value)
        return codes

    def _codes_by_cell(self, records: Records) -> dict[str | None, int]:
        """It leaves out the cells that a batch had read with another convention than the usual one."""
        cells, about = Cells.of(records.cells(self.field.name)), self.field.about
        codes = np.empty(len(cells.values), np.uint32)
        codes[cells.index] = self.field.codes
        if not np.array_equal(codes[cells.index], self.field.codes):
            return _ONLY_NULL
        by_cell = dict(zip(cells.values.to_list(), codes.tolist(), strict=True))
        if about.form in CONVENTION_OPTIONS:
            doubtful = cells.values.filter(needs_convention(fold(cells.values), about.form))
            keys = agreement_key(canonical(doubtful, about, self.usual))
            for cell, key in zip(doubtful.to_list(), keys.to_list(), strict=True):
                if by_cell[cell] != self._by_key.get(key, MISSING):
                    del by_cell[cell]
        return by_cell | _ONLY_NULL

    def _canonical(
        self, cells: pl.Series, rows: list[int], notation: Notation, concerns: list[str]
    ) -> pl.Series:
        """Where the plans leave the convention open, these cells have to show it."""
        name, about = self.field.name, self.field.about
        if about.form == "vector":
            whole = Cells(name, cells, np.arange(len(cells), dtype=np.uint32))
            vectors.check(whole, about.dimensions, lambda at: f"row {rows[at]} of {LABEL}")
        if about.form not in CONVENTION_OPTIONS:
            return canonical(cells, about, notation)
        evidence = Evidence(Cells(name, cells, np.arange(len(cells), dtype=np.uint32)), about, notation)
        if notation.convention is None:
            origin = Origin((LABEL,), np.zeros(len(cells), np.uint32))
            doubts = dict[str, str]() if self._may_stay_in_doubt else None
            settled = evidence.settle(origin, [None], [], doubts=doubts)
            concerns += [f"{doubt} Such cells were compared as text." for doubt in (doubts or {}).values()]
            notation = notation._replace(convention=settled.get(LABEL))
        elif (against := evidence.contradicting(notation.convention)).any():
            concerns.append(
                f"{name!r} is read with the {in_words(notation.convention)}, which cannot be so in the "
                f"rows {quoted(np.array(rows)[against].tolist())}. The other rows were read as usual."
            )
        return canonical(cells, about, notation)


def agreed_convention(notations: Iterable[Notation]) -> str | None:
    """The convention of all those that have one, unless they differ."""
    conventions = {each.convention for each in notations} - {None}
    return conventions.pop() if len(conventions) == 1 else None


def _all_follow(notations: Collection[Notation], usual: Notation) -> bool:
    return all(each in (usual, usual._replace(convention=None)) for each in notations)


def _is_compared_as_typed(records: Records, field: Field) -> bool:
    is_recoded = any(field.name in layout.recodes | layout.offsets for layout in records.lineup.layouts)
    return not (is_recoded or field.about.members or field.about.together_with or field.kind == "vector")
