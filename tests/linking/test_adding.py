import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from people import f1, link, people, same_draws

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = people(3000, households=0.15)


def assert_ids_kept(old, new):
    both = (
        old.clusters()
        .select(was="entity")
        .with_columns(now=new.clusters()["entity"].head(old.clusters().height))
    )
    unchanged = both.filter(
        pl.col("now").n_unique().over("was") == 1, pl.col("was").n_unique().over("now") == 1
    )
    assert unchanged.height > both.height / 2
    assert unchanged["was"].equals(unchanged["now"])


@pytest.mark.parametrize("model", ["adaptive", pytest.param("paper", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("added", "regional"), [(300, True), (2500, False)])
def test_adding_agrees_with_one_run(tmp_path, model, added, regional):
    link({"a": TABLE.head(-added)}, model=model).save(tmp_path / "run")
    stored, old = (tmp_path / "run").read_bytes(), sm.load(tmp_path / "run")
    new, whole = old.add({"a": TABLE.tail(added)}), link({"a": TABLE}, model=model)

    assert ("searching" in new._run.seconds) == regional
    assert f1(new) == pytest.approx(f1(whole), abs=0.005)
    both = (
        new.pairs(0).join(whole.pairs(0), on=["record_a", "record_b"], how="full", coalesce=True).fill_null(0)
    )
    fresh = both.filter(
        pl.col("record_b") >= TABLE.height - added,
        pl.max_horizontal("probability", "probability_right") > 0.1,
    )
    assert (fresh["probability"] - fresh["probability_right"]).abs().mean() < 0.03
    assert new.clusters().drop("entity", "probability").equals(whole.clusters().drop("entity", "probability"))
    assert_ids_kept(old, new)
    assert (tmp_path / "run").read_bytes() == stored
    assert same_draws(old, sm.load(tmp_path / "run"))

    new.save(tmp_path / "next")
    assert sm.load(tmp_path / "next").clusters().equals(new.clusters())


def test_a_new_source_without_duplicates_stays_without():
    once = TABLE.unique("who", keep="first", maintain_order=True)
    old = link({"a": once, "b": once.head(1000)}, duplicates=False)
    clusters = old.add({"c": pl.concat([once.head(20)] * 2)}).clusters()
    assert clusters.select(pl.struct("entity", "source").is_unique().all()).item()
    assert clusters.filter(source="c")["entity"].is_in(old.clusters()["entity"].implode()).sum() >= 10


def test_a_run_that_saw_no_link_is_fitted_again():
    once = TABLE.unique("who", keep="first", maintain_order=True)
    later = TABLE.filter(pl.int_range(pl.len()).over("who") == 1).head(200)
    assert f1(link({"a": once}, duplicates=False).add({"b": later})) > 0.97


def row(**cells):
    return pl.DataFrame([dict.fromkeys(TABLE.columns) | {"who": -1} | cells], TABLE.schema)


def test_a_new_record_joins_two_individuals_and_a_retired_id_never_returns():
    name = {"given": "quillon", "family": "zephyrine", "born": "1931-05-06"}
    home = {"sex": "f", "town": "nowhere", "code": "99z999", "born": "1931-05-06"}
    halves = [
        row(given="quillon", family="zephyrine"),
        row(sex="f", town="nowhere", code="99z999", born="1931-05-06"),
    ]
    old = link({"a": pl.concat([*halves, TABLE])})
    assert old.clusters()["entity"].head(2).to_list() == [0, 1]

    new = old.add({"a": pl.concat([row(**name | home)] * 2)})
    assert new.clusters()["entity"].gather([0, 1, -1]).to_list() == [0, 0, 0]
    assert (1, "retired", 0) in new.changes().select("entity", "change", "other").rows()

    parted = new.add(cannot_link=[(0, 1)])
    ids = set(parted.clusters()["entity"].head(2))
    assert 0 in ids
    assert max(ids) > old.clusters()["entity"].max()


def test_a_new_record_parts_an_individual():
    """The newcomer fits far better, and only one record of its source can stay."""
    person = {
        "given": "quillon",
        "family": "zephyrine",
        "born": "1931-05-06",
        "town": "nowhere",
        "code": "99z999",
    }
    once = TABLE.unique("who", keep="first", maintain_order=True)
    sources = {
        "a": pl.concat([row(**person), once]),
        "b": pl.concat([row(given="quillon", family="zephyrine"), once]),
    }
    old, first_of_b = link(sources, duplicates=False), once.height + 1
    assert old.match_probability(0, first_of_b) > 0.9
    new = old.add({"b": row(**person)})
    assert new.match_probability(0, first_of_b) < 0.1 < 0.9 < new.match_probability(0, 2 * first_of_b)
    assert "split" in new.changes()["change"]


def test_a_filled_review_sheet_comes_back_as_constraints(tmp_path):
    post = link(TABLE)
    sheet, truth = post.review(), TABLE["who"].to_numpy()
    same = truth[sheet["record_a"]] == truth[sheet["record_b"]]
    post.write(tmp_path / "review.csv", sheet.with_columns(decision=np.where(same, "yes", "no")))
    must_link, cannot_link = sm.read_decisions(tmp_path / "review.csv")
    decided = post.add(must_link=must_link, cannot_link=cannot_link)
    assert 0 < same.sum() < len(same)
    assert [
        decided.match_probability(a, b) for a, b in sheet.select("record_a", "record_b").rows()
    ] == same.tolist()
    assert f1(decided) > f1(post)


def test_adding_nothing_is_refused():
    with pytest.raises(sm.InputError, match="nothing to add"):
        link(TABLE.head(50)).add([])


def test_strangers_fit_into_a_population_with_no_label_to_spare():
    table = people(305, copies=(2,))
    old = link(table.filter(pl.col("who") < 300), model="paper", prior=sm.UniformLabels(300), draws=10)
    assert old.add(table.filter(pl.col("who") >= 300)).n_entities().max() <= 300
