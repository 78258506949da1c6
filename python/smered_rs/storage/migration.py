"""Brings the manifest of an earlier format up to date. Saved runs and Ray folders share these entries."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import OF_A_PERSON
from smered_rs.core.lineup import WHOLE, Feed, Layout, Lineup, Plan, Swaps
from smered_rs.core.tables import columns_of
from smered_rs.ingest.lineup.pairing import SAME_NAME
from smered_rs.ingest.lineup.plans import with_layout
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.roles.recognition import scope
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS

Manifest = dict[str, Any]

_KNOTS: Final = 41
"""Those of the context's curve in version 3."""
_BY_SOURCE: Final = ("null_values", "default_nulls", "conventions", "stated_convention")
"""The rules of a field that version 3 keeps in the sources' plans."""


def upgraded(manifest: Manifest) -> Manifest:
    """The lineup needs the records, so `read_lineup` finishes it."""
    manifest = _from_version_1(manifest) if manifest["version"] == 1 else manifest
    return _from_version_2(manifest) if manifest["version"] <= 2 else manifest


def _from_version_1(manifest: Manifest) -> Manifest:
    """It had no roles, took the fields in their own order, and lined columns up by name alone.

    The rates of its adaptive model meant something else, so that model is marked to be fitted again.
    """
    learned = manifest["fit"]["learned"]
    return manifest | {
        "overview": None,
        "fit": manifest["fit"]
        | {"learned": learned | {"outdated": manifest["settings"]["model"]["name"] != "paper"}},
        "settings": manifest["settings"] | {"field_order": list(range(len(manifest["fields"])))},
        "records": manifest["records"] | {"lineup": None, "derived": [], "removed": {}},
    }


def _from_version_2(manifest: Manifest) -> Manifest:
    """It kept the options and conventions with every field, a layout for every batch, and no scopes."""
    options: dict[str, Any] = {}
    conventions, fields = {}, []
    for field in manifest["fields"]:
        rules = field["rules"]
        options |= {name: rules[name] for name in ("null_values", "default_nulls")}
        if rules["stated_convention"]:
            options[CONVENTION_OPTIONS[rules["form"]]] = rules["stated_convention"]
        conventions[field["name"]] = {source: each for source, each in rules["conventions"].items() if each}
        about = {name: rules[name] for name in rules if name not in _BY_SOURCE}
        about |= {"kind": field["kind"], "scope": scope(field["name"], rules.get("role"))}
        fields.append({name: field[name] for name in field.keys() - {"kind", "rules"}} | {"about": about})
    earlier = {"options": ReadOptions(**options).stated(), "conventions": conventions, "recent": []}
    return _with_a_context(manifest | {"fields": fields, "records": manifest["records"] | earlier})


def _with_a_context(manifest: Manifest) -> Manifest:
    """The adaptive model of version 2 had a group of relatives instead, with a share of all pairs.

    The fields that a group could share become context, whose score is worth at most one over that share.
    """
    model, learned = manifest["settings"]["model"], manifest["fit"]["learned"]
    if model["name"] == "paper":
        return manifest
    text, fitted = model.get("text", {}), learned["model"].get("adaptive", {})
    fields = [manifest["fields"][at] for at in manifest["settings"]["field_order"]]
    own = [each["name"] for each in fields if each["about"]["scope"] in OF_A_PERSON]
    identity = list(text) or own or [each["name"] for each in fields]
    share = (fitted.get("group") or {}).get("share", 0.0)

    def part(at: int, field: Manifest) -> str | dict[str, float]:
        if at in fitted.get("varying", ()):
            return "unused"
        is_shared = field["name"] not in identity or field["about"]["scope"] == "family"
        return (
            {"context": 1.0}
            if is_shared and field["name"] not in manifest["settings"]["block_on"]
            else "identity"
        )

    curve = np.minimum(np.arange(_KNOTS), -np.log(share)).tolist() if share else []
    context = {"parts": [part(*each) for each in enumerate(fields)], "curve": curve, "relatives": share}
    fitted = {name: fitted[name] for name in fitted.keys() - {"group", "varying"}} | {"context": context}
    return manifest | {
        "settings": manifest["settings"] | {"model": model | {"text": text, "identity": identity}},
        "fit": manifest["fit"] | {"learned": learned | {"model": {"adaptive": fitted}}},
    }


