"""The posterior of the true values, y, and of the distortions, z."""

from __future__ import annotations

import numpy as np
import polars as pl

from smered_rs.analysis import anchors
from smered_rs.analysis.results import Results
from smered_rs.core.arrays import Floats, Integers, Mask, pack, run_starts
from smered_rs.core.records import MISSING
from smered_rs.core.result_columns import identifiers, input_names
from smered_rs.core.run import Run
from smered_rs.core.tables import table_of


def distortions(results: Results) -> pl.DataFrame:
    """Each cell's chance given a set, averaged over the sets that hold its record."""
    sets, records = results.sets, results.run.records
    _, distorted = results.scorer.cell_posteriors()
    weight = sets.probability[sets.owner]
    names = input_names(records.names)
    return identifiers(records).with_columns(
        pl.Series(
            # The id column may be matched on too, and then it has its name already.
            f"{names[name]}_distorted" if name == records.id_column else names[name],
            np.bincount(sets.members, weight * distorted[:, index]).clip(0, 1),
            nan_to_null=True,
        )
        for index, name in records.shown()
    )


class Support:
    """How likely each record's values are to be the true ones of its entity.

    The individual behind a cluster is, in each draw, the one that holds the cluster's anchor.
    """

    def __init__(self, results: Results) -> None:
        sets, leaders = results.sets, results.clusters.binder.leaders
        self._fields, self._leaders = results.run.records.fields, leaders
        self._anchor, self._entry = anchors.company(sets, leaders, anchors.choose(sets, leaders))
        self._record, self._holder = sets.members[self._entry], sets.owner[self._entry]
        self._weight, self._holds = sets.probability[self._holder], results.scorer.cell_posteriors()[0]

    def of(self, index: int) -> Floats:
        """For each record, in one field. NaN where its cell is missing."""
        codes = self._fields[index].codes
        rows = np.flatnonzero(codes[self._record] != MISSING)
        keys = pack(self._leaders[self._anchor[rows]], codes[self._record[rows]])
        order = np.argsort(keys, kind="stable")
        rows, keys = rows[order], keys[order]
        is_first = run_starts(keys)
        # Members of a set that share a value each carry its whole probability, so one of them counts.
        mass = (
            self._weight[rows]
            * self._holds[self._entry[rows], index]
            * (is_first | run_starts(self._holder[rows]))
        )
        total, keys = np.bincount(np.cumsum(is_first) - 1, mass).clip(0, 1), keys[is_first]
        own = pack(self._leaders, codes)
        place = np.searchsorted(keys, own)
        found = np.where(np.append(keys, np.uint64(0))[place] == own, np.append(total, 0)[place], 0)
        return np.where(codes == MISSING, np.nan, found)


def best_records(entity: Integers, is_eligible: Mask, *merits: Floats) -> pl.Series:
    """For each entity in order, its eligible record with the highest first merit, and so on. Or else null."""
    rows = np.flatnonzero(is_eligible)
    rows = rows[np.argsort(entity[rows], kind="stable")]
    for merit in (np.nan_to_num(each, nan=-np.inf) for each in merits if len(rows)):
        is_first = run_starts(entity[rows])
        highest = np.maximum.reduceat(merit[rows], np.flatnonzero(is_first))
        rows = rows[merit[rows] == highest[np.cumsum(is_first) - 1]]
    rows, exists = rows[run_starts(entity[rows])], np.bincount(entity) > 0
    best = np.full(len(exists), -1)
    best[entity[rows]] = rows
    return pl.Series(best[exists]).replace(-1, None).cast(pl.UInt32)


def entities(results: Results) -> pl.DataFrame:
    records, entity, support = results.run.records, results.clusters.entity, Support(results)
    ids, first, sizes = np.unique(entity, return_index=True, return_counts=True)
    columns = [
        pl.Series("entity", ids),
        pl.Series("size", sizes, pl.UInt32),
        pl.Series("probability", results.clusters.binder.probability[first]),
    ]
    names = _names(results.run)
    for index, field in enumerate(records.fields):
        chance = support.of(index)
        best = best_records(entity, field.codes != MISSING, chance, -field.codes.astype(np.float64))
        for name in field.shown:
            columns.append(records.cells(name).gather(best).alias(names[name]))
            columns.append(pl.Series(f"{names[name]}_probability", chance).gather(best))
    return table_of((column.name, column) for column in columns)


def _names(run: Run) -> dict[str, str]:
    """Names under which no field is taken for another's probability."""
    columns = run.records.names
    names = input_names(columns, ["size"])
    return input_names(columns, ["size", *(f"{names[name]}_probability" for _, name in run.records.shown())])
