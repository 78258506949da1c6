"""Telephone numbers as they are dialled within their country, by the data of the package `phonenumberslite`.

Its own parser takes one number at a time, which is too slow for millions. Every function takes folded text.
"""

from __future__ import annotations

import unicodedata
from collections import Counter
from functools import cache, partial
from typing import Final

import polars as pl

from smered_rs.ingest.cells import rewrite

_EXTENSION: Final = r"((?:[0-9][^0-9\p{L}#]*){7})[\p{L}#][^0-9]*[0-9]{1,6}[^0-9]*$"
_INTERNATIONAL: Final = r"^[^0-9]*\+|^[^0-9]*00 ?[1-9](?:[^0-9]*[0-9]){8}|^011(?:[^0-9]*[0-9]){10}"
_NORTH_AMERICAN: Final = "^1([2-9][0-9]{9})$"
_LOCAL: Final = 7
"""The digits of a number without its area code."""
_SOME: Final = 0.05


@cache
def _calling_codes() -> str:
    from phonenumbers import COUNTRY_CODE_TO_REGION_CODE

    return "|".join(map(str, COUNTRY_CODE_TO_REGION_CODE))


@cache
def _plan(code: str) -> tuple[str, list[int]]:
    """What a country dials before a national number, and the lengths of its fixed and mobile numbers."""
    from phonenumbers import PhoneMetadata, region_code_for_country_code

    about = PhoneMetadata.metadata_for_region(region_code_for_country_code(int(code)))
    if about is None:
        return "", []
    sorts = (sort for sort in (about.fixed_line, about.mobile) if sort)
    lengths = [length for sort in sorts for length in sort.possible_length or ()]
    return (about.national_prefix or "").lstrip("0"), lengths


def _in_ascii_digits(text: pl.Series) -> pl.Series:
    found = text.str.extract_all(r"[\d&&[^0-9]]").explode().drop_nulls().unique().to_list()
    return text.str.replace_many(found, [str(unicodedata.digit(digit)) for digit in found])


def _digits(text: pl.Series) -> pl.Series:
    """Without an extension or leading zeros. An international number starts with a plus."""

    def written(cells: pl.Series) -> pl.Series:
        cells = rewrite(cells, cells.str.contains(r"[\d&&[^0-9]]"), _in_ascii_digits).str.strip_suffix(".0")
        cells = rewrite(
            cells, cells.str.contains(r"[\p{L}#]"), lambda some: some.str.replace(_EXTENSION, "${1}")
        )
        is_abroad = cells.str.contains(_INTERNATIONAL)
        cells = cells.str.replace_many(list(" -().+/"), [""] * 7)
        cells = rewrite(cells, cells.str.contains("[^0-9]"), lambda some: some.str.replace_all("[^0-9]+", ""))
        return rewrite(
            cells, is_abroad, lambda some: "+" + some.str.strip_prefix("011").str.strip_chars_start("0")
        )

    return rewrite(text, text.str.contains("[^0-9]|^0[01]"), written).str.strip_chars_start("0")


def _code_of(numbers: pl.Series) -> pl.Series:
    return numbers.str.extract(rf"^\+({_calling_codes()})")


def home_codes(sample: pl.Series) -> list[str]:
    """The calling codes that some numbers of the column may be written without. Empty if none shows."""
    numbers = _digits(sample)
    national = numbers.filter(~numbers.str.starts_with("+"))
    if len(national) == len(numbers):
        return _unmarked_code(national)
    codes = Counter(_code_of(numbers).drop_nulls())
    least = 2 * _SOME * codes.total() if len(national) >= _SOME * len(numbers) else codes.total()
    ranked = sorted(codes, key=lambda code: (-codes[code], code))
    return ranked[:1] + [code for code in ranked[1:] if codes[code] >= least]


def _unmarked_code(numbers: pl.Series) -> list[str]:
    """A code that has lost its plus, as in a column of integers. It starts all the numbers of one length."""
    lengths = Counter(numbers.str.len_bytes())
    usual = sorted(length for length, count in lengths.items() if count >= _SOME * len(numbers))
    for shorter in usual[:-1]:
        starts = Counter(numbers.filter(numbers.str.len_bytes() == usual[-1]).str.head(usual[-1] - shorter))
        [(code, count)] = starts.most_common(1)
        if count >= (1 - _SOME) * starts.total() and code in _calling_codes().split("|"):
            return [code] * (shorter in _plan(code)[1])
    return []


def digits_to_keep(sample: pl.Series, codes: list[str]) -> int | None:
    """Where some numbers are written without their area code, all are compared without it."""
    lengths = national(sample, codes).str.len_bytes()
    has_both = all(own.sum() >= _SOME * len(lengths) for own in (lengths == _LOCAL, lengths > _LOCAL + 1))
    return _LOCAL if has_both and len(lengths) else None


def national(text: pl.Series, codes: list[str]) -> pl.Series:
    """Without the calling code, if that is one of these. If there are none, without any."""

    def at_home(abroad: pl.Series) -> pl.Series:
        return abroad.str.replace(rf"^\+(?:{'|'.join(codes) or _calling_codes()})0*", "")

    def without(prefix: str, lengths: list[int], numbers: pl.Series) -> pl.Series:
        rest = numbers.str.slice(len(prefix)).str.strip_chars_start("0")
        is_prefixed = rest.str.len_bytes().is_in(lengths) & ~numbers.str.len_bytes().is_in(lengths)
        return rest.zip_with(is_prefixed, numbers)

    numbers = _digits(text)
    numbers = rewrite(numbers, numbers.str.starts_with("+"), at_home)
    for code in codes:
        trunk, lengths = _plan(code)
        for prefix in filter(None, dict.fromkeys((code, trunk))):
            numbers = rewrite(numbers, numbers.str.starts_with(prefix), partial(without, prefix, lengths))
    return numbers if codes else numbers.str.replace(_NORTH_AMERICAN, "${1}")


def last_digits(text: pl.Series, digits: int) -> pl.Series:
    """The rule of runs that were saved without calling codes."""
    return _digits(text).str.strip_prefix("+").str.tail(digits)
