"""A sheet of pairs for a person to judge, and the evidence about one pair."""

from __future__ import annotations

import math
from numbers import Integral
from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis import questions
from smered_rs.analysis.clusters import Clusters
from smered_rs.analysis.results import Results
from smered_rs.core.arguments import check_probability
from smered_rs.core.arrays import Integers, Mask
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Records
from smered_rs.core.result_columns import input_names
from smered_rs.core.tables import cells_of
from smered_rs.engine.scorer import GROUP
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.spelling import spelled

RULES: Final = "<rules>"


def sheet(clusters: Clusters, limit: int | None, min_doubt: float) -> pl.DataFrame:
    check_probability("min_doubt", min_doubt)
    if limit is not None and (not isinstance(limit, Integral) or limit < 0):
        raise InputError(f"limit must be a number of entities, or None for all of them, not {limit!r}.")
    return sheet_of(clusters, questions.chosen(clusters, min_doubt, limit))


def sheet_of(clusters: Clusters, pairs: pl.DataFrame) -> pl.DataFrame:
    """The sheet of the pairs `a` and `b` with their `probability`."""
    a, b = pairs["a"].to_numpy(), pairs["b"].to_numpy()
    about = {
        "entity": clusters.entity[a],
        "set_probability": clusters.binder.probability[a],
        "probability": pairs["probability"],
        "linked": clusters.entity[a] == clusters.entity[b],
    }
    sides = both_sides(*(described(clusters.run.records, rows) for rows in (a, b)))
    return pl.DataFrame(about).with_columns(pl.lit(None, pl.String).alias("decision"), *sides)


def described(records: Records, rows: Integers) -> pl.DataFrame:
    """Some records as a sheet shows them: what names them, and then their fields."""
    names = input_names(records.names, ["id"])
    return identities(records, rows).hstack(
        [records.cells(name).gather(rows).alias(names[name]) for _, name in records.shown()]
    )


def identities(records: Records, rows: Integers) -> pl.DataFrame:
    """What names some records on a sheet: `record`, `source`, `row`, and `id` if there is an id column."""
    sources = pl.Series(records.source_names, dtype=pl.String).gather(records.source[rows])
    named = pl.DataFrame({"record": rows.astype(np.uint32), "source": sources, "row": records.row[rows]})
    return (
        named
        if records.id_column is None
        else named.with_columns(id=records.cells(records.id_column).gather(rows))
    )


def to_answer(records: Records, pairs: Integers) -> pl.DataFrame:
    """The least that a file of answers must say of its pairs. Without ids, that includes their values."""
    shown = identities if records.id_column is not None else described
    return pl.DataFrame(both_sides(shown(records, pairs[:, 0]), shown(records, pairs[:, 1])))


def both_sides(one: pl.DataFrame, other: pl.DataFrame) -> list[pl.Series]:
    """Each column of two like tables, for the first and then for the second."""
    return [
        cells.alias(f"{name}_{side}")
        for name in one.columns
        for side, cells in (("a", cells_of(one, name)), ("b", cells_of(other, name)))
    ]


def differences(records: Records, table: pl.DataFrame) -> dict[str, Mask] | None:
    """For each field's two columns of a sheet, where the values disagree. None for any other table."""
    ends = [table.get_column(f"record_{side}", default=None) for side in "ab"]
    if "decision" not in table.columns or not all(
        end is not None
        and end.dtype.is_integer()
        and end.is_between(0, len(records) - 1).fill_null(False).all()
        for end in ends
    ):
        return None
    pairs, names = table.select("record_a", "record_b").to_numpy(), input_names(records.names, ["id"])
    found: dict[str, Mask] = {}
    for index, name in records.shown():
        codes = records.fields[index].codes[pairs]
        differ = (codes[:, 0] != codes[:, 1]) & (codes != MISSING).all(axis=1)
        found |= {f"{names[name]}_{side}": differ for side in "ab"}
    return found


def typed(records: Records, field: Field, rows: list[int]) -> pl.Series:
    """Some records' cells of a field, as text."""
    columns = [records.cells(name).gather(rows) for name in field.shown]
    if field.kind == "vector":
        return as_text(columns[0]).str.replace(r"(?s)^(.{40}).+", "$1…")
    text = pl.DataFrame([as_cells(cells) if cells.dtype.is_nested() else spelled(cells) for cells in columns])
    return (
        text.select(pl.concat_str(pl.all(), separator=", ", ignore_nulls=True)).to_series().replace("", None)
    )


def _by_the_rules(results: Results, a: int, b: int) -> list[tuple[str, float]]:
    """What overrules the evidence about a pair, if anything does."""
    conditions = results.run.constraints.conditions
    if conditions and conditions.first[a] == conditions.first[b]:
        return [("an identifier joins them", math.inf)]
    broken = conditions.broken_by(np.array([a]), np.array([b]))
    return [(reason, -math.inf) for reason, is_broken in broken if is_broken[0]][:1]


def explain(results: Results, a: int, b: int) -> pl.DataFrame:
    if a == b:
        raise InputError(f"explain needs two different records, but both are record {a}.")
    records, evidence = results.run.records, results.scorer.evidence(a, b)
    cells = [list(typed(records, field, [a, b])) for field in records.fields]
    parts = [
        f"{part}: {', '.join(sorted(names)) or 'none'}"
        for part, names in results.run.fields_by_part().items()
    ]
    cells += [[*parts[:2]] if name == GROUP else [None, None] for name in evidence["field"][len(cells) :]]
    for level, log_ratio in _by_the_rules(results, a, b):
        evidence = pl.concat(
            [evidence, pl.DataFrame([(RULES, level, log_ratio)], evidence.schema, orient="row")]
        )
        cells.append([None, None])
    return evidence.select(
        "field",
        pl.Series("value_a", [pair[0] for pair in cells], pl.String),
        pl.Series("value_b", [pair[1] for pair in cells], pl.String),
        "level",
        "log_ratio",
    )
