"""A few answers teach the model, and what it learned lives as long as they do."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import quiet_link
from people import link, people
from shops import answered, correction, f1, shops, taught, untaught

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")


def pairs_of(sheet):
    return sheet.select("record_a", "record_b").rows()


def sheet_of(*rows):
    return pl.DataFrame(rows, ["record_a", "record_b", "decision"], orient="row")


@pytest.mark.parametrize("truth", ["true_id", "chain"])
def test_answers_teach_whether_branches_are_one_thing(truth):
    post, sheets = taught(truth)
    must_link, cannot_link = sm.read_decisions(sheets)
    obeyed = untaught().add(must_link=must_link, cannot_link=cannot_link)
    assert f1(post, truth) > 0.95
    assert 1 - f1(post, truth) < (1 - f1(obeyed, truth)) / 2


def test_the_verdict_does_not_doubt_what_the_answers_settled():
    assert taught()[0].verdict.level == "good"


def test_every_draw_holds_to_the_answers():
    post, sheets = taught()
    assert [post.match_probability(*pair) for pair in pairs_of(sheets)] == sheets["decision"].to_list()


def test_questions_have_the_form_of_a_review_and_none_is_asked_twice():
    post, sheets = taught()
    more = post.questions(50)
    assert more.schema == post.review().schema
    assert more.height == 50
    assert len({*pairs_of(sheets), *pairs_of(more)}) == 110
    assert pl.concat([more["record_a"], more["record_b"]]).is_unique().all()
    assert more["probability"].to_list() == [post.match_probability(*pair) for pair in pairs_of(more)]


def test_questions_include_pairs_of_which_the_model_is_sure():
    assert {0, 1} <= set(taught()[1]["probability"])


def test_a_seed_repeats_the_questions_and_the_lesson_on_any_number_of_threads():
    post = untaught()
    first, again, other = (pairs_of(post.questions(seed=seed)) for seed in (3, 3, 4))
    assert first == again != other
    assert set(first) == set(other)
    one, other = (post.learn(taught()[1], threads=threads) for threads in (1, 3))
    assert correction(one) == correction(other) is not None
    assert one.matching_sets().equals(other.matching_sets())


def test_entity_ids_stay_and_changes_says_what_moved():
    before, after = untaught(), untaught().learn(taught()[1])
    ids = [post.clusters()["entity"].to_numpy() for post in (before, after)]
    moved = ids[0] != ids[1]
    assert 0 < moved.mean() < 0.5
    assert set(ids[1][moved]) <= set(after.changes()["entity"])


def test_the_summary_and_the_report_say_what_was_learned(tmp_path):
    post = taught()[0]
    post.report(tmp_path / "report.html")
    for text in (" ".join(repr(post).split()), (tmp_path / "report.html").read_text("utf-8")):
        assert "From 60 answers: " in text
        assert "remarks" in text.partition("From 60 answers: ")[2].partition(" for more than was thought")[0]
    assert "Learned" not in repr(untaught())


def test_explain_adds_up_to_the_odds_of_a_pair_that_is_by_itself():
    post = taught()[0]
    pairs = post.pairs(0)
    ends = pl.concat([pairs["record_a"], pairs["record_b"]])
    lone = ends.filter(ends.is_unique()).implode()
    pairs = pairs.filter(pl.col("record_a").is_in(lone), pl.col("record_b").is_in(lone))
    pairs = pairs.filter(pl.col("probability") < 1)
    assert pairs.height >= 3
    for a, b, probability in pairs.rows():
        evidence = post.explain(a, b)
        assert evidence["field"].to_list()[-2:] == ["<answers>", "<prior>"]
        assert 1 / (1 + np.exp(-evidence["log_ratio"].sum())) == pytest.approx(probability, abs=0.03)
    assert "<answers>" not in untaught().explain(0, 1)["field"]


def new_branches():
    firsts = shops().unique("chain", keep="first", maintain_order=True).head(30)
    return firsts.with_columns(
        true_id=10_000 + pl.col("chain"),
        remarks=pl.Series(shops(seed=5)["remarks"].unique(maintain_order=True)[:30]),
    )


def test_add_and_lookup_use_what_was_learned():
    rows, source = new_branches(), untaught().clusters()["source"][0]
    joined, found = {}, {}
    for truth in ("true_id", "chain"):
        post = taught(truth)[0]
        entity = post.add({source: rows}).clusters()["entity"]
        joined[truth] = entity.tail(30).is_in(entity.head(-30).implode()).sum()
        best = post.lookup(rows.drop("true_id", "chain")).group_by("query", maintain_order=True).first()
        found[truth] = best["entity"].count()
    assert max(joined["true_id"], found["true_id"]) <= 3
    assert min(joined["chain"], found["chain"]) >= 27


@pytest.mark.parametrize("source", [None, "elsewhere"])
def test_a_change_that_has_the_model_fitted_again_keeps_the_lesson(source):
    post, more = taught()[0], shops(60, seed=7).with_columns(pl.col("true_id") + 10_000)
    grown = post.add({source or post.clusters()["source"][0]: more})
    assert grown._run.fit.learned["records"] == shops().height + more.height
    assert correction(grown) == correction(post)
    assert np.array_equal(grown._run.answers, post._run.answers)
    assert f1(grown) > 0.95


def test_a_saved_run_goes_on_learning_as_it_would_have(tmp_path):
    post = taught()[0]
    post.save(tmp_path / "run.smered")
    loaded, sheet = sm.load(tmp_path / "run.smered"), answered(post, post.questions())
    assert loaded.explain(0, 1).equals(post.explain(0, 1))
    assert pairs_of(loaded.questions()) == pairs_of(sheet)
    assert loaded.learn(sheet).matching_sets().equals(post.learn(sheet).matching_sets())


def test_withdraw_unlearns():
    post, sheets = taught()
    undone = post.withdraw(pairs_of(sheets))
    assert correction(undone) is None
    assert "Learned" not in repr(undone)
    assert undone.explain(0, 1).head(-1).equals(untaught().explain(0, 1).head(-1))
    assert f1(undone) == pytest.approx(f1(untaught()), abs=0.03)
    assert correction(post.withdraw(pairs_of(sheets)[:10])) not in (None, correction(post))


def test_remove_forgets_the_answers_about_the_erased(tmp_path):
    post, sheets = taught()
    gone = sheets["record_a"].head(5).to_list()
    left = post.remove(gone)
    kept = [pair for pair in pairs_of(sheets) if not set(pair) & set(gone)]
    renumbered = {tuple(record - sum(other < record for other in gone) for record in pair) for pair in kept}
    assert set(map(tuple, left._run.answers.tolist())) == renumbered
    assert correction(left) not in (None, correction(post))
    assert f1(left) > 0.95
    assert set(left.clusters()["entity"]) & set(post.clusters()["entity"])


def test_a_wrong_answer_about_a_plain_pair_does_not_wreck_the_fit():
    post, sheets = taught()
    table = (
        shops()
        .with_row_index()
        .filter(~pl.col("index").is_in([r for pair in pairs_of(sheets) for r in pair]))
    )
    twins = table.group_by("name", "remarks").agg("index").filter(pl.col("index").list.len() == 2)
    a, b = min(twins["index"].to_list())
    assert f1(post.learn(sheet_of((a, b, "no")))) > f1(post) - 0.02


@pytest.mark.parametrize("decision", [True, False, None])
def test_answers_of_one_kind_or_of_none_change_no_weight(decision):
    sheets = taught()[1]
    kept = sheets.clear() if decision is None else sheets.filter(decision=decision)
    # With the usual draws, a link of about even odds comes and goes by chance.
    before = quiet_link(shops(), ignore=["true_id", "chain"], seed=1, draws=1000)
    post = before.learn(kept)
    assert correction(post) is None
    assert f1(post) >= f1(before)
    assert ("gave no reason" in " ".join(repr(post).split())) == (decision is not None)


def test_answers_that_contradict_each_other_are_named():
    post = untaught().learn(sheet_of((3, 8, "yes"), (8, 20, "yes")))
    with pytest.raises(sm.InputError, match=r"cannot all hold.*record 3 .*record 20 .*through record 8 "):
        post.learn(sheet_of((3, 20, "no")))
    with pytest.raises(sm.InputError, match=r"cannot all hold.*record 3 .*record 8 "):
        post.learn(sheet_of((8, 3, "no")))


def test_a_model_that_is_right_loses_nothing():
    post = link(people(800))
    before = f1(post, "who")
    for _ in range(2):
        post = post.learn(answered(post, post.questions(), "who"))
    assert f1(post, "who") >= before - 0.005


def test_no_question_is_left_where_nothing_can_be_linked():
    post = quiet_link(shops(3), ignore=["true_id", "chain"], duplicates=False, seed=1)
    assert post.questions().is_empty()
    assert post.learn(post.questions()).clusters().equals(post.clusters())


def test_only_the_default_model_learns(tmp_path):
    post = quiet_link(shops(20), ignore=["true_id", "chain"], model="paper", seed=1)
    for refused in (post.questions, lambda: post.learn(sheet_of()), lambda: post.save_model(tmp_path / "m")):
        with pytest.raises(sm.InputError, match="Only the default model"):
            refused()
