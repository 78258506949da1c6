"""Dates in their many spellings, as YYYY-MM-DD. Every function takes folded text."""

from __future__ import annotations

import datetime
import re
from typing import NamedTuple

import polars as pl

from smered_rs.ingest.cells import EDGE_PUNCTUATION, rewrite

ORDERS = ("dmy", "mdy", "ymd")
EITHER = "either"
"""The convention of a source that has both dmy and mdy. A date that can be both is taken as the earlier, so
its two spellings agree, and it is at worst a near miss of the other."""
IN_SIX_DIGITS = {"dmy": "ddmmyy", "mdy": "mmddyy", "ymd": "yymmdd"}
"""Each order in a source that writes six digits. A shorter number there has lost its leading zeros."""
SIX_DIGITS = "^[0-9]{6}$"

_ISO = "^[0-9]{4}-[0-9]{2}-[0-9]{2}$"
POSSIBLE = "^(1[0-9]|2[01])[0-9]{2}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$"
_TIME = r"(t|,? |:)[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([ap]m)? ?(z|utc|gmt|[+-][0-9:]{2,5})?$"
_WEEKDAY = "^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* "
_GAP = "[-/., ]+"
_DAY = "(?<d>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAME = "(?<m>[a-z]{3,9})"
_YEAR = "'?(?<y>[0-9]{4}|[0-9]{2})"
_NUMERIC = f"^[0-9]{{1,2}}{_GAP}[0-9]{{1,2}}{_GAP}([0-9]{{4}}|[0-9]{{2}})$"

_DD, _MM = "0[1-9]|[12][0-9]|3[01]", "0[1-9]|1[0-2]"
_LAST_YEAR = "(?<y>(?:18|19|20)[0-9]{2}|[0-9]{2})"
"""No month is 18 or more, so eight digits that end in such a year cannot be YYYYMMDD."""
_COMPACT_LAYOUTS = {
    "dmy": f"^(?<d>{_DD})(?<m>{_MM}){_LAST_YEAR}$",
    "mdy": f"^(?<m>{_MM})(?<d>{_DD}){_LAST_YEAR}$",
    "ymd": f"^(?<y>[0-9]{{2}})(?<m>{_MM})(?<d>{_DD})$",
}
COMPACT = re.sub(r"\?<.>", "?:", "|".join(_COMPACT_LAYOUTS.values()))
"""Digits alone that are a date in some order, other than YYYYMMDD."""

STAMP = (
    f"^((?:18|19|20)[0-9]{{2}}(?:{_MM})(?:{_DD}))[t_ -]?(?:[01][0-9]|2[0-3])(?:[0-5][0-9]){{1,2}}"
    r"(?:\.[0-9]+)?(?:z|[+-][0-9:]{2,5})?$"
)
"""YYYYMMDD and a time without colons, as HL7 and the basic form of ISO 8601 have it."""

_YYYYMMDD = "^(?<y>[0-9]{4})(?<m>[0-9]{2})(?<d>[0-9]{2})$"
_PLAIN_LAYOUTS = (
    _YYYYMMDD,
    f"^(?<y>[0-9]{{4}}){_GAP}(?<m>[0-9]{{1,2}}|[a-z]{{3,9}}){_GAP}{_DAY}$",
    f"^{_DAY}(?: of |{_GAP})?{_NAME}(?:{_GAP})?{_YEAR}$",
    f"^{_NAME}(?:{_GAP})?{_DAY}{_GAP}{_YEAR}$",
    f"^{_NAME}(?<d>{_DD})(?<y>[0-9]{{4}})$",
    f"^(?<y>[0-9]{{4}}){_NAME}(?<d>{_DD})$",
    f"^{_NAME} {_DAY} [0-9:]{{8}}(?: [a-z]{{3,4}}| [+-][0-9]{{4}})? (?<y>[0-9]{{4}})$",
    "^(?<y>[0-9]{4}) ?[年년] ?(?<m>[0-9]{1,2}) ?[月월] ?(?<d>[0-9]{1,2}) ?[日일]$",
)
_ORDERED_LAYOUTS = {
    "dmy": f"^{_DAY}{_GAP}(?<m>[0-9]{{1,2}}){_GAP}{_YEAR}$",
    "mdy": f"^(?<m>[0-9]{{1,2}}){_GAP}{_DAY}{_GAP}{_YEAR}$",
    "ymd": f"^(?<y>[0-9]{{2}}){_GAP}(?<m>[0-9]{{1,2}}){_GAP}{_DAY}$",
}
_MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    name[:length]: f"{number:02}"
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, len(name))
}
SERIAL = r"^([0-9]{5}|2[2-9][0-9]{2}|[3-9][0-9]{3})([.,][0-9]+)?$"
"""A spreadsheet's count of days, from 1906 on. Smaller counts cannot be told from years."""
_SERIAL_OF_1970 = 25_569


