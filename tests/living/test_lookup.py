import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from catalogues import products
from drawn import quiet_link
from people import link, people, same_draws
from smered_rs.analysis import lookup

TABLE = people(1500, households=0.3)
KNOWN, ASKED = TABLE[:-400], TABLE[-400:]
ROWS = ASKED.drop("who")
BRIEF = {"draws": 20, "thin": 2}


@cache
def linked(model="adaptive"):
    return link(KNOWN, model=model, **BRIEF)


def scored(post, answers, known=KNOWN["who"], asked=ASKED["who"]):
    holds = set(zip(known, post.clusters()["entity"], strict=True))
    persons = set(known)
    rows = zip(asked.gather(answers["query"]), answers["entity"], strict=True)
    return answers.with_columns(
        right=pl.Series(
            [who not in persons if entity is None else (who, entity) in holds for who, entity in rows]
        )
    )


def share_right(answers):
    return answers.unique("query", keep="first")["right"].mean()


@pytest.mark.parametrize(("model", "least"), [("adaptive", 0.98), ("paper", 0.8)])
def test_it_finds_the_known_and_says_nobody_of_the_rest(model, least):
    answers = scored(linked(model), linked(model).lookup(ROWS))
    assert answers.columns == ["query", "entity", "probability", "right"]
    assert answers.filter(pl.col("entity").is_null())["query"].to_list() == list(range(400))
    assert answers.equals(answers.sort("query", -pl.col("probability"), maintain_order=True))
    assert answers.group_by("query").agg(pl.col("probability").sum())["probability"].max() <= 1 + 1e-9
    assert share_right(answers) > least


@pytest.mark.parametrize("columns", [["given", "family"], ["born"], ["given", "town", "sex"]])
def test_partial_records_get_probabilities_that_hold(columns):
    answers = scored(linked(), linked().lookup(ROWS.select(columns))).unique("query", keep="first")
    assert answers["probability"].mean() == pytest.approx(answers["right"].mean(), abs=0.06)


@pytest.mark.parametrize("columns", [ROWS.columns, ["family", "born"]])
def test_a_plain_row_gets_the_answer_of_a_table_without_one(columns, monkeypatch):
    post, rows = linked(), ROWS.select(columns).head(60).rename(str.upper)
    expected = [post.lookup(row, explain=True) for row in rows.iter_slices(1)]
    monkeypatch.setattr("smered_rs.ingest.queries.coder.read_whole", None)
    for row, answer in zip(rows.to_dicts(), expected, strict=True):
        assert_frame_equal(post.lookup(row, explain=True), answer)


@pytest.mark.parametrize("row", [{"given": None}, {"sex": "f"}])
def test_a_row_that_says_next_to_nothing_leaves_nobody_at_even_odds(row):
    assert linked().lookup(row).row(0) == (0, None, pytest.approx(0.5, abs=0.03))


def test_the_odds_against_nobody_are_the_models_ratio_over_the_individuals():
    post = linked()
    clusters = post.clusters()
    alone = clusters.filter(
        pl.len().over("entity") == 1, KNOWN.select(pl.all_horizontal(pl.all().is_not_null())).to_series()
    )
    for record, entity in alone.select("record", "entity").head(3).rows():
        row = KNOWN.drop("who")[record]
        answers = dict(post.lookup(row.select("given", "sex"), top=50).select("entity", "probability").rows())
        more = post.add(row.select("given", "sex", family=pl.lit(None, pl.String)))
        ratio = more.explain(record, len(KNOWN)).head(-1)["log_ratio"].sum()
        odds = math.log(answers[entity] / answers[None] * clusters["entity"].n_unique())
        assert odds == pytest.approx(ratio, abs=0.5)


def test_every_form_of_the_rows_gets_the_same_answer(tmp_path):
    post, rows = linked(), ROWS.head(30)
    rows.write_csv(tmp_path / "rows.csv")
    expected = post.lookup(rows)
    shouted = rows.select(pl.all().str.to_uppercase().name.to_uppercase())
    for form in (
        rows.to_dicts(),
        rows.lazy(),
        rows.to_pandas(),
        tmp_path / "rows.csv",
        shouted,
        ASKED.head(30),
    ):
        assert_frame_equal(post.lookup(form), expected)
    for number, row in enumerate(rows.to_dicts()):
        assert_frame_equal(post.lookup(row).drop("query"), expected.filter(query=number).drop("query"))
    assert post.lookup([]).schema == expected.schema


def test_rows_with_other_headers_are_lined_up():
    renamed = ROWS.rename({"given": "first_name", "family": "surname", "born": "date_of_birth"})
    assert share_right(scored(linked(), linked().lookup(renamed))) > 0.98


def test_it_changes_nothing_and_builds_one_index_for_many_threads(tmp_path, monkeypatch):
    linked().save(tmp_path / "before")
    post, built, index = sm.load(tmp_path / "before"), [], lookup._Index
    monkeypatch.setattr(lookup, "_Index", lambda results: built.append(1) or index(results))
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(post.lookup, [*ROWS.to_dicts()[:60], ROWS, ROWS]))
    assert built == [1]
    assert_frame_equal(found[-1], found[-2])
    assert_frame_equal(
        pl.concat(found[:60]).drop("query"), found[-1].filter(pl.col("query") < 60).drop("query")
    )
    post.save(tmp_path / "after")
    assert (tmp_path / "after").read_bytes() == (tmp_path / "before").read_bytes()
    copy = pickle.loads(pickle.dumps(post))
    assert same_draws(copy, post)
    assert_frame_equal(copy.lookup(ROWS), found[-1])


def test_it_gives_the_lasting_ids_after_a_change():
    post = linked().remove(range(100))
    assert share_right(scored(post, post.lookup(ROWS), KNOWN["who"][100:])) > 0.98


def test_it_finds_things_by_their_text():
    first, second = products()
    post = quiet_link(first[:200], **BRIEF, duplicates=False)
    assert share_right(scored(post, post.lookup(second), first["true_id"][:200], second["true_id"])) > 0.9


def test_a_blocking_column_must_agree():
    post = link(KNOWN, block_on="sex", **BRIEF)
    row = KNOWN.drop_nulls().drop("who").row(0, named=True)
    assert post.lookup(row)["entity"][0] is not None
    assert post.lookup(row | {"sex": "x"})["entity"].to_list() == [None]


def test_bad_rows_are_named():
    with pytest.raises(sm.InputError, match="none of the fields"):
        linked().lookup({"colour": "red"})
    with pytest.raises(sm.InputError, match="top"):
        linked().lookup(ROWS, top=0)
    with pytest.warns(sm.SmeredWarning, match="Did not look up by 'fmly'"):
        linked().lookup({"given": "ann", "fmly": "lee"})
