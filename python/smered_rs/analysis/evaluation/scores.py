"""Counts of true, false and missing links, and the rates made of them. No pair is ever listed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from smered_rs.analysis.evaluation.truth import Truth
from smered_rs.core.arrays import Integers, pack, pairs_among, unpack
from smered_rs.core.sets import Sets


class Scores(Mapping[str, float]):
    """Scores by name: `scores.f1` and `scores["f1"]` are the same. A link is a pair of records."""

    true_links: float
    false_links: float
    missing_links: float
    fnr: float
    """Missing links over the links in the truth."""
    fpr: float
    """False links over the links in the truth, as the paper has it. It can exceed 1."""
    precision: float
    recall: float
    f1: float

    def __init__(self, values: dict[str, Any]) -> None:
        self._values: dict[str, float] = values
        vars(self).update(values)

    def __getitem__(self, name: str) -> float:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return "\n".join(
            f"{name:<17}{value:>14{',' if isinstance(value, int) else ',.4f'}}"
            for name, value in self.items()
        )


def table(links: ArrayLike, true: ArrayLike, links_in_truth: int) -> pl.DataFrame:
    """The pair scores of some linkages, from the links that each makes and how many are true.

    Making no link is precise, and finding none of none is complete.
    """
    made, hits = np.asarray(links, np.int64), np.asarray(true, np.int64)
    wanted = np.full(len(made), links_in_truth)

    def share(part: Integers, whole: Integers, of_nothing: Any) -> NDArray[np.float64]:
        return np.where(whole > 0, part / np.maximum(whole, 1), of_nothing)

    return pl.DataFrame(
        {
            "true_links": hits,
            "false_links": made - hits,
            "missing_links": wanted - hits,
            "fnr": share(wanted - hits, wanted, 0),
            "fpr": share(made - hits, wanted, np.where(made > 0, np.inf, 0)),
            "precision": share(hits, made, 1),
            "recall": share(hits, wanted, 1),
            "f1": share(2 * hits, made + wanted, 1),
        }
    )


def overlaps(groups: Integers, labels: Integers) -> tuple[Integers, Integers, Integers]:
    """Each group and label that meet, and in how many records."""
    keys, counts = np.unique(pack(groups, labels), return_counts=True)
    return *unpack(keys), counts


def count_links(groups: Integers, labels: Integers) -> tuple[int, int]:
    """The pairs within groups, and those of them that share a label."""
    return int(pairs_among(np.bincount(groups)).sum()), int(pairs_among(overlaps(groups, labels)[2]).sum())


def links_by_set(sets: Sets, truth: Truth) -> tuple[Integers, Integers]:
    """The pairs within each set, and how many of them are true."""
    owner, _, counts = overlaps(sets.owner, truth.labels[sets.members])
    return pairs_among(sets.sizes), np.bincount(owner, pairs_among(counts), len(sets)).astype(np.int64)


def headline(labels: Integers, truth: Truth) -> dict[str, Any]:
    """The pair scores and B-cubed of one linkage."""
    cluster, individual, counts = overlaps(labels, truth.labels)
    sizes, true_sizes = np.bincount(labels), np.bincount(truth.labels)
    precision = float((counts**2 / sizes[cluster]).sum() / len(labels))
    recall = float((counts**2 / true_sizes[individual]).sum() / len(labels))
    return table([pairs_among(sizes).sum()], [pairs_among(counts).sum()], truth.links).row(0, named=True) | {
        "bcubed_precision": precision,
        "bcubed_recall": recall,
        "bcubed_f1": 2 * precision * recall / (precision + recall),
        "n_records": len(labels),
        "n_entities": int(np.count_nonzero(sizes)),
        "true_entities": len(true_sizes),
    }
