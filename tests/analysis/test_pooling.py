from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import smered_rs as sm
from drawn import all_labels, doubtful, quiet_link, with_draws
from smered_rs.analysis import population
from smered_rs.analysis.intervals import t_quantile


def mean_size(table):
    sizes = table["entity"].value_counts()["count"]
    return sizes.mean(), sizes.var() / len(sizes)


def test_map_sees_each_draw_beside_the_input():
    post = doubtful()
    draws = [labels.tolist() for labels in all_labels(post)]
    assert post.map(lambda table: table["entity"].to_list()) == draws
    assert post.map(lambda table: table["entity"].to_list(), draws=4) == draws[::15]
    assert post.map(lambda table: table.columns[:5], draws=1) == [
        ["record", "source", "row", "entity", "true_id"]
    ]


def test_pool_follows_rubins_rules():
    sizes = [np.bincount(labels) for labels in all_labels(doubtful())]
    estimates, within = [s.mean() for s in sizes], np.mean([s.var(ddof=1) / len(s) for s in sizes])
    added = np.var(estimates, ddof=1) * (1 + 1 / 60)
    bounds = stats.t(59 * (1 + within / added) ** 2, np.mean(estimates), np.sqrt(within + added)).interval(
        0.95
    )
    row = doubtful().pool(mean_size, interval=0.95).row(0, named=True)
    assert (row["lower"], row["upper"]) == pytest.approx(bounds)
    assert row["linkage_share"] == pytest.approx(added / (within + added))


def test_pool_takes_names_vectors_and_covariances():
    named = doubtful().pool(lambda table: {"size": mean_size(table), "one": (1, 0)}, draws=5)
    assert named["term"].to_list() == ["size", "one"]
    assert named.select("lower", "upper").row(1) == (1, 1)
    for variance in ([4, 9], [[4, 1], [1, 9]]):
        assert doubtful().pool(lambda _, v=variance: ([1, 2], v), draws=2)["std_error"].to_list() == [2, 3]


@pytest.mark.parametrize("result", [1.0, ([1, 2], [1]), (1, -1), (np.nan, 1), {"a": 1}, (None, 1)])
def test_pool_refuses_other_results(result):
    with pytest.raises(sm.InputError, match="fn must"):
        doubtful().pool(lambda _: result, draws=2)


@pytest.mark.parametrize("df", [1, 2.5, 30, 1e4, np.inf])
def test_t_quantile(df):
    assert t_quantile(0.995, df) == pytest.approx(stats.t.ppf(0.995, df), rel=1e-4)


def captured(counts):
    """A certain linkage with this many individuals in each pattern of sources."""
    people = [pattern for pattern, count in counts.items() for _ in range(count)]
    ids = {
        name: [i for i, pattern in enumerate(people) if name in pattern]
        for name in sorted(set("".join(counts)))
    }
    sources = {
        name: pl.DataFrame({"true_id": rows, "code": [f"c{i}" for i in rows]}) for name, rows in ids.items()
    }
    post = quiet_link(sources, fields={"code": "category"}, model="paper", draws=4, warmup=2)
    return with_draws(post, [[[i for rows in ids.values() for i in rows]]])


def test_two_sources_give_chapmans_estimate():
    with pytest.warns(sm.SmeredWarning, match="With two sources, it cannot be tested"):
        row = captured({"a": 60, "b": 30, "ab": 20}).population_size().row(0, named=True)
    assert row["estimate"] == pytest.approx(81 * 51 / 21 - 1)
    assert row["std_error"] ** 2 == pytest.approx(81 * 51 * 60 * 30 / (21**2 * 22))
    assert row["observed"] == 110 < row["lower"] < row["estimate"] < row["upper"]


def test_population_size_averages_the_draws():
    post = quiet_link(sm.simulate(sizes=[60, 60], fields={"x": 20, "y": 20}, seed=1), model="paper", draws=10)
    run = post._run
    post = sm.Posterior(replace(run, fit=replace(run.fit, unreached=run.fit.unreached.clear())))
    totals = []
    for labels in all_labels(post):
        one, other = set(labels[:60]), set(labels[60:])
        totals.append((len(one) + 1) * (len(other) + 1) / (len(one & other) + 1) - 1)
    assert np.std(totals) > 0
    assert post.population_size()["estimate"].item() == pytest.approx(np.mean(totals))


COUNTS = {"a": 50, "b": 40, "c": 30, "ab": 25, "ac": 10, "bc": 8, "abc": 5}


def test_log_linear_models_match_their_closed_forms():
    post = captured(COUNTS)
    assert post.population_size("pairwise")["estimate"].item() == pytest.approx(
        168 + 5 * 50 * 40 * 30 / (25 * 10 * 8)
    )
    assert post.population_size([("b", "a")])["estimate"].item() == pytest.approx(168 + 30 * 115 / 23)


def test_independent_sources_agree_with_the_poisson_regression():
    cells = np.array([[COUNTS[pattern]] for pattern in ("a", "b", "ab", "c", "ac", "bc", "abc")])
    coefficients, spread = population._fit_poisson(population._design(3, []), cells[:, 0])
    unseen = np.exp(coefficients[0])
    found = captured(COUNTS).population_size().select("estimate", "std_error").row(0)
    assert found == pytest.approx((168 + unseen, (unseen + unseen**2 * spread) ** 0.5), rel=1e-5)


def test_a_complete_source_leaves_nobody_unseen():
    found = captured({"a": 9, "ab": 5, "ac": 4, "abc": 2}).population_size()
    assert found.select("estimate", "lower", "upper").row(0) == (20, 20, 20)


@pytest.mark.parametrize(
    ("counts", "interactions", "message"),
    [
        ({"a": 5}, (), "two or more sources"),
        ({"a": 5, "b": 5, "c": 5}, (), "no bound"),
        ({"a": 5, "ab": 5}, "pairwise", "3 to 10 sources"),
        (COUNTS, [("a", "z")], "pairs of the sources"),
        (COUNTS | {"ac": 0}, "pairwise", "overlap too little"),
    ],
)
def test_a_population_that_cannot_be_estimated_is_refused(counts, interactions, message):
    with pytest.raises(sm.InputError, match=message):
        captured(counts).population_size(interactions)
