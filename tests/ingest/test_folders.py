"""A folder, a pattern or a Delta table gives each of its rows once."""

import json
import os
import struct
import zlib

import deltalake
import polars as pl
import pytest

import smered_rs as sm
from drawn import quiet_link
from registers import joined, two
from smered_rs.ingest import read_records, read_table

A, B = (table.drop("true_id") for table in two(size=60))


def put(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        (table.write_csv if path.suffix == ".csv" else table.write_parquet)(file)
    return path


def noted(records, *words):
    return any(all(word in note for word in words) for note in records.notes)


@pytest.mark.parametrize("source", [".", "**/*.parquet", "*/*.parquet"])
def test_a_linked_folder_is_followed(tmp_path, source):
    put(A, tmp_path / "lake" / "year=1" / "a.parquet")
    (tmp_path / "lake" / "year=2").symlink_to(put(B, tmp_path / "elsewhere" / "b.parquet").parent)
    table = read_records(tmp_path / "lake" / source).table
    assert table.drop("year").equals(pl.concat([A, B]))
    assert table["year"].to_list() == ["1"] * 60 + ["2"] * 60


@pytest.mark.parametrize("source", [".", "**/*.parquet", "*/*.parquet"])
@pytest.mark.parametrize("way", ["linked folder", "linked file", "hard link"])
def test_a_file_that_is_reached_twice_is_read_once(tmp_path, source, way):
    real, other = put(A, tmp_path / "2024" / "a.parquet"), tmp_path / "latest" / "a.parquet"
    if way == "linked folder":
        other.parent.symlink_to("2024")
    else:
        other.parent.mkdir()
        (other.symlink_to if way == "linked file" else other.hardlink_to)(real)
    records = read_records(tmp_path / source)
    assert records.table.equals(A)
    assert noted(records, "Skipped", "latest")


def test_the_way_without_a_link_gives_the_partition(tmp_path):
    put(A, tmp_path / "year=2024" / "a.parquet")
    (tmp_path / "year=0").symlink_to("year=2024")
    assert read_records(tmp_path).table["year"].to_list() == ["2024"] * 60


def test_patterns_that_overlap_and_links_that_circle_add_no_rows(tmp_path):
    put(A, tmp_path / "a" / "a.csv")
    (tmp_path / "a" / "up").symlink_to(tmp_path)
    assert read_records({"all": [tmp_path / "**" / "*.csv", tmp_path / "a" / "a*"]}).table.equals(A)


@pytest.mark.parametrize("source", [".", "**/*.parquet", "*/*.parquet"])
def test_a_link_that_leads_nowhere_gets_a_note(tmp_path, source):
    put(A, tmp_path / "2023" / "a.parquet")
    (tmp_path / "2024").symlink_to("unmounted")
    records = read_records(tmp_path / source)
    assert records.table.equals(A)
    assert noted(records, "2024'", "leads nowhere")


def test_a_folder_that_may_not_be_read_gets_a_note(tmp_path, monkeypatch):
    put(A, tmp_path / "open" / "a.csv")
    (tmp_path / "shut").mkdir()
    monkeypatch.setattr(os, "access", lambda path, _: not str(path).endswith("shut"))
    assert noted(read_records(tmp_path / "*" / "*.csv"), "shut'", "may not be read")


def test_the_lock_file_of_an_open_workbook_is_no_source(tmp_path):
    A.write_excel(tmp_path / "list.xlsx")
    (tmp_path / "~$list.xlsx").write_bytes(b"\x02Jo".ljust(165))
    assert read_records(tmp_path / "*.xlsx").table.equals(A)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_path_need_not_be_unicode(tmp_path, suffix):
    try:
        path = put(A, tmp_path / "town=Orl\udce9ans" / f"caf\udce9.{suffix}")
    except OSError:
        pytest.skip("this file system takes only Unicode names")
    assert quiet_link(path, ignore=None, draws=4).clusters()["source"].to_list() == ["caf\\xe9"] * 60
    assert read_records(tmp_path / "*" / "*").table.equals(A.with_columns(town=pl.lit("Orl\\xe9ans")))


OTHER_HEADERS = {
    "synonyms": A.rename({"surname": "last_name", "dob": "Date of birth"}),
    "another order and case": A.select(reversed(A.columns)).rename(str.upper),
    "a whole name": A.with_columns(name=joined("surname", "first_name", separator=", ")).drop(
        "surname", "first_name"
    ),
}


@pytest.mark.parametrize("case", OTHER_HEADERS)
def test_the_files_of_one_source_are_lined_up(tmp_path, case):
    for name, table in {"1": A, "2": OTHER_HEADERS[case], "3": A.drop("city")}.items():
        put(table, tmp_path / f"visits-{name}.csv")
    records = read_records(tmp_path / "visits-*.csv")
    assert records.source_names == ("visits",)
    assert sorted(field.name for field in records.fields) == sorted(A.columns)
    whole = A.select(pl.all_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    for field in records.fields:
        first, second, third = field.codes.reshape(3, 60)[:, whole].tolist()
        assert first == second
        assert (first == third) == (field.name != "city")


POLARS = tuple(map(int, pl.__version__.split(".")[:2]))
needs_delta = pytest.mark.skipif(POLARS < (1, 31), reason="the delta extra needs a later Polars")
NUMBERED = A.with_columns(key=pl.int_range(60), part=pl.Series(["a b", "c/d", None] * 20))


def write_delta(folder, table, **options):
    deltalake.write_deltalake(folder, table.to_arrow(), mode=options.pop("mode", "append"), **options)


@needs_delta
@pytest.mark.parametrize("partition", [None, "part"])
def test_a_delta_table_has_the_rows_that_its_log_says(tmp_path, partition):
    write_delta(tmp_path, NUMBERED.with_columns(surname=pl.lit("Replaced")), partition_by=partition)
    write_delta(tmp_path, NUMBERED[:40], mode="overwrite")
    write_delta(tmp_path, NUMBERED[40:])
    deltalake.DeltaTable(tmp_path).delete("key < 5")
    deltalake.DeltaTable(tmp_path).update(new_values={"surname": "Married"}, predicate="key = 50")
    expected = NUMBERED.with_columns(NUMBERED["surname"].clone().scatter(50, "Married"))[5:]
    table = read_records(tmp_path, id_column="key").table
    assert table.select(expected.columns).sort("key").equals(expected)
    assert read_table(tmp_path).equals(table)


def mark_as_deleted(folder, row):
    """Commit a deletion vector for the table's one file, as Spark does and `deltalake` cannot."""
    # The format's magic number, and then a Roaring bitmap with one container of one value.
    bitmap = struct.pack("<IQIIIHHIH", 1681511377, 1, 0, 12346, 1, 0, 0, 16, row)
    file = folder / "deletion_vector.bin"
    file.write_bytes(struct.pack(f">BI{len(bitmap)}sI", 1, len(bitmap), bitmap, zlib.crc32(bitmap)))
    vector = {"storageType": "p", "pathOrInlineDv": file.as_uri(), "offset": 1}
    vector |= {"sizeInBytes": len(bitmap), "cardinality": 1}
    first = map(json.loads, (folder / "_delta_log" / f"{0:020}.json").read_text().splitlines())
    (added,) = (action["add"] for action in first if "add" in action)
    actions = [
        {"remove": {"path": added["path"], "dataChange": True}},
        {"add": added | {"deletionVector": vector}},
    ]
    (folder / "_delta_log" / f"{1:020}.json").write_text("\n".join(map(json.dumps, actions)))


@pytest.mark.skipif(POLARS < (2, 0), reason="an older Polars may refuse deletion vectors")
def test_a_row_that_a_deletion_vector_marks_is_not_read(tmp_path):
    write_delta(tmp_path, NUMBERED, configuration={"delta.enableDeletionVectors": "true"})
    mark_as_deleted(tmp_path, 7)
    assert read_table(tmp_path).equals(NUMBERED.filter(pl.col("key") != 7))


@needs_delta
def test_a_delta_table_is_never_read_without_its_log(tmp_path):
    write_delta(table := tmp_path / "lake" / "people", NUMBERED, partition_by="sex")
    deltalake.DeltaTable(table).delete("key >= 10")
    assert sorted(read_records(tmp_path / "lake").table["key"]) == list(range(10))
    for source in (table / "sex=F", table / "*" / "*.parquet", tmp_path / "**" / "*.parquet"):
        with pytest.raises(sm.InputError, match=r"belong to the Delta table .*people"):
            read_records(source)


def test_a_delta_table_that_cannot_be_read_is_explained(tmp_path, monkeypatch):
    put(A, tmp_path / "people" / "a.parquet")
    (tmp_path / "people" / "_delta_log").mkdir()
    with pytest.raises(sm.InputError, match=r"Cannot read .*people"):
        read_records(tmp_path / "people")
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(sm.InputError, match=r"smered_rs\[delta\]"):
        read_records(tmp_path / "people")


@pytest.mark.parametrize("source", [".", "people", "people/data", "people/data/*.parquet"])
@pytest.mark.parametrize(
    ("name", "mark"),
    [
        ("Iceberg", "metadata/v1.metadata.json"),
        ("Hudi", ".hoodie/hoodie.properties"),
        ("Paimon", "snapshot/snapshot-1"),
        ("Lance", "_versions/1.manifest"),
    ],
)
def test_other_table_formats_are_refused_by_name(tmp_path, name, mark, source):
    put(A, tmp_path / "people" / "data" / "a.parquet")
    (tmp_path / "people" / mark).parent.mkdir()
    (tmp_path / "people" / mark).write_text("{}")
    with pytest.raises(sm.InputError, match=name):
        read_records(tmp_path / source)


@needs_delta
def test_the_files_of_a_delta_table_are_refused_when_a_shell_has_listed_them(tmp_path):
    write_delta(tmp_path, NUMBERED)
    deltalake.DeltaTable(tmp_path).delete("key >= 10")
    files = sorted(tmp_path.glob("*.parquet"))
    for sources in (files, {"a": files}, files[0]):
        with pytest.raises(sm.InputError, match="belong to the Delta table"):
            read_records(sources)


@needs_delta
def test_a_pattern_reads_the_tables_that_it_matches(tmp_path):
    write_delta(tmp_path / "a", NUMBERED[:20])
    deltalake.DeltaTable(tmp_path / "a").delete("key >= 10")
    put(NUMBERED[20:30], tmp_path / "b.parquet" / "part-0.parquet")
    put(NUMBERED[30:40], tmp_path / "c.parquet")
    assert sorted(read_records(tmp_path / "*").table["key"]) == [*range(10), *range(20, 40)]


@pytest.mark.parametrize("pattern", ["*", "**", "**/*.parquet"])
def test_a_pattern_skips_what_programs_leave_behind(tmp_path, pattern):
    put(A, tmp_path / "a.parquet")
    put(A, tmp_path / "_temporary" / "0" / "a.parquet")
    for name in ("_SUCCESS", "Thumbs.db", "desktop.ini"):
        (tmp_path / name).touch()
    assert read_records(tmp_path / pattern).table.equals(A)


def test_a_lock_file_that_a_shell_has_listed_is_no_source(tmp_path):
    A.write_excel(book := tmp_path / "list.xlsx")
    (lock := tmp_path / "~$list.xlsx").write_bytes(b"\x02Jo".ljust(165))
    for sources in ([book, lock], {"list": [lock, book]}):
        records = read_records(sources)
        assert records.source_names == ("list",)
        assert records.table.equals(A)
