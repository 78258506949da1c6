"""What `print(post)` and a notebook show."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np

from smered_rs.analysis.convergence import ess, r_hat
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.overview import Overview
from smered_rs.analysis.trust.verdict import HEADLINES
from smered_rs.core.arrays import Integers
from smered_rs.core.blocking import unblockable
from smered_rs.core.records import Concern
from smered_rs.core.run import Run
from smered_rs.display import lessons
from smered_rs.display.html.markup import counted, join, tag
from smered_rs.storage.folder import Manifest

Lines = list[tuple[str, str]]
_COLOURS: Final = {"good": "#2a8c74", "check": "#e5a72e", "poor": "#c8502f"}


class Summary(NamedTuple):
    """A title, and lines that each have a label."""

    title: str
    lines: Lines

    def text(self) -> str:
        wrapped = (
            textwrap.fill(text, 110, initial_indent=f"  {label:<13}", subsequent_indent=" " * 15)
            for label, text in self.lines
        )
        return "\n".join([self.title, *wrapped])

    def html(self) -> str:
        """Its styles are inline and set no text colour, so that it suits any notebook's theme."""
        colour = _COLOURS.get(dict(self.lines).get("Verdict", "").partition(":")[0], "gray")
        cells = (
            join(
                tag("div", label, style="opacity: .65"),
                tag("div", tag("b", text) if label == "Verdict" else text),
            )
            for label, text in self.lines
        )
        grid = "display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: .2em 1.2em"
        return tag(
            "div",
            tag("div", self.title, style="margin-bottom: .5em; font-size: 1.15em; font-weight: 600"),
            tag("div", *cells, style=grid),
            style=f"max-width: 60em; padding: .4em 1em; border-left: 5px solid {colour}; line-height: 1.4",
        )


def describe(results: Results, overview: Overview, reasons: bool) -> Summary:
    """`reasons` lists those of the verdict, which the command has already shown as warnings."""
    run, sets = results.run, results.sets
    records, settings = run.records, run.settings
    sizes = np.bincount(records.source, minlength=len(records.source_names))
    sources = [f"{name} ({size:,})" for name, size in zip(records.source_names, sizes, strict=True)]
    lines = [
        *_opening(overview, reasons),
        _clusters(cluster_counts(results)),
        ("Sources", _some(sources)),
        ("Fields", _some([_field(run, field.name, field.kind) for field in records.fields])),
        ("Model", _model(run)),
        *_learned(settings.model, run.fit.answers.height),
        ("Draws", _draws(sets.n_entities, settings.seed)),
        *_closing(
            run.seconds,
            [note for note in records.notes if reasons or not isinstance(note, Concern)],
            unblockable(records, settings.block_on) * reasons,
        ),
    ]
    return Summary(f"Posterior of {len(records):,} records", lines)


def cluster_counts(results: Results) -> list[int]:
    """All entities, those of several records, and those under probability 0.9."""
    leaders, probability = results.clusters.binder
    leads = leaders == np.arange(len(leaders))
    return [int(each.sum()) for each in (leads, np.bincount(leaders) > 1, probability[leads] < 0.9)]


def describe_folder(workdir: Path, manifest: Manifest, overview: Overview | None, reasons: bool) -> Summary:
    """The summary of a run on Ray, from its manifest alone. One of format 1 has no overview."""
    records, n_entities = manifest["records"], np.array(manifest["n_entities"])
    lines = [
        *(_opening(overview, reasons) if overview else [("Individuals", f"{n_entities.mean():,.0f}")]),
        _clusters(manifest["clusters"]),
        ("Fields", ", ".join(f"{field['name']} ({field['about']['kind']})" for field in manifest["fields"])),
        *_learned(manifest["settings"]["model"], 0),
        ("Draws", _draws(n_entities, manifest["settings"]["seed"])),
        ("Ray", f"{manifest['groups']} batches of blocks, {manifest['restarts']} restarts"),
        *_closing(manifest["seconds"], records["notes"], manifest["warnings"] * reasons),
    ]
    return Summary(f"Posterior of {sum(records['source_sizes']):,} records in {workdir}", lines)


def _opening(overview: Overview, reasons: bool) -> Lines:
    verdict = overview.verdict
    return [
        ("Verdict", f"{verdict.level}: {HEADLINES[verdict.level]}"),
        *(("Reason", reason) for reason in verdict.reasons * reasons),
        (
            "Individuals",
            "{:,.0f} (90% interval {:,.0f} to {:,.0f}, which holds only if the model does)".format(
                *overview.individuals
            ),
        ),
        (
            "Expected",
            f"precision {overview.precision:.3f} and recall {overview.recall:.3f}, in the model's own view",
        ),
    ]


def _learned(model: Mapping[str, Any], answers: int) -> Lines:
    return [("Learned", " ".join(found))] if (found := lessons.sentences(model, answers)) else []


def _clusters(counts: Iterable[object]) -> tuple[str, str]:
    return "Entities", "{:,} in the best linkage: {:,} of several records, {:,} under probability 0.9".format(
        *counts
    )


def _closing(seconds: Mapping[str, float], notes: Iterable[str], warnings: Iterable[str]) -> Lines:
    phases = ", ".join(f"{phase} {time:.2f}" for phase, time in seconds.items())
    return [
        ("Seconds", f"{sum(seconds.values()):.2f} ({phases})"),
        *(("Note", note) for note in notes),
        *(("Warning", warning) for warning in warnings),
    ]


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
    rules = constraints.conditions.rules
    parts += [f"identified by {_some(rules.identifiers)}"] * bool(rules.identifiers)
    parts += [f"must agree on {_some(rules.must_agree)}"] * bool(rules.must_agree)
    parts += [f"no {first} after {second}" for first, second in rules.in_order]
    if len((fields := run.fields_by_part())["identity"]) < len(run.records.fields):
        parts.append(f"identity in {_some(fields['identity'])}")
    if len(text := list(settings.model.get("text", ()))) > 1:
        parts.append(f"{_some(text)} read as one text")
    if run.fit.personal:
        parts.append(f"households told apart by {_some(run.fit.personal)}")
    if len(constraints.must_link) or len(constraints.cannot_link):
        parts.append(
            f"{len(constraints.must_link):,} must_link, {len(constraints.cannot_link):,} cannot_link"
        )
    return "; ".join(parts)


def _draws(n_entities: Integers, seed: int) -> str:
    value = r_hat(n_entities)
    mixing = (
        ""
        if math.isnan(value)
        else f"; R-hat {value:.2f} (1 is ideal), worth {ess(n_entities):,.0f} independent draws"
    )
    return f"{counted(len(n_entities), 'chain')} of {n_entities.shape[1]:,}, seed {seed}{mixing}"
