"""What a cell may have become on its way through a CSV file, a workbook and a spreadsheet program."""

from __future__ import annotations

from itertools import product
from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import MIDDLE_YEAR
from smered_rs.ingest.cells import rewrite
from smered_rs.ingest.values import dates, numbers
from smered_rs.ingest.values.rules import of_dates, present, readings

ROUNDED: Final = r"^-?[0-9]([.,][0-9]+)?[eE]\+[0-9]+$"
"""A long number as a spreadsheet shows it, without its last digits."""
_SHOWN_DIGITS: Final = 5
"""A spreadsheet that rounds a number keeps at least so many of its digits."""


def as_written(text: pl.Series) -> pl.Series:
    """The same for a cell before and after it is written and read here.

    Writing puts an apostrophe before a formula, and reading trims cells and evens their line ends out.
    """

    def evened(cells: pl.Series) -> pl.Series:
        cells = cells.str.replace(r"^\s*'(\s*[-=+@]|[\t\r\n])", "${1}")
        return cells.str.replace_all(r"[\s\x00]+", " ").str.strip_chars(" ")

    return rewrite(text, text.str.contains(r"^'|[\s\x00]"), evened)


def id_key(text: pl.Series) -> pl.Series:
    """The same for an id even after a program has taken it for a number, a truth value or a time."""

    def plain(cells: pl.Series) -> pl.Series:
        cells = cells.str.to_lowercase().str.replace(r"^\+?0*([0-9]+(\.[0-9]+)?)$", "${1}")
        cells = cells.str.replace(r"(\.[0-9]*?)0+$", "${1}").str.strip_suffix(".")
        return cells.str.replace("^([0-9-]{10})t", "${1} ").str.strip_suffix(" 00:00:00")

    text = as_written(text)
    return rewrite(text, text.str.contains(r"^[+0]|^[0-9]+\.|^[0-9-]{10}[T ]|^(?i:true|false)$"), plain)


def agree(shown: pl.Series, held: pl.Series) -> Mask:
    """Whether each cell of a sheet is the one that a record holds, however a spreadsheet has rewritten it."""
    same = shown.eq_missing(held).to_numpy(writable=True)
    if same.all():
        return same
    one, other = (id_key(present(as_written(cells.filter(~same)))) for cells in (shown, held))
    found = one.eq_missing(other).to_numpy(writable=True)
    for ours, theirs in product(_numbers(one), _numbers(other)):
        is_rounded = one.str.contains(ROUNDED) | ours.str.contains(".", literal=True)
        a, b = (cells.cast(pl.Float64, strict=False) for cells in (ours, theirs))
        is_near = is_rounded & ((a - b).abs() <= b.abs() * 10.0**-_SHOWN_DIGITS)
        found |= ((ours == theirs) | is_near).fill_null(False).to_numpy()
    for ours, theirs in product(_dates(one), _dates(other)):
        found |= (ours == theirs).fill_null(False).to_numpy()
    same[np.flatnonzero(~same)] = found
    return same


def _numbers(text: pl.Series) -> list[pl.Series]:
    return [numbers.parse(text, mark) for mark in numbers.MARKS]


def _dates(text: pl.Series) -> list[pl.Series]:
    """Every date that the cells could be, in either century if the year has two digits."""
    centuries = (of_dates(MIDDLE_YEAR + shift, is_birth=False) for shift in (-50, 50))
    return [
        dates.parse_serials(text),
        *(each for about in centuries for each in readings(text, about).values()),
    ]
