"""Between a `Fit`, which names things and is saved, and the core's arrays, which go by position."""

from __future__ import annotations

import json
from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import Records
from smered_rs.core.run import SOURCE, Fit, Settings
from smered_rs.engine import crate

_LABELS = {"parameter": pl.String, "field": pl.String, "level": pl.String, "given": pl.String}
_COUNTS = ("parent_code", "code", "count")


def fit_of(
    leader: crate.Leader, catalog: crate.Catalog, levels: Mapping[str, int], settings: Settings, records: int
) -> Fit:
    """What a finished leader has learned. `levels` gives each field's number of values, in its order."""
    fields, model, draws = list(levels), leader.model(), settings.chains * settings.draws
    kept, moments, log_prior_odds = leader.draws()
    used = sorted(model.rates(catalog), key=lambda rate: settings.field_order[rate[1]])
    labels = [("pi" if level else "beta", fields[field], level, given) for _, field, level, given in used]
    by_rate = kept.reshape(draws, -1).T[[index for index, *_ in used]]
    rates = pl.DataFrame(labels, _LABELS, orient="row").with_columns(draws=pl.Series(by_rate).arr.to_list())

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

    tables = [counts.reshape(-1, 3) for counts in model.joint()]
    columns = np.concatenate([np.empty((0, 3), np.uint32), *tables]).T
    joint = pl.DataFrame(
        {"field": _repeat(fields, [len(table) for table in tables])}
        | dict(zip(_COUNTS, columns, strict=True))
    )

    spec = json.loads(model.json())
    structure = spec.get("adaptive", {"parents": [], "personal": []})
    structure.pop("joint", None)
    names = [*fields, SOURCE]
    return Fit(
        rates=rates,
        frequencies=frequencies,
        parents={
            fields[i]: names[parent["column"]] for i, parent in enumerate(structure["parents"]) if parent
        },
        personal=[
            fields[field] for field in sorted(structure["personal"], key=settings.field_order.__getitem__)
        ],
        moves=moves(leader),
        learned={"model": spec, "log_prior_odds": log_prior_odds, "records": records},
        joint=joint,
    )


def moves(leader: crate.Leader) -> pl.DataFrame:
    return pl.DataFrame(leader.moves(), ["move", "proposed", "accepted"], orient="row")


def _repeat(names: list[str], times: list[int]) -> pl.Series:
    return pl.Series(names, dtype=pl.Enum(names)).gather(
        np.repeat(np.arange(len(times), dtype=np.uint32), times)
    )


def fitted_model(catalog: crate.Catalog, records: Records, fit: Fit) -> crate.Model:
    joint = [
        (fit.joint.filter(field=field.name) if field.name in fit.parents else fit.joint.clear())
        .select(_COUNTS)
        .to_numpy(order="c")
        .astype(np.uint32, copy=False)
        .ravel()
        for field in records.fields
    ]
    return crate.Model(catalog, json.dumps(fit.learned["model"]), joint)


def rate_draws(model: crate.Model, catalog: crate.Catalog, records: Records, fit: Fit) -> NDArray[np.float64]:
    """The core's rates for each draw. One that the fit had no use for keeps its prior mean."""
    saved = {(field, level, given): draws for _, field, level, given, draws in fit.rates.rows()}
    rates = np.tile(model.initial_rates(catalog), (len(fit.rates["draws"][0]), 1))
    for index, field, level, given in model.rates(catalog):
        rates[:, index] = saved.get((records.fields[field].name, level, given), rates[:, index])
    return rates


def mean_frequencies(records: Records, fit: Fit) -> NDArray[np.float64]:
    """The paper model's theta for every value, field after field. A value that is new counts as seen once."""
    parts = [np.empty(0)]
    for field in records.fields if "paper" in fit.learned["model"] else ():
        known = fit.frequencies.filter(field=field.name)
        frequency = np.full(len(field.values), 1 / len(records))
        frequency[known["code"].to_numpy()] = known["mean"].to_numpy()
        parts.append(frequency / frequency.sum())
    return np.concatenate(parts)
