"""Files as people save them give the clean table, or an error that names the cause."""

import datetime
import gzip
import io
import re

import polars as pl
import pytest

from smered_rs.errors import InputError
from smered_rs.ingest import ReadOptions, read_records, read_table

CSV = "id,name,zip\n007,José Müller,01234\n008,Ann Lee,90210\n009,Bo Chan,\n"
TABLE = pl.DataFrame(
    {
        "id": ["007", "008", "009"],
        "name": ["José Müller", "Ann Lee", "Bo Chan"],
        "zip": ["01234", "90210", None],
    }
)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="people.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


ORDINARY = {
    "clean": CSV,
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", "|"),
    "declared separator": "sep=;\n" + CSV.replace(",", ";"),
    "spaces after commas": CSV.replace(",", ", "),
    "spaces around quotes": CSV.replace(",Ann Lee", ', "Ann Lee" '),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators on records": CSV.replace("0\n", "0,,\n"),
    "blank lines": "\n" + CSV.replace("\n", "\n  \n"),
    "bare separators": CSV + ",,\n,,\n",
    "title": "Members, 2024\n\n" + CSV,
    "title with no gap": "Members\n" + CSV,
    "padded title": "Members,,\n,,\n" + CSV,
    "details": "Exported,today\nRows,3\n\n" + CSV,
    "repeated header": CSV.replace("008", "ID,Name,zip\n008"),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one(saved, form):
    assert read_table(saved(ORDINARY[form])).equals(TABLE)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CSV + "\n,,\n", "2 blank row"),
        ("Members\n" + CSV, "line 2"),
        (CSV + CSV, "repeat the header"),
        (CSV + "Total,,\n", "looks like a total"),
    ],
)
def test_no_row_is_skipped_in_silence(saved, content, note):
    assert note in " ".join(read_records(saved(content)).notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + "010,Cy\n", "Line 5 .* 2 cell.* header has 3"),
        (CSV + "010,Young, Cy,10001\n", "Line 5 .* 4 cell"),
        ('Title\n\na,b,c\n1,"x\ny",3\n\n4,5\n', "Line 7 "),
        ("a,b\n1,2,3\n4,5,6\n", "Line 2 "),
        ('a,b\n1,2\n3,"x\n4,5\n', "Line 3 .* quote"),
        ("name\nAnn\nLee, Bo\nCy\n", "Line 3 "),
        ("a,b,a\n1,2,3\n", "'a' is repeated"),
        (CSV.encode("cp1252"), "Line 2 .*--encoding"),
        ("1,Ann,1990-01-02\n2,Bo,1991-03-04\n", "--header-row"),
        ("Person,,Place,\nfirst,last,town,zip\nAnn,Lee,York,1\n", "--header-row"),
        ("", "empty"),
        ("a,b\n", "empty"),
        (gzip.compress(CSV.encode(), mtime=0)[:-9], "Cannot read"),
        (b"%PDF-1.7", "is not CSV"),
        ('{"a": 1}\n{"a": \n', "Line 2 "),
    ],
)
def test_a_bad_file_is_refused_by_its_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_records(saved(content))


def test_a_quote_inside_a_bare_cell_swallows_no_row(saved):
    assert read_table(saved('size,n\n5" nail,1\n3" screw,2\n'))["size"].to_list() == ['5" nail', '3" screw']


def test_options_settle_what_a_file_does_not_show(saved):
    windows = ReadOptions(encoding="cp1252")
    assert read_table(saved(CSV.encode("cp1252")), windows).equals(TABLE)
    assert read_table(saved(CSV), windows).equals(TABLE)
    assert read_table(saved(CSV.replace(",", "~")), ReadOptions(separator="~")).equals(TABLE)
    assert read_table(saved("a,b,c\n" + CSV), ReadOptions(header_row=2)).equals(TABLE)
    headless = read_table(saved(CSV.partition("\n")[2]), ReadOptions(header_row=0))
    assert (headless.columns, headless.rows()) == (["column_1", "column_2", "column_3"], TABLE.rows())


@pytest.mark.parametrize(
    "keywords",
    [
        {"encodng": "x"},
        {"encoding": "klingon"},
        {"separator": ";;"},
        {"date_order": "dym"},
        {"header_row": -1},
    ],
)
def test_a_bad_option_is_named(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        ReadOptions.from_keywords(keywords)


@pytest.mark.parametrize("writer", ["parquet", "ipc", "ipc_stream", "ndjson", "excel"])
def test_formats_are_told_by_their_content(tmp_path, writer):
    buffer = io.BytesIO()
    getattr(TABLE, f"write_{writer}")(buffer)
    path = tmp_path / "people [copy].dat"
    path.write_bytes(buffer.getvalue())
    assert read_table(path).equals(TABLE)


def test_json_lines_may_hold_nan(saved):
    assert read_table(saved('{"a": NaN}\n{"a": 2}\n', "a.jsonl"))["a"].to_list() == [None, 2]


def test_frames_of_other_libraries():
    pandas = pytest.importorskip("pandas")
    for frame in (TABLE.lazy(), TABLE.to_arrow(), TABLE.to_pandas(), TABLE.to_pandas().set_index("id")):
        assert read_table(frame).equals(TABLE)
    mixed = pandas.DataFrame({0: [7, "x", None], "b": ["x", float("nan"), "y"], "c": [1.5, None, 2]})
    assert read_table(mixed).rows() == [("7", "x", 1.5), ("x", None, None), (None, "y", 2.0)]


def test_workbooks(tmp_path):
    xlsxwriter = pytest.importorskip("xlsxwriter")
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        people, places = book.add_worksheet("people"), book.add_worksheet("places")
        people.write_row(1, 0, ["Members"])
        people.write_row(3, 0, ["born", "number"])
        people.write_row(4, 0, [datetime.date(1990, 2, 3), 123456789012])
        places.write_row(0, 0, ["town", "zip"])
    with pytest.raises(InputError, match=r"'people', 'places'.*--sheet"):
        read_table(path)
    for options in (ReadOptions(sheet="people"), ReadOptions(sheet="people", header_row=4)):
        assert read_table(path, options).to_dicts() == [{"born": "1990-02-03", "number": "123456789012"}]


def test_what_is_not_a_file_or_a_table(tmp_path):
    for source, message in (
        (tmp_path / "no.csv", "no.csv' does not exist"),
        (7, "of type int"),
        ([], "no sources"),
    ):
        with pytest.raises(InputError, match=re.escape(message)):
            read_records(source)
    with pytest.raises(InputError, match=tmp_path.name):
        read_records(tmp_path)


@pytest.mark.parametrize("separator", "\t;,|")
@pytest.mark.parametrize("within", "\t;,|")
@pytest.mark.parametrize(("rows", "lines"), [(1, 4), (3, 3), (150, 3), (3, 150)])
@pytest.mark.parametrize("title", ["", "Members\n\n"])
def test_quoted_cells_of_several_lines_do_not_hide_the_separator(
    saved, separator, within, rows, lines, title
):
    address = "\n".join([f'Flat 2{within} "The Elms"{within} Leeds'] * lines)
    table = pl.DataFrame({"id": [f"p{row}" for row in range(rows)], "address": address, "name": "Ann"})
    assert read_table(saved(title + table.write_csv(separator=separator))).equals(table)


def test_a_quote_that_opens_no_cell_does_not_hide_the_separator(saved):
    table = read_table(saved('name\tnote\nAnn\ttall, "6 ft\nBo\tshort, stout\nCy\tnone\n'))
    assert table.rows() == [("Ann", 'tall, "6 ft'), ("Bo", "short, stout"), ("Cy", "none")]
