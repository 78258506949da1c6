"""The fitted model's view of a run's sets and pairs."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.run import Run
from smered_rs.engine import bridge, crate, fitting

_scorers: WeakKeyDictionary[Run, crate.Scorer] = WeakKeyDictionary()


def _scorer(run: Run) -> crate.Scorer:
    """The fitted model at the posterior mean of its parameters. Built once for each run."""
    if run not in _scorers:
        records, pool = bridge.ordered(run.records, run.settings), crate.Threads()
        catalog = bridge.catalog(records, run.settings)
        model = fitting.fitted_model(catalog, records, run.fit)
        rates = fitting.rate_draws(model, catalog, records, run.fit).mean(axis=0)
        parameters = np.concatenate([rates, fitting.mean_frequencies(records, run.fit)])
        _scorers[run] = crate.Scorer(
            bridge.table(catalog, records, run.settings, pool), model, parameters, pool
        )
    return _scorers[run]


def cell_posteriors(run: Run) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Given each set: the chance that a member's value is the true one, and that its cell is distorted.

    A row for each of `trace.members` and a column for each field; NaN where the cell is missing.
    """
    holds, distorted = _scorer(run).cells(run.trace.offsets, run.trace.members, crate.Threads())
    back = np.argsort(run.settings.field_order)
    return holds.reshape(-1, len(back))[:, back], distorted.reshape(-1, len(back))[:, back]


def evidence(run: Run, a: int, b: int) -> pl.DataFrame:
    """Each `field`'s `level` for two records, and its `log_ratio` for one individual against two."""
    found = _scorer(run).evidence(a, b)
    levels, ratios = zip(*(found[place] for place in np.argsort(run.settings.field_order)), strict=True)
    return pl.DataFrame(
        {"field": [field.name for field in run.records.fields], "level": levels, "log_ratio": ratios}
    )
