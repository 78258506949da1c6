"""Finds the record that a sheet mentions: by its source and id, or else by its place and its values."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import MISSING, Records
from smered_rs.core.result_columns import input_names
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.columns.ids import find_ids
from smered_rs.ingest.decisions.mentions import Mention
from smered_rs.ingest.decisions.round_trip import ROUNDED, agree, as_written, id_key
from smered_rs.ingest.names import name_key, quoted
from smered_rs.ingest.spelling import spelled


def text(cells: Sequence[str | None]) -> pl.Series:
    return pl.Series(cells, dtype=pl.String)


class Binding:
    """Some mentions, and the records of a run."""

    def __init__(
        self, records: Records, mentions: Sequence[Mention], numbered: NDArray[np.uint32], is_new: bool
    ) -> None:
        """`numbered` has the record with each mention's number, or `MISSING`.

        A run that `is_new` cannot know which records were erased from its files.
        """
        self._records, self._mentions, self._numbered, self._is_new = records, mentions, numbered, is_new
        names = as_written(text(records.source_names)).to_list()
        numbers = dict(zip(names, range(len(names)), strict=True))
        numbers |= {name: number for number, name in enumerate(records.source_names)}
        given = [each.source for each in mentions]
        pairs = zip(given, as_written(text(given)), strict=True)
        self._sources = np.array(
            [numbers.get(name, numbers.get(read, MISSING)) for name, read in pairs], np.uint32
        )

    def found(self) -> NDArray[np.uint32]:
        """Each mention's record, or `MISSING` if that is gone. Any other mismatch is refused."""
        found, by_place = np.full(len(self._mentions), MISSING, np.uint32), []
        for at, mention in enumerate(self._mentions):
            if self._sources[at] == MISSING and mention.source is not None and self._records.removed.get(""):
                continue
            if (
                self._sources[at] != MISSING
                and self._has_id(mention)
                and (self._alike[at] or not re.match(ROUNDED, mention.id or ""))
            ):
                found[at] = self._by_id(at)
            else:
                found[at] = self._placed[at]
                by_place.append(at)
        self._check(found, [at for at in by_place if found[at] != MISSING])
        for at in np.flatnonzero(found == MISSING).tolist():
            if not self._may_be_gone(at, is_any_found=bool((found != MISSING).any())):
                raise self._absent(at)
        return found

    def _has_id(self, mention: Mention) -> bool:
        return mention.id is not None and self._records.id_column is not None

    @cached_property
    def _ids(self) -> pl.Series:
        return as_text(cells_of(self._records.table, self._records.id_column or ""))

    @cached_property
    def _alike(self) -> list[list[tuple[int, bool]]]:
        """For each mention: the records whose id it could have been, and whether no spreadsheet was needed."""
        ids = text([each.id for each in self._mentions])
        wanted = pl.DataFrame({"source": self._sources, "key": id_key(ids), "given": as_written(ids)})
        known = pl.DataFrame({"source": self._records.source, "key": id_key(self._ids), "id": self._ids})
        known = known.with_row_index("record").filter(known["key"].is_in(wanted["key"].implode()))
        joined = wanted.with_row_index("at").join(known, on=["source", "key"])
        is_text = cells_of(self._records.table, self._records.id_column or "").dtype in (
            pl.String,
            pl.Categorical,
            pl.Enum,
        )
        is_exact = (as_written(joined["id"]) == joined["given"]) | (not is_text)
        alike: list[list[tuple[int, bool]]] = [[] for _ in self._mentions]
        for at, record, exact in zip(joined["at"], joined["record"], is_exact, strict=True):
            alike[at].append((record, exact))
        return alike

    @cached_property
    def _placed(self) -> NDArray[np.uint32]:
        """The record at each mention's source and row, or else with its number."""
        rows = [self._row(each) for each in self._mentions]
        has_place = np.array([row is not None for row in rows]) & (self._sources != MISSING)
        wanted = pl.Series(
            [row if row is not None and row < MISSING else MISSING for row in rows], dtype=pl.UInt32
        )
        at_place = find_ids(self._records.source, pl.Series(self._records.row), self._sources, wanted)
        return np.where(has_place, at_place, self._numbered)

    def _row(self, mention: Mention) -> int | None:
        """Without an id column, the row serves as the id."""
        is_row = self._records.id_column is None and mention.row is None and (mention.id or "").isdecimal()
        return int(mention.id or "") if is_row else mention.row

    def _by_id(self, at: int) -> int:
        """An id that a spreadsheet may have changed, as from 007 to 7, needs the values or the place too."""
        alike = self._alike[at]
        if len(alike) == 1 and alike[0][1]:
            return alike[0][0]
        mention, records = self._mentions[at], [record for record, _ in alike]
        differences = self._differences([at] * len(records), records)
        agreeing = [record for record, differs in zip(records, differences, strict=True) if differs == ""]
        exact, placed = [record for record, is_exact in alike if is_exact], int(self._placed[at])
        if any(differs is not None for differs in differences):
            records = agreeing or exact
        elif self._may_be_gone(at, is_any_found=False):
            records = [record for record in records if record in exact or record == placed]
        if len(records) > 1 and (placed in exact or placed not in records):
            records = [placed] if placed in records else [record for record in records if record in exact]
        if len(records) > 1 or (len(alike) > 1 and agreeing and not records):
            raise InputError(
                f"Row {mention.line} of the sheet has the id {mention.id!r}, which could be any of "
                f"{quoted(self._ids.gather([record for record, _ in alike]).to_list())} in {mention.source!r}. "
                "Keep the sheet as a workbook or as Parquet, in which ids stay as they are."
            )
        return records[0] if records else MISSING

    def _check(self, found: NDArray[np.uint32], places: list[int]) -> None:
        """Refuse a record that was found by its place, and is not the one that the sheet shows."""
        records = found[places].tolist()
        for at, record, differs in zip(places, records, self._differences(places, records), strict=True):
            mention = self._mentions[at]
            if self._has_id(mention) and not re.match(ROUNDED, mention.id or ""):
                ids = id_key(text([mention.id, self._ids[record]]))
                differs = (
                    ""
                    if ids[0] == ids[1]
                    else f"the id {mention.id!r}, and the record has {self._ids[record]!r}"
                )
            if differs:
                source = self._records.source_names[self._records.source[record]]
                raise InputError(
                    f"Row {mention.line} of the sheet is not about row {self._records.row[record]} of {source!r}: "
                    f"it shows {differs}. The records have moved or changed since the sheet was made. Make a "
                    "new sheet, or link with an `id_column`, so that answers follow their records."
                )

    def _differences(self, places: Sequence[int], records: Sequence[int]) -> list[str | None]:
        """How each record differs from its mention: "" if it does not, and None if no value is shown."""
        found: list[str | None] = [None] * len(places)
        by_sheet: dict[int, list[int]] = {}
        for number, at in enumerate(places):
            by_sheet.setdefault(id(self._mentions[at].columns), []).append(number)
        for numbers in by_sheet.values():
            mentions, rows = [self._mentions[places[n]] for n in numbers], [records[n] for n in numbers]
            for header, name in self._compared(mentions[0].columns).items():
                shown = text([each.columns[header][each.line - 1] for each in mentions])
                held = spelled(self._records.cells(name).gather(rows))
                same = agree(shown, held)
                if name in self._records.derived and name in self._records.table and not same.all():
                    same |= agree(shown, spelled(cells_of(self._records.table, name).gather(rows)))
                for n, number in enumerate(numbers):
                    differs = "" if same[n] else f"{shown[n]!r} as {name!r}, and the record has {held[n]!r}"
                    found[number] = found[number] or differs
        return found

    def _compared(self, headers: Mapping[str, object]) -> dict[str, str]:
        """The field that each of a sheet's columns shows, for those that show one."""
        labels = input_names(self._records.names, ["id"])
        fields = {labels[name]: name for _, name in self._records.shown()}
        loosely = {name_key(label): name for label, name in fields.items()}
        found = {
            header: fields.get(header, loosely.get(name_key(header.removeprefix("'")))) for header in headers
        }
        return {header: name for header, name in found.items() if name is not None}

    def _may_be_gone(self, at: int, is_any_found: bool) -> bool:
        """A new run takes a record for erased if a run once numbered it, and the sheet otherwise fits."""
        mention, removed = self._mentions[at], self._records.removed
        if self._sources[at] == MISSING:
            return mention.source is not None and bool(removed.get(""))
        if self._is_new:
            return is_any_found and self._has_id(mention) and mention.record is not None
        return bool(removed.get(self._records.source_names[self._sources[at]]) or removed.get(""))

    def _absent(self, at: int) -> InputError:
        mention, records = self._mentions[at], self._records
        if mention.source is None:
            problem = f"There is no record {mention.record}"
        elif self._sources[at] == MISSING:
            problem = (
                f"There is no source {mention.source!r}. The sources are {quoted(records.source_names, 20)}"
            )
        elif self._has_id(mention):
            problem = f"Source {mention.source!r} has no record with {records.id_column} {mention.id!r}"
        elif self._row(mention) is None:
            problem = f"This run has no `id_column`, so it has no record with the id {mention.id!r}"
        else:
            problem = f"Source {mention.source!r} has no record with row {self._row(mention)}"
        return InputError(f"{problem}. Row {mention.line} of the sheet names it.")
