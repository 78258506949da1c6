"""A cell that comes as a number or a date means what it is, however its source writes those as text."""

import json
from functools import cache

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from living.offices import DE, UK, US, link, notes, person, read

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

FIRST = range(60)
AMBIGUOUS = [101, 103, 105]


@cache
def linked():
    return link({"uk": UK.table(FIRST), "us": US.table(FIRST), "de": DE.table(FIRST)})


def weights(numbers):
    return [person(number).as_read()[-1] for number in numbers]


def german(numbers, typed):
    """The weights of those in `typed` are numbers, and the others are text with a decimal comma."""
    return [
        row | {"Gewicht": person(number).grams / 1000} if number in typed else row
        for number, row in zip(numbers, DE.table(numbers).to_dicts(), strict=True)
    ]


def workbook(rows, folder):
    """It has a title, an empty first column, and a blank row among the records."""
    with xlsxwriter.Workbook(folder / "rows.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "Members")
        for at, cells in enumerate([rows[0], rows[0].values(), [], *(row.values() for row in rows[1:])], 2):
            sheet.write_row(at, 1, list(cells))
    return folder / "rows.xlsx"


def json_lines(rows, folder):
    (folder / "rows.jsonl").write_text("\n\n".join(json.dumps(row, default=str) for row in rows))
    return folder / "rows.jsonl"


def json_array(rows, folder):
    (folder / "rows.json").write_text(json.dumps(rows, indent=1, default=str))
    return folder / "rows.json"


FORMS = {
    "workbook": workbook,
    "json lines": json_lines,
    "json array": json_array,
    "dicts": lambda rows, _: rows,
    "pandas": lambda rows, _: pd.DataFrame(rows, dtype=object),
    "several frames": lambda rows, _: [pl.DataFrame([row]) for row in rows],
}
in_every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
alone_or_mixed = pytest.mark.parametrize("typed", [AMBIGUOUS, [101, 105]], ids=["alone", "mixed"])


@in_every_form
@alone_or_mixed
@pytest.mark.parametrize("verb", ["add", "update"])
def test_new_numbers_are_not_read_with_a_decimal_comma(form, typed, verb, tmp_path):
    post = getattr(linked(), verb)({"uk": UK.table([107]), "de": form(german(AMBIGUOUS, typed), tmp_path)})
    assert read(post, "weight")[-4:] == weights([107, *AMBIGUOUS])
    assert read(post.add({"de": DE.table([109])}), "weight")[-1:] == weights([109])


@in_every_form
@pytest.mark.parametrize("typed", [[1, 2, 3, 5], [2, 5]], ids=["alone", "mixed"])
def test_numbers_are_looked_up_as_what_they_are(form, typed, tmp_path):
    rows = [{"Vorname": None, "Gewicht": row["Gewicht"]} for row in german([1, 2, 3, 5], typed)]
    found = linked().lookup(form(rows, tmp_path))
    assert found.equals(linked().lookup(DE.table([1, 2, 3, 5]).select("Gewicht")))


@in_every_form
@pytest.mark.parametrize(
    ("typed", "options"),
    [([1, 3], {}), (range(4, 20), {}), (range(0, 20, 2), {"decimal": {"de": ","}})],
    ids=["few numbers", "mostly numbers", "stated"],
)
def test_numbers_and_text_are_both_read_rightly_from_the_start(form, typed, options, tmp_path):
    post = link({"uk": UK.table(range(20)), "de": form(german(range(20), typed), tmp_path)}, **options)
    assert read(post, "weight") == weights(range(20)) * 2


def test_a_stated_comma_does_not_touch_a_column_of_numbers():
    odd = range(1, 40, 2)
    post = link({"de": pl.DataFrame(german(odd, odd))}, decimal=",", date_order="dmy")
    assert read(post, "Gewicht") == weights(odd)


@in_every_form
def test_text_that_looks_like_a_number_keeps_its_sources_mark(form, tmp_path):
    cells = [76.709, "76.709", 76.5, 80]
    rows = [row | {"Gewicht": cell} for row, cell in zip(german(range(101, 105), []), cells, strict=True)]
    post = linked().add({"de": form(rows, tmp_path)})
    assert read(post, "weight")[-4:] == ["76.709", "76709", "76.5", "80"]
    assert "cannot be so" not in notes(post)
    assert post._run.records.table["Gewicht"][-4:].to_list() == ["76.709", "76.709", "76.5", "80"]


def test_a_number_replaces_text_that_was_spelled_alike(tmp_path):
    [row] = german([101], [])
    old = linked().add({"de": [row | {"Gewicht": "76.709"}]})
    number = {"de": workbook([row | {"Gewicht": 76.709}], tmp_path)}
    post = old.update(number)
    assert (read(old, "weight")[-1], read(post, "weight")[-1]) == ("76709", "76.709")
    assert post.update(number).changes().is_empty()


@pytest.mark.parametrize("form", [workbook, json_lines])
@pytest.mark.parametrize(("source", "office"), [("uk", UK), ("us", US)])
def test_true_dates_are_not_read_in_a_sources_order(form, source, office, tmp_path):
    rows, header = office.table(AMBIGUOUS).to_dicts(), office.headers[2]
    rows[0][header], rows[2][header] = person(101).dob, person(105).dob
    post = linked().add({source: form(rows, tmp_path)})
    assert read(post, "dob")[-3:] == [person(number).dob.isoformat() for number in AMBIGUOUS]
    assert post.lookup(form(rows, tmp_path)).equals(post.lookup(office.table(AMBIGUOUS)))
