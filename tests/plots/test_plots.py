import io
import sys
from collections import Counter
from itertools import combinations, product

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import distinct, doubtful, doubtful_sources, groups, quiet_link, with_draws
from smered_rs.display.plots.counts import prior_draws

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

FIGURES = {
    "n_entities": ["true_id"],
    "trace": [],
    "prior": [],
    "confusion": ["true_id"],
    "thresholds": ["true_id"],
    "calibration": ["true_id"],
    "graph": ["true_id"],
    "evidence": [0, 1],
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_renders_on_given_axes_even_with_no_links(name):
    for post in (doubtful("adaptive"), with_draws(distinct(3), [[[0, 1, 2]] * 4])):
        figure, ax = pyplot.subplots()
        assert getattr(post.plot, name)(*FIGURES[name], ax=ax) is ax
        figure.savefig(io.BytesIO(), format="svg")
        assert ax.has_data() or ax.texts


def test_the_density_is_of_the_draws():
    post = with_draws(distinct(3), [[[0, 1, 2], [0, 0, 2], [0, 0, 2], [0, 0, 2]]])
    ax = post.plot.n_entities("true_id")
    heights, edges, _ = ax.patches[0].get_data()
    assert (heights.tolist(), edges.tolist()) == ([0.75, 0.25], [1.5, 2.5, 3.5])
    assert [line.get_xdata()[0] for line in ax.lines] == [2.25, 3]


def test_traces_are_of_any_quantity_of_the_diagnostics():
    post = doubtful()
    assert np.array_equal([line.get_ydata() for line in post.plot.trace().lines], post.n_entities())
    name, mean = post.diagnostics().select("quantity", "mean").row(3)
    assert np.mean([line.get_ydata() for line in post.plot.trace(name).lines]) == pytest.approx(mean)
    with pytest.raises(sm.InputError, match="n_links"):
        post.plot.trace("links")


@pytest.mark.parametrize("duplicates", [(True, True), (True, False), (False, False)])
def test_the_prior_is_that_of_every_allowed_labelling(duplicates):
    allowed = Counter(
        len(set(labels))
        for labels in product(range(4), repeat=5)
        if all(
            may or len(set(part)) == len(part)
            for may, part in zip(duplicates, (labels[:3], labels[3:]), strict=True)
        )
    )
    drawn = prior_draws(np.array([3, 2]), np.array(duplicates), 4)
    expected = [allowed[count] / allowed.total() for count in range(5)]
    assert np.bincount(drawn, minlength=5) / len(drawn) == pytest.approx(expected, abs=0.015)


def test_the_prior_of_many_records_has_the_right_mean_and_spread():
    rng = np.random.default_rng(0)
    plain = [np.count_nonzero(np.bincount(rng.integers(8000, size=5000))) for _ in range(2000)]
    drawn = prior_draws(np.array([5000]), np.array([True]), 8000)
    assert drawn.mean() == pytest.approx(np.mean(plain), abs=2)
    assert drawn.std() == pytest.approx(np.std(plain), rel=0.06)


def test_the_figures_of_accuracy_show_the_tables_of_evaluate():
    post = doubtful()
    scores = sm.evaluate(post, "true_id")
    binder = scores.thresholds.filter(method="binder").select("fpr", "fnr")
    assert np.array_equal(post.plot.thresholds("true_id").lines[0].get_xydata(), binder)
    bins = scores.calibration.drop_nulls().select("stated", "observed")
    assert np.array_equal(post.plot.calibration("true_id").lines[1].get_xydata(), bins)
    ax = post.plot.confusion("true_id")
    names = [label.get_text() for label in ax.get_xticklabels()]
    for estimated, true, share in scores.confusion.select("estimated", "true", "share").rows():
        assert ax.images[0].get_array()[names.index(estimated), names.index(true)] == pytest.approx(share)


def test_the_graph_has_every_link_with_its_probability_and_dashes_the_false():
    post, truth = doubtful(), pl.concat(doubtful_sources().values())["true_id"]
    clusters = post.clusters("mms")
    edges = [pair for members in groups(clusters["entity"]) for pair in combinations(members, 2)]
    lines = post.plot.graph("true_id", records=range(100)).collections[0]
    assert lines.get_array().tolist() == [clusters["probability"][a] for a, _ in edges]
    dashed = [dashes is not None for _, dashes in lines.get_linestyles()]
    assert dashed == [truth[a] != truth[b] for a, b in edges]
    assert 0 < sum(dashed) < len(dashed)


def test_evidence_shows_each_field_and_takes_any_text():
    table = pl.DataFrame({"cost $": [r"$\frac$", r"$\frac$", "b"], "sex": ["f", "m", "f"]})
    post = quiet_link(table, ignore=[], model="paper", block_on=["sex"])
    ax = post.plot.evidence(0, 1)
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert ax.patches[0].get_width() == pytest.approx(post.explain(0, 1)["log_ratio"][0])
    assert ax.texts[1].get_text() == "ruled out"


def test_a_missing_matplotlib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(sm.SmeredError, match="pip install matplotlib"):
        doubtful().plot.trace()
