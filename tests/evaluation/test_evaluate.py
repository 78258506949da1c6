import os
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import smered_rs as sm
from drawn import all_labels, doubtful, doubtful_sources, frequencies, groups, links, quiet_link

TRUE_IDS = pl.concat(doubtful_sources().values())["true_id"].to_list()
SOURCE = "a" * 40 + "b" * 30 + "c" * 30


@pytest.fixture(params=["whole", "partial"])
def truth(request):
    return [None if request.param == "partial" and r % 4 == 0 else label for r, label in enumerate(TRUE_IDS)]


def labelled(items, truth):
    """The pairs whose records all have a label."""
    return {item for item in items if all(truth[record] is not None for record in item)}


def plain_counts(found, truth):
    found, real = labelled(found, truth), labelled(links(truth), truth)
    return len(found & real), len(found - real), len(real - found)


def counts(scores):
    return scores["true_links"], scores["false_links"], scores["missing_links"]


def test_the_headline_scores_the_clusters(truth):
    scores = sm.evaluate(doubtful(), truth)
    true, false, missing = plain_counts(links(doubtful().clusters()["entity"]), truth)
    assert min(true, false, missing) > 0
    assert counts(scores) == (true, false, missing)
    assert (scores.fnr, scores.fpr) == (missing / (true + missing), false / (true + missing))
    assert (scores.precision, scores.recall) == (true / (true + false), true / (true + missing))
    assert scores.f1 == scores["f1"] == pytest.approx(2 / (1 / scores.precision + 1 / scores.recall))
    assert dict(sm.evaluate(doubtful().clusters(), truth)) == pytest.approx(dict(scores))


def test_b_cubed(truth):
    known = [record for record in range(100) if truth[record] is not None]
    found, real = doubtful().clusters()["entity"].to_numpy()[known], np.array(truth)[known]
    together, same = found[:, None] == found, real[:, None] == real
    scores = sm.evaluate(doubtful(), truth)
    assert scores.bcubed_precision == pytest.approx(np.mean((together & same).sum(1) / together.sum(1)))
    assert scores.bcubed_recall == pytest.approx(np.mean((together & same).sum(1) / same.sum(1)))
    assert (scores.n_entities, scores.true_entities) == (len(set(found)), len(set(real)))


def test_posterior_means_average_the_draws(truth):
    scores = sm.evaluate(doubtful(), truth)
    expected = [plain_counts(links(labels), truth) for labels in all_labels(doubtful())]
    assert [counts(row) for row in scores.draws.iter_rows(named=True)] == expected
    assert counts(scores.posterior_mean) == pytest.approx(np.mean(expected, axis=0))


def plain_patterns(labels, truth):
    """The pattern of each set of labelled records."""
    known = [[r for r in members if truth[r] is not None] for members in groups(labels)]
    return {tuple(members): "+".join(sorted({SOURCE[r] for r in members})) for members in known if members}


@pytest.mark.parametrize("given", ["posterior", "table"])
def test_patterns_against_the_truth(truth, given):
    post = doubtful()
    result, draws = (
        (post, all_labels(post)) if given == "posterior" else (post.clusters(), [post.clusters()["entity"]])
    )
    real = plain_patterns(truth, truth)
    real_of = {record: pattern for members, pattern in real.items() for record in members}
    cells, individuals = Counter(), Counter()
    for labels in draws:
        for members, pattern in plain_patterns(labels, truth).items():
            individuals[pattern] += 1 / len(draws)
            for record in members:
                cells[pattern, real_of[record]] += 1 / len(draws)
    scores = sm.evaluate(result, truth)
    assert {(found, true): n for found, true, n, _ in scores.confusion.rows()} == pytest.approx(cells)
    assert scores.confusion["share"].sum() == pytest.approx(len(set(real.values())))
    assert set(scores.pattern_errors["pattern"]) == set(individuals) | set(real.values())
    for pattern, estimated, true, error in scores.pattern_errors.rows():
        assert (estimated, true) == pytest.approx((individuals[pattern], list(real.values()).count(pattern)))
        assert error == (pytest.approx(estimated / true - 1) if true else None)


def test_thresholds_score_the_thresholded_clusters(truth):
    post = quiet_link(
        doubtful_sources(), must_link=[(1, 41), (2, 75)], model=sm.PaperModel(a=1, b=10), draws=20
    )
    table = sm.evaluate(post, truth).thresholds
    assert table.height == 42
    for row in table.iter_rows(named=True):
        clusters = post.clusters(row["method"], row["min_probability"])
        assert counts(row) == plain_counts(links(clusters["entity"]), truth)


