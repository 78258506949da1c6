"""An audit's figures rest on a person's answers, and not on the model."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import distinct, doubtful, links, quiet_link, trace_of, with_draws
from people import people


def answered(post, sheet, truth):
    truth = pl.Series(truth)
    return sheet.with_columns(decision=truth.gather(sheet["record_a"]) == truth.gather(sheet["record_b"]))


def truth_of(post):
    return post._run.records.table["true_id"]


def test_a_sheet_has_the_form_of_a_review_and_follows_its_seed():
    post = doubtful()
    sheet = post.audit(30, seed=1)
    assert sheet.schema == post.review().schema
    assert sheet.equals(post.audit(30, seed=1))
    assert not sheet.equals(post.audit(30, seed=2))
    assert sheet.select("record_a", "record_b").n_unique() == 30
    sizes = post.clusters().group_by("entity").len()["len"]
    assert sheet["linked"].sum() == min(20, (sizes * (sizes - 1) // 2).sum())
    for a, b, probability in sheet.select("record_a", "record_b", "probability").rows():
        assert probability == post.match_probability(a, b)


def test_answers_to_every_pair_give_the_exact_scores_of_those_pairs():
    post = doubtful()
    sheet, made = answered(post, post.audit(10**6, seed=1), truth_of(post)), links(post.clusters()["entity"])
    asked = set(sheet.select("record_a", "record_b").rows())
    assert asked >= made | set(post.pairs(0).select("record_a", "record_b").rows())
    true = links(truth_of(post)) & asked
    table = post.quality(sheet)
    assert table["basis"].to_list() == ["audit", "audit", "audit", "model"]
    assert table.row(0)[1:4] == pytest.approx([sm.evaluate(post, "true_id").precision] * 3)
    assert table.row(1)[1:4] == pytest.approx([len(true & made) / len(true)] * 3)

    sources = post.clusters()["source"]
    for source, estimate in (
        post.quality(sheet, by="source").filter(quantity="precision").select("source", "estimate").rows()
    ):
        ends = [pair in true for pair in made for record in pair if sources[record] == source]
        assert estimate == pytest.approx(np.mean(ends))


def test_intervals_cover_the_precision_of_a_model_that_is_sure_and_wrong():
    sure = with_draws(distinct(600), [[np.arange(600) // 2] * 4])
    truth = np.where(np.arange(600) % 8 == 0, -np.arange(600) - 1, np.arange(600) // 2)
    assert sure.quality()["estimate"][0] == 1
    rows = [sure.quality(answered(sure, sure.audit(80, seed), truth)).row(0) for seed in range(100)]
    _, estimate, lower, upper, _ = map(np.array, zip(*rows, strict=True))
    assert 0.84 <= np.mean((lower <= 0.75) & (upper >= 0.75)) <= 0.97
    assert estimate.mean() == pytest.approx(0.75, abs=0.015)


def test_an_audit_finds_look_alikes_that_no_draw_links():
    post = quiet_link(people(150, copies=[2]).rename({"who": "true_id"}), draws=4)
    truth = truth_of(post).to_numpy()
    labels = np.where(truth % 2 == 0, truth, 1000 + np.arange(300))
    halved = sm.Posterior(replace(post._run, trace=trace_of([[labels] * 4] * 2)))
    assert halved.quality()["estimate"][1] > 0.99
    assert halved.quality(answered(halved, halved.audit(300, 1), truth))["estimate"][1] == pytest.approx(
        0.5, abs=0.02
    )


def test_a_file_with_some_rows_skipped_serves(tmp_path):
    post = doubtful()
    sheet = answered(post, post.audit(50, seed=1), truth_of(post))
    post.write(tmp_path / "audit.csv", sheet.with_columns(pl.when(pl.int_range(50) < 40).then("decision")))
    assert post.quality(tmp_path / "audit.csv").equals(post.quality(sheet[:40]))


def test_a_sheet_without_answers_or_with_other_pairs_is_refused():
    post = with_draws(distinct(40), [[np.arange(40) // 2] * 4])
    with pytest.raises(sm.InputError, match="no answers yet"):
        post.quality(post.audit())
    with pytest.raises(sm.InputError, match="records 3 and 3"):
        post.quality(pl.DataFrame({"record_a": [3], "record_b": [3], "decision": ["no"]}))
    with pytest.raises(sm.InputError, match="`n` must be"):
        post.audit(0)


def test_a_score_that_no_answer_bears_on_is_null():
    post = doubtful()
    sheet = answered(post, post.audit(60, seed=1), truth_of(post))

    def scores(asked):
        table = post.quality(sheet.with_columns(pl.when(asked).then("decision")))
        return table.select("estimate", "lower", "upper").rows()[:3]

    unknown = (None, None, None)
    assert scores(~pl.col("linked")) == [unknown] * 3
    precision, *others = scores(pl.col("linked"))
    assert precision[0] == post.quality(sheet)["estimate"][0]
    assert others == [unknown] * 2


def test_a_subgroup_without_answers_has_no_precision():
    halves = pl.DataFrame({"true_id": range(40), "code": list(map(str, range(40)))}).iter_slices(20)
    post = quiet_link(dict(zip("ab", halves, strict=True)), fields="code", model="paper", draws=4, chains=1)
    post = with_draws(post, [[np.arange(40) // 2] * 4])
    sheet = post.audit(1000).filter("linked", source_a="a").with_columns(decision=pl.lit("yes"))
    table = post.quality(sheet, by="source").filter(quantity="precision")
    assert table.select("source", "estimate").rows() == [("a", 1), ("b", None)]
