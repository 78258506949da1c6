"""`update`, `remove` and `withdraw`."""

from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from drawn import quiet_link
from living.offices import saved_text
from people import f1, link, people, same_draws
from registers import CORE, joined, two

BRIEF = {"draws": 20, "thin": 2}
COLUMNS = ["given", "family", "born", "sex", "town", "code"]
CAST = pl.DataFrame(
    [
        ("ann", "ottoline", "quarrington", "1951-02-03", "f", None, None),
        ("bridge", "ottoline", "quarrington", "1951-02-03", "f", "zzyzx", "77z777"),
        ("far", "ottoline", None, None, "f", "zzyzx", "77z777"),
        ("bo", "barnabas", "featherstone", "1988-08-09", "m", "yyelk", "88y888"),
        ("bo2", "barnabas", "featherstone", "1988-08-09", "m", "yyelk", "88y888"),
        ("cy", "cyriaque", "vanderploeg", "1966-06-07", "m", "xxarn", "99x999"),
    ],
    ["id", *COLUMNS],
    orient="row",
).with_columns(who=pl.Series([-1, -1, -1, -2, -2, -3]))
CROWD = people(900).with_columns(id=pl.format("p{}", pl.int_range(pl.len())))
TABLE = pl.concat([CAST, CROWD.select(CAST.columns)])


@cache
def linked(model="adaptive"):
    return link({"list": TABLE}, id_column="id", model=model, **BRIEF)


def ids(post):
    return dict(post.clusters().select("id", "entity").rows())


def changed(post):
    return set(post.changes().select("entity", "change").rows())


def test_an_individual_comes_apart_without_the_record_that_held_it_together():
    cast = CAST.with_columns(pl.when(pl.col("id") != "far").then("given").alias("given"))
    old = link({"list": pl.concat([cast, TABLE[len(CAST) :]])}, id_column="id", **BRIEF)
    before, post = ids(old), old.remove(("list", "bridge"))
    after = ids(post)
    assert before["ann"] == before["bridge"] == before["far"] == after["ann"] != after["far"]
    assert changed(post) == {(before["ann"], "shrank"), (after["far"], "split")}
    assert post.match_probability(0, 1) < 0.05


@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_removing_keeps_ids_and_rows_and_the_run_takes_more(model, tmp_path):
    old = linked(model)
    gone = old.clusters().filter(pl.col("id").is_in(["bo", "cy"]) | (pl.col("record") % 50 == 49))
    old.remove(gone).save(tmp_path / "run")
    post = sm.load(tmp_path / "run")
    left = old.clusters().join(gone, on="id", how="anti", maintain_order="left")
    assert_frame_equal(post.clusters().select("source", "row", "id"), left.select("source", "row", "id"))
    assert (post.clusters()["entity"] == left["entity"]).mean() > 0.99
    assert {(ids(old)["bo"], "shrank"), (ids(old)["cy"], "removed")} <= changed(post)
    assert f1(post) > f1(old) - 0.01
    assert post.entities().height == post.clusters()["entity"].n_unique()
    back = post.add({"list": CAST.filter(id="cy")}).clusters().row(-1, named=True)
    assert (back["row"], back["entity"] > old.clusters()["entity"].max()) == (len(TABLE), True)


@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_no_value_that_only_a_removed_record_held_is_saved(model, tmp_path):
    table = TABLE.with_columns(
        note=pl.when(id="cy")
        .then(pl.lit("hush-hush"))
        .otherwise(pl.lit("plain"))
        .cast(pl.Enum(["plain", "hush-hush"])),
        tag=pl.when(id="cy").then(pl.lit("rarebird")).otherwise(pl.lit("usual")).cast(pl.Categorical),
        family=pl.when(id="bo").then(pl.lit("feather stone")).otherwise("family"),
    )
    old = link({"list": table}, id_column="id", ignore=["who", "note", "tag"], model=model, **BRIEF)
    secrets = [
        "cyriaque",
        "vanderploeg",
        "1966-06-07",
        "xxarn",
        "99x999",
        "hush-hush",
        "rarebird",
        "feather stone",
    ]
    before = saved_text(old, tmp_path / "before")
    after = saved_text(old.remove([("list", "cy"), ("list", "bo")]), tmp_path / "after")
    assert [secret for secret in secrets if secret not in before] == []
    assert [secret for secret in secrets if secret in after] == []
    assert "featherstone" in after


def test_the_lists_by_which_sources_were_lined_up_forget_it_too(tmp_path):
    first, second = two([*CORE, "street"])
    first = first.with_columns(
        first["city"].clone().scatter(0, "Qwertyville"), first["first_name"].clone().scatter(0, "Xanthippe")
    )
    swap = pl.int_range(pl.len()) % 10 == 3
    second = second.with_columns(address=joined("street", "city", "postcode", separator=", "))
    second = second.drop("street", "city", "postcode").with_columns(
        first_name=pl.when(swap).then("surname").otherwise("first_name"),
        surname=pl.when(swap).then("first_name").otherwise("surname"),
    )
    old = quiet_link([first, second], **BRIEF)
    assert all(secret in str(old._run.records.lineup) for secret in ("qwertyville", "xanthippe"))
    after = saved_text(old.remove(0), tmp_path / "run")
    assert [secret for secret in ("qwertyville", "xanthippe") if secret in after] == []


def test_a_source_goes_with_its_last_record(tmp_path):
    table = TABLE.with_columns(
        office=pl.when(id="cy").then(pl.lit("lonely-office")).otherwise(pl.lit("main"))
    )
    post = link(table, id_column="id", source_column="office", **BRIEF).remove(("lonely-office", "cy"))
    assert "lonely-office" not in saved_text(post, tmp_path / "run")
    assert f1(sm.load(tmp_path / "run")) > 0.97