def test_thresholds_of_a_table_use_its_probabilities(truth):
    of_table, of_posterior = (
        sm.evaluate(result, truth).thresholds for result in (doubtful().clusters(), doubtful())
    )
    assert of_table.drop("method").equals(of_posterior.filter(method="binder").drop("method"))


def test_calibration_bins_the_pairs(truth):
    stated = frequencies(doubtful(), links)
    bins = [[] for _ in range(5)]
    for a, b in labelled(stated, truth):
        if stated[a, b] >= 0.1:
            bins[min(int((stated[a, b] - 0.1) / 0.18), 4)].append((stated[a, b], truth[a] == truth[b]))
    scores = sm.evaluate(doubtful(), truth)
    assert scores.calibration["pairs"].to_list() == [len(pairs) for pairs in bins]
    gap = sum(abs(sum(p - true for p, true in pairs)) for pairs in bins) / sum(map(len, bins))
    assert scores.calibration_gap == pytest.approx(gap)


def test_baselines_compare_every_pair(truth):
    rows = pl.concat(doubtful_sources().values()).drop("true_id").rows()
    differences = {
        (a, b): sum(x is None or x != y for x, y in zip(rows[a], rows[b], strict=True))
        for a, b in combinations(range(100), 2)
    }
    for most, row in enumerate(sm.evaluate(doubtful(), truth).baselines.iter_rows(named=True)):
        assert counts(row) == plain_counts({pair for pair, n in differences.items() if n <= most}, truth)


def test_links_lost_to_blocking(truth):
    post = quiet_link(doubtful_sources(), block_on=["town"], draws=5)
    town = pl.concat(doubtful_sources().values())["town"]
    lost = [(a, b) for a, b in labelled(links(truth), truth) if town[a] is None or town[a] != town[b]]
    assert sm.evaluate(post, truth).lost_to_blocking == len(lost) > 0
    assert sm.evaluate(doubtful(), truth).lost_to_blocking == 0


@pytest.mark.parametrize(
    "labels",
    [
        ["x", "x", "y", " ", ""],
        np.array([1, 1, 2, np.nan, np.nan]),
        ["x", "x", "y", float("nan"), None],
        pd.Series(["x", "x", "y", None, None]),
        pd.Series([1, 1, 2, None, None], dtype="Int64"),
        pl.Series(["x", "x", "y", None, None], dtype=pl.Categorical),
        "Label",
    ],
)
def test_truth_comes_in_any_form(labels):
    table = pl.DataFrame({"entity": list("ppppp"), "label": [5, 5, 6, None, None]})
    assert counts(sm.evaluate(table, labels)) == (1, 2, 0)


def test_a_truth_column_is_found_in_the_input():
    assert sm.evaluate(doubtful(), "true_id") == sm.evaluate(doubtful(), TRUE_IDS)


def test_no_links_where_there_are_none_is_perfect():
    scores = sm.evaluate(pl.DataFrame({"entity": [0, None, None]}), [0, 1, 2])
    assert (scores.f1, scores.fnr, scores.fpr) == (1, 0, 0)
    assert sm.evaluate(pl.DataFrame({"entity": [0, 0]}), [0, 1]).fpr == np.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sm.evaluate(doubtful(), "truth"), "no column 'truth'"),
        (lambda: sm.evaluate(doubtful(), [1, 2]), "2 labels for 100 records"),
        (lambda: sm.evaluate(doubtful(), [None] * 100), "Every label"),
        (lambda: sm.evaluate(doubtful(), 3), "one label per record"),
        (lambda: sm.evaluate([0, 1], [0, 1]), "takes a Posterior"),
        (lambda: sm.evaluate(pl.DataFrame({"x": [0]}), [0]), "no column 'entity'"),
        (lambda: sm.evaluate(doubtful().clusters(), TRUE_IDS).calibration, "Pass evaluate the Posterior"),
        (lambda: sm.evaluate(pl.DataFrame({"entity": [0]}), [0]).confusion, "'source'"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sm.InputError, match=message):
        call()


@pytest.mark.slow
def test_the_baselines_on_nltcs():
    folder = Path(os.environ.get("SMERED_DATA", "../shared/data")) / "nltcs"
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent: set SMERED_DATA")
    post = quiet_link(sorted(folder.glob("*.csv")), model="paper", draws=4, warmup=1, chains=1)
    table = sm.evaluate(post, "true_id").baselines
    assert table.select("true_links", "false_links").rows() == [(25_666, 2_558), (26_958, 190_945)]
