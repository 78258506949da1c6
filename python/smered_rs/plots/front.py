"""`Plots`: the documented front of every figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from smered_rs.errors import SmeredError
from smered_rs.evaluation import Evaluation, evaluate
from smered_rs.plots import accuracy, counts, links

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from smered_rs.posterior import Posterior
    from smered_rs.posterior.decisions import Reference


class Plots:
    """Each method draws on `ax`, or on a new figure, and returns the axes.

    `truth` is as in `evaluate`: a column's name, or one label per record.

    >>> post.plot.n_entities().figure.savefig("individuals.png")
    """

    def __init__(self, post: Posterior) -> None:
        self._post = post

    def n_entities(self, truth: Any = None, *, ax: Axes | None = None) -> Axes:
        """The posterior of the number of individuals, with its mean and, given `truth`, the true number."""
        true = None if truth is None else counts.true_entities(self._post, truth)
        return counts.posterior(_axes(ax), self._post.n_entities(), true)

    def trace(self, quantity: str = "n_entities", *, ax: Axes | None = None) -> Axes:
        """Each chain's draws of a `quantity` of `diagnostics()`. Chains that mix well overlap."""
        draws = counts.draws_of(self._post, quantity)
        return counts.trace(_axes(ax), draws, quantity)

    def prior(self, *, ax: Axes | None = None) -> Axes:
        """The prior of the number of individuals under uniform labels, against the posterior.

        Learned patterns fix no such prior, so for them the paper's default is drawn for comparison.
        The prior takes account of `duplicates`, but not of blocking or constraints.
        """
        return counts.prior(_axes(ax), self._post._run, self._post.n_entities())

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
        sets = links.choose_sets(self._post, records)
        labels = None if truth is None else links.true_labels(self._post, truth)
        return links.graph(_axes(ax), sets, labels)

    def evidence(self, a: Reference, b: Reference, *, ax: Axes | None = None) -> Axes:
        """What each field says for and against two records being one individual, as in `explain`."""
        table, probability = self._post.explain(a, b), self._post.match_probability(a, b)
        return links.evidence(_axes(ax), table, probability)

    def _evaluate(self, truth: Any) -> Evaluation:
        return evaluate(self._post, truth)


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
