"""Figures of particular records: their sets, and the evidence about a pair."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, Final, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis.evaluation.truth import read_truth
from smered_rs.analysis.results import Results
from smered_rs.display.html.cells import label
from smered_rs.display.plots.style import AMBER, BLUE, GREY, ORANGE, plain
from smered_rs.engine.scorer import PRIOR
from smered_rs.errors import InputError
from smered_rs.ingest import locate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from smered_rs.ingest.decisions.mentions import Reference

_DEFAULT_SETS: Final = 40
_MOST_SETS: Final = 400
_MOST_MEMBERS: Final = 12
_MOST_FIELDS: Final = 25


class SharedSet(NamedTuple):
    members: list[int]
    probability: float
    entity: int
    """That of its first record in the default clusters, as the report numbers them."""


def choose_sets(results: Results, records: Sequence[Reference] | None) -> list[SharedSet]:
    leaders, probability = results.clusters.mms
    if records is None:
        linked = np.flatnonzero(np.bincount(leaders) > 1)
        linked = linked[np.argsort(probability[linked], kind="stable")]
        # Most sets are certain, so an even sample of them would show no doubt.
        steps = np.linspace(0, 1, min(_DEFAULT_SETS, len(linked)))
        chosen = linked[(np.arange(len(steps)) + steps**4 * (len(linked) - len(steps))).astype(np.int64)]
    else:
        chosen = np.unique(leaders[locate(results.run.records, records)])
        if len(chosen) > _MOST_SETS:
            raise InputError(
                f"Those records are in {len(chosen):,} entities, and a graph holds {_MOST_SETS}."
            )
    shown = np.flatnonzero(np.isin(leaders, chosen))
    entity = results.clusters.entity
    return [
        SharedSet(shown[leaders[shown] == one].tolist(), float(probability[one]), int(entity[one]))
        for one in chosen
    ]


def true_labels(results: Results, truth: Any) -> NDArray[np.int64]:
    """Each record's true individual, or -1 where it is unknown."""
    read = read_truth(truth, results.run.records.table)
    labels = np.full(len(read.known), -1, np.int64)
    labels[read.known] = read.labels
    return labels


def graph(ax: Axes, sets: list[SharedSet], labels: NDArray[np.int64] | None) -> Axes:
    """A set is a clique, so each is drawn as a polygon in a cell of a grid."""
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap

    ax.set_axis_off()
    if not sets:
        ax.text(0.5, 0.5, "No records are linked", ha="center", transform=ax.transAxes)
        return ax
    columns = math.ceil(math.sqrt(1.5 * len(sets)))
    places: dict[int, tuple[float, float]] = {}
    edges: list[tuple[int, int, float]] = []
    for index, (members, probability, entity) in enumerate(sets):
        row, column = divmod(index, columns)
        shown = members[:_MOST_MEMBERS]
        for step, record in enumerate(shown):
            angle = 2 * math.pi * step / len(shown) + math.pi / 2
            x, y = math.cos(angle), math.sin(angle)
            places[record] = column + 0.22 * x, 0.22 * y - row
        if len(sets) <= _DEFAULT_SETS:
            ax.text(column, 0.3 - row, f"Entity {entity}", ha="center", size=7, color=GREY)
        edges += [(a, b, probability) for a, b in combinations(shown, 2)]
        if len(members) > len(shown):
            ax.text(column, -row - 0.42, f"+{len(members) - len(shown):,} more", ha="center", size="x-small")

    false = [labels is not None and labels[a] != labels[b] and min(labels[[a, b]]) >= 0 for a, b, _ in edges]
    lines = LineCollection(
        [(places[a], places[b]) for a, b, _ in edges],
        array=[probability for _, _, probability in edges],
        linestyles=[(0, (1, 1)) if wrong else "solid" for wrong in false] or "solid",
        linewidths=2,
        cmap=LinearSegmentedColormap.from_list(
            "doubt", [(0, "#8c1500"), (0.5, ORANGE), (0.8, AMBER), (1, BLUE)]
        ),
        clim=(0, 1),
    )
    ax.add_collection(lines)
    ax.plot(*np.array(list(places.values())).T, "o", color="white", markeredgecolor=GREY, markersize=4)
    ax.figure.colorbar(lines, ax=ax, label="Chance that it is exactly right", shrink=0.8)
    if labels is not None:
        ax.plot(
            [], [], color=GREY, linewidth=2, label="True link" if labels.min() >= 0 else "True or unknown"
        )
        ax.plot([], [], color=GREY, linewidth=2, linestyle=(0, (1, 1)), label="False link")
        ax.legend(frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0))
    ax.set(aspect="equal", xlim=(-0.5, columns - 0.5), ylim=(0.5 - math.ceil(len(sets) / columns), 0.5))
    return ax


def named(results: Results, record: int) -> str:
    """A record as the report names it."""
    source, name = label(results.run.records, record)
    return f"{plain(source, 14)} {plain(name, 14)} (entity {results.clusters.entity[record]})"


def evidence(ax: Axes, table: pl.DataFrame, pair: str, probability: float) -> Axes:
    """`table` is that of `explain`, and `pair` names its records."""
    strength = pl.when(pl.col("field") == PRIOR).then(math.inf).otherwise(pl.col("log_ratio").abs())
    shown = table.filter(strength.rank("ordinal", descending=True) <= _MOST_FIELDS)
    ratios = shown["log_ratio"].to_numpy()
    # Disagreeing on a blocking field rules the pair out, which no bar is long enough to show.
    reach = 1.2 * np.abs(ratios[np.isfinite(ratios)]).max(initial=1)
    bars = ax.barh(
        range(len(ratios)),
        ratios.clip(-reach, reach),
        0.65,
        color=np.where(ratios > 0, BLUE, ORANGE).tolist(),
    )
    ax.bar_label(
        bars, ["ruled out" if ratio == -math.inf else f"{ratio:+.1f}" for ratio in ratios], padding=3
    )
    names = [
        f"{plain(field)}: {plain(a or '(missing)', 18)} / {plain(b or '(missing)', 18)}"
        if a or b or level == "missing"
        else level.capitalize()
        for field, a, b, level in shown.select("field", "value_a", "value_b", "level").rows()
    ]
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.yaxis.set_inverted(True)
    ax.axvline(0, color=GREY, linewidth=1)
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    strongest = (
        f"\nThe {shown.height} strongest of {table.height} parts" if shown.height < table.height else ""
    )
    ax.set(
        xlabel="Part of the log odds of one individual against two",
    )
    ax.set_title(f"{pair}\nMatch probability {probability:.2f}{strongest}", fontsize="medium")
    return ax
