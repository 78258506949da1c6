import csv
import datetime
import os
import subprocess
import sys
import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from smered_rs.errors import InputError
from smered_rs.storage.files import atomic_write
from smered_rs.storage.tables import check_outputs, write_table

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "{=1}", "<r>x</r>"]
HARMLESS = ["-5", "-1.5e3", "-0,5", "+44", "-", "007", "a=b", "Łukasz"]


def read_rows(path, delimiter=","):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")

    def interrupted():
        with atomic_write(target) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert target.read_text() == "old"
    assert os.listdir(tmp_path) == ["out.csv"]


def test_a_write_follows_links_and_keeps_permissions(tmp_path):
    target, link = tmp_path / "private.csv", tmp_path / "link.csv"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_no_room_is_a_clear_error(tmp_path, suffix):
    pytest.importorskip("resource")
    target = tmp_path / f"out.{suffix}"
    target.write_text("old")
    script = """
import resource, sys, numpy, polars
from smered_rs.errors import InputError
from smered_rs.storage.tables import write_table
frame = polars.DataFrame({"x": numpy.random.default_rng(0).random(5000)})
resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))
try:
    write_table(frame, sys.argv[1])
except InputError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-B", "-c", script, target], capture_output=True, text=True)
    assert "the earlier file is unchanged" in done.stdout, done.stderr
    assert target.read_text() == "old"
    assert os.listdir(tmp_path) == [target.name]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("in.csv", "overwrite the input"),
        ("soft.csv", "overwrite the input"),
        ("hard.csv", "overwrite the input"),
        ("folder/../other.csv", "two outputs"),
        ("folder", "is a folder"),
        ("absent/out.csv", "no folder"),
        ("out.txt", "format"),
        ("x" * 300 + ".csv", "too long"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_outputs_are_refused(tmp_path, name, message):
    source = tmp_path / "in.csv"
    source.touch()
    (tmp_path / "soft.csv").symlink_to(source)
    os.link(source, tmp_path / "hard.csv")
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match=message):
        check_outputs([tmp_path / "other.csv"], [source], tables=[tmp_path / name])


def test_the_check_leaves_nothing_behind(tmp_path):
    check_outputs([tmp_path / "run.smered", None], tables=[tmp_path / "out.CSV"])
    assert not os.listdir(tmp_path)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    with pytest.raises(InputError, match="pip install xlsxwriter"):
        check_outputs([], tables=[tmp_path / "out.xlsx"])


@pytest.mark.parametrize(("suffix", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_formulas_stay_text_unless_raw(tmp_path, suffix, delimiter):
    cells = FORMULAS[:6] + HARMLESS
    frame = pl.DataFrame({"=name": [*cells, None], "n": -1})
    path = tmp_path / f"out.{suffix}"
    write_table(frame, path)
    expected = ["'=name", *("'" + cell for cell in FORMULAS[:6]), *HARMLESS, ""]
    assert [row[0] for row in read_rows(path, delimiter)] == expected
    assert read_rows(path, delimiter)[1][1] == "-1"
    write_table(frame, path, raw=True)
    assert [row[0] for row in read_rows(path, delimiter)] == ["=name", *cells, ""]


def test_every_type_can_be_written_as_text(tmp_path):
    frame = pl.DataFrame(
        {"set": [[1, 2]], "kind": pl.Series(["=a"], dtype=pl.Categorical), "bytes": [b"\xff"], "none": [None]}
    )
    write_table(frame, tmp_path / "out.csv")
    assert read_rows(tmp_path / "out.csv")[1] == ["1 2", "'=a", "ff", ""]
    write_table(frame.clear(), tmp_path / "out.csv")
    assert read_rows(tmp_path / "out.csv") == [frame.columns]
    write_table(frame, tmp_path / "out.parquet")
    assert_frame_equal(pl.read_parquet(tmp_path / "out.parquet"), frame, categorical_as_str=True)


def test_a_sheet_holds_values_unchanged_and_no_formula(tmp_path):
    fastexcel = pytest.importorskip("fastexcel")
    born = datetime.date(1850, 1, 2)
    frame = pl.DataFrame({"=text": FORMULAS + HARMLESS, "long": 2**62 + 1, "born": born, "p": -0.5})
    path = tmp_path / "out.xlsx"
    write_table(frame, path)
    assert b"<f>" not in zipfile.ZipFile(path).read("xl/worksheets/sheet1.xml")
    back = fastexcel.read_excel(path).load_sheet(0).to_polars()
    assert_frame_equal(back, frame.cast({"long": pl.String, "born": pl.String}))


@pytest.mark.parametrize(
    ("column", "message"), [(pl.int_range(1_048_576, eager=True), "rows"), (["x" * 40_000], "characters")]
)
def test_what_a_sheet_cannot_hold_is_refused(tmp_path, column, message):
    pytest.importorskip("xlsxwriter")
    with pytest.raises(InputError, match=message):
        write_table(pl.DataFrame({"x": column}), tmp_path / "out.xlsx")
    assert not os.listdir(tmp_path)
