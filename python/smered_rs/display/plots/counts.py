"""Figures of the number of individuals, and of the chains."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final

import numpy as np
from numpy.typing import NDArray

from smered_rs.analysis import diagnostics
from smered_rs.analysis.evaluation.truth import read_truth
from smered_rs.analysis.results import Results
from smered_rs.core.run import Run
from smered_rs.display.plots.style import BLUE, GREEN, GREY, ORANGE, plain
from smered_rs.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_PRIOR_DRAWS: Final = 20_000
_EXACT_UP_TO: Final = 3_000


def true_entities(results: Results, truth: Any) -> int:
    read = read_truth(truth, results.run.records.table)
    if not read.known.all():
        raise InputError("The true number of individuals needs a label for every record. Leave out truth.")
    return int(read.labels.max()) + 1


def draws_of(results: Results, quantity: str) -> NDArray[Any]:
    quantities = diagnostics.quantities(results.run, results.sets)
    if quantity not in quantities:
        raise InputError(f"There is no quantity {quantity!r}. There are: {'; '.join(list(quantities)[:12])}.")
    return quantities[quantity]


def posterior(ax: Axes, draws: NDArray[np.int64], true: int | None) -> Axes:
    _histogram(ax, draws, BLUE, "Posterior")
    ax.axvline(draws.mean(), color=ORANGE, label=f"Mean {draws.mean():,.1f}")
    if true is not None:
        ax.axvline(true, color=GREEN, linestyle="--", label=f"Truth {true:,}")
    return _label_counts(ax)


def prior(ax: Axes, run: Run, draws: NDArray[np.int64]) -> Axes:
    used = run.settings.prior["name"] == "uniform"
    population = int(run.settings.prior["population"]) if used else len(run.records)
    sizes = np.bincount(run.records.source, minlength=len(run.records.source_names))
    label = f"Prior: uniform labels, M = {population:,}" + ("" if used else " (not used in this run)")
    _histogram(ax, prior_draws(sizes, np.array(run.settings.duplicates), population), GREY, label)
    _histogram(ax, draws, BLUE, "Posterior")
    return _label_counts(ax)


def prior_draws(
    sizes: NDArray[np.int64], duplicates: NDArray[np.bool_], population: int
) -> NDArray[np.int64]:
    """The labels in use when each record takes one at random, distinct within a source without duplicates."""
    rng = np.random.default_rng(0)
    used = _occupied(rng, int(sizes[duplicates].sum()), population)
    for size in sizes[~duplicates]:
        if population < 10**9:  # the limit of NumPy's hypergeometric, past which it is nearly binomial
            used += rng.hypergeometric(population - used, used, size)
        else:
            used += rng.binomial(size, 1 - used / population)
    return used


def _occupied(rng: np.random.Generator, records: int, population: int) -> NDArray[np.int64]:
    """Draws of how many labels some records take. For many records, the count is as good as normal."""
    if records <= _EXACT_UP_TO or population == 1:
        used = np.zeros(_PRIOR_DRAWS, np.int64)
        for _ in range(min(records, _EXACT_UP_TO)):
            used += rng.random(_PRIOR_DRAWS) >= used / population
        return used
    load = records / population
    mean = -population * np.expm1(records * np.log1p(-1 / population))
    variance = population * np.exp(-load) * max(-np.expm1(-load) - load * np.exp(-load), 0)
    draws = rng.normal(mean, np.sqrt(variance), _PRIOR_DRAWS).round()
    return draws.clip(1, min(records, population)).astype(np.int64)


def trace(ax: Axes, draws: NDArray[Any], quantity: str) -> Axes:
    for chain, values in enumerate(draws):
        ax.plot(values, linewidth=1, alpha=0.85, label=f"Chain {chain}")
    ax.set(xlabel="Draw", ylabel="Individuals" if quantity == "n_entities" else plain(quantity, 60))
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    if len(draws) <= 8:
        ax.legend(frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    return ax


def _histogram(ax: Axes, draws: NDArray[np.int64], colour: str, label: str) -> None:
    """Every bin holds the same number of whole numbers, so that none is tall by accident."""
    width = int(np.ptp(draws)) // 30 + 1
    edges = np.arange(draws.min(), draws.max() + width + 1, width) - 0.5
    heights = np.histogram(draws, edges, density=True)[0]
    ax.stairs(heights, edges, fill=True, facecolor=(colour, 0.45), edgecolor=colour, linewidth=1, label=label)


def _label_counts(ax: Axes) -> Axes:
    ax.set(xlabel="Number of individuals", ylabel="Probability")
    ax.locator_params(axis="x", integer=True, nbins=7, min_n_ticks=1)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
    return ax
