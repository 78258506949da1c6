"""Sheets as sources, two sources side by side, and the workbook."""

from datetime import datetime

import openpyxl
import polars as pl
import pytest

import smered_rs as sm
from drawn import all_labels, doubtful, quiet_link
from smered_rs.cli import main
from smered_rs.ingest.files.listing import split_sheet

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

SHEETS = {
    "Members": [
        ("first_name", "last_name", "born", "zip", "paid", "note"),
        ("Ann", "Lund", datetime(1980, 4, 23), "01970", 12.5, "=1+1"),
        ("Bruno", "Berg", datetime(1975, 1, 30), "02134", 1200, None),
        ("Cyril", "Holm", datetime(1990, 7, 9), "01901", 3, None),
    ],
    "Donors": [
        ("forename", "surname", "dob", "postcode", "gift"),
        ("Ann", "Lund", "23/04/1980", "01970", "$1,200.50"),
        ("Brunno", "Berg", "30/01/1975", "02134", "$15"),
        ("Dina", "Ek", "not known", "04401", "$7"),
    ],
}


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = openpyxl.Workbook()
    for title, rows in SHEETS.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made["Members"]["F2"].data_type = "s"
    made.save("book.xlsx")
    return ["book.xlsx:Members", "book.xlsx:Donors"]


def test_a_sheet_is_a_source(book, tmp_path):
    post = quiet_link(book, ignore=None)
    assert post.clusters()["source"].unique(maintain_order=True).to_list() == ["Members", "Donors"]
    assert post.lookup("b*.xlsx:Donors")["query"].max() == 2
    with pytest.raises(sm.InputError, match="overwrite the input"):
        post.write("book.xlsx")
    with pytest.raises(sm.InputError, match="no sheet 'Staff'"):
        sm.link("book.xlsx:Staff")
    (tmp_path / "book.xlsx:x").write_text("name\nAnn\nBo\n")
    assert sm.profile("book.xlsx:x")["column"].to_list() == ["name"]
    assert split_sheet(r"C:\data\book.xlsx") == (r"C:\data\book.xlsx", None)
    assert split_sheet(r"C:\book.xlsx:2024 A") == (r"C:\book.xlsx", "2024 A")


@pytest.mark.parametrize(("a", "b"), [("a", "b"), ("c", "a"), ("a", "a")])
def test_matches_has_each_link_and_each_record_without_one(a, b):
    post = doubtful()
    table, clusters, draws = post.matches(a, b), post.clusters(), all_labels(post)
    ones, others = (clusters.filter(source=each)["record"].to_list() for each in (a, b))
    entity = clusters["entity"]
    linked = {(i, j) for i in ones for j in others if entity[i] == entity[j] and (a != b or i < j)}
    assert set(table.select("record_a", "record_b").drop_nulls().rows()) == linked != set()
    assert {*table["record_a"], *table["record_b"]} - {None} == {*ones, *others}
    for probability, i, j in table.select("probability", "record_a", "record_b").rows():
        own, partners = (j, ones) if i is None else (i, others)
        if None in (i, j):
            holds = [all(labels[each] != labels[own] for each in partners if each != own) for labels in draws]
        else:
            holds = [labels[i] == labels[j] for labels in draws]
        assert probability == pytest.approx(sum(holds) / len(draws))
    assert table["true_id_a"].equals(
        post._run.records.table["true_id"].gather(table["record_a"]), check_names=False
    )


def test_three_sources_must_be_named():
    with pytest.raises(sm.InputError, match="Name the two sources"):
        doubtful().matches()


def test_the_workbook_has_typed_cells_and_its_questions_come_back(book):
    assert main(["link", *book, "-q", "--seed", "1", "--workbook", "out.xlsx", "--save", "run"]) == 0
    made = openpyxl.load_workbook("out.xlsx")
    assert made.sheetnames == ["Matches", "Only in Members", "Only in Donors", "Golden records", "Questions"]
    assert all(sheet.freeze_panes == "A2" and sheet.auto_filter.ref for sheet in made)
    assert not any(cell.data_type == "f" for sheet in made for row in sheet for cell in row)
    headers, *rows = made["Matches"].rows
    ann, bruno = ({header.value: cell for header, cell in zip(headers, row, strict=True)} for row in rows)
    shown = (
        "born (Members)",
        "dob (Donors)",
        "zip (Members)",
        "paid (Members)",
        "gift (Donors)",
        "note (Members)",
    )
    assert [ann[name].value for name in shown] == [datetime(1980, 4, 23)] * 2 + [
        "01970",
        12.5,
        1200.5,
        "=1+1",
    ]
    assert [bool(cell.fill.fill_type) for cell in (bruno["forename (Donors)"], ann["forename (Donors)"])] == [
        True,
        False,
    ]
    assert "not known" in [cell.value for cell in made["Only in Donors"][2]]

    made["Questions"]["A2"] = "no"
    made.save("out.xlsx")
    assert main(["learn", "run", "out.xlsx", "-q", "--save", "taught"]) == 0
    assert len(sm.load("taught")._run.answers) == 1


def test_a_table_too_long_for_a_sheet_is_refused_before_the_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("smered_rs.cli.link.link", None)
    pl.DataFrame({"code": range(2**20)}).write_parquet("long.parquet")
    assert main(["link", "lo*.parquet", "--workbook", "out.xlsx"]) == 2
    assert "a sheet holds 1,048,575 rows" in capsys.readouterr().err
