"""`Plots`: a method for each figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from smered_rs.analysis import matching, review
from smered_rs.analysis.evaluation.evaluation import Evaluation, evaluate_run
from smered_rs.analysis.results import Results
from smered_rs.display.plots import accuracy, counts, links
from smered_rs.errors import SmeredError
from smered_rs.ingest import locate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from smered_rs.ingest.decisions.mentions import Reference


class Plots:
    """Each method draws on `ax`, or on a new figure, and returns the axes.

    `truth` is as in `evaluate`: a column's name, or one label per record.

    >>> post.plot.n_entities().figure.savefig("individuals.png")
    """

    def __init__(self, results: Results) -> None:
        self._results = results

    def n_entities(self, truth: Any = None, *, ax: Axes | None = None) -> Axes:
        """The posterior of the number of individuals, with its mean and, given `truth`, the true number."""
        true = None if truth is None else counts.true_entities(self._results, truth)
        return counts.posterior(_axes(ax), self._results.allowance.individuals, true)

    def trace(self, quantity: str = "n_entities", *, ax: Axes | None = None) -> Axes:
        """Each chain's draws of a `quantity` of `diagnostics()`. Chains that mix well overlap."""
        draws = counts.draws_of(self._results, quantity)
        return counts.trace(_axes(ax), draws, quantity)

    def prior(self, *, ax: Axes | None = None) -> Axes:
        """The prior of the number of individuals under uniform labels, against the posterior.

        Learned patterns fix no such prior, so for them the paper's default is drawn for comparison.
        The prior takes account of `duplicates`, but not of blocking or constraints.
        """
        return counts.prior(_axes(ax), self._results.run, self._results.sets.n_entities)

    def confusion(self, truth: Any, *, ax: Axes | None = None) -> Axes:
        """A heat map of the linkage pattern found for records, by their true pattern."""
        scores = self._evaluate(truth)
        return accuracy.confusion(_axes(ax), scores)

    def thresholds(self, truth: Any, *, ax: Axes | None = None) -> Axes:
        """FNR against FPR as `min_probability` rises, for both methods, beside exact matching."""
        scores = self._evaluate(truth)
        return accuracy.thresholds(_axes(ax), scores)

    def calibration(self, truth: Any, *, ax: Axes | None = None) -> Axes:
        """How often pairs are true, against the probability stated for them."""
        scores = self._evaluate(truth)
        return accuracy.calibration(_axes(ax), scores)

    def graph(
        self, truth: Any = None, *, records: Sequence[Reference] | None = None, ax: Axes | None = None
    ) -> Axes:
        """Shared most probable sets, coloured by probability. Given `truth`, false links are dashed.

        It draws the sets of `records`, or by default 40 linked sets that span the probabilities.
        """
        sets = links.choose_sets(self._results, records)
        labels = None if truth is None else links.true_labels(self._results, truth)
        return links.graph(_axes(ax), sets, labels)

    def evidence(self, a: Reference, b: Reference, *, ax: Axes | None = None) -> Axes:
        """What each field and the prior say about two records being one individual, as in `explain`."""
        pair = locate(self._results.run.records, [a, b])
        table = review.explain(self._results, *pair.tolist())
        probability = matching.match_probability(self._results.sets, pair)
        names = " and ".join(links.named(self._results, record) for record in pair.tolist())
        return links.evidence(_axes(ax), table, names, probability)

    def _evaluate(self, truth: Any) -> Evaluation:
        return evaluate_run(self._results, truth)


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise SmeredError("post.plot needs the plot extra: pip install matplotlib") from error
    made = pyplot.figure(figsize=(7, 4.5), layout="constrained").add_subplot()
    made.spines[["top", "right"]].set_visible(False)
    return made
