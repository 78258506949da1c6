"""The fitted model's view of a run's sets and pairs."""

from __future__ import annotations

import math
from typing import Final
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.run import Run
from smered_rs.engine import bridge, crate, fitting

GROUP: Final = "<group>"
PRIOR: Final = "<prior>"

_classes: WeakKeyDictionary[Run, dict[int, int]] = WeakKeyDictionary()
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
    """Each `field`'s `level` for two records, and its `log_ratio` for one individual against two.

    The group's part follows, if the model has a group, and last the prior's.
    """
    found, group = _scorer(run).evidence(a, b), _scorer(run).group_evidence(a, b)
    places = np.argsort(run.settings.field_order)
    rows = [(field.name, *found[place]) for field, place in zip(run.records.fields, places, strict=True)]
    if group is not None:
        rows.append((GROUP, "could be relatives", group))
    rows.append((PRIOR, "prior odds", _log_prior_odds(run, a, b)))
    return pl.DataFrame(rows, ["field", "level", "log_ratio"], orient="row")


def _log_prior_odds(run: Run, a: int, b: int) -> float:
    """Of a link between the two if they were alone, with all other individuals as in the last draw."""
    trace = run.trace
    if run not in _classes:
        sizes, members = trace.gather(trace.span_set[trace.span_stop == trace.chains * trace.draws])
        _classes[run] = _scorer(run).classes(sizes.astype(np.uint32), members)
    odds = _scorer(run).log_prior_odds(_classes[run], a, b)
    if run.settings.prior["name"] == "uniform" and math.isfinite(odds):
        return -math.log(max(run.settings.prior["population"] - sum(_classes[run].values()), 1))
    return odds
