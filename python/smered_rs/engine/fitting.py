"""Between a `Fit`, which names things and is saved, and the core's arrays, which go by position."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.correction import Correction
from smered_rs.core.records import Records
from smered_rs.core.run import SOURCE, UNREACHED, Fit, Settings
from smered_rs.engine import bridge, crate

_LABELS = {"parameter": pl.String, "field": pl.String, "level": pl.String, "given": pl.String}
Labels = tuple[str, str, str | None, str | None]


def fit_of(
    leader: crate.Leader, catalog: crate.Catalog, levels: Mapping[str, int], settings: Settings, records: int
) -> Fit:
    """What a finished leader has learned. `levels` gives each field's number of values, in its order."""
    fields, model, draws = list(levels), leader.model(), settings.chains * settings.draws
    kept, moments, log_prior_odds = leader.draws()
    used = sorted(model.rates(catalog), key=lambda rate: settings.field_order[rate[2]])
    by_rate = kept.reshape(draws, -1).T[[index for index, *_ in used]]
    rates = pl.DataFrame([_labels(rate, fields) for rate in used], _LABELS, orient="row").with_columns(
        draws=pl.Series(by_rate).arr.to_list()
    )
    is_main = pl.col("parameter").is_in(["pi", "beta"])

    mean, square = moments.reshape(-1, 2).T / draws
    counted = levels if len(mean) else {}
    frequencies = pl.DataFrame(
        {
            "field": _repeat(fields, list(counted.values())),
            "code": np.concatenate([np.arange(n, dtype=np.uint32) for n in [0, *counted.values()]]),
            "mean": mean,
            "sd": np.sqrt(np.maximum(square - mean**2, 0)),
        }
    )

    stored, tables = model.stored()
    counts = {name: _table(fields, by_field, columns) for name, columns, by_field in tables}
    names, personal = [*fields, SOURCE], model.personal(catalog)
    return Fit(
        rates=rates.filter(is_main),
        further_rates=rates.filter(~is_main),
        frequencies=frequencies,
        parents={fields[field]: names[column] for field, column in model.dependencies()},
        personal=[fields[field] for field in sorted(personal, key=settings.field_order.__getitem__)],
        moves=moves(leader),
        learned={
            "model": json.loads(stored),
            "log_prior_odds": log_prior_odds,
            "records": records,
            "warmup": leader.warmup(),
        }
        | ({"classes": list(map(list, classes.items()))} if (classes := leader.classes()) else {}),
        unreached=pl.DataFrame(leader.unreached(), UNREACHED, orient="row"),
        **counts,
    )


def _labels(rate: tuple[int, str, int, str | None, str | None, int | None], fields: Sequence[str]) -> Labels:
    _, parameter, field, level, given, source = rate
    return parameter, fields[field], level if source is None else str(source), given


def _table(fields: list[str], counts: Sequence[NDArray[np.uint32]], names: Sequence[str]) -> pl.DataFrame:
    """Each field's rows of `counts`, which lie end to end."""
    tables = [rows.reshape(-1, len(names)) for rows in counts]
    columns = np.concatenate([np.empty((0, len(names)), np.uint32), *tables]).T
    return pl.DataFrame(
        {"field": _repeat(fields, [len(table) for table in tables])} | dict(zip(names, columns, strict=True))
    )


def moves(leader: crate.Leader) -> pl.DataFrame:
    return pl.DataFrame(leader.moves(), ["move", "proposed", "accepted"], orient="row")


def _repeat(names: list[str], times: list[int]) -> pl.Series:
    return pl.Series(names, dtype=pl.Enum(names)).gather(
        np.repeat(np.arange(len(times), dtype=np.uint32), times)
    )


def fitted_model(catalog: crate.Catalog, records: Records, fit: Fit) -> crate.Model:
    def by_field(table: pl.DataFrame) -> list[NDArray[np.uint32]]:
        rows = table.drop("field").to_numpy(order="c").astype(np.uint32, copy=False)
        runs, parts = table["field"].rle().struct.unnest(), defaultdict(list)
        for name, part in zip(runs["value"], np.split(rows, runs["len"].cum_sum().to_list()), strict=False):
            parts[name].append(part)
        return [np.concatenate([rows[:0], *parts[field.name]]).ravel() for field in records.fields]

    tables = {name: by_field(table) for name, table in fit.counts.items()}
    return crate.Model(catalog, json.dumps(fit.learned["model"]), tables)


def with_correction(fit: Fit, records: Records, settings: Settings, correction: Correction | None) -> Fit:
    """The `records` have their fields in the given order."""
    fields, learned = [field.name for field in settings.ordered(records.fields)], fit.learned
    own = correction and bridge.correction_of(correction, fields, learned["log_prior_odds"])
    return replace(
        fit, learned=learned | {"model": {"adaptive": learned["model"]["adaptive"] | {"correction": own}}}
    )


def rate_draws(model: crate.Model, catalog: crate.Catalog, records: Records, fit: Fit) -> NDArray[np.float64]:
    """The core's rates for each draw. One that the fit had no use for keeps its prior mean."""
    saved = {row[:-1]: row[-1] for table in (fit.rates, fit.further_rates) for row in table.rows()}
    rates = np.tile(model.initial_rates(catalog), (len(fit.rates["draws"][0]), 1))
    fields = [field.name for field in records.fields]
    for rate in model.rates(catalog):
        rates[:, rate[0]] = saved.get(_labels(rate, fields), rates[:, rate[0]])
    return rates


def mean_frequencies(records: Records, fit: Fit) -> NDArray[np.float64]:
    """The paper model's theta for every value, field after field. A value that is new counts as seen once."""
    parts = [np.empty(0)]
    for field in records.fields if fit.frequencies.height else ():
        known = fit.frequencies.filter(field=field.name)
        frequency = np.full(len(field.values), 1 / len(records))
        frequency[known["code"].to_numpy()] = known["mean"].to_numpy()
        parts.append(frequency / frequency.sum())
    return np.concatenate(parts)


def mean_parameters(
    model: crate.Model, catalog: crate.Catalog, records: Records, fit: Fit
) -> NDArray[np.float64]:
    """The posterior mean of all the core's parameters."""
    rates = rate_draws(model, catalog, records, fit).mean(axis=0)
    return np.concatenate([rates, mean_frequencies(records, fit)])
