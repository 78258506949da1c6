"""Cells agree when a person would say that they do."""

import datetime

import numpy as np
import polars as pl
import pytest

from smered_rs.core.records import MISSING
from smered_rs.errors import InputError
from smered_rs.ingest import ReadOptions, read_records


def read(*columns, kind=None, **options):
    frames = [pl.DataFrame({"x": column}) for column in columns]
    return read_records(frames, {"x": kind}, options=ReadOptions(**options))


def texts(*columns, **keywords):
    field = read(*columns, **keywords).fields[0]
    return [None if code == MISSING else field.values[int(code)] for code in field.codes]


def test_case_spacing_and_unicode_form_are_no_disagreement():
    spellings = ["Zoë  Strauß", " zoe\u0308 STRAUSS", "\uff3aoë\u00a0strauss\u200b", "ZoëStrauss"]
    assert texts(spellings, kind="string") == ["zoe strauss"] * 4
    assert texts(spellings, kind="category") == ["zoë strauss"] * 4


def test_non_latin_text():
    assert texts(["ΟΔΟΣ", "οδος", "ИЛЬЯ", "илья", "山田", "田山"], kind="category") == [
        "οδοσ",
        "οδοσ",
        "илья",
        "илья",
        "山田",
        "田山",
    ]


def test_text_ignores_punctuation():
    assert texts(["O'Neil, J.-P.", "oneil j p", "..;"], kind="text") == ["oneil j p", "oneil j p", None]


@pytest.mark.parametrize("kind", [None, "number", "category"])
def test_a_number_agrees_across_types(kind):
    assert texts([7, 12], [7.0, float("nan")], ["07", " 7.0"], kind=kind) == ["7", "12", "7", None, "7", "7"]


def test_numbers_become_plain_decimals():
    cells = {
        "1,234.50": "1234.5",
        "1 234": "1234",
        "+.5": "0.5",
        "-0.0": "0",
        "-007": "-7",
        "100": "100",
        "1.2e3": "1200",
        "(1994).": "1994",
        "$12": "12",
        "12345678901234567890123": "12345678901234567890123",
        "12b": "12b",
    }
    assert texts(list(cells), kind="number") == list(cells.values())


def test_each_source_has_its_own_decimal_mark():
    assert texts(["1.234", "7,5"], ["1.234", "7.5"]) == ["1234", "7.5", "1.234", "7.5"]


def test_an_ambiguous_comma_needs_the_option():
    with pytest.raises(InputError, match=r"'1,234'.*--decimal"):
        read(["1,234", "5"])
    assert texts(["1,234", "5"], decimal=",") == ["1.234", "5"]
    assert texts(["1,234", "5"], decimal=".") == ["1234", "5"]


def test_codes_keep_their_zeros_and_agree_with_integers():
    assert texts([1234, 90210], ["01234", "00501"]) == ["01234", "90210", "01234", "00501"]
    assert (
        texts(["012-45-6789", "(555) 010-0199"], [12456789, 5550100199])
        == ["012-45-6789", "(555) 010-0199"] * 2
    )


@pytest.mark.parametrize(
    "column",
    [
        [datetime.date(1985, 12, 25)],
        [datetime.datetime(1985, 12, 25, 13, 5)],
        [19851225],
        [19851225.0],
        [31406],
        *(
            [text]
            for text in (
                *("1985/12/25", "25.12.1985", "12/25/85", "25-Dec-85", "25DEC1985", "1985年12月25日"),
                *("Wednesday, December 25th, 1985", "1985-12-25T00:00:00Z", "12/25/1985 1:05 PM"),
            )
        ),
    ],
    ids=str,
)
def test_a_date_agrees_in_any_spelling(column):
    records = read(["1985-12-25"], column)
    assert (records.fields[0].kind, records.fields[0].values.to_list()) == ("date", ["1985-12-25"])


def test_bad_dates_are_kept():
    cells = ["1853-22-24", "18532224", "about 1850", "1990-02-30", "n/a"]
    assert texts(cells, kind="date") == ["1853-22-24", "1853-22-24", "about 1850", "1990-02-30", None]


