"""Each custom of writing is seen through, in every way that a run is used."""

import zipfile

import polars as pl
import pytest

import customs
import smered_rs as sm
from drawn import quiet_link

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")


def linked(sources, **options):
    return quiet_link(sources, ignore=["true_id"], seed=1, **options)


@pytest.mark.parametrize("case", customs.CASES)
def test_it_links_well_and_a_saved_run_reads_later_rows_alike(case, tmp_path):
    *others, last = case(0)
    last = last.sample(fraction=1, shuffle=True, seed=0)
    post = linked([*others, last.head(-40)])
    assert sm.evaluate(post, "true_id").f1 > 0.96
    post.save(tmp_path / "run.smered")
    post, later = sm.load(tmp_path / "run.smered"), last.tail(40)
    truth = pl.concat(table["true_id"].cast(pl.Int64) for table in (*others, last.head(-40)))
    entity_of = dict(zip(truth, post.clusters()["entity"], strict=True))
    known = {
        at: entity_of[who] for at, who in enumerate(later["true_id"]) if who is not None and who in entity_of
    }
    found = post.lookup(later.drop("true_id")).group_by("query", maintain_order=True).first()["entity"]
    added = post.add({f"source_{len(others)}": later}).clusters()["entity"].tail(40)
    assert len(known) >= 10
    for entities in (found, added):
        assert sum(entities[at] == entity for at, entity in known.items()) >= 0.85 * len(known)


def test_a_stand_in_is_named_and_a_real_customer_with_as_many_rows_is_kept():
    [table] = customs.sample_customers(0)
    post = linked(table)
    entities = table.with_columns(post.clusters()["entity"])
    assert entities.filter(Nachname="Mustermann")["entity"].n_unique() == 50
    assert entities.filter(true_id=60)["entity"].n_unique() == 1
    assert "Treated 'mustermann' in column 'Nachname' as missing" in " ".join(repr(post).split())
    a, b = entities.with_row_index().filter(Nachname="Mustermann")["index"][:2]
    assert "Nachname: it is set aside" in post.explain(a, b).filter(field="<reading>")["value_a"].item()


@pytest.mark.parametrize(
    ("case", "column", "words"),
    [
        (customs.hardware, "producto", "Quantities are compared in one unit"),
        (customs.bank_statement, "Buchungstext", "dates and references around a name are left out"),
        (customs.later_wave, "eta", "with -7 added"),
        (customs.french_bodies, "raison_sociale", "Initials are matched"),
    ],
)
def test_profile_and_explain_say_what_was_done_and_a_stated_kind_switches_it_off(case, column, words):
    sources = case(0)
    assert words in sm.profile(sources, ignore=["true_id"]).filter(column=column)["why"][-1]
    kinds = dict.fromkeys(sources[0].drop("true_id").columns) | {
        column: "number" if column == "eta" else "text"
    }
    assert words not in sm.profile(sources, kinds).filter(column=column)["why"][-1]
    evidence = linked(sources).explain(0, sum(map(len, sources)) - 1)
    assert evidence.filter(field="<reading>")["value_b"].item().startswith(f"{column}: ")
    assert evidence["value_b"][evidence["field"].index_of(column)] == str(sources[-1][column][-1])


def test_the_codes_of_products_are_not_taken_for_references():
    names = [
        f"Kestrel Bolt {size} 2024-0{1 + n % 9}-1{n % 7} {70_000 + 13 * n}"
        for n, size in enumerate("ABC" * 40)
    ]
    table = pl.DataFrame({"product": names * 2})
    assert quiet_link(table, ignore=[]).entities().height == len(names)


def test_numbers_that_may_be_references_make_the_verdict_check():
    [table] = customs.bank_statement(0)
    numbered = table.with_row_index().select(
        "true_id", name=pl.format("{} {}", pl.col("Buchungstext").str.extract(r"[0-9] (\w+ \w+) E"), "index")
    )
    post = linked(numbered, fields={"name": "title"})
    assert sm.evaluate(post, "true_id").f1 < 0.8
    assert post.verdict.level != "good"


def test_nested_columns_stay_whole_in_the_results_and_can_be_ignored(tmp_path):
    sources = customs.patient_resources(0)
    post = quiet_link(sources[0], ignore=["true_id", "telecom"], seed=1)
    assert {"name.given", "name.family", "address.city"} <= set(post.fields)
    assert not [name for name in post.fields if name.startswith("telecom")]
    post.write(tmp_path / "linked.parquet", inputs=True)
    assert pl.read_parquet(tmp_path / "linked.parquet").drop(post.clusters().columns).equals(sources[0])


def test_a_learned_word_goes_with_the_last_record_that_has_it(tmp_path):
    [table] = customs.bank_statement(0)
    post = linked(table)
    assert "sumup" in post._run.records.fields[0].about.customs["needless words"]
    post.remove(table["Buchungstext"].str.contains("SumUp").arg_true().to_list()).save(
        tmp_path / "run.smered"
    )
    assert b"sumup" not in zipfile.ZipFile(tmp_path / "run.smered").read("manifest.json").lower()
