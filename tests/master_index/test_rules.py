"""`identifiers`, `must_agree` and `in_order` hold in every draw, and wherever records come and go."""

from datetime import date

import polars as pl
import pytest

import hospital
import smered_rs as sm
from drawn import all_labels, groups, quiet_link
from hospital import entity_of, index, sources, tonight

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

FIRST = sources()["ehr"].drop_nulls()


def national_ids(post):
    return post._run.records.cells("national_id").str.replace_all("-", "")


def assert_one_to_one(post):
    others = [post.clusters("mms"), post.clusters(min_probability=1), post.clusters(precision=0.9999)]
    for labels in [*all_labels(post)[::7], *(each["entity"] for each in (post.clusters(), *others))]:
        held = pl.DataFrame({"entity": labels, "id": national_ids(post)}).drop_nulls().unique()
        assert held.height > 500
        assert held["entity"].n_unique() == held["id"].n_unique() == held.height


def test_an_identifier_is_one_individual_whatever_its_header_and_dashes():
    assert_one_to_one(index())
    assert sm.evaluate(index(), "true_id").f1 > 0.99


def test_a_copy_with_another_id_stays_apart_and_a_stranger_with_a_known_one_joins(tmp_path):
    index().save(tmp_path / "run")
    known, others = FIRST.unique("national_id", maintain_order=True)[:40], tonight()[:40]
    copies = known.with_columns(mrn="C" + pl.col("mrn"), national_id="0" + pl.col("national_id") + "7")
    strangers = others.with_columns(national_id=known["national_id"])
    post = sm.load(tmp_path / "run").update({"ehr": pl.concat([copies, strangers])})
    assert_one_to_one(post)
    for own, copy, stranger in zip(known["mrn"], copies["mrn"], strangers["mrn"], strict=True):
        assert entity_of(post, "ehr", copy) != entity_of(post, "ehr", own) == entity_of(post, "ehr", stranger)
    assert_one_to_one(post.remove([("ehr", own) for own in known["mrn"][:20]]))
    assert_one_to_one(post.update({"ehr": known.with_columns(pl.col("national_id").shift(1))}))


def test_lookups_keep_to_an_identifier():
    row = FIRST.drop("mrn").row(0, named=True)
    own = entity_of(index(), "ehr", FIRST["mrn"][0])
    assert index().lookup({"given_name": "Nobody", "ssn": row["national_id"]}).row(0) == (0, own, 1)
    assert own not in index().lookup(row | {"national_id": "999000111"})["entity"]
    assert index().lookup(row | {"national_id": "000-00-0000"})["entity"][0] == own


@pytest.mark.parametrize(
    ("value", "rows"), [("000000000", 2), ("999-99-9999", 3), ("Unknown", 2), ("123456789", 6)]
)
def test_a_placeholder_is_set_aside_with_a_note(value, rows):
    strangers = (
        tonight().unique("true_id", maintain_order=True)[:rows].with_columns(national_id=pl.lit(value))
    )
    at_once = hospital.link(sources() | {"ehr": pl.concat([sources()["ehr"][:-200], strangers])})
    for post in (at_once, index().add({"ehr": strangers})):
        assert len({entity_of(post, "ehr", own) for own in strangers["mrn"]}) == rows
        assert any("Treated" in note and "national_id" in note for note in post.summary()["notes"])


def test_running_numbers_are_no_placeholders():
    table = pl.DataFrame({"true_id": [0, 1, 2, 0], "name": ["Ann", "Bo", "Cy", "Di"], "key": [0, 1, 2, 0]})
    assert quiet_link(table, identifiers="key").match_probability(0, 3) == 1


VISITS = pl.DataFrame(
    {
        "true_id": [0] * 4 + [1, 2, 3, 4],
        "id": list("abcdefgh"),
        "name": ["Ann Lund"] * 4 + ["Bo Berg", "Cy Holm", "Di Ek", "Ed Falk"],
        "town": ["Hull"] * 4 + ["Bath", "York", "Ely", "Rye"],
        "year": [1950, None, 1951, None, 1960, 1961, 1962, 1963],
        "seen": ["2001-05-01", "2010-03-02 14:00", None, "2011-01-01", *[None] * 4],
        "died": [None, None, date(2010, 3, 2), *[None] * 5],
        "key": ["k7", None, "k7", None, "k8", "k9", None, None],
    }
)


