"""The table of `Posterior.quality`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Final

import numpy as np
import polars as pl

from smered_rs import ingest
from smered_rs.analysis.intervals import tails
from smered_rs.analysis.results import Results
from smered_rs.analysis.subgroups import Subgroups
from smered_rs.analysis.trust import expected
from smered_rs.analysis.trust.audit import DESIGN, Frame
from smered_rs.core.arrays import Floats, Integers, Mask, pack
from smered_rs.core.tables import columns_of, table_of
from smered_rs.errors import InputError
from smered_rs.ingest.decisions.pairs import decided_pairs
from smered_rs.ingest.names import quoted

_COLUMNS: Final = ("quantity", "estimate", "lower", "upper", "basis")


def table(
    results: Results, audit: tuple[Frame, ingest.Source] | None, by: str | None, interval: float
) -> pl.DataFrame:
    bounds, records = tails(interval), results.run.records
    groups = None if by is None else Subgroups.of(results, by)
    subgroup = groups.of_record if groups else None
    if audit is None:
        draws = expected.links(results, subgroup).scores()
        parts = _rows({name: each.mean(axis=1) for name, each in draws.items()}, draws, bounds, "model")
    else:
        frame, sheet = audit[0], ingest.read_table(audit[1])
        estimate, drawn, is_known = frame.links(
            *_answers(results, frame, sheet), subgroup, _design(results, sheet)
        )
        estimates = {
            name: np.where(is_known[name], each[:, 0], np.nan) for name, each in estimate.scores().items()
        }
        parts = _rows(estimates, drawn.scores(), bounds, "audit")
    counts = expected.individuals(results, subgroup)
    parts += _rows({"individuals": counts.mean(axis=1)}, {"individuals": counts}, bounds, "model")
    rows = pl.concat(parts).sort("subgroup", maintain_order=True)
    labels = [(groups.header(records, _COLUMNS), groups.values.gather(rows["subgroup"]))] if groups else []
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


def _design(results: Results, sheet: pl.DataFrame) -> Integers | None:
    """The subgroups among which an audit's questions were shared out, if they were."""
    stated = sheet[DESIGN].drop_nulls().unique().to_list() if DESIGN in sheet.columns else []
    if len(stated) > 1:
        raise InputError(f"The sheet holds several audits: its {DESIGN!r} has {quoted(stated)}. Pass one.")
    return Subgroups.of(results, str(stated[0]).removeprefix("'")).of_record if stated else None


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