def test_each_source_has_its_own_date_order_and_it_is_reported():
    british, american = ["01/02/1990", "25/12/1985"], ["01/02/1990", "12/25/1985"]
    assert texts(british, american) == ["1990-02-01", "1985-12-25", "1990-01-02", "1985-12-25"]
    assert "'source_1' with the month first" in " ".join(read(british, american).notes)


def test_day_and_month_are_never_guessed():
    clear, ambiguous = ["25/12/1985"], ["01/02/1990", "03/04/1991"]
    for columns in ([ambiguous], [clear, ambiguous], [[*ambiguous, "25/12/1985", "12/25/1985"]]):
        with pytest.raises(InputError, match=r"'01/02/1990'.*--date-order"):
            read(*columns)
    assert texts(clear, ambiguous, date_order="mdy") == ["1985-12-25", "1990-01-02", "1991-03-04"]


def test_a_stray_ambiguous_date_stays_text():
    cells = ["1990-02-01"] * 50 + ["01/02/1990"]
    assert texts(cells)[-1] == "01/02/1990"
    assert "--date-order" in read(cells).notes[0]


def test_two_digit_years_follow_the_other_dates():
    assert texts(["1905-01-20", "1890-03-04"], ["20 Jan 05", "4 Mar 90"])[2:] == ["1905-01-20", "1890-03-04"]


def test_null_spellings_are_missing_but_names_are_not():
    nulls = [None, "", "  ", "NA", "N/A", "n/a", "NULL", "null", "None", "NaN", "#N/A", "\\N", "-"]
    assert texts([*nulls, "Null", "Na", "Nan"]) == [None] * len(nulls) + ["null", "na", "nan"]
    assert texts(["1", "2", "Null"], kind="number") == ["1", "2", None]


def test_users_name_their_own_nulls():
    assert texts(["Refused", "Lee", "NA"], null_values="refused") == [None, "lee", None]
    assert texts([-99.0, 5.0], ["-099"], null_values=[-99]) == [None, "5", None]
    assert texts(["NA", "", "ZA"], default_nulls=False) == ["na", None, "za"]


RNG = np.random.default_rng(1)
WORDS = ["".join(RNG.choice(list("abcdefgh"), 6)) for _ in range(200)]


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        (["F", "M"] * 50, "category"),
        ([True, False] * 50, "category"),
        (list(range(1, 13)) * 5, "category"),
        (list(range(1900, 2000)), "number"),
        (RNG.normal(size=100), "number"),
        (RNG.integers(10_000, 99_999, 100), "string"),
        ([f"{n:04}" for n in range(0, 9_000, 90)], "string"),
        (RNG.integers(10_000_000, 99_999_999, 100), "string"),
        (WORDS, "string"),
        (["Ann", "Bob", "Ann"], "string"),
        ([f"ab{n} {n % 9}cd" for n in range(100)], "string"),
        ([f"{word} {word[::-1]}" for word in WORDS], "text"),
        ([None] * 5_000 + ["1990-01-02"], "date"),
    ],
)
def test_kinds_are_inferred(column, kind):
    assert read(column).fields[0].kind == kind


def test_the_paper_model_gets_categories_that_are_still_canonical():
    frames = [
        pl.DataFrame({"d": ["1985-12-25"], "m": ["07"]}),
        pl.DataFrame({"d": ["25 Dec 1985"], "m": [7]}),
    ]
    fields = read_records(frames, categorical=True).fields
    assert [(field.kind, field.codes.tolist()) for field in fields] == [("category", [0, 0])] * 2


def test_an_infinite_date_is_missing():
    assert texts(pl.Series([0, 2**31 - 1], dtype=pl.Int32).cast(pl.Date)) == ["1970-01-01", None]
    assert texts(pl.Series([0, 2**63 - 1]).cast(pl.Datetime("us"))) == ["1970-01-01", None]
