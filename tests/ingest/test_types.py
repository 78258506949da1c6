"""Unusual cells are ordinary input, and what cannot be read is refused by its source and column."""

import csv
import datetime as dt
import uuid
from decimal import Decimal

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

import smered_rs as sm
from drawn import quiet_link
from example import linked
from registers import two
from smered_rs.core.records import MISSING
from smered_rs.ingest import ReadOptions, read_records, read_table

TABLE = two(size=30)[0]
needs_extensions = pytest.mark.skipif(
    not hasattr(pl, "Extension"), reason="this Polars has no extension types"
)
KEYS = [uuid.UUID(int=(number + 1) * 7**43) for number in range(30)]


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#NEXT_YEARS!", "#DIV/0!"])
def test_any_error_in_a_workbook_is_a_missing_value(tmp_path, error):
    book = openpyxl.Workbook()
    for row in (["name", "town"], ["Ann", error], ["Jan", "Ulm"], ["Eve", "Kiel"]):
        book.active.append(row)
    book.active["B2"].data_type = "e"
    book.save(tmp_path / "a.xlsx")
    records = read_records(tmp_path / "a.xlsx", "town")
    assert records.table["name"].to_list() == ["Ann", "Jan", "Eve"]
    assert records.fields[0].codes.tolist() == [MISSING, 0, 1]


@pytest.mark.parametrize("cell", ["x" * 200_000, 'a "b",\n' * 30_000 + "c"], ids=["bare", "quoted"])
def test_a_long_cell_is_read_whole(tmp_path, cell):
    rows, limit = [("Jan", cell), ("Ann", 'said "no"')], csv.field_size_limit()
    pl.DataFrame(rows, ["name", "notes"], orient="row").write_csv(tmp_path / "a.csv")
    assert read_table(tmp_path / "a.csv").rows() == rows
    assert csv.field_size_limit() == limit


def test_a_uuid_that_a_database_wrote_is_its_usual_text(tmp_path):
    duckdb.sql(f"select '{KEYS[0]}'::uuid id").write_parquet(str(tmp_path / "a.parquet"))
    assert read_table(tmp_path / "a.parquet")["id"].to_list() == [str(KEYS[0])]


@needs_extensions
def test_a_uuid_is_the_same_id_from_every_source(tmp_path):
    arrow = TABLE.to_arrow().append_column("id", pa.array([key.bytes for key in KEYS], pa.uuid()))
    pyarrow.parquet.write_table(arrow, tmp_path / "a.parquet")
    texts = list(map(str, KEYS))
    for source in (arrow, duckdb.read_parquet(str(tmp_path / "a.parquet")), pd.DataFrame({"id": KEYS})):
        assert read_table(source)["id"].to_list() == texts
    post = quiet_link(tmp_path / "a.parquet", id_column="id", draws=4)
    assert post.remove(("a", texts[0])).clusters()["id"].to_list() == texts[1:]


def marked(cells, name):
    field = pa.field("x", cells.type, metadata={"ARROW:extension:name": name})
    return pa.table([cells], schema=pa.schema([field]))


EXTENSIONS = {
    "a time of BigQuery": (
        marked(pa.array([dt.datetime(1980, 1, 2), dt.datetime(1990, 3, 4)]), "google:sqlType:datetime"),
        ["1980-01-02", "1990-03-04"],
    ),
    "text": (marked(pa.array(["Ann", "Jan"]), "example.name"), ["ann", "jan"]),
    "within a list": (
        pa.table({"x": pa.ListArray.from_arrays([0, 2, 3], pa.array(["1", "2", "3"], pa.json_()))}),
        ["1|2", "3"],
    ),
}


@needs_extensions
@pytest.mark.parametrize("case", EXTENSIONS)
def test_an_extension_type_is_matched_on_as_what_it_stores(case, tmp_path):
    table, values = EXTENSIONS[case]
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    for source in (table, tmp_path / "a.parquet"):
        assert read_records(source, "x").fields[0].values.to_list() == values


