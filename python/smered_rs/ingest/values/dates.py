"""Dates in their many spellings, as YYYY-MM-DD. Every function takes folded text."""

from __future__ import annotations

import polars as pl

from smered_rs.ingest.cells import EDGE_PUNCTUATION, rewrite

ORDERS = ("dmy", "mdy", "ymd")

_ISO = "^[0-9]{4}-[0-9]{2}-[0-9]{2}$"
POSSIBLE = "^(1[0-9]|2[01])[0-9]{2}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$"
_TIME = r"(t|,? |:)[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([ap]m)? ?(z|utc|gmt|[+-][0-9:]{2,5})?$"
_WEEKDAY = "^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* "
_GAP = "[-/., ]+"
_DAY = "(?<d>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAME = "(?<m>[a-z]{3,9})"
_YEAR = "(?<y>[0-9]{4}|[0-9]{2})"
_NUMERIC = f"^[0-9]{{1,2}}{_GAP}[0-9]{{1,2}}{_GAP}([0-9]{{4}}|[0-9]{{2}})$"

_PLAIN_LAYOUTS = (
    r"^(?<y>[0-9]{4})(?<m>[0-9]{2})(?<d>[0-9]{2})(?:\.0)?$",
    f"^(?<y>[0-9]{{4}}){_GAP}(?<m>[0-9]{{1,2}}|[a-z]{{3,9}}){_GAP}{_DAY}$",
    f"^{_DAY}(?: of |{_GAP})?{_NAME}(?:{_GAP})?{_YEAR}$",
    f"^{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}$",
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
SERIAL = r"^([0-9]{5}|2[2-9][0-9]{2}|[3-9][0-9]{3})(\.[0-9]+)?$"
"""A spreadsheet's count of days, from 1906 on. Smaller counts cannot be told from years."""
_SERIAL_OF_1970 = 25_569


def needs_order(text: pl.Series) -> pl.Series:
    """Which cells are like 01/02/1990."""
    return _bare(text).str.contains(_NUMERIC)


def is_possible(dates: pl.Series) -> pl.Series:
    """Which parsed dates have a year, month and day in range."""
    return dates.str.contains(POSSIBLE).fill_null(False)


def parse(text: pl.Series, order: str | None, middle_year: int) -> pl.Series:
    """Each cell as YYYY-MM-DD, even an impossible date; or null if it is laid out as no date.

    A two-digit year goes to the century that puts it nearest `middle_year`.
    """

    def unusual(cells: pl.Series) -> pl.Series:
        cells = _bare(cells)
        dates = cells.clear(len(cells))
        for layout in (*([_ORDERED_LAYOUTS[order]] if order else []), *_PLAIN_LAYOUTS):
            if cells.str.contains(layout).any():
                dates = dates.fill_null(_assemble(cells.str.extract_groups(layout), middle_year))
        return dates

    return rewrite(text, ~text.str.contains(_ISO), unusual)


def parse_serials(text: pl.Series) -> pl.Series:
    """Each spreadsheet serial number as YYYY-MM-DD, and null for other cells."""
    days = text.str.extract(SERIAL, 1).cast(pl.Int32) - _SERIAL_OF_1970
    return days.cast(pl.Date).cast(pl.String)


def _bare(text: pl.Series) -> pl.Series:
    return text.str.strip_chars(EDGE_PUNCTUATION).str.replace(_TIME, "").str.replace(_WEEKDAY, "")


def _assemble(parts: pl.Series, middle_year: int) -> pl.Series:
    year, month, day = pl.col("y"), pl.col("m"), pl.col("d")
    earliest = middle_year - 49
    in_century = ((year.cast(pl.Int32) - earliest) % 100 + earliest).cast(pl.String)
    date = pl.concat_str(
        pl.when(year.str.len_bytes() == 2).then(in_century).otherwise(year),
        month.replace(MONTHS).str.extract("^[0-9]+$", 0).str.zfill(2),
        day.str.zfill(2),
        separator="-",
    )
    return parts.struct.unnest().select(date).to_series()
