"""A batch is judged against its source's history."""

import json
import logging

import polars as pl
import pytest

import hospital
import smered_rs as sm
from hospital import index, sources, tonight
from smered_rs.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

KNOWN = sources()["ehr"][:200]
BROKEN = {
    "no birth dates": (tonight().with_columns(birth_date=None), "'birth_date' has a usable value in 0%"),
    "every field null": (tonight().select("mrn", given_name=None), "'family_name' has a usable value in 0%"),
    "one national id": (tonight().with_columns(national_id=pl.lit("523456781")), "'national_id'"),
    "one birth date": (
        tonight().with_columns(pl.col("birth_date").first()),
        "'birth_date' has one and the same",
    ),
    "only ids and towns": (KNOWN.select("mrn", "city"), "split or merge"),
    "ids shuffled": (KNOWN.with_columns(pl.col("mrn").shuffle(1)), "someone else under a known 'mrn'"),
    "columns shifted": (tonight().with_columns(city="postcode"), "'city' has values of an unusual shape"),
    "names enciphered": (
        tonight().with_columns(pl.col("given_name").str.reverse()),
        "values that no other record has",
    ),
    "rows misaligned": (
        tonight().with_columns(
            pl.col("family_name").shift(1),
            pl.col("birth_date").shift(2),
            pl.col("city", "postcode").shift(3),
            national_id=None,
        ),
        "link to another record",
    ),
}


@pytest.mark.parametrize(("rows", "reason"), BROKEN.values(), ids=BROKEN)
def test_a_broken_feed_is_named_until_the_next_change(rows, reason, tmp_path):
    post = index().update({"ehr": rows})
    assert post.verdict.level != "good"
    assert reason in " ".join(post.verdict.reasons)
    post.save(tmp_path / "run")
    assert sm.load(tmp_path / "run").verdict == post.verdict
    assert reason not in " ".join(post.update({"billing": sources()["billing"][:3]}).verdict.reasons)


def test_ordinary_nights_raise_no_alarm():
    post, start = index(), 0
    for size in (1, 10, 39, 150):
        rows = pl.concat(
            [tonight()[start : start + size], KNOWN[:size].with_columns(pl.col("city", "postcode").reverse())]
        )
        post, start = post.update({"ehr": rows}), start + size
        assert str(post.verdict).startswith("good"), post.verdict


@pytest.mark.parametrize("rows", [200, 50])
def test_swapped_names_are_turned_round(rows):
    swapped = tonight()[:rows].with_columns(given_name="family_name", family_name="given_name")
    with pytest.warns(sm.SmeredWarning, match="changed places"):
        post = index().add({"ehr": pl.concat([swapped, tonight()[rows:]])})
    sound = index().add({"ehr": tonight()})
    assert sm.evaluate(post, "true_id").missing_links <= sm.evaluate(sound, "true_id").missing_links + 2
    assert (post._run.records.cells("given_name")[-200:] == tonight()["given_name"]).mean() > 0.97


def test_an_empty_batch_stops_no_other(tmp_path):
    (tmp_path / "none.csv").touch()
    for empty in (sources()["billing"].clear(), tmp_path / "none.csv", []):
        post = index().update({"billing": empty, "ehr": tonight()[:5]})
        assert post.summary()["records"] == index().summary()["records"] + 5
        assert index().add({"billing": empty}).clusters().equals(index().clusters())


def test_a_failed_batch_has_its_own_status_and_saves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index().save("run")
    command = (
        "update run ehr=rows.parquet -q --fail-on check --save next -o e.csv --summary s.json --report r.html"
    )
    BROKEN["no birth dates"][0].write_parquet("rows.parquet")
    assert main(command.split()) == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.html", "rows.parquet", "run", "s.json"]
    assert json.loads((tmp_path / "s.json").read_text())["verdict"] == "poor"
    tonight().write_parquet("rows.parquet")
    assert main(command.split()) == 0
    assert (
        json.loads((tmp_path / "s.json").read_text())["changes"] == sm.load("next").summary()["changes"] != {}
    )


def test_the_log_has_phases_and_counts_and_no_cell(caplog):
    with caplog.at_level(logging.DEBUG, "smered_rs"):
        hospital.link({name: table[:100] for name, table in sources().items()}).update({"ehr": tonight()})
    assert all(words in caplog.text for words in ("reading", "sent 200 rows", "400 records"))
    assert not any(name in caplog.text for name in KNOWN["family_name"].drop_nulls())
