"""How well the chains mixed, as a table and for ArviZ."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis.convergence import ess, r_hat
from smered_rs.analysis.parameters import NAMES, rate_draws
from smered_rs.core.arrays import pairs_among
from smered_rs.core.run import Run
from smered_rs.core.sets import Sets
from smered_rs.errors import SmeredError


def quantities(run: Run, sets: Sets) -> dict[str, NDArray[Any]]:
    """The draws of each count and each rate, of shape (chain, draw)."""
    found = _counts(sets)
    for parameter, (labels, draws) in _rates(run).items():
        found |= {f"{parameter}[{label}]": rate for label, rate in zip(labels, draws, strict=True)}
    return found


def table(run: Run, sets: Sets) -> pl.DataFrame:
    mixing = pl.DataFrame(
        [
            (name, float(draws.mean()), r_hat(draws), ess(draws))
            for name, draws in quantities(run, sets).items()
        ],
        schema=["quantity", "mean", "r_hat", "ess"],
        orient="row",
    )
    moves = run.fit.moves.select(
        quantity=pl.col("move").cast(pl.String), acceptance=pl.col("accepted") / pl.col("proposed")
    )
    return pl.concat([mixing, moves], how="diagonal").fill_nan(None)


def to_arviz(run: Run, sets: Sets) -> Any:
    try:
        arviz = importlib.import_module("arviz")
    except ImportError as error:
        raise SmeredError("to_arviz() needs ArviZ: pip install 'smered_rs[arviz]'.") from error
    rates = _rates(run)
    posterior = _counts(sets) | {name: np.moveaxis(draws, 0, -1) for name, (_, draws) in rates.items()}
    coords = {f"{name}_of": labels for name, (labels, _) in rates.items()}
    dims = {name: [f"{name}_of"] for name in rates}
    # ArviZ 1 takes a dictionary of groups where earlier versions take the posterior.
    data = posterior if arviz.__version__.startswith("0.") else {"posterior": posterior}
    return arviz.from_dict(data, coords=coords, dims=dims)


def _counts(sets: Sets) -> dict[str, NDArray[Any]]:
    links = sets.totals(pairs_among(sets.sizes))
    return {"n_entities": sets.n_entities.copy(), "n_links": links.reshape(sets.n_entities.shape)}


def _rates(run: Run) -> dict[str, tuple[list[str], NDArray[Any]]]:
    """For each parameter, the labels of its rates and their draws."""
    draws, rows = rate_draws(run), run.fit.rates.select(NAMES).rows()
    rates = {}
    for parameter in dict.fromkeys(row[0] for row in rows):
        places = [place for place, row in enumerate(rows) if row[0] == parameter]
        labels = [", ".join(part for part in rows[place][1:] if part is not None) for place in places]
        rates[parameter] = labels, draws[places]
    return rates
