"""The text of `print(post)`."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

import numpy as np

from smered_rs.posterior.clusters import Clusters
from smered_rs.posterior.convergence import ess, r_hat
from smered_rs.posterior.health import concerns
from smered_rs.posterior.sets import Sets
from smered_rs.run import Run


def describe(run: Run, sets: Sets, clusters: Clusters) -> str:
    records, settings = run.records, run.settings
    sizes = np.bincount(records.source, minlength=len(records.source_names))
    lower, upper = np.quantile(sets.n_entities, [0.05, 0.95])
    leaders, probability = clusters.binder
    leads = leaders == np.arange(len(leaders))
    linked, doubtful = (np.bincount(leaders) > 1).sum(), (probability[leads] < 0.9).sum()

    sources = [f"{name} ({size:,})" for name, size in zip(records.source_names, sizes, strict=True)]
    phases = ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in run.seconds.items())
    lines = [
        ("Sources", _some(sources)),
        ("Individuals", f"{sets.n_entities.mean():,.0f} (90% interval {lower:,.0f} to {upper:,.0f})"),
        ("Clusters", f"{leads.sum():,}: {linked:,} of several records, {doubtful:,} under probability 0.9"),
        ("Fields", _some([_field(run, field.name, field.kind) for field in records.fields])),
        ("Model", _model(run)),
        ("Draws", f"{settings.chains} x {settings.draws}, seed {settings.seed}{_mixing(sets)}"),
        ("Seconds", f"{sum(run.seconds.values()):.2f} ({phases})"),
        *(("Note", note) for note in records.notes),
        *(("Warning", concern) for concern in concerns(run, sets)),
    ]
    wrapped = (
        textwrap.fill(text, 110, initial_indent=f"  {label:<13}", subsequent_indent=" " * 15)
        for label, text in lines
    )
    return "\n".join([f"Posterior of {len(records):,} records", *wrapped])


def _some(items: Sequence[str], most: int = 20) -> str:
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def _field(run: Run, name: str, kind: str) -> str:
    parent = run.fit.parents.get(name)
    return f"{name} ({kind})" if parent is None else f"{name} ({kind}, given {parent})"


def _model(run: Run) -> str:
    settings, constraints = run.settings, run.constraints
    parts = [
        settings.model["name"],
        "uniform labels" if settings.prior["name"] == "uniform" else "learned patterns",
    ]
    if not all(settings.duplicates):
        allowed = [
            name for name, may in zip(run.records.source_names, settings.duplicates, strict=True) if may
        ]
        parts.append(f"duplicates only in {_some(allowed)}" if allowed else "no duplicates within a source")
    if settings.block_on:
        parts.append(f"blocked on {_some(settings.block_on)}")
    if run.fit.personal:
        parts.append(f"households told apart by {_some(run.fit.personal)}")
    if len(constraints.must_link) or len(constraints.cannot_link):
        parts.append(
            f"{len(constraints.must_link):,} must_link, {len(constraints.cannot_link):,} cannot_link"
        )
    return "; ".join(parts)


def _mixing(sets: Sets) -> str:
    value = r_hat(sets.n_entities)
    return "" if math.isnan(value) else f"; R-hat {value:.2f}, {ess(sets.n_entities):,.0f} effective"