def read_lineup(manifest: Manifest, table: pl.DataFrame, source: NDArray[np.uint32]) -> Lineup:
    about = manifest["records"]
    if manifest["version"] > 2:
        return Lineup.from_json(about["lineup"])
    names, fields = about["source_names"], [field["name"] for field in manifest["fields"]]
    stored = about["lineup"] or {
        "layouts": [],
        "left_out": {name: "the run did not match on it" for name in table.columns if name not in fields},
        "align": True,
        "swaps": None,
    }
    plans = {name: Plan([], options=about["options"]) for name in names}
    swaps = stored["swaps"] and Swaps(**stored["swaps"])
    lineup = Lineup([], plans, stored["left_out"], stored["align"], swaps, about["options"])
    births = {
        field["name"] for field in manifest["fields"] if str(field["about"].get("role")).startswith("birth_")
    }
    for batch in (each for each in stored["layouts"] if each["source"]):
        own = [names[at] for at in np.unique(source[batch["start"] :][: batch["rows"]])]
        own = [batch["source"]] if about["source_column"] is None else own
        lineup = _with_batch(lineup, [name for name in own if name in plans], _layout(batch, births))
    # Version 1 did not keep which source had which columns, so the cells have to show it.
    unplanned = [
        at for at, name in enumerate(names) if _is_of_version_1(stored, source, at, lineup.plans[name])
    ]
    filled = {
        name: np.bincount(source, cells.is_not_null(), len(names))
        for name, cells in columns_of(table)
        if unplanned
    }
    for at in unplanned:
        headers = {name: name for name in filled if filled[name][at]}
        feeds = [Feed([name], {WHOLE: name}, SAME_NAME) for name in fields if name in headers]
        lineup = with_layout(lineup, [names[at]], lineup.plans[names[at]].layouts, Layout(headers, {}, feeds))
    conventions = {
        field: {name: each for name, each in by_source.items() if name in plans}
        for field, by_source in about["conventions"].items()
    }
    return lineup.with_conventions(conventions).only(names)


def _is_of_version_1(stored: Mapping[str, Any], source: NDArray[np.uint32], number: int, plan: Plan) -> bool:
    """A run of version 1 that was saved again has one layout without a name for the records that it had."""
    unnamed = [each["rows"] for each in stored["layouts"] if not each["source"]]
    return not plan.layouts or any((source[:rows] == number).any() for rows in unnamed)


def _layout(batch: Mapping[str, Any], births: set[str]) -> Layout:
    feeds = [Feed(**feed) for feed in batch["feeds"]]
    for feed in feeds:
        if "middle_year" in feed.settings:
            feed.settings["is_birth"] = not births.isdisjoint(feed.fields.values())
    return Layout(batch["headers"], batch["roles"], feeds, batch["recodes"])


def _with_batch(lineup: Lineup, sources: list[str], layout: Layout) -> Lineup:
    """Version 2 read a table as the last one with just its headers, so that one stays, beside the others."""
    at = lineup.layouts.index(layout) if layout in lineup.layouts else len(lineup.layouts)
    layouts, plans = [*lineup.layouts[:at], layout, *lineup.layouts[at + 1 :]], dict(lineup.plans)
    for source in sources:
        others = [
            each for each in plans[source].layouts if layouts[each].headers.keys() != layout.headers.keys()
        ]
        plans[source] = replace(plans[source], layouts=[*others, at])
    return replace(lineup, layouts=layouts, plans=plans)
