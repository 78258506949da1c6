"""Scores on labelled pairs, for those who have no true ids."""

from __future__ import annotations

import warnings

import numpy as np

from smered_rs.analysis.evaluation import scores
from smered_rs.analysis.results import Results
from smered_rs.core.arrays import pack
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.ingest import Source
from smered_rs.ingest.decisions.pairs import decided_pairs


def evaluate_pairs(results: Results, sheet: Source) -> scores.Scores:
    run, leaders = results.run, results.clusters.binder.leaders
    pairs, same = decided_pairs(run.records, sheet)
    if not len(pairs):
        raise InputError("`pairs` has no labels yet. Write yes or no in its column `decision`.")
    keys, first = np.unique(pack(*np.sort(pairs, axis=1).T), return_index=True)
    pairs, same = pairs[first], same[first]
    decided = np.concatenate([run.constraints.must_link, run.constraints.cannot_link])
    if known := int(np.isin(keys, pack(*decided.T)).sum()):
        warnings.warn(
            f"The run was given the decisions of {known:,} of these {len(keys):,} pairs, so the scores "
            "flatter it.",
            SmeredWarning,
            stacklevel=3,
        )
    linked = leaders[pairs[:, 0]] == leaders[pairs[:, 1]]
    table = scores.table([linked.sum()], [(linked & same).sum()], int(same.sum()))
    return scores.Scores(table.row(0, named=True) | {"n_pairs": len(pairs)})
