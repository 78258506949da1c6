"""Summaries of the models' parameters."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
import polars as pl

from smered_rs.analysis.intervals import describe_draws, tails
from smered_rs.core.arrays import Floats
from smered_rs.core.fields import Field
from smered_rs.core.run import Run

NAMES = ("parameter", "field", "level", "given")


def rate_draws(run: Run) -> Floats:
    """The draws of each row of `run.fit.rates`, of shape (rate, chain, draw)."""
    return _draws(run.fit.rates).reshape(-1, run.trace.chains, run.trace.draws)


def _draws(rates: pl.DataFrame) -> Floats:
    return np.array([row.to_numpy() for row in rates["draws"]], np.float64)


def summarise(run: Run, interval: float) -> pl.DataFrame:
    sources = {str(number): name for number, name in enumerate(run.records.source_names)}
    further = run.fit.further_rates.with_columns(pl.col("level").replace(sources))
    table = pl.concat([run.fit.rates, further], how="vertical_relaxed")
    names = table.select(pl.col(NAMES).cast(pl.String))
    rates = names.hstack(pl.DataFrame(describe_draws(_draws(table), interval)))
    if run.fit.frequencies.is_empty():
        return rates
    return pl.concat([rates, *(_frequencies(run, field, interval) for field in run.records.fields)])


def _frequencies(run: Run, field: Field, interval: float) -> pl.DataFrame:
    """θ is kept as a mean and a deviation only, so its interval is a normal one on the logit scale."""
    rows = run.fit.frequencies.filter(pl.col("field") == field.name)
    mean, sd = pl.col("mean").cast(pl.Float64), pl.col("sd").cast(pl.Float64)
    reach = NormalDist().inv_cdf(tails(interval)[1]) * sd / (mean * (1 - mean))
    odds_against = (1 - mean) / mean
    return rows.with_columns(
        parameter=pl.lit("theta"),
        field=pl.col("field").cast(pl.String),
        level=field.values.gather(rows["code"]).cast(pl.String),
        given=pl.lit(None, pl.String),
        mean=mean,
        sd=sd,
        lower=(1 / (1 + odds_against * reach.exp())).fill_nan(mean),
        upper=(1 / (1 + odds_against / reach.exp())).fill_nan(mean),
    ).select(*NAMES, "mean", "sd", "lower", "upper")
