"""A batch's cells as the codes of a run's fields. Old codes stay, and new values get the next ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.lineup import Plan
from smered_rs.core.records import MISSING, Field
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.changes import contradictions
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.codes.encoding import encode, note_long_cells
from smered_rs.ingest.lineup.plans import notation_of
from smered_rs.ingest.options import ABOUT_VALUES, ReadOptions
from smered_rs.ingest.values.conventions import Evidence
from smered_rs.ingest.values.dates import order_of
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS, Notation, Rules, agreement_key


class Reading(NamedTuple):
    """How one source is read in one call."""

    plan: Plan
    asked: ReadOptions
    """The options of the call that the plan did not have."""
    is_aimed: bool
    """Whether those can have been meant for no other source."""

    @property
    def says_more(self) -> bool:
        """Whether the call changes what some of the source's cells mean."""
        return bool(self.asked.stated(ABOUT_VALUES if self.is_aimed else ("null_values", "default_nulls")))


class Extended(NamedTuple):
    field: Field
    conventions: dict[str, str]
    """Those that the batch has settled, by source."""
    lasting: list[str]
    recent: list[str]


def extend_field(field: Field, cells: Cells, batch: Batch, readings: Sequence[Reading]) -> Extended:
    """`readings` has an item for each source of the batch."""
    rules, origin = cast(Rules, field.rules), batch.origin
    lasting, recent, settled = list[str](), list[str](), dict[str, str]()
    note_long_cells(cells, origin, recent)
    notations = [notation_of(each.plan, field) for each in readings]
    if rules["form"] in CONVENTION_OPTIONS:
        evidence = Evidence(cells, rules, Notation.common(notations))
        is_open = np.array([field.name not in each.plan.conventions for each in readings])
        asked = [Notation.of(each.asked, rules["form"]).convention for each in readings]
        stated = [
            (own if each.is_aimed else None) or notation.convention
            for each, own, notation in zip(readings, asked, notations, strict=True)
        ]
        settled = evidence.settle(origin, stated, recent, is_open)
        lasting = evidence.described(settled, dict(zip(origin.names, stated, strict=True)))
        for number, name in enumerate(origin.names):
            convention = settled.get(name, stated[number])
            if not is_open[number]:
                rows = origin.source == number
                planned = readings[number].plan.conventions[field.name]
                convention = chosen(
                    batch, rows, field.name, evidence, planned, asked[number], readings[number], recent
                )
            notations[number] = notations[number]._replace(convention=convention)
    values, codes = encode(cells, origin, rules, notations)
    return Extended(_with_values(field, values, codes), settled, lasting, recent)


def chosen(
    batch: Batch,
    rows: Mask,
    column: str,
    evidence: Evidence,
    planned: str,
    asked: str | None,
    reading: Reading,
    notes: list[str],
) -> str:
    """The convention for these rows: the plan's, unless the user asks for another in this very source."""
    if asked and asked != order_of(planned):
        is_followed = reading.is_aimed
        notes += contradictions.against_option(batch, rows, column, evidence, planned, asked, is_followed)
        planned = asked if is_followed else planned
    notes += contradictions.against_convention(batch, rows, column, evidence, planned)
    return planned


def _with_values(field: Field, values: pl.Series, codes: NDArray[np.uint32]) -> Field:
    keys, old_keys = agreement_key(values), agreement_key(field.values)
    seen = old_keys.is_in(keys.implode()).arg_true()
    old = pl.DataFrame({"key": old_keys.gather(seen), "code": seen})
    known = keys.to_frame("key").join(old, on="key", how="left", maintain_order="left").get_column("code")
    unseen = known.is_null().to_numpy()
    recode = np.append(known.fill_null(0).to_numpy(), MISSING).astype(np.uint32)
    recode[:-1][unseen] = len(field.values) + np.arange(unseen.sum())
    return replace(
        field,
        values=pl.concat([field.values, values.filter(unseen).alias(field.values.name)]),
        codes=np.concatenate([field.codes, recode[np.minimum(codes, len(values))]]),
    )
