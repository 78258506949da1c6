"""Figures that set the result against the truth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

import numpy as np
import polars as pl

from smered_rs.analysis.evaluation.evaluation import Evaluation
from smered_rs.display.plots.style import BLUE, GREY, ORANGE, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PATTERNS: Final = 15
_FAINTEST: Final = 1e-4


def confusion(ax: Axes, scores: Evaluation) -> Axes:
    errors = scores.pattern_errors
    common = errors.filter(
        pl.max_horizontal("true", "estimated").rank("ordinal", descending=True) <= _PATTERNS
    )
    place = {name: index for index, name in enumerate(common["pattern"])}
    shares = np.zeros((len(place), len(place)))
    for estimated, true, share in scores.confusion.select("estimated", "true", "share").iter_rows():
        if estimated in place and true in place:
            shares[place[estimated], place[true]] = share

    image = ax.imshow(shares.clip(_FAINTEST), cmap="Blues", norm="log", vmin=_FAINTEST, vmax=1, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="Share of the true pattern's records")
    if len(place) <= 8:
        for row, column in np.argwhere(shares >= 0.005):
            share = shares[row, column]
            colour = "white" if share > 0.03 else "black"
            ax.text(column, row, f"{share:.0%}", ha="center", va="center", fontsize="small", color=colour)
    names = [plain(name) for name in place]
    ax.set_xticks(range(len(names)), names, rotation=35, ha="right", rotation_mode="anchor", fontsize="small")
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.set(xlabel="True pattern", ylabel="Estimated pattern")
    if len(place) < errors.height:
        ax.set_title(f"The {len(place)} most common of {errors.height:,} patterns")
    return ax


def thresholds(ax: Axes, scores: Evaluation) -> Axes:
    for method, colour, line in (("binder", BLUE, "-"), ("mms", ORANGE, "--")):
        curve = scores.thresholds.filter(method=method)
        ax.plot(curve["fpr"], curve["fnr"], line, marker=".", color=colour, label=method)
    marked = scores.thresholds.filter(pl.col("min_probability").is_in([0.0, 0.9, 1.0]), method="binder")
    for fpr, fnr, threshold in (
        marked.unique(["fpr", "fnr"], keep="first").select("fpr", "fnr", "min_probability").rows()
    ):
        ax.annotate(f"≥ {threshold:g}", (fpr, fnr), (6, 6), textcoords="offset points", color=BLUE)
    exact = scores.baselines.filter(baseline="exact")
    ax.plot(exact["fpr"], exact["fnr"], "^", color=GREY, markersize=9, label="exact matching")
    ax.set(xlabel="FPR: false links / links in the truth", ylabel="FNR: missing links / links in the truth")
    ax.update_datalim([(0, 0), (0.01, 0.01)])
    ax.margins(0.08)
    ax.legend(frameon=False)
    return ax


def calibration(ax: Axes, scores: Evaluation) -> Axes:
    bins = scores.calibration.filter(pl.col("pairs") > 0)
    ax.plot([0, 1], [0, 1], color=GREY, linestyle=":", label="Perfect")
    ax.plot(
        bins["stated"], bins["observed"], "o-", color=BLUE, label=f"Mean gap {scores.calibration_gap:.3f}"
    )
    for stated, observed, pairs in bins.select("stated", "observed", "pairs").rows():
        label = f"{pairs:,} pair{'s' * (pairs != 1)}"
        ax.annotate(label, (stated, observed), (-4, 7), textcoords="offset points", ha="right", size="small")
    ax.set(xlabel="Stated probability", ylabel="Share of pairs that are true")
    ax.set(xlim=(0, 1.03), ylim=(-0.03, 1.08))
    ax.legend(frameon=False, loc="lower right")
    return ax
