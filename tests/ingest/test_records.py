"""Sources, columns and ids; and the awkward tables that must not break a run."""

import numpy as np
import polars as pl
import pytest

from batches import extend_records
from smered_rs.core.records import MISSING
from smered_rs.errors import InputError
from smered_rs.ingest import find_column, limits, locate, read_records

A = pl.DataFrame({"id": ["01", "07", "04"], "name": ["Ann", "Bob", "Cyd"], "town": ["York", "Bath", "York"]})
B = pl.DataFrame({"ID": ["07", "09"], " Name": ["bob", "Dee"], "age": [30, 41]})


def codes(records):
    return {
        field.name: [None if code == MISSING else code for code in field.codes.tolist()]
        for field in records.fields
    }


def strangers(count, seed=0):
    rng = np.random.default_rng(seed)
    return pl.DataFrame({name: [f"{name}{n}" for n in rng.integers(400, size=count)] for name in "xyz"})


def test_sources_with_different_columns():
    records = read_records({"a": A, "b": B}, id_column="id")
    assert codes(records) == {
        "name": [0, 1, 2, 1, 3],
        "town": [0, 1, 0, None, None],
        "age": [None, None, None, 0, 1],
    }
    assert records.table["id"].to_list() == ["01", "07", "04", "07", "09"]
    assert (records.source.tolist(), records.row.tolist()) == ([0, 0, 0, 1, 1], [0, 1, 2, 0, 1])
    assert "Column 'town' is not in 'b', so it is missing there." in records.notes


def test_files_of_one_name_get_distinct_names(tmp_path):
    paths = [tmp_path / name for name in ("north/people.csv", "south/people.csv", "south/other.csv")]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        A.write_csv(path)
    assert read_records(paths).source_names == ("north/people", "south/people", "other")
    assert read_records([paths[0], paths[0], A]).source_names == ("people", "people_2", "source_2")


def test_a_source_column_keeps_the_order_of_rows():
    records = read_records(A, source_column="town", ignore="id")
    assert (records.source_names, list(codes(records))) == (("York", "Bath"), ["name"])
    assert (records.source.tolist(), records.row.tolist()) == ([0, 1, 0], [0, 0, 1])


def test_awkward_column_names():
    names = ["record", "source", "entity", "row", "value", "first name", "*", "^a.*$", ""]
    table = pl.DataFrame([pl.Series(name, ["x", "y", "x"]) for name in names])
    records = extend_records(read_records([table, table]), table)
    assert list(codes(records).values()) == [[0, 1, 0] * 3] * len(names)


def test_find_column():
    assert find_column(["First Name", "first_name"], "first_name") == "first_name"
    assert find_column(["First Name"], "firstname") == "First Name"
    with pytest.raises(InputError, match="could be any of"):
        find_column(["First Name", "first_name"], "firstname")


@pytest.mark.parametrize(
    ("sources", "keywords", "message"),
    [
        (A, {"fields": ["nme"]}, "no column 'nme'. Did you mean 'name'"),
        (A, {"ignore": "truth"}, "no column 'truth'"),
        (A, {"fields": {"name": "fuzzy"}}, "unknown kind 'fuzzy'"),
        (A, {"fields": "name", "ignore": "Name"}, "both `fields` and `ignore`"),
        (A, {"block_on": "id", "id_column": "id"}, "both `block_on` and `id_column`"),
        (A, {"ignore": A.columns}, "No column is left"),
        (A, {"id_column": "town"}, "'York' is repeated.*row 0 .*row 2 "),
        ([A, B], {"id_column": "town"}, "empty in row 0 of 'source_1'"),
        ([A, B], {"source_column": "town"}, "empty in row 0 of 'source_1'"),
        ({"a": A, "b": A.clear()}, {}, "'b' is empty"),
        ([A, pl.DataFrame({"colour": ["red"]})], {}, "no column in common"),
        (A.clear(2), {}, "nothing to match on"),
        (pl.DataFrame({"x": [{"a": 1}, {"a": 2}]}), {"fields": "x"}, "cannot be matched on"),
        (pl.DataFrame({f"c{n}": [1] for n in range(limits.FIELDS + 1)}), {}, "limit is 1,000"),
        (["never read.csv"] * (limits.SOURCES + 1), {}, "limit is 10,000"),
    ],
)
def test_bad_arguments_are_named(sources, keywords, message):
    with pytest.raises(InputError, match=message):
        read_records(sources, **keywords)


