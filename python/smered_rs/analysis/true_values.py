"""The posterior of the true values, y, and of the distortions, z."""

from __future__ import annotations

import numpy as np
import polars as pl

from smered_rs.analysis import anchors
from smered_rs.analysis.results import Results
from smered_rs.core.arrays import Floats, Integers, Mask, first_maxima, pack, run_starts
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


def entities(results: Results) -> pl.DataFrame:
    """The individual behind a cluster is, in each draw, the one that holds the cluster's anchor."""
    sets, records, clusters = results.sets, results.run.records, results.clusters
    leaders, probability = clusters.binder
    chosen = anchors.choose(sets, leaders)
    anchor, entry = anchors.company(sets, leaders, chosen)
    record, holder = sets.members[entry], sets.owner[entry]
    own = leaders[record] == leaders[anchor]
    weight = sets.probability[holder]

    chosen = chosen[np.argsort(clusters.entity[chosen])]
    place = np.zeros(len(records), np.uint32)
    place[chosen] = np.arange(len(chosen))
    columns = [
        pl.Series("entity", clusters.entity[chosen]),
        pl.Series("size", np.bincount(leaders)[leaders[chosen]], pl.UInt32),
        pl.Series("probability", probability[chosen]),
    ]
    holds, _ = results.scorer.cell_posteriors()
    names = _names(results.run)
    for index, field in enumerate(records.fields):
        seen = np.flatnonzero(field.codes[record] != MISSING)
        keys = pack(anchor[seen], field.codes[record[seen]])
        order = np.argsort(keys, kind="stable")
        rows = seen[order]
        best, chance = _best_values(
            keys[order], holder[rows], own[rows], weight[rows] * holds[entry[rows], index]
        )
        winners = rows[best]
        speller, chances = np.full(len(chosen), -1), np.full(len(chosen), np.nan)
        speller[place[anchor[winners]]], chances[place[anchor[winners]]] = record[winners], chance
        for name in field.shown:
            columns.append(
                records.cells(name).gather(pl.Series(speller).replace(-1, None)).alias(names[name])
            )
            columns.append(pl.Series(f"{names[name]}_probability", chances, nan_to_null=True))
    return table_of((column.name, column) for column in columns)


def _best_values(keys: Integers, holder: Integers, own: Mask, mass: Floats) -> tuple[Integers, Floats]:
    """For each anchor, the row of its cluster's most probable value, and that value's probability.

    Rows are sorted by their key of (anchor, value), and then by the set that is their `holder`.
    """
    new_value = run_starts(keys)
    value = np.cumsum(new_value) - 1
    # Members of a set that share a value each carry its whole probability, so one of them counts.
    total = np.bincount(value, mass * (new_value | run_starts(holder)))
    candidates = np.flatnonzero(own)
    best = candidates[first_maxima(total[value[candidates]], keys[candidates] >> 32)]
    return best, total[value[best]].clip(0, 1)


def _names(run: Run) -> dict[str, str]:
    """Names under which no field is taken for another's probability."""
    columns = run.records.names
    names = input_names(columns, ["size"])
    return input_names(columns, ["size", *(f"{names[name]}_probability" for _, name in run.records.shown())])
