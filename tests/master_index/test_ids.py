"""Each source's own ids, and entity ids that can be followed."""

from datetime import timedelta

import polars as pl
import pytest

import hospital
import smered_rs as sm
from hospital import entity_of, index, sources, tonight

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

EHR, BILLING = sources().values()


def test_results_call_each_sources_own_id_id():
    assert index().clusters()["id"].to_list() == [*EHR["mrn"][:-200], *BILLING["account_no"].cast(pl.String)]
    assert not {"mrn", "account_no", "id"} & index().fields.keys()
    assert "id" not in index().columns()["column"]


def test_another_column_called_id_is_kept():
    post = hospital.link({"ehr": EHR[:50].with_columns(id=7), "billing": BILLING[:50]})
    assert post.clusters()["id"][0] == EHR["mrn"][0]
    assert post.golden_records({"input_id": "likeliest"})["input_id"][0] == 7


def test_a_lookup_by_an_own_id_finds_its_entity():
    own = BILLING["account_no"][3]
    assert index().lookup({"account_no": own}).row(0) == (0, entity_of(index(), "billing", own), 1)
    assert index().lookup({"id": "M4", "source": "ehr"})["entity"][0] == entity_of(index(), "ehr", "M4")
    assert index().lookup({"mrn": "none such"})["entity"].to_list() == [None]


def test_a_new_source_names_its_id_column():
    portal = tonight().rename({"mrn": "user"})
    with pytest.raises(sm.InputError, match="which column holds the ids of the new source 'portal'"):
        index().add({"portal": portal})
    post = index().add({"portal": portal}, id_column={"portal": "user"}).update(portal[:5])
    assert post.clusters().filter(source="portal")["id"].equals(portal["user"], check_names=False)


@pytest.mark.parametrize(
    ("id_column", "message"),
    [
        ({"ehr": "mrn"}, "no column for 'billing'"),
        (hospital.IDS | {"x": "y"}, "names 'x'"),
        ({"ehr": "mrn", "billing": "mrn"}, "'billing' lacks"),
    ],
)
def test_ids_that_do_not_fit_the_sources_are_refused(id_column, message):
    with pytest.raises(sm.InputError, match=message):
        hospital.link(id_column=id_column)


@pytest.mark.parametrize(
    "spelled", [lambda times: times, lambda times: times.dt.strftime("%Y-%m-%dT%H:%M:%SZ")]
)
def test_an_older_row_never_replaces_a_newer_one(spelled):
    def version(rows, minutes, name):
        times = pl.col("updated_at") + timedelta(minutes=minutes)
        return rows.with_columns(updated_at=spelled(times), given_name=pl.lit(name))

    new = tonight()[:1]
    rows = [version(EHR[:1], -1, "Old"), version(EHR[1:2], 2, "Newest"), version(EHR[1:2], 1, "Newer")]
    post = index().update(
        pl.concat([*rows, version(new, 0, "Kept"), version(new, -5, "Lost")]), as_of="updated_at"
    )
    assert post._run.records.table["given_name"][[0, 1, -1]].to_list() == [
        EHR["given_name"][0],
        "Newest",
        "Kept",
    ]
    assert any("Passed over 3 of 5 rows" in note for note in post.summary()["notes"])
    assert post.update(rows[0], as_of="updated_at").changes().is_empty()


def test_an_erasure_can_be_tried_again():
    gone = [("ehr", "M2"), ("billing", 3)]
    post = index().remove(gone, missing_ok=True)
    with pytest.raises(sm.InputError, match="no record with id 'M2'"):
        post.remove(gone)
    for again in (gone, pl.DataFrame({"mrn": ["M2"]})):
        assert post.remove(again, missing_ok=True).clusters().equals(post.clusters())
    assert (
        post.remove([*gone, ("ehr", "M4")], missing_ok=True).clusters().height == post.clusters().height - 1
    )
    for unsafe, message in (
        ([5], "second try would erase other"),
        (pl.DataFrame({"record": [5]}), "second try"),
        ([("ehrr", "M2")], "no source 'ehrr'"),
    ):
        with pytest.raises(sm.InputError, match=message):
            post.remove(unsafe, missing_ok=True)


def test_an_id_is_followed_through_merges_splits_and_erasures(tmp_path):
    post = hospital.link(identifiers=None)
    table = post.clusters().with_columns(size=pl.len().over("entity"))
    (a, first), (b, second), (c, third) = table.filter(size=1).select("record", "entity").rows()[:3]
    pair = table.filter(size=2).sort("entity")[:2]
    post = post.add(must_link=[(a, b)]).add(cannot_link=[tuple(pair["record"])])
    parts = sorted(post.clusters()["entity"].gather(pair["record"]))
    post.remove([b, c]).save(tmp_path / "run")
    found = sm.load(tmp_path / "run").update(EHR[-1:]).resolve([second, third, pair["entity"][0], first])
    assert found.rows() == [
        (second, first),
        (third, None),
        *((pair["entity"][0], each) for each in parts),
        (first, first),
    ]
    with pytest.raises(sm.InputError, match="has ever had the id 99999"):
        post.resolve(99_999)


def test_a_lookup_says_why():
    row = EHR[:-200].filter(
        pl.col("true_id").is_unique() & ~pl.col("true_id").is_in(BILLING["true_id"].implode())
    )
    row = row.drop("mrn", "national_id").drop_nulls()[0]
    row = row.with_columns(family_name=pl.col("family_name") + "s")
    plain, found = index().lookup(row), index().lookup(row, explain=True)
    assert found.select(plain.columns).equals(plain)
    best, nobody = found.rows(named=True)
    assert index().clusters()["entity"][best["record"]] == best["entity"]
    assert (best["given_name_level"], best["family_name_level"], best["national_id_level"]) == (
        "hit",
        "one typo",
        "missing",
    )
    assert best["birth_date_log_ratio"] > 5
    assert nobody["record"] is None
