"""Cells that were found while the columns were lined up."""

import polars as pl
import pytest

from smered_rs.ingest.cells import Cells
from smered_rs.ingest.codes.ahead import CellsAhead

TABLE = pl.DataFrame({"name": ["Ann", "Bob", None, "Ann"] * 20_000, "age": [1, 2, 3, 4] * 20_000})


@pytest.mark.parametrize("column", [TABLE["name"], TABLE["name"].reverse(), TABLE["age"]])
def test_they_are_those_of_the_column_as_it_is_compared(column):
    with CellsAhead(TABLE, ["name", "age", "absent"]) as ahead:
        found, expected = ahead.of(column), Cells.of(column)
    assert (found.name, found.values.to_list()) == (expected.name, expected.values.to_list())
    assert (found.index == expected.index).all()
