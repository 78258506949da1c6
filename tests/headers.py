"""Two small registers with a column for every purpose, any of which can be given another header."""

import numpy as np
import polars as pl

from registers import two

SIZE = 40
AWKWARD = ["", "^s.*$"]
"""Polars renames a column that has no name, and takes the other for a pattern that fits other columns."""


def renamed(table, names):
    return pl.DataFrame({names.get(column.name, column.name): column.alias("") for column in table})


def registers():
    rng = np.random.default_rng(1)
    return [
        table.with_columns(
            pl.col("true_id").cast(pl.String),
            key=pl.Series([f"{source}{row}" for row in range(SIZE)]),
            list=pl.lit(source),
            income=rng.normal(size=SIZE),
            spending=rng.normal(size=SIZE),
        )
        for source, table in zip("ab", two(size=SIZE), strict=True)
    ]


def keywords(names):
    """For `link`, with the columns of `registers` under these other names."""
    key, source, sex, *ignored = (
        names.get(name, name) for name in ("key", "list", "sex", "true_id", "income", "spending")
    )
    roles = {"first_name": "given_name", "surname": "family_name", "dob": "birth_date", "sex": "category"}
    fields = {names.get(name, name): role for name, role in roles.items()}
    columns = {"id_column": key, "source_column": source, "block_on": [sex], "ignore": ignored}
    return columns | {"fields": fields, "draws": 6, "warmup": 5, "chains": 1}
