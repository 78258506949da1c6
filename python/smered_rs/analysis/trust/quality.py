"""The table of `Posterior.quality`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Final

import numpy as np
import polars as pl

from smered_rs import ingest
from smered_rs.analysis.intervals import tails
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust import expected
from smered_rs.analysis.trust.audit import Frame
from smered_rs.core.arrays import Floats, Integers, Mask, pack
from smered_rs.core.records import Records
from smered_rs.core.result_columns import input_names, positions
from smered_rs.core.tables import columns_of, table_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.decisions.pairs import decided_pairs

MOST_SUBGROUPS: Final = 1000
_COLUMNS: Final = ("quantity", "estimate", "lower", "upper", "basis")


def table(
    results: Results, audit: tuple[Frame, ingest.Source] | None, by: str | None, interval: float
) -> pl.DataFrame:
    bounds, records = tails(interval), results.run.records
    values, subgroup = (None, None) if by is None else _subgroups(records, by)
    if audit is None:
        draws = expected.links(results, subgroup).scores()
        parts = _rows({name: each.mean(axis=1) for name, each in draws.items()}, draws, bounds, "model")
    else:
        estimate, drawn, is_known = audit[0].links(*_answers(results, *audit), subgroup)
        estimates = {
            name: np.where(is_known[name], each[:, 0], np.nan) for name, each in estimate.scores().items()
        }
        parts = _rows(estimates, drawn.scores(), bounds, "audit")
    counts = expected.individuals(results, subgroup)
    parts += _rows({"individuals": counts.mean(axis=1)}, {"individuals": counts}, bounds, "model")
    rows = pl.concat(parts).sort("subgroup", maintain_order=True)
    labels = [] if by is None or values is None else [(_header(records, by), values.gather(rows["subgroup"]))]
    return table_of([*labels, *columns_of(rows.select(_COLUMNS))])


def _rows(
    estimates: Mapping[str, Floats], draws: Mapping[str, Floats], bounds: tuple[float, float], basis: str
) -> list[pl.DataFrame]:
    def part(quantity: str, estimate: Floats) -> pl.DataFrame:
        lower, upper = np.quantile(draws[quantity], bounds, axis=1)
        figures = {"estimate": estimate, "lower": lower.clip(max=estimate), "upper": upper.clip(min=estimate)}
        return pl.DataFrame(
            {"quantity": quantity, **figures, "basis": basis}, nan_to_null=True
        ).with_row_index("subgroup")

    return [part(*each) for each in estimates.items()]


def _is_by_source(records: Records, by: str) -> bool:
    return by == "source" and by not in records.names


def _header(records: Records, by: str) -> str:
    if _is_by_source(records, by):
        return by
    return input_names(records.names, _COLUMNS)[ingest.find_column(records.names, by)]


def _subgroups(records: Records, by: str) -> tuple[pl.Series, Integers]:
    """A column's values in order, with a missing one last, and each record's place among them."""
    if _is_by_source(records, by):
        cells = positions(records)["source"]
    else:
        cells = records.cells(ingest.find_column(records.names, by))
    if cells.dtype.is_nested():
        raise InputError(f"`by` needs a column with one value in each cell, and {by!r} holds {cells.dtype}.")
    cells = as_text(cells) if cells.dtype == pl.Object else cells
    ranks = cells.rank("dense")
    _, first, subgroup = np.unique(
        ranks.fill_null(len(ranks) + 1).to_numpy(), return_index=True, return_inverse=True
    )
    if len(first) > MOST_SUBGROUPS:
        raise InputError(
            f"`by` takes a column of up to {MOST_SUBGROUPS:,} values, and {by!r} has {len(first):,}."
        )
    return cells.gather(first), subgroup


def _answers(results: Results, frame: Frame, sheet: ingest.Source) -> tuple[Integers, Mask]:
    """The pairs that were decided, and whether each is one individual. Questions are no part of a sample."""
    pairs, same = decided_pairs(results.run.records, sheet)
    if not len(pairs):
        raise InputError("The audit has no answers yet. Write yes or no in its column `decision`.")
    is_new = ~np.isin(pack(*np.sort(pairs, axis=1).T), pack(*results.run.answers.T))
    if not is_new.any() or frame.are_questions(pairs[is_new]):
        raise InputError(
            "These pairs are questions, which were chosen for what they teach. They are no random sample, "
            "and would give a false picture. Pass them to learn(), and measure with a sheet from audit()."
        )
    return pairs[is_new], same[is_new]
