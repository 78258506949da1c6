"""The argument `by`: the records in subgroups, by a field, an input column or their source."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final, NamedTuple

import numpy as np
import polars as pl

from smered_rs.analysis.golden.formats import formatted
from smered_rs.analysis.results import Results
from smered_rs.analysis.true_values import best_records
from smered_rs.core.arrays import Integers, pack
from smered_rs.core.records import MISSING, Records
from smered_rs.core.result_columns import input_names, positions
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.conditions.of_records import field_or_column
from smered_rs.ingest.names import find_column

MOST_SUBGROUPS: Final = 1000


class Subgroups(NamedTuple):
    name: str
    """That of the field or the column."""
    values: pl.Series
    """In order, with a missing one last."""
    of_record: Integers
    """Each record's place among them."""

    @classmethod
    def of(cls, results: Results, by: str, whole_entities: bool = False) -> Subgroups:
        """A record that lacks a field takes its entity's commonest value. With `whole_entities`, all do."""
        records = results.run.records
        name, cells, is_field = _cells(records, by)
        if cells.dtype.is_nested():
            raise InputError(
                f"`by` needs a column with one value in each cell, and {by!r} holds {cells.dtype}."
            )
        cells = as_text(cells) if cells.dtype == pl.Object else cells
        if is_field or whole_entities:
            usual = cells.gather(_commonest(results.clusters.entity, cells))
            cells = usual if whole_entities else cells.zip_with(cells.is_not_null(), usual)
        _, first, of_record = np.unique(_ranks(cells), return_index=True, return_inverse=True)
        if len(first) > MOST_SUBGROUPS:
            raise InputError(
                f"`by` takes a column of up to {MOST_SUBGROUPS:,} values, and {by!r} has {len(first):,}."
            )
        return cls(name, cells.gather(first), of_record)

    def header(self, records: Records, others: Iterable[str]) -> str:
        """Its name in a table with these `others` columns."""
        return input_names(records.names, others).get(self.name, self.name)


def _cells(records: Records, by: str) -> tuple[str, pl.Series, bool]:
    """A field's cells have one spelling for each value."""
    if by == "source" and by not in records.names:
        return by, positions(records)["source"], False
    name = field_or_column(find_column(records.names, by), records.fields, records.lineup, records.names)
    cells = records.cells(name)
    for field in records.fields:
        if field.name == name and len(field.shown) == 1 and not cells.dtype.is_nested():
            if cells.dtype == pl.String and field.about.form not in ("date", "number"):
                cells = formatted(records, field, name)
            speller = _commonest(np.minimum(field.codes, len(field.values)), cells)
            return name, cells.gather(speller.set(pl.Series(field.codes == MISSING), None)), True
    return name, cells, False


def _ranks(cells: pl.Series) -> Integers:
    return cells.rank("dense").fill_null(len(cells) + 1).to_numpy()


def _commonest(group: Integers, cells: pl.Series) -> pl.Series:
    """For each record, one of its group with the group's commonest cell. Null if it has only empty ones."""
    _, place, counts = np.unique(pack(group, _ranks(cells)), return_inverse=True, return_counts=True)
    best = best_records(group, cells.is_not_null().to_numpy(), counts[place].astype(np.float64))
    return best.gather(np.unique(group, return_inverse=True)[1])
