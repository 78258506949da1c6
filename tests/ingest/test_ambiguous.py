"""Ambiguous dates or decimal marks stop a run only in a column that the user asked for."""

import polars as pl
import pytest

import smered_rs as sm
from batches import extend_records
from drawn import quiet_link
from registers import world
from smered_rs.core.records import Concern
from smered_rs.ingest import read_records

ROW = pl.int_range(pl.len())
PEOPLE = world(120).select("true_id", "first_name", "surname", "dob")
EITHER_WAY = pl.format("0{}/0{}/19{}", ROW % 4 + 1, ROW % 5 + 5, ROW % 47 + 50)
DAY_FIRST = pl.col("dob").str.to_date().dt.strftime("%d/%m/%Y")
QUICK = {"draws": 20, "warmup": 20, "chains": 1}


def read(sources, **arguments):
    return read_records(sources, ignore="true_id", **arguments)


def values(records, name):
    [field] = (field for field in records.fields if field.name == name)
    return field.values.gather(field.codes).to_list()


def test_the_sources_other_columns_decide():
    table = PEOPLE.with_columns(
        dob=DAY_FIRST,
        seen=EITHER_WAY,
        fee=pl.format("{},5", ROW % 20),
        paid=pl.format("{},250", ROW % 20 + 1),
    )
    records = read(table)
    assert (values(records, "seen")[0], values(records, "paid")[0]) == ("1950-05-01", "1.25")
    assert sum("as its other columns are" in note for note in records.notes) == 2
    assert records.lineup.plans["source_0"].conventions["seen"] == "dmy"


def test_another_source_does_not_decide():
    table = PEOPLE.with_columns(seen=EITHER_WAY)
    records = read([table, table.with_columns(dob=DAY_FIRST)])
    assert "date_order" in records.lineup.left_out["seen"]


@pytest.mark.parametrize(
    ("cells", "option"), [(EITHER_WAY, "date_order"), (pl.format("{},250", ROW % 20 + 1), "decimal")]
)
def test_failing_that_the_column_is_set_aside_unless_it_was_named(cells, option):
    table = PEOPLE.with_columns(x=cells)
    records = read(table)
    assert [field.name for field in records.fields] == ["first_name", "surname", "dob"]
    [note] = (note for note in records.notes if note.startswith("Left out column 'x'"))
    assert option in note
    for named in ({"fields": ["surname", "x"]}, {"block_on": "x"}, {"columns": {"y": ["x"]}}):
        with pytest.raises(sm.InputError, match=option):
            read(table, **named)
    with pytest.raises(sm.InputError, match=option):
        read(table.select("true_id", "x"))


def test_a_birth_date_is_set_aside_with_a_warning():
    with pytest.warns(sm.SmeredWarning) as caught:
        sm.link(PEOPLE.with_columns(dob=EITHER_WAY), ignore="true_id", progress=False, **QUICK)
    assert any("'dob'" in str(each.message) and "date_order" in str(each.message) for each in caught)


def test_a_date_that_is_split_into_parts_follows_the_same_rules():
    born = pl.col("dob").str.to_date().dt
    parts = PEOPLE.with_columns(birth_year=born.year(), birth_month=born.month(), birth_day=born.day())
    sources = [parts.drop("dob"), PEOPLE.with_columns(dob=EITHER_WAY)]
    arguments = {"fields": {"surname": None} | dict.fromkeys(parts.columns[-3:], "category")}
    assert any(
        isinstance(note, Concern) and "date_order" in note for note in read(sources, **arguments).notes
    )
    sources[1] = sources[1].with_columns(seen=pl.lit("25/12/2020"))
    assert values(read(sources, **arguments), "birth_month")[PEOPLE.height] == "5"


def test_later_rows_follow_their_sources_other_dates_or_are_compared_as_text():
    table = PEOPLE.with_columns(seen=pl.format("2020-03-{}", ROW % 19 + 10))
    records, batch = read({"a": table}), table.with_columns(seen=EITHER_WAY)
    longer = extend_records(records, {"b": batch.with_columns(dob=DAY_FIRST)})
    assert values(longer, "seen")[table.height] == "1950-05-01"
    longer = extend_records(records, {"b": batch})
    assert values(longer, "seen")[table.height] == "01/05/1950"
    assert any(isinstance(note, Concern) and "date_order" in note for note in longer.recent)
    with pytest.raises(sm.InputError, match="date_order"):
        extend_records(read({"a": table}, fields=["surname", "seen"]), {"b": batch})
    with pytest.warns(sm.SmeredWarning, match="date_order"):
        quiet_link(table, **QUICK).lookup(batch[0].drop("true_id"))
