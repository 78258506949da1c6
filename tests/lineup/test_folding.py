"""A column that restates others is no field of its own, and no column that says more is lost."""

import polars as pl
import pytest

import smered_rs as sm
from batches import extend_records
from drawn import quiet_link
from registers import THIN, joined, some, two, world
from smered_rs.ingest import read_records

PEOPLE = world(400).select("true_id", *THIN, "sex", "street")
QUICK = {"draws": 20, "warmup": 20, "chains": 1}


def read(sources, *fields, **arguments):
    return read_records(sources, *fields, ignore="true_id", **arguments)


def names(records):
    return [field.name for field in records.fields]


def gappy(table, column, share, seed):
    return pl.when(some(table, share, seed)).then(column)


def translated(table):
    """The surname is given three times, and every row has at least one of them."""
    return table.with_columns(
        surname=gappy(table, "surname", 0.7, 1),
        surname_en=gappy(table, pl.col("surname").str.to_uppercase(), 0.8, 2).otherwise(pl.lit("N/A")),
        surname_fr=pl.col("surname") + " (élu)",
    )


def test_copies_fill_the_gaps_of_the_column_with_the_best_header():
    table = translated(PEOPLE)
    records = read(table)
    assert names(records) == names(read(PEOPLE))
    filled = records.cells("surname").str.to_lowercase().str.strip_suffix(" (élu)")
    assert filled.to_list() == PEOPLE["surname"].str.to_lowercase().to_list()
    assert records.table.equals(table)
    assert "'surname_fr', 'surname_en' into 'surname'" in " ".join(records.notes)
    why = dict(sm.profile(table).select("column", "why").rows())
    assert "restates 'surname'" in why["surname_en"]


def test_the_order_of_the_columns_plays_no_part():
    table = translated(PEOPLE)
    assert read(table[table.columns[::-1]]).lineup.layouts[0].feeds == read(table).lineup.layouts[0].feeds


def test_a_copy_is_not_lined_up_in_place_of_the_original():
    one, other = two(THIN)
    for header in ("last_name", "surname_en"):
        records = read([translated(one), other.rename({"surname": header})])
        assert names(records) == list(THIN)
        assert records.cells("surname").tail(other.height).to_list() == other["surname"].to_list()


@pytest.mark.parametrize(
    "more",
    [
        {"mailing": gappy(PEOPLE, "street", 0.8, 1).otherwise(pl.col("street").reverse())},
        {"badge": gappy(PEOPLE, "first_name", 0.85, 1).otherwise(pl.col("first_name").str.head(3))},
        {"gender": "sex"},
        dict.fromkeys(("claims", "visits"), gappy(PEOPLE, "true_id", 0.1, 1).otherwise(0)),
        {"rare": pl.when(pl.col("true_id") < 5).then("surname")},
        {"up": pl.col("true_id") % 50 + 1, "down": -(pl.col("true_id") % 50 + 1)},
        {"label": joined("first_name", "sex", pl.col("surname").reverse())},
    ],
    ids=lambda more: next(iter(more)),
)
def test_other_facts_and_trivial_agreement_are_not_folded(more):
    assert set(more) <= set(names(read(PEOPLE.with_columns(**more))))


BORN = pl.col("dob").str.to_date()


@pytest.mark.parametrize(
    "made",
    [
        joined("first_name", "surname"),
        joined("surname", "first_name", separator=", ").str.to_uppercase(),
        joined(pl.col("first_name"), pl.col("surname"), pl.col("sex"), separator="_"),
        BORN.dt.year(),
        BORN.dt.month(),
        BORN.dt.strftime("%d/%m/%Y"),
        BORN.dt.strftime("%B %d, %Y"),
    ],
)
def test_a_column_that_is_made_of_others_is_folded(made):
    records = read(PEOPLE.with_columns(made=made))
    assert names(records) == names(read(PEOPLE))
    assert "'made' into" in " ".join(records.notes)


def test_a_name_that_says_more_than_its_parts_takes_them_in():
    table = PEOPLE.with_columns(
        name=joined("first_name", "surname"), surname=gappy(PEOPLE, "surname", 0.3, 1)
    )
    roles = {field.name: field.role for field in read(table.drop("street")).fields}
    assert roles == {"dob": "birth_date", "sex": "sex", "name": "full_name"}


def test_a_year_of_birth_fills_the_gaps_of_the_date():
    table = PEOPLE.with_columns(dob=gappy(PEOPLE, "dob", 0.7, 1), birth_year=BORN.dt.year())
    records = read(table)
    assert "birth_year" not in names(records)
    assert records.cells("dob").to_list() == table["dob"].fill_null(table["birth_year"]).to_list()


@pytest.mark.parametrize(
    "arguments",
    [
        {"fields": ["surname", "surname_en"]},
        {"block_on": "surname_en"},
        {"columns": {"surname_en": ["surname_en"]}},
        {"categorical": True},
        {"align": False},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_what_the_user_asks_for_is_not_folded_away(arguments):
    assert {"surname", "surname_en"} <= set(names(read(translated(PEOPLE), **arguments)))


def test_later_rows_are_folded_by_the_plan_and_a_new_source_by_its_own_cells():
    table = translated(PEOPLE)
    records = read({"a": table[:300]})
    row = table[300].with_columns(surname=None, surname_fr=None, surname_en=pl.lit("Quill"))
    for batch in (row, row.drop("surname", "surname_fr")):
        assert extend_records(records, {"a": batch}).cells("surname")[-1] == "Quill"
    new = extend_records(records, {"b": table[300:].rename({"surname_fr": "surname_it"})})
    assert not new.cells("surname").has_nulls()
    assert "restates" in new.lineup.left_out["surname_it"]


def test_a_saved_run_is_looked_up_updated_and_erased_through_its_copies(tmp_path):
    table = translated(PEOPLE).with_columns(key=pl.format("k{}", "true_id"))
    table = table.with_columns(label=joined("first_name", "street"))
    quiet_link({"a": table}, id_column="key", **QUICK).save(tmp_path / "run")
    post = sm.load(tmp_path / "run")
    entity = post.clusters()["entity"][7]
    assert post.lookup(table[7].drop("surname", "true_id", "key"))["entity"][0] == entity

    changed = table[7].with_columns(surname=None, surname_en=None, surname_fr=pl.lit("Quill"))
    post = post.update({"a": changed})
    assert "Quill" in post.entities()["surname"]
    post.remove([7]).save(tmp_path / "after")
    assert "Quill" not in sm.load(tmp_path / "after").entities()["surname"]


def test_a_whole_name_that_was_folded_can_still_be_looked_up():
    table = PEOPLE.with_columns(full_name=joined("first_name", "surname"))
    post = quiet_link(table, **QUICK)
    found = post.lookup(table[7].select("full_name", "street"))
    assert found.equals(post.lookup(table[7].select("first_name", "surname", "street")))