def ruled(table=VISITS, **rules):
    return quiet_link(table, fields=["name", "town"], id_column="id", **rules)


def together(post, *records):
    return any(set(records) <= set(members) for labels in all_labels(post) for members in groups(labels))


def test_a_missing_value_does_not_bridge_two_that_must_agree():
    assert together(ruled(), 0, 2)
    post = ruled(must_agree="year")
    assert (together(post, 0, 2), together(post, 0, 1), together(post, 1, 2)) == (False, True, True)
    assert post.explain(0, 2).filter(field="<rules>")["log_ratio"].item() == -float("inf")
    assert ruled(must_agree="year", identifiers="key").match_probability(0, 2) == 1


def test_nobody_is_seen_after_the_day_of_their_death():
    post = ruled(in_order=[("seen", "died")])
    assert (together(post, 2, 3), together(post, 1, 2), together(post, 0, 3)) == (False, True, True)
    dead, row = post.clusters()["entity"][2], {"name": "Ann Lund", "town": "Hull"}
    assert dead in post.lookup(row | {"seen": "2009-12-31"})["entity"]
    assert dead not in post.lookup(row | {"seen": "2010-03-03"})["entity"]


def test_an_update_of_a_column_that_is_not_matched_on_is_held_to_the_rules():
    ehr = sources()["ehr"].with_columns(ward=1)
    post = hospital.link(
        sources() | {"ehr": ehr}, ignore=["true_id", "ward"], must_agree="ward", identifiers=None
    )
    a, b = post.pairs(1).filter(pl.col("record_b") < len(ehr)).row(0)[:2]
    assert post.update({"ehr": ehr[a].with_columns(ward=2)}).match_probability(a, b) == 0


def test_a_record_that_is_out_of_order_by_itself_stays_alone():
    table = VISITS.with_columns(seen=pl.lit("2020-01-01"))
    with pytest.warns(sm.SmeredWarning, match=r"within record 2 \(id 'c'"):
        post = sm.link(table, fields=["name", "town"], id_column="id", in_order=[("seen", "died")], seed=1)
    assert post.matching_sets(2)["records"].to_list() == [[2]]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"identifiers": "key", "cannot_link": [(0, 2)]},
            "identifier 'key' joins record 0 .* and record 2 .*`cannot",
        ),
        (
            {"identifiers": "key", "must_link": [(0, 4)]},
            "record 0 .* and record 4 .* differ in the identifier",
        ),
        ({"identifiers": ["key", "year"]}, "record 0 .* and record 2 .* differ in the identifier 'year'"),
        ({"identifiers": "key", "duplicates": False}, "record 0 .* and record 2 .*`duplicates`"),
        ({"identifiers": "key", "block_on": "year"}, "record 0 .* and record 2 .* blocking column"),
        (
            {"must_agree": "year", "must_link": [(0, 1), (1, 2)]},
            "record 2 .* through record 1 .*`must_agree`",
        ),
        (
            {"in_order": [("seen", "died")], "must_link": [(2, 3)]},
            "record 2 .* and record 3 .*no 'seen' after",
        ),
        ({"in_order": [("year", "died")]}, "only one holds dates"),
        ({"in_order": [("name", "died")]}, "neither dates nor numbers"),
        ({"in_order": ["seen", "died"]}, "pairs of columns"),
        ({"must_agree": "yaer"}, "Did you mean 'year'"),
        ({"identifiers": 3}, "list of column names"),
    ],
)
def test_rules_that_cannot_hold_are_refused(rules, message):
    with pytest.raises(sm.InputError, match=message):
        ruled(**rules)


def test_an_answer_against_a_rule_is_refused_and_never_asked_for():
    ids = national_ids(index())
    sheet = index().questions(60)
    assert (ids.gather(sheet["record_a"]).is_null() | ids.gather(sheet["record_b"]).is_null()).all()
    a, b = ids.is_not_null().arg_true()[:2]
    with pytest.raises(sm.InputError, match=f"record {a} .* differ in the identifier"):
        index().learn(pl.DataFrame({"record_a": [a], "record_b": [b], "decision": ["yes"]}))
    truth = index()._run.records.table["true_id"]
    same = truth.gather(sheet["record_a"]) == truth.gather(sheet["record_b"])
    assert_one_to_one(index().learn(sheet.with_columns(decision=same)))
