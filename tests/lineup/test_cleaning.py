"""What a role adds to the comparison of two cells."""

import polars as pl
import pytest

import smered_rs as sm
from smered_rs.ingest import read_records

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")


def codes(header, cells, **arguments):
    return read_records(pl.DataFrame({header: cells}), [header], **arguments).fields[0].codes.tolist()


def level(header, a, b, others=(), **arguments):
    post = sm.link(pl.DataFrame({header: [a, b, *others]}), [header], draws=4, thin=1, seed=1, **arguments)
    return post.explain(0, 1).filter(field=header)["level"].item()


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("surname", ["Müller", "MULLER", "Mu\u0308ller"]),
        ("first_name", ["Наталья", "Natal'ya"]),
        ("first_name", ["Mr John", "Dr. John", "john"]),
        ("name", ["Ann Quill", "QUILL, Ann", "Mrs. Ann Quill", "Ann (Annie) Quill, PhD", "Quill, Dr Ann"]),
        ("name", ["John Quill Jr", "Quill, John, Jr.", "John Quill, Jr"]),
        ("phone", ["020 7946 0958", "+44 20 7946 0958", "0044 (0)20-7946-0958", "020 7946 0958 ext. 12"]),
        ("phone", ["555-0134", "(312) 555-0134", "+1 312 555 0134"]),
        ("zip", ["02134", "02134-1234", "2134"]),
        ("gender", ["M", "Male", "männlich", "Hombre"]),
        ("dob", ["1985-12-25", "31406", "25 Dec 1985"]),
        ("dob", ["1985-00-00", "1985", "00/00/1985"]),
        ("email", ["a@example.org; b@example.org", "B@example.org,a@example.org"]),
        ("tags", [["x", "y"], ["Y", "x", None]]),
    ],
)
def test_cells_that_agree(header, cells):
    assert codes(header, cells) == [0] * len(cells)


def test_a_script_that_is_not_beside_latin_keeps_its_own_letters():
    assert codes("name", ["张伟", "张薇", "章伟"]) == [0, 1, 2]


def test_a_stated_category_and_the_papers_model_compare_as_written():
    table = pl.DataFrame({"surname": ["Müller", "Muller"]})
    for arguments in ({"fields": {"surname": "category"}}, {"categorical": True}):
        assert read_records(table, **arguments).fields[0].codes.tolist() == [0, 1]


def test_serial_numbers_are_dates_only_under_a_dates_header():
    serials = [str(number) for number in range(20_000, 31_000, 997)]
    read = read_records(pl.DataFrame({"dob": serials, "ref": serials}), ["dob", "ref"]).fields
    assert [(field.kind, field.values[0]) for field in read] == [("date", "1954-10-03"), ("string", "20000")]


@pytest.mark.parametrize(
    ("header", "a", "b", "expected"),
    [
        ("first_name", "Margaret", "Peggy", "variant"),
        ("surname", "Margaret", "Peggy", "miss"),
        ("first_name", "Margaret", "M.", "shortened"),
        ("name", "Robert Quill", "Quill, Bob", "variant"),
        ("name", "Robert J Quill", "R. Quill", "shortened"),
        ("name", "Robert Quill", "Susan Quill", "miss"),
        ("dob", "1984-07-23", "1984-01-01", "same year"),
        ("tags", ["oak", "elm"], ["elm"], "shared member"),
        ("location", "51.50000, -0.10000", "POINT (-0.1001 51.5001)", "within 25 m"),
    ],
)
def test_near_misses(header, a, b, expected):
    assert level(header, a, b) == expected


def test_equivalents_agree():
    groups = {"first_name": [["Sasha", "Alexander", "Шура"]]}
    assert codes("first_name", ["alexander", "SASHA", "Shura", "Olga"], equivalents=groups) == [0, 0, 0, 1]


def test_equivalent_words_agree_within_text():
    cells = ["12 High St", "12 High Street", "12 Stone Way"]
    assert codes("address", cells, equivalents={"address": [["street", "st"]]}) == [0, 0, 1]


def test_a_value_in_two_groups_does_not_make_them_one():
    groups = {"x": [["Zizi", "Alexander"], ["Zizi", "Bartholomew"]]}
    assert level("x", "Zizi", "Alexander", ["Bartholomew"], equivalents=groups) == "variant"
    assert level("x", "Bartholomew", "Alexander", ["Zizi"], equivalents=groups) == "miss"