class Century(NamedTuple):
    """Where a two-digit year lies: nearest the `middle` year, but for a birth never after today."""

    middle: int
    is_birth: bool = False

    def completed(self, year: pl.Series, rest: pl.Series | str) -> pl.Series:
        """Each year of two digits with its century. `rest` is what follows it in YYYY-MM-DD."""
        earliest = self.middle - 49
        full = (year - earliest) % 100 + earliest
        if self.is_birth:
            is_ahead = full.cast(pl.String) + rest > datetime.date.today().isoformat()
            full = full.zip_with(~is_ahead.fill_null(False), full - 100)
        return full


def needs_order(text: pl.Series) -> pl.Series:
    """Which cells are like 01/02/1990 or 01021990. Digits that may start with their year show no order."""
    text = _bare(text)
    return text.str.contains(_NUMERIC) | (text.str.contains(COMPACT) & ~text.str.contains("^(19|20)"))


def order_of(convention: str) -> str:
    return next((order for order, compact in IN_SIX_DIGITS.items() if compact == convention), convention)


def is_possible(dates: pl.Series) -> pl.Series:
    """Which parsed dates have a year, month and day in range."""
    return dates.str.contains(POSSIBLE).fill_null(False)


def parse(text: pl.Series, convention: str | None, century: Century) -> pl.Series:
    """Each cell as YYYY-MM-DD, even an impossible date; or null if it is laid out as no date."""
    if convention == EITHER:
        both = [parse(text, order, century) for order in ORDERS[:2]]
        possible = pl.DataFrame({str(at): each.set(~is_possible(each), None) for at, each in enumerate(both)})
        return possible.min_horizontal().fill_null(both[0]).alias(text.name)
    order = convention and order_of(convention)

    def unusual(cells: pl.Series) -> pl.Series:
        cells = _bare(cells)
        if order != convention:
            cells = rewrite(cells, cells.str.contains("^[0-9]{3,5}$"), lambda short: short.str.zfill(6))
        dates = cells.clear(len(cells))
        for layout in (
            *((_ORDERED_LAYOUTS[order], _COMPACT_LAYOUTS[order]) if order else ()),
            *_PLAIN_LAYOUTS,
        ):
            if cells.str.contains(layout).any():
                fitting = cells.set(cells.str.contains(COMPACT), None) if layout == _YYYYMMDD else cells
                dates = dates.fill_null(_assemble(fitting.str.extract_groups(layout), century))
        return dates

    return rewrite(text, ~text.str.contains(_ISO), unusual)


def parse_serials(text: pl.Series) -> pl.Series:
    """Each spreadsheet serial number as YYYY-MM-DD, and null for other cells."""
    days = text.str.extract(SERIAL, 1).cast(pl.Int32) - _SERIAL_OF_1970
    return days.cast(pl.Date).cast(pl.String)


def _bare(text: pl.Series) -> pl.Series:
    """Without a time or a weekday. Seven digits were eight before they were stored as a number."""
    text = text.str.strip_chars(EDGE_PUNCTUATION).str.replace(_TIME, "").str.replace(_WEEKDAY, "")
    text = rewrite(text, text.str.contains(STAMP), lambda stamps: stamps.str.head(len("YYYYMMDD")))
    return rewrite(text, text.str.contains(r"^[0-9]{7}$|^[0-9]{5,8}\.0$"), _as_digits)


def _as_digits(numbers: pl.Series) -> pl.Series:
    return numbers.str.strip_suffix(".0").str.replace(f"^[1-9](?:{_DD})(?:18|19|20)[0-9]{{2}}$", "0${0}")


def _assemble(parts: pl.Series, century: Century) -> pl.Series:
    year, month, day = (parts.struct.field(name) for name in "ymd")
    rest = "-" + month.replace(MONTHS).str.extract("^[0-9]+$", 0).str.zfill(2) + "-" + day.str.zfill(2)
    if (is_short := year.str.len_bytes() == 2).any():
        year = century.completed(year.cast(pl.Int32), rest).cast(pl.String).zip_with(is_short, year)
    return year + rest