def test_useless_columns_are_left_out_unless_named():
    table = strangers(100).with_columns(
        empty=None,
        constant=pl.lit("uk"),
        nested=pl.struct("x"),
        counter=pl.int_range(100).shuffle(1),
        label=pl.format("r{}", pl.int_range(100)),
        national=pl.int_range(100).hash() % 10**9,
    )
    keyed = table.with_columns(key=pl.format("{}-b", "national"))
    records = read_records([table, keyed])
    assert list(codes(records)) == ["x", "y", "z", "national"]
    assert sum(note.startswith("Left out") for note in records.notes) == 5
    assert records.lineup.left_out["nested.x"].startswith("it restates")
    assert "national" in codes(read_records(table))
    assert list(codes(read_records(table, ["counter", "empty"], block_on="constant"))) == [
        "counter",
        "empty",
        "constant",
    ]


@pytest.mark.parametrize("rows", [1, 1_000])
def test_identical_rows_keep_their_columns(rows):
    assert codes(read_records(pl.DataFrame({"a": ["x"] * rows, "b": 1}))) == {
        "a": [0] * rows,
        "b": [0] * rows,
    }


def test_a_row_that_is_all_missing_is_still_a_record():
    table = pl.concat([A, A.clear(1), A])
    assert codes(read_records(table, "name", block_on="town"))["town"] == [0, 1, 0, None, 0, 1, 0]


def test_fillers_are_missing_even_when_they_coincide():
    table = pl.concat([strangers(1_000), strangers(1_000, 1).with_columns(x=pl.lit("baby"), y=pl.lit("tbc"))])
    records = read_records(table)
    for name in "xy":
        assert codes(records)[name] == codes(read_records(table.head(1_000)))[name] + [None] * 1_000
    assert "'baby' in column 'x'" in records.notes[0]
    assert codes(extend_records(records, pl.DataFrame({"x": ["BABY"]})))["x"][-1] is None
    assert None not in codes(read_records(table, block_on="x"))["x"]
    assert None not in codes(read_records(table, categorical=True))["x"]


def test_one_person_with_very_many_records_is_no_filler():
    mistyped = [
        pl.when(pl.int_range(2_000) % 10 == n).then(name).otherwise(pl.lit("same")).alias(name)
        for n, name in enumerate("xyz")
    ]
    assert read_records(pl.concat([strangers(1_000), strangers(2_000, 1).select(mistyped)])).notes == ()


def test_a_common_category_among_typos_is_no_filler():
    state = ["north", "south"] * 475 + [f"typo{n}" for n in range(50)]
    assert read_records(strangers(1_000).with_columns(state=pl.Series(state))).notes == ()


def test_extending_keeps_old_codes_and_continues_rows():
    old = read_records({"a": A}, id_column="id")
    before = codes(old)
    new = extend_records(old, {"b": B, "a": pl.DataFrame({"id": [5], "name": ["A nn"], "town": ["Hull"]})})
    assert codes(new) == {"name": [0, 1, 2, 1, 3, 0], "town": [0, 1, 0, None, None, 2]}
    assert (new.source.tolist(), new.row.tolist()) == ([0, 0, 0, 1, 1, 0], [0, 1, 2, 0, 1, 3])
    assert (codes(old), old.table.height, len(old.fields[0].values)) == (before, 3, 3)
    for sources, message in (
        ({"a": B}, "'07' is repeated"),
        (A.drop("id"), "id column"),
        (B["ID", "age"], "none of"),
    ):
        with pytest.raises(InputError, match=message):
            extend_records(old, sources)


def test_a_source_remembers_its_date_order():
    old = read_records({"a": pl.DataFrame({"born": ["25/12/1985", "1990-02-01"]})})
    batch = pl.DataFrame({"born": ["01/02/1990"]})
    assert codes(extend_records(old, {"a": batch})) == {"born": [0, 1, 1]}
    with pytest.raises(InputError, match="date_order"):
        extend_records(old, {"b": batch})


def test_times_within_one_second_are_one_value():
    table = pl.DataFrame({"at": pl.Series([1, 2, 10**9]).cast(pl.Time)})
    assert codes(extend_records(read_records({"a": table}), {"a": table})) == {"at": [0, 0, 1] * 2}


def test_locate():
    with_ids, without = read_records({"a": A, "b": B}, id_column="id"), read_records({"a": A, 1994: B})
    assert locate(with_ids, [("b", "07"), 2, ("a", "07"), np.int64(0)]).tolist() == [3, 2, 1, 0]
    assert locate(without, [(1994, 1)]).tolist() == [4]
    assert locate(without, np.array([4, 0])).tolist() == [4, 0]
    for reference, message in (
        (5, "no record 5"),
        (-1, "no record -1"),
        (("c", 1), "no source 'c'"),
        (("a", "09"), "id '09'"),
        ("a", "not as 'a'"),
    ):
        with pytest.raises(InputError, match=message):
            locate(with_ids, [0, reference])