@pytest.mark.parametrize("left", [1, 2])
def test_all_but_a_few_records_can_go(left, tmp_path):
    linked().remove(range(left, len(TABLE))).save(tmp_path / "run")
    assert list(ids(sm.load(tmp_path / "run").add({"list": CAST[3:]}))) == [
        *CAST["id"][:left],
        *CAST["id"][3:],
    ]


def test_decisions_and_an_older_sheet_follow_their_records_through_a_removal(tmp_path):
    post = linked().add(must_link=[(3, 5), (0, 1)], cannot_link=[(6, 7)]).remove([0])
    assert post._run.constraints.must_link.tolist() == [[2, 4]]
    assert post._run.constraints.cannot_link.tolist() == [[5, 6]]
    sheet = pl.DataFrame({"decision": "no", "record_a": 3, "record_b": 4, "row_a": 3, "row_b": 4})
    sheet = sheet.with_columns(source_a=pl.lit("list"), source_b=pl.lit("list"))
    for pairs in (sm.read_decisions(sheet)[1], sheet):
        after = ids(linked().remove([0]).add(cannot_link=pairs))
        assert after["bo"] != after["bo2"]
    with pytest.warns(sm.SmeredWarning, match=r"Skipped row\(s\) 1 of the sheet"):
        post = linked().remove([3]).add(cannot_link=sm.read_decisions(sheet)[1])
    assert post._run.constraints.cannot_link.tolist() == []


@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_an_updated_record_moves_to_its_individual_and_the_others_keep_their_ids(model, tmp_path):
    old, cy = linked(model), CAST.filter(id="cy")
    rows = pl.concat(
        [cy.with_columns(id=pl.lit("new")), cy.with_columns(id=pl.lit("bo")), CAST.filter(id="ann")]
    )
    old.update(rows).save(tmp_path / "run")
    post = sm.load(tmp_path / "run")
    before, after = ids(old), ids(post)
    assert list(after) == [*before, "new"]
    assert after["bo"] == after["new"] == after["cy"] == before["cy"]
    assert after["bo2"] == before["bo2"]
    assert changed(post) == {(before["cy"], change) for change in ("updated", "merged", "grew")}
    assert post.clusters()["row"].to_list() == list(range(len(TABLE) + 1))
    assert post.explain(3, 5).filter(field="given")["value_a"].item() == "cyriaque"


def test_an_update_leaves_no_replaced_value_and_one_that_changes_no_field_moves_nothing(tmp_path):
    post = linked().update(CAST.filter(id="cy").with_columns(family=pl.lit("ploeg")).row(0, named=True))
    assert "vanderploeg" not in saved_text(post, tmp_path / "run")
    same = linked().update(TABLE.with_columns(who=0))
    assert same_draws(same, linked())
    assert (same.changes().height, same._run.records.table["who"].unique().to_list()) == (0, [0])


def test_an_update_may_move_a_record_to_another_block():
    old = link({"list": TABLE}, id_column="id", block_on="sex", **BRIEF)
    after = ids(old.update(CAST.filter(id="bo").with_columns(sex=pl.lit("f"))))
    assert after["bo"] != after["bo2"] == ids(old)["bo2"]


def test_many_changes_have_the_model_fitted_again():
    post, refitted = linked(), []
    for _ in range(3):
        post = post.remove(range(len(TABLE) // 10))
        refitted.append("pilot" in post._run.seconds)
    assert refitted == [False, False, True]
    assert f1(post) > 0.97


def test_a_withdrawn_decision_no_longer_binds():
    decided = linked().add(must_link=[(0, 5)], cannot_link=[(3, 4)])
    assert (decided.match_probability(0, 5), decided.match_probability(3, 4)) == (1, 0)
    post = decided.withdraw([(("list", "cy"), ("list", "ann"))])
    assert (post.match_probability(0, 5), post.match_probability(3, 4)) == (0, 0)
    assert changed(post) == {(ids(post)["cy"], "split")}
    assert post.withdraw([(3, 4)]).match_probability(3, 4) == 1


def test_one_dict_is_one_record_of_the_source_that_it_fits():
    post = linked().add(CAST.row(5, named=True) | {"id": "again"})
    assert post.clusters().row(-1)[1:5] == ("list", len(TABLE), "again", ids(post)["cy"])
    both = link({"a": TABLE, "b": TABLE}, id_column="id", **BRIEF)
    for change in (both.add, both.update):
        with pytest.raises(sm.InputError, match="could belong to 'a', 'b'"):
            change(CAST.row(0, named=True))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda post: post.remove([]), "nothing to remove"),
        (lambda post: post.remove(range(len(TABLE))), "every record"),
        (lambda post: post.remove([("list", "nobody")]), "no record with id 'nobody'"),
        (lambda post: post.remove("cy"), "by their numbers or as"),
        (lambda post: post.remove(CAST.drop("id")), "needs the columns"),
        (lambda post: post.withdraw([(0, 1)]), "no decision about record 0"),
        (lambda post: post.withdraw([]), "nothing to withdraw"),
        (lambda post: post.update(pl.concat([CAST, CAST])), "repeated"),
        (lambda post: post.update(CAST.drop("id")), "lacks the id column"),
        (lambda _: link(CROWD.head(50).drop("id"), **BRIEF).update(CAST), "no `id_column`"),
    ],
)
def test_a_change_that_cannot_be_made_is_named(change, cause):
    with pytest.raises(sm.InputError, match=cause):
        change(linked())
