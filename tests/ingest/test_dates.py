"""Dates without separators, without a century, or among a spreadsheet's serial numbers."""

import datetime as dt

import pandas as pd
import polars as pl
import pytest

from smered_rs.errors import InputError
from smered_rs.ingest import ReadOptions, read_records

DAYS = [dt.date(1941, 1, 2) + dt.timedelta(233 * step) for step in range(90)]


def as_read(source, fields=None, **options):
    (field,) = read_records(source, fields, options=ReadOptions(**options)).fields
    return field.values.gather(field.codes).to_list()


def spelled(layout, days=DAYS, header="dob"):
    return pl.DataFrame({header: [day.strftime(layout) for day in days]})


@pytest.mark.parametrize("dtype", [pl.String, pl.Int64, pl.Float64])
@pytest.mark.parametrize("layout", ["%d%m%Y", "%m%d%Y", "%Y%m%d", "%y%m%d"])
def test_compact_dates_show_their_order_even_as_numbers(layout, dtype):
    assert as_read(spelled(layout).cast(dtype)) == list(map(str, DAYS))


@pytest.mark.parametrize("dtype", [pl.String, pl.Int64])
@pytest.mark.parametrize(("layout", "order"), [("%d%m%y", "dmy"), ("%m%d%y", "mdy"), ("%y%m%d", "ymd")])
def test_six_digits_follow_a_stated_order(layout, order, dtype):
    table = spelled(layout, header="x").cast(dtype)
    assert as_read(table, {"x": "date"}, date_order=order) == list(map(str, DAYS))


def test_only_eight_digits_are_dates_under_any_header():
    assert as_read(spelled("%d%m%Y", header="x"), "x") == list(map(str, DAYS))
    assert read_records(spelled("%y%m%d", header="x"), "x").fields[0].kind == "string"


def test_each_source_has_its_own_compact_order():
    sources = [spelled(layout) for layout in ("%F", "%d%m%Y", "%m%d%Y", "%y%m%d")]
    assert as_read(sources) == list(map(str, DAYS)) * 4


def test_compact_dates_that_show_no_order_are_not_guessed():
    early = [day for day in DAYS if day.day <= 12]
    with pytest.raises(InputError, match=r"column 'dob' of 'clinic'.*date_order"):
        as_read({"clinic": spelled("%d%m%Y", early)}, "dob")
    assert as_read(spelled("%d%m%Y", early), "dob", date_order="dmy") == list(map(str, early))


@pytest.mark.parametrize("layout", ["%d/%m/%y", "%d-%b-%y", "%d%m%y"])
def test_nobody_is_born_after_today(layout):
    today = dt.date.today()
    lately = [today - dt.timedelta(40 * step) for step in range(1, 60)]
    ahead = (today + dt.timedelta(400)).replace(day=25)
    table = pl.concat([spelled(layout, [ahead, today], "x"), spelled("%F", lately, "x")])
    births, others = (as_read(table, {"x": kind}, date_order="dmy") for kind in ("birth_date", "date"))
    assert births[:2] == [str(ahead.replace(year=ahead.year - 100)), str(today)]
    assert others[:2] == [str(ahead), str(today)]


@pytest.mark.parametrize(
    "cells",
    [
        [dt.datetime(1985, 12, 25), 31406, 20000],
        [31406, dt.datetime(1985, 12, 25), 20000.0],
        [pd.Timestamp("1985-12-25"), "25/12/1985", 20000.5],
        [dt.date(1985, 12, 25), 31406, dt.datetime(1954, 10, 3, 8, 30)],
    ],
)
def test_serial_numbers_may_stand_beside_dates(cells):
    expected = ["1985-12-25", "1985-12-25", "1954-10-03"]
    assert as_read(pd.DataFrame({"dob": pd.Series(cells, dtype=object)})) == expected
    assert as_read([{"dob": cell} for cell in cells]) == expected


@pytest.mark.parametrize(
    "layout",
    [
        *("%Y%m%d083000", "%Y%m%d2359", "%Y%m%dT000000", "%Y%m%dT101500Z", "%Y%m%d101500.123-0500"),
        *("%b%d%Y", "%Y%b%d", "%d %b '%y", "%a %b %d 10:15:00 %Y", "%a %b %d 10:15:00 UTC %Y"),
    ],
)
def test_dates_as_programs_stamp_them(layout):
    assert as_read(spelled(layout)) == list(map(str, DAYS))


def test_digits_with_a_time_are_dates_only_under_a_dates_header():
    assert as_read(spelled("%Y%m%d083000").cast(pl.Int64)) == list(map(str, DAYS))
    codes = spelled("%Y%m%d083000", header="x")
    assert as_read(codes, "x") == codes["x"].to_list()


def test_a_serial_number_may_have_a_decimal_comma():
    serials = [f"{(day - dt.date(1899, 12, 30)).days},25" for day in DAYS[:30]]
    assert as_read(pl.DataFrame({"dob": [*serials, *map(str, DAYS[30:])]})) == list(map(str, DAYS))


def test_dates_against_their_sources_order_get_a_note():
    late = [day for day in DAYS if day.day > 12][:3]
    sources = {"a": [spelled("%d/%m/%Y"), spelled("%m/%d/%Y", late)], "b": spelled("%m/%d/%Y")}
    [note] = [note for note in read_records(sources).notes if "impossible" in note]
    assert note.startswith(f"3 cell(s) in column 'dob' of 'a', such as '{late[0]:%m/%d/%Y}', cannot")
