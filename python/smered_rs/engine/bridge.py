"""From records and settings to the objects of the Rust core."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import Floats
from smered_rs.core.blocking import number_blocks
from smered_rs.core.correction import Correction
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Records
from smered_rs.core.rules import Conditions
from smered_rs.core.run import SOURCE, Constraints, Fit, Settings
from smered_rs.engine import crate
from smered_rs.engine.request import default_thin, holds_parameters
from smered_rs.ingest.values.customs import acronyms, two_scripts
from smered_rs.ingest.values.nicknames import nicknames
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR, equivalent_groups, merged_equivalents

_WARMUP_OF_A_CORRECTION: Final = {"warmup": 30, "most_warmup": 120}
"""The chains start from a linkage that differs little, and have no parameters to learn."""


def ordered(records: Records, settings: Settings) -> Records:
    """The records with their fields in the sampler's order, as every other function here expects them."""
    return replace(records, fields=tuple(settings.ordered(records.fields)))


def first_sources(field: Field, source: NDArray[Any]) -> NDArray[np.uint32] | None:
    """The source of each value's first record, for a comparison that counts look-alikes source by source."""
    if field.kind != "vector":
        return None
    codes, rows = np.unique(field.codes, return_index=True)
    first = np.zeros(len(field.values), np.uint32)
    first[codes[codes != MISSING]] = source[rows[codes != MISSING]]
    return first


def catalog_field(
    field: Field,
    settings: Settings,
    counts: NDArray[Any],
    sources: NDArray[np.uint32] | None,
    later: NDArray[Any] | None = None,
) -> crate.Field:
    """`counts` are those of the records that the model is fitted to. The field's codes are not read."""
    return crate.Field(
        comparison=field.about.comparison,
        variants=json.dumps(variants(field, settings)),
        scope=settings.scope(field),
        blocking=field.name in settings.block_on,
        is_identity=settings.is_identity(field),
        values=field.values.str.join("\n").item() or "",
        counts=counts.astype(np.uint32),
        later=np.empty(0, np.uint32) if later is None else later.astype(np.uint32),
        sources=np.empty(0, np.uint32) if sources is None else sources,
    )


def variants(
    field: Field, settings: Settings, everything: bool = False
) -> str | dict[str, list[tuple[str, str]]]:
    """The variants among a field's own values; or, with `everything`, those that a new value may have too."""
    if field.name in settings.block_on or settings.model["name"] == "paper":
        return "none"
    customs = field.about.customs or {}
    has_members = field.about.members or two_scripts.CUSTOM.name in customs
    if acronyms.CUSTOM.name in customs and settings.scope(field) == "name":
        return "initials"
    if field.about.cleaning == "birth_date":
        return "years"
    groups, ambiguous = equivalent_groups(field.about)
    pairs = [pair for group in groups for pair in combinations(group, 2) if ambiguous.intersection(pair)]
    if field.role in ("given_name", "middle_name", "full_name"):
        kept = merged_equivalents(groups, ambiguous)
        pairs += [(kept.get(name, name), kept.get(short, short)) for name, short in nicknames()]
    if not pairs:
        return {"members": []} if has_members else "none"
    words = field.values.str.split(MEMBER_SEPARATOR).explode() if has_members else field.values
    words = words.str.split(" ").explode() if field.role == "full_name" else words
    held = set(words.filter(words.is_in(list({word for pair in pairs for word in pair}))).unique())
    pairs = [
        (one, other)
        for one, other in pairs
        if one != other and (one in held) + (other in held) >= 2 - everything
    ]
    return {"members": pairs} if has_members else {"words": pairs} if pairs else "none"


def _catalog(records: Records, settings: Settings, counted: int) -> crate.Catalog:
    def described(field: Field) -> crate.Field:
        later = field.counts(slice(counted, None)) if counted < len(records) else None
        return catalog_field(
            field, settings, field.counts(slice(counted)), first_sources(field, records.source), later
        )

    fields = list(map(described, records.fields))
    sizes = np.bincount(records.source, minlength=len(records.source_names))
    return crate.Catalog(fields, sizes.tolist(), settings.duplicates)