@pytest.mark.parametrize("nothing", [Decimal("NaN"), Decimal("sNaN"), float("nan"), pd.NA, pd.NaT], ids=repr)
def test_every_kind_of_nan_is_a_missing_value(nothing):
    known = {"first_name": "Beatriz", "last_name": "Langwick"}
    assert linked().lookup(known | {"postcode": nothing}).equals(linked().lookup(known))


@pytest.mark.parametrize("dtype", [pl.Binary, pl.Duration])
def test_a_true_label_may_be_of_any_plain_type(dtype):
    labels = pl.Series([b"\xff", b"\xff", b"\xfe"] if dtype == pl.Binary else [1, 1, 2]).cast(dtype)
    scores = sm.evaluate(pl.DataFrame({"entity": [0, 0, 0]}), labels)
    assert (scores.true_links, scores.false_links) == (1, 2)


def nested(depth):
    return [nested(depth - 1)] if depth else 1


BAD = {
    "undecoded text": (lambda: [{"x": "a"}, {"x": "Ren\udce9e"}], "Row 1 of column 'x' in 'clinic'"),
    "the same in pandas": (
        lambda: pd.DataFrame({"x": pd.Series(["Ren\udce9e"], dtype=object)}),
        "Row 0 of column 'x' in 'clinic'",
    ),
    "deep lists": (lambda: [{"x": nested(70)}], "Column 'x' of 'clinic' has lists"),
    "a query that fails": (
        lambda: duckdb.sql("select x::int from (values ('a')) t(x)"),
        "Cannot read 'clinic'",
    ),
    "a lazy frame that fails": (lambda: TABLE.lazy().select("x"), "Cannot read 'clinic'.*x"),
    "an interval": (lambda: duckdb.sql("select 1 a, interval 3 day x"), "Column 'x' of 'clinic'.*interval"),
    "a union": (
        lambda: duckdb.sql("select 1 a, union_value(n := 2) x"),
        "Column 'x' of 'clinic'.*union",
    ),
    "an empty path": (lambda: "", "path is empty"),
    "an impossible pattern": (lambda: "a\0b/*.csv", "a.x00b"),
    "a pattern that is too long": (lambda: "x" * 5000 + "/**/*.csv", "xxx"),
}


@pytest.mark.parametrize("case", BAD)
def test_what_cannot_be_read_is_named(case):
    source, message = BAD[case]
    with pytest.raises(sm.InputError, match=message):
        sm.link({"clinic": source()})


def test_later_rows_are_refused_in_the_same_way():
    for call in (linked().lookup, linked().add, linked().update):
        with pytest.raises(sm.InputError, match=r"column 'last_name'.* not Unicode"):
            call([{"id": "new", "last_name": "Ren\udce9e"}])


def test_bytes_and_nothing_are_no_paths():
    with pytest.raises(sm.InputError, match="of type bytes"):
        sm.link(b"a.csv")
    with pytest.raises(sm.InputError, match="the name of a file"):
        linked().write(None)


def test_a_spreadsheets_error_is_missing_in_any_language():
    errors = ["#EXTERNAL!", "#ERROR!", "Err:502", "#NV", "#WERT!", "#¡VALOR!", "#N/D", "#NOM?", "#####"]
    errors += ["#ÜBERLAUF!", "#\u041d/\u0414"]
    values = ["#12", "#A", "#yes!", "Err"]
    table = pl.DataFrame({"x": errors + values})
    (field,) = read_records(table, "x").fields
    assert (field.codes == MISSING).tolist() == [True] * len(errors) + [False] * len(values)
    (field,) = read_records(table, "x", options=ReadOptions(default_nulls=False)).fields
    assert MISSING not in field.codes


def test_a_sex_may_end_in_a_full_stop():
    (field,) = read_records(pl.DataFrame({"sex": ["M", "F", "M.", "Female."]}), {"sex": "sex"}).fields
    assert field.values.gather(field.codes).to_list() == ["m", "f", "m", "f"]
