"""Teaching a run from the command line."""

import json

import polars as pl

import smered_rs as sm
from shops import answered, correction, f1, shops


def test_from_questions_to_a_model_for_other_files(smered, tmp_path):
    shops().write_csv("shops.csv")
    shops(seed=1).write_csv("more.csv")
    smered(
        "link shops.csv --ignore true_id,chain --seed 1 --save 0.smered --questions q.csv --questions-size 60"
    )
    answered(sm.load("0.smered"), pl.read_csv("q.csv")).write_csv("answers.csv")
    _, said = smered("learn 0.smered answers.csv --save 1.smered --save-model m.json --questions-page q.html")
    assert "Took 60 new answers" in said
    assert "From 60 answers" in said
    assert f1(sm.load("1.smered")) > f1(sm.load("0.smered"))
    assert (tmp_path / "q.html").exists()

    _, said = smered("link more.csv --model m.json --precision 0.999 --seed 1 --save 2.smered")
    assert "expected to have a precision" in said
    assert correction(sm.load("2.smered")) == correction(sm.load("1.smered"))
    assert json.loads(smered("evaluate 0.smered --pairs answers.csv --json")[0])["n_pairs"] == 60
    assert "no random sample" in smered("quality 1.smered --audit answers.csv", 2)[1]
    assert "does not fit" in smered("link register.csv --model m.json", 2)[1]
