"""Input columns of text as the dates and amounts that a sheet can sort and add up."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis.golden.formats import as_dates
from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.conditions.columns import Column
from smered_rs.storage.workbooks import SheetColumn

_CODES: Final = ("id", "phone", "postcode", "product_code", "house_number", "unit")
_AMOUNT: Final = r"^\s*[-(]?\s*(\p{Sc})?\s*-?[0-9][0-9.,' \u00a0\u202f]*\s*(\p{Sc})?\)?\s*$"
_PADDED_OR_LONG: Final = r"^\s*0[0-9]|[0-9]{16}"


def typed(records: Records, source: int, name: str, header: str) -> SheetColumn:
    """A column for every record, in which a source's cells that are no date or amount stay text."""
    cells, rows = cells_of(records.table, name), np.flatnonzero(records.source == source)
    source_name, plain = records.source_names[source], SheetColumn(header, cells)
    roles = {layout.roles.get(name) for layout in records.lineup.layouts_of(source_name)}
    is_an_id = name in (records.id_column, records.lineup.id_columns.get(source_name))
    if cells.dtype != pl.String or is_an_id or not roles.isdisjoint(_CODES):
        return plain
    own = cells.gather(rows)
    try:
        field = Column.coded(
            own.alias(name), Origin((source_name,), np.zeros(len(rows), np.uint32)), records.lineup
        ).field
    except InputError:  # the cells do not show the order of their dates
        return plain
    canonical = field.values.gather(pl.Series(field.codes).set(pl.Series(field.codes == MISSING), None))
    symbols = own.str.extract(r"(\p{Sc})").drop_nulls().unique().to_list()
    if field.about.form == "date":
        values, style = as_dates(canonical, own), None
    elif field.about.form == "number" and len(symbols) <= 1 and not own.str.contains(_PADDED_OR_LONG).any():
        values = canonical.cast(pl.Float64, strict=False).set(
            ~own.str.contains(_AMOUNT).fill_null(False), None
        )
        style = f'"{symbols[0]}"#,##0.00' if symbols else None
    else:
        return plain
    return SheetColumn(header, cells, values.clear(len(cells)).scatter(rows, values), style)
