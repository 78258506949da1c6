"""`Posterior.summary`: what `print(post)` says, for a program to read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from smered_rs.analysis import entity_ids
from smered_rs.analysis.convergence import ess, r_hat
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.overview import Overview
from smered_rs.core.arrays import Integers
from smered_rs.core.blocking import unblockable
from smered_rs.display import lessons
from smered_rs.display.summary import cluster_counts
from smered_rs.storage.folder import Manifest


def of_results(results: Results, overview: Overview) -> dict[str, Any]:
    run, records = results.run, results.run.records
    sizes = np.bincount(records.source, minlength=len(records.source_names)).tolist()
    changes = entity_ids.changes(results.clusters.entity, run.lineage).unique(["entity", "change"])
    return _common(
        overview, cluster_counts(results), results.sets.n_entities, asdict(run.settings), run.answers.shape[0]
    ) | {
        "records": len(records),
        "sources": dict(zip(records.source_names, sizes, strict=True)),
        "fields": {field.name: field.kind for field in records.fields},
        "changes": dict(changes["change"].value_counts().sort("change").rows()),
        "seconds": dict(run.seconds),
        "notes": list(map(str, records.notes)),
        "warnings": unblockable(records, run.settings.block_on),
    }


def of_folder(manifest: Manifest, overview: Overview) -> dict[str, Any]:
    records = manifest["records"]
    return _common(
        overview, manifest["clusters"], np.array(manifest["n_entities"]), manifest["settings"], 0
    ) | {
        "records": sum(records["source_sizes"]),
        "sources": dict(zip(records["source_names"], records["source_sizes"], strict=True)),
        "fields": {field["name"]: field["about"]["kind"] for field in manifest["fields"]},
        "changes": {},
        "seconds": dict(manifest["seconds"]),
        "notes": list(records["notes"]),
        "warnings": list(manifest["warnings"]),
    }


def _common(
    overview: Overview,
    clusters: Iterable[int],
    n_entities: Integers,
    settings: Mapping[str, Any],
    answers: int,
) -> dict[str, Any]:
    entities, linked, doubtful = map(int, clusters)
    mixing = {"r_hat": float(r_hat(n_entities)), "ess": float(ess(n_entities))}
    return {
        "verdict": overview.verdict.level,
        "reasons": list(overview.verdict.reasons),
        "individuals": dict(zip(("estimate", "lower", "upper"), overview.individuals, strict=True)),
        "precision": overview.precision,
        "recall": overview.recall,
        "entities": entities,
        "entities_of_several_records": linked,
        "doubtful_entities": doubtful,
        "model": settings["model"]["name"],
        "rules": settings.get("rules", {}),
        "learned": lessons.sentences(settings["model"], answers),
        "seed": settings["seed"],
        "chains": n_entities.shape[0],
        "draws": n_entities.shape[1],
    } | {name: value if math.isfinite(value) else None for name, value in mixing.items()}
