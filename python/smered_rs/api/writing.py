"""A result table as a file, with the input's columns beside it if wanted."""

from __future__ import annotations

import polars as pl

from smered_rs.analysis import review
from smered_rs.core.arguments import flag
from smered_rs.core.records import Records
from smered_rs.core.result_columns import input_names
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.files.nesting import input_columns
from smered_rs.storage.files import StrPath, check_writable
from smered_rs.storage.tables import write_table


def write_result(records: Records, table: pl.DataFrame, path: StrPath, inputs: bool, raw: bool) -> None:
    if not isinstance(table, pl.DataFrame):
        raise InputError(f"table must be a Polars table, such as post.review(), not {type(table).__name__}.")
    inputs, raw = flag("inputs", inputs), flag("raw", raw)
    check_writable([path], records.paths)
    write_table(
        with_inputs(records, table) if inputs else table, path, raw, review.differences(records, table)
    )


def with_inputs(records: Records, table: pl.DataFrame) -> pl.DataFrame:
    """`table`, followed by each `record`'s input columns. The id column is not repeated."""
    record = table.get_column("record", default=None)
    if record is None or not record.dtype.is_integer() or not record.is_between(0, len(records) - 1).all():
        raise InputError("inputs=True needs a table with this run's `record` column, such as clusters().")
    columns = input_columns(records.table)
    if records.id_column is not None and input_names(records.names)[records.id_column] in table.columns:
        columns = [name for name in columns if name != records.id_column]
    names = input_names(columns, table.columns)
    return table.hstack([cells_of(records.table, name).gather(record).alias(names[name]) for name in columns])
