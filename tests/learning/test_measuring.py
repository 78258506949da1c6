"""Asking for a precision, scoring on labelled pairs, and keeping questions out of an audit."""

import re
from functools import cache

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from people import link, people
from shops import answered, taught, untaught


@cache
def doubtful():
    with pytest.warns(sm.SmeredWarning):
        return link(people(1500).select("who", "given", "town", "sex"))


def expected_precision(post, clusters):
    entity, pairs = clusters["entity"].to_numpy(), post.pairs(0)
    made = np.bincount(entity) @ (np.bincount(entity) - 1) / 2
    return pairs["probability"].filter(
        entity[pairs["record_a"]] == entity[pairs["record_b"]]
    ).sum() / made, made


def test_a_lower_precision_gives_a_fuller_linkage_that_still_has_it():
    post, links = doubtful(), []
    usual, made = expected_precision(post, post.clusters())
    for wanted in (usual - 0.1, (1 + usual) / 2):
        with pytest.warns(sm.SmeredWarning, match="recall of .* rest on the model alone") as said:
            clusters = post.clusters(precision=wanted)
        reached, count = expected_precision(post, clusters)
        assert wanted <= reached < wanted + 0.02
        assert clusters.schema == post.clusters().schema
        assert float(re.findall(r"\d\.\d+", str(said[0].message))[0]) == pytest.approx(reached, abs=1e-4)
        links.append(count)
    assert links[0] > made > links[1]


@pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")
@pytest.mark.parametrize("precision", [0, 1])
def test_any_precision_holds_to_the_answers_and_says_that_it_rests_on_them(precision):
    post, sheets = taught()
    with pytest.warns(sm.SmeredWarning, match="and the answers"):
        entity = post.clusters(precision=precision)["entity"]
    assert (entity.gather(sheets["record_a"]) == entity.gather(sheets["record_b"])).equals(sheets["decision"])


@pytest.mark.parametrize("arguments", [{"precision": 2}, {"precision": 0.9, "method": "mms"}])
def test_a_precision_that_makes_no_sense_is_refused(arguments):
    with pytest.raises(sm.InputError, match="precision"):
        untaught().clusters(**arguments)


def test_labelled_pairs_are_scored_by_themselves():
    post = untaught()
    sheet = answered(post, post.audit(120, seed=1))
    scores = sm.evaluate(post, pairs=sheet)
    right = (sheet["linked"] & sheet["decision"]).sum()
    assert (scores.n_pairs, scores.true_links) == (120, right)
    assert (scores.precision, scores.recall) == (
        right / sheet["linked"].sum(),
        right / sheet["decision"].sum(),
    )
    with pytest.raises(sm.InputError, match="place of `truth`"):
        sm.evaluate(post, "true_id", pairs=sheet)
    with pytest.raises(sm.InputError, match="no labels"):
        sm.evaluate(post, pairs=post.audit(5))


@pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")
def test_scores_on_the_answers_themselves_come_with_a_warning():
    post, sheets = taught()
    with pytest.warns(sm.SmeredWarning, match="60 of these 60"):
        assert sm.evaluate(post, pairs=sheets).f1 == 1


@pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")
def test_an_audit_never_counts_questions():
    post, sheets = taught()
    for run, sheet in (
        (post, sheets),
        *((untaught(), untaught().questions(n, seed=n)) for n in (10, 20, 60)),
    ):
        with pytest.raises(sm.InputError, match="no random sample"):
            run.quality(answered(run, sheet))
    audit = answered(post, post.audit(100, seed=1))
    assert post.quality(pl.concat([audit, sheets])).equals(post.quality(audit))


@pytest.mark.parametrize("size", [5, 20, 200])
def test_an_audit_is_not_taken_for_questions(size):
    post = untaught()
    for seed in range(10):
        assert "audit" in post.quality(answered(post, post.audit(size, seed)))["basis"]


def test_the_page_takes_questions_as_they_are(tmp_path):
    untaught().review_page(tmp_path / "page.html", untaught().questions())
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "questions-answers.csv" in page
    assert "post.learn" in page
    assert 'class="opinion"' not in page