class InCrate(NamedTuple):
    """Some records in the crate. It keeps what it works out from them, so a run hands it on."""

    catalog: crate.Catalog
    table: crate.Table


def load(
    records: Records,
    settings: Settings,
    threads: crate.Threads,
    whole: crate.Catalog | None = None,
    fit: Fit | None = None,
) -> InCrate:
    """`whole` is the catalog of all the records, if these are only some of them.

    A `fit` that is to be kept has no part in the records that came after it.
    """
    counted = fit.counted(len(records)) if fit else len(records)
    codes = {field.name: np.ascontiguousarray(field.codes) for field in records.fields}
    blocks = number_blocks([codes[name] for name in settings.block_on], len(records))
    known, source = whole or _catalog(records, settings, counted), np.ascontiguousarray(records.source)
    return InCrate(known, crate.Table(known, list(codes.values()), source, blocks, threads))


def conditions(given: Conditions) -> tuple[int, int, Floats]:
    cells = np.column_stack([given.first, given.values]).astype(np.float64, copy=False)
    return len(given.rules.agreeing), len(given.rules.in_order), cells.ravel()


def pairs(constraints: Constraints) -> tuple[NDArray[np.uint32], NDArray[np.uint32], tuple[int, int, Floats]]:
    return constraints.joined.ravel(), constraints.cannot_link.ravel(), conditions(constraints.conditions)


def unfitted_model(fields: Sequence[str], settings: Settings) -> crate.Model:
    chosen, parents = settings.model, settings.model.get("parents", {})

    def stated(field: str) -> str | dict[str, int]:
        if parents.get(field) is None:
            return "independent" if field in parents else "learn"
        return {"column": [*fields, SOURCE].index(parents[field])}

    priors = {name: settings.ordered(chosen[name]) for name in ("a", "b", "mu") if name in chosen}
    return crate.Model.unfitted(
        json.dumps({"name": chosen["name"], "parents": list(map(stated, fields))} | priors)
    )


def correction_of(correction: Correction, fields: Sequence[str], log_prior_odds: float) -> dict[str, Any]:
    """As the crate takes it. The `fields` are in the sampler's order."""
    numbers = [fields.index(name) for name in correction.fields]
    return {"log_prior_odds": log_prior_odds, "fields": numbers, "weights": correction.weights.tolist()}


def leader(
    catalog: crate.Catalog,
    model: crate.Model,
    fields: Sequence[str],
    settings: Settings,
    workers: Sequence[int],
    fixed: dict[str, Any] | None = None,
) -> crate.Leader:
    """A leader of workers that hold so many records each. `fixed` parameters are not drawn."""
    copied = ("proposals", "draws", "warmup", "most_warmup", "thin", "chains", "seed")
    plan = {name: getattr(settings, name) for name in copied}
    prior = {"uniform": settings.prior["population"]} if settings.prior["name"] == "uniform" else "patterns"
    if fixed:
        holds = "classes" in fixed
    else:
        holds = holds_parameters(settings.model, settings.prior, settings.proposals, sum(workers))
        if stored := settings.model.get("correction"):
            plan["correction"] = correction_of(Correction.from_json(stored), fields, 0)
    if fixed and holds and settings.thin <= default_thin(1):
        plan |= {"thin": 1} | (_WARMUP_OF_A_CORRECTION if settings.most_warmup > settings.warmup else {})
    plan |= {
        "holds": holds,
        "prior": prior,
        "spread": min(plan["thin"], default_thin(sum(workers), is_held=holds)),
        "workers": list(workers),
        "fixed": fixed,
    }
    return crate.Leader(catalog, model, json.dumps(plan))
