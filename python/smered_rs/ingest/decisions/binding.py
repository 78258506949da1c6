"""Finds the record that a sheet mentions: by its source and id, or else by its place and its values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.columns.ids import find_ids
from smered_rs.ingest.decisions.comparing import Comparison, compare
from smered_rs.ingest.decisions.mentions import Mention
from smered_rs.ingest.decisions.round_trip import ROUNDED, as_written, id_key
from smered_rs.ingest.names import quoted


@dataclass
class _Candidates:
    """The records whose id may have become a mention's, as a spreadsheet makes 7 of 007."""

    records: list[int] = field(default_factory=list)
    exact: list[int] = field(default_factory=list)
    """Those of them that have the mention's id as it stands."""

    @property
    def is_plain(self) -> bool:
        return len(self.records) == len(self.exact) == 1


class Binding:
    """Some mentions, and the records of a run. Throughout, `at` is the position of a mention."""

    def __init__(
        self, records: Records, mentions: Sequence[Mention], numbered: NDArray[np.uint32], is_new: bool
    ) -> None:
        """`numbered` has the record with each mention's number, or `MISSING`.

        A run that `is_new` cannot know which records were erased from its files.
        """
        self._records, self._mentions, self._numbered, self._is_new = records, mentions, numbered, is_new
        self._sources = _source_numbers(records.source_names, [each.source for each in mentions])

    def found(self) -> NDArray[np.uint32]:
        """Each mention's record, or `MISSING` if that is gone. Any other mismatch is refused."""
        found = np.full(len(self._mentions), MISSING, np.uint32)
        by_id, by_place = [], []
        for at in range(len(self._mentions)):
            if self._goes_by_id(at):
                by_id.append(at)
            elif not self._has_lost_its_source(at) and self._placed[at] != MISSING:
                by_place.append(at)
        found[by_id] = self._by_ids(by_id)
        found[by_place] = self._by_places(by_place)

        sheet_fits = bool((found != MISSING).any())
        for at in np.flatnonzero(found == MISSING).tolist():
            if not (self._may_be_erased(at) or (sheet_fits and self._may_have_left_the_files(at))):
                raise self._absent(at)
        return found

    def _has_id(self, at: int) -> bool:
        return self._mentions[at].id is not None and self._records.id_column is not None

    def _has_whole_id(self, at: int) -> bool:
        """An id that a spreadsheet has rounded, as to 1.23E+17, names no record."""
        return self._has_id(at) and not re.match(ROUNDED, self._mentions[at].id or "")

    def _goes_by_id(self, at: int) -> bool:
        if self._sources[at] == MISSING or not self._has_id(at):
            return False
        return self._has_whole_id(at) or bool(self._candidates[at].records)

    def _has_lost_its_source(self, at: int) -> bool:
        is_unknown = self._sources[at] == MISSING and self._mentions[at].source is not None
        return bool(is_unknown and self._records.removed.get(""))

    def _may_be_erased(self, at: int) -> bool:
        if self._sources[at] == MISSING:
            return self._has_lost_its_source(at)
        source, removed = self._records.source_names[self._sources[at]], self._records.removed
        return bool(removed.get(source) or removed.get(""))

    def _may_have_left_the_files(self, at: int) -> bool:
        """A new run takes a record for gone if its source is there, and if a run once numbered it."""
        was_numbered = self._mentions[at].record is not None
        return bool(self._is_new and self._sources[at] != MISSING and self._has_id(at) and was_numbered)

    @cached_property
    def _id_cells(self) -> pl.Series:
        return cells_of(self._records.table, self._records.id_column or "")

    @cached_property
    def _ids(self) -> pl.Series:
        return as_text(self._id_cells)

    @cached_property
    def _candidates(self) -> list[_Candidates]:
        given = _text([each.id for each in self._mentions])
        wanted = pl.DataFrame({"source": self._sources, "key": id_key(given), "given": as_written(given)})
        known = pl.DataFrame({"source": self._records.source, "key": id_key(self._ids), "id": self._ids})
        known = known.with_row_index("record").filter(known["key"].is_in(wanted["key"].implode()))
        joined = wanted.with_row_index("at").join(known, on=["source", "key"])
        are_text = self._id_cells.dtype in (pl.String, pl.Categorical, pl.Enum)
        are_exact = (as_written(joined["id"]) == joined["given"]) | (not are_text)

        candidates = [_Candidates() for _ in self._mentions]
        for at, record, is_exact in zip(joined["at"], joined["record"], are_exact, strict=True):
            candidates[at].records.append(record)
            if is_exact:
                candidates[at].exact.append(record)
        return candidates

    @cached_property
    def _placed(self) -> NDArray[np.uint32]:
        """The record at each mention's source and row, or else with its number."""
        rows = [self._row(each) for each in self._mentions]
        has_place = np.array([row is not None for row in rows]) & (self._sources != MISSING)
        wanted = pl.Series([MISSING if row is None else min(row, MISSING) for row in rows], dtype=pl.UInt32)
        at_place = find_ids(self._records.source, pl.Series(self._records.row), self._sources, wanted)
        return np.where(has_place, at_place, self._numbered)

    def _row(self, mention: Mention) -> int | None:
        """Without an id column, the row serves as the id."""
        is_row = self._records.id_column is None and mention.row is None and (mention.id or "").isdecimal()
        return int(mention.id or "") if is_row else mention.row

    def _is_vacant(self, at: int) -> bool:
        """Whether the record that was in the mention's row has been erased."""
        has_row = self._mentions[at].row is not None
        return has_row and self._may_be_erased(at) and bool(self._placed[at] == MISSING)

    def _by_ids(self, places: list[int]) -> list[int]:
        """The values are compared only where the id leaves some doubt."""
        doubted = [at for at in places if not self._candidates[at].is_plain or self._is_vacant(at)]
        pairs = [(at, record) for at in doubted for record in self._candidates[at].records]
        compared = compare(self._records, [self._mentions[at] for at, _ in pairs], [r for _, r in pairs])
        by_mention: dict[int, dict[int, Comparison]] = {at: {} for at in doubted}
        for (at, record), comparison in zip(pairs, compared, strict=True):
            by_mention[at][record] = comparison
        return [
            self._choose(at, by_mention[at]) if at in by_mention else self._candidates[at].records[0]
            for at in places
        ]

    def _choose(self, at: int, compared: dict[int, Comparison]) -> int:
        """The candidate that the values or the place bear out. An erased record's id may now be another's."""
        exact, placed = self._candidates[at].exact, int(self._placed[at])
        agreeing = [record for record, comparison in compared.items() if comparison.agrees]
        if agreeing:
            likely = agreeing
        elif any(comparison.shown for comparison in compared.values()):
            is_vacant = self._is_vacant(at)
            likely = [record for record in exact if not (is_vacant and compared[record].is_stranger)]
        elif self._may_be_erased(at):
            likely = [record for record in compared if record in exact or record == placed]
        else:
            likely = list(compared)
        if len(likely) <= 1:
            return likely[0] if likely else MISSING

        best = [record for record in likely if record in exact]
        if placed in best:
            return placed
        if len(best) == 1 and placed not in likely:
            return best[0]
        mention = self._mentions[at]
        raise InputError(
            f"Row {mention.line} of the sheet has the id {mention.id!r}, which could be any of "
            f"{quoted(self._ids.gather(list(compared)).to_list())} in {mention.source!r}. "
            "Keep the sheet as a workbook or as Parquet, in which ids stay as they are."
        )

    def _by_places(self, places: list[int]) -> list[int]:
        """Refuses a record that is not the one that the sheet shows."""
        chosen = [int(self._placed[at]) for at in places]
        compared = compare(self._records, [self._mentions[at] for at in places], chosen)
        for at, record, comparison in zip(places, chosen, compared, strict=True):
            differences = self._other_id(at, record) if self._has_whole_id(at) else comparison.differences
            if differences:
                raise self._mismatch(at, record, differences[0])
        self._refuse_unchecked([at for at, each in zip(places, compared, strict=True) if not each.shown])
        return chosen

    def _refuse_unchecked(self, places: list[int]) -> None:
        """A run's own sheet, known by its rows, is not taken on trust because its headers are unknown."""
        for at in places:
            mention = self._mentions[at]
            if mention.columns and mention.row is not None and not self._has_whole_id(at):
                raise InputError(
                    f"The sheet shows {quoted(list(mention.columns))}, and {mention.source!r} has no such "
                    "column here, so its records cannot be checked. "
                    "Give the sheet's columns the names of this run's."
                )

    def _other_id(self, at: int, record: int) -> list[str]:
        shown, held = self._mentions[at].id, self._ids[record]
        ours, theirs = id_key(_text([shown, held]))
        return [] if ours == theirs else [f"the id {shown!r}, and the record has {held!r}"]

    def _mismatch(self, at: int, record: int, difference: str) -> InputError:
        records = self._records
        place = f"row {records.row[record]} of {records.source_names[records.source[record]]!r}"
        return InputError(
            f"Row {self._mentions[at].line} of the sheet is not about {place}: it shows {difference}. "
            "The records have moved or changed since the sheet was made. Make a new sheet, or link with an "
            "`id_column`, so that answers follow their records."
        )

    def _absent(self, at: int) -> InputError:
        mention, records = self._mentions[at], self._records
        if mention.source is None:
            problem = f"There is no record {mention.record}"
        elif self._sources[at] == MISSING:
            sources = quoted(records.source_names, 20)
            problem = f"There is no source {mention.source!r}. The sources are {sources}"
        elif self._has_id(at):
            problem = f"Source {mention.source!r} has no record with {records.id_column} {mention.id!r}"
        elif self._row(mention) is None:
            problem = f"This run has no `id_column`, so it has no record with the id {mention.id!r}"
        else:
            problem = f"Source {mention.source!r} has no record with row {self._row(mention)}"
        return InputError(f"{problem}. Row {mention.line} of the sheet names it.")


def _text(cells: Sequence[str | None]) -> pl.Series:
    return pl.Series(cells, dtype=pl.String)


def _source_numbers(names: Sequence[str], given: Sequence[str | None]) -> NDArray[np.uint32]:
    """The source that each cell of a sheet names, even as a file has respelled it, or `MISSING`."""
    exactly: dict[str | None, int] = {name: number for number, name in enumerate(names)}
    loosely = {name: number for number, name in enumerate(as_written(_text(names)))}
    pairs = zip(given, as_written(_text(given)), strict=True)
    return np.array([exactly.get(name, loosely.get(read, MISSING)) for name, read in pairs], np.uint32)
