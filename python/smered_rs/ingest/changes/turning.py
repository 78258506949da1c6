"""The rows of a batch whose given name and family name have changed places, by the names of the run."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Floats, Mask
from smered_rs.core.fields import Field
from smered_rs.core.records import Concern, Records
from smered_rs.ingest.cells import fold
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.changes.following import LaidOut
from smered_rs.ingest.lineup.applying import apply
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.lineup.swaps import FEWEST_ROWS, LEAST_LOG_ODDS, SURE_LOG_ODDS
from smered_rs.ingest.values.scripts import in_latin

_MOSTLY: Final = 0.9
"""If this share of the rows that show an order are the wrong way round, all of them are."""
_SOME: Final = 0.05
"""Otherwise single rows are turned, if so many are sure, each by its odds against that share."""


def turned_rows(records: Records, batch: Batch, laid: LaidOut) -> dict[tuple[str, str], Mask]:
    """Under the two fields' names. Empty if no row needs it."""
    named = {field.role: field for field in reversed(records.fields) if field.about.scope != "unknown"}
    given, family = named.get("given_name"), named.get("family_name")
    if not (given and family and records.lineup.align) or laid.stated & {given.name, family.name}:
        return {}
    typed = apply(batch.table, laid.parts, None, {each.name: each.about for each in (given, family)}).typed
    first, second = (in_latin(fold(as_cells(typed[each.name]))) for each in (given, family))
    names = pl.concat([first, second])
    as_given = np.log((_holders(given, names) + 0.5) / (_holders(family, names) + 0.5))
    log_odds = as_given[len(first) :] - as_given[: len(first)]

    turned = np.zeros(batch.table.height, np.bool_)
    for number, source in enumerate(batch.origin.names):
        own = batch.origin.source == number
        wrong, right = own & (log_odds > LEAST_LOG_ODDS), own & (log_odds < -LEAST_LOG_ODDS)
        sure = np.count_nonzero(own & (log_odds > SURE_LOG_ODDS))
        if wrong.sum() >= max(_MOSTLY * (wrong | right).sum(), FEWEST_ROWS):
            rows = own
        elif records.lineup.swaps is None and sure >= max(_SOME * own.sum(), FEWEST_ROWS):
            rows = own & (log_odds > np.clip(np.log(max(right.sum(), 1) / wrong.sum()), 0, LEAST_LOG_ODDS))
        else:
            continue
        turned |= rows
        laid.recent.append(
            Concern(
                f"{given.name!r} and {family.name!r} have changed places in {rows.sum():,} of the "
                f"{own.sum():,} new rows of {source!r}, so they were turned round."
            )
        )
    return {(given.name, family.name): turned} if turned.any() else {}


def _holders(field: Field, names: pl.Series) -> Floats:
    """The records that have each name in a field."""
    known = field.values.is_in(names.implode())
    found = dict(zip(field.values.filter(known), field.counts()[known.to_numpy()].tolist(), strict=True))
    return np.array([found.get(name, 0) for name in names], np.float64)
