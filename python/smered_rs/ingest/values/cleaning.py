"""What a field's role adds to the spelling of its values. Every function takes folded text."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final

import numpy as np
import polars as pl

from smered_rs.ingest.cells import rewrite
from smered_rs.ingest.values import words

ASIDE: Final = r"""\([^()]*\)|"[^"]*"|\u201c[^\u201d]*\u201d"""
"""A remark or a nickname, in brackets or quotes."""
POINT: Final = (
    r"^(?:point ?)?[(\[]?(?P<a>-?[0-9]{1,3}(?:\.[0-9]+)?)[ ,;]+(?P<b>-?[0-9]{1,3}(?:\.[0-9]+)?)[)\]]?$"
)
_HONORIFICS = rf"(^|, ?)(?:{words.HONORIFIC}(?:\. ?| ))+(\p{{L}})"
_EXTENSION = r"(x|ext\.?|#) ?[0-9]+$|\.0$"
_ZIP_PLUS_FOUR = r"^([0-9]{5})[- ]?[0-9]{4}$"
_FEWEST_DIGITS, _MOST_DIGITS = 7, 9
"""A local telephone number has at least seven digits, and few national ones have fewer than nine."""


def digits_to_keep(cleaning: str | None, sample: pl.Series) -> int | None:
    """Some values leave out a part that others have, so all are cut to the length that nearly all reach."""
    if cleaning == "postcode":
        return 5 if sample.str.contains("^[0-9]{4,5}$").any() else None
    if cleaning != "phone":
        return None
    lengths = _digits(sample).str.len_bytes().to_numpy()
    lengths = lengths[lengths >= _FEWEST_DIGITS]
    return min(int(np.quantile(lengths, 0.05)), _MOST_DIGITS) if len(lengths) else _MOST_DIGITS


def _digits(text: pl.Series) -> pl.Series:
    return text.str.replace(_EXTENSION, "").str.replace_all("[^0-9]", "").str.strip_chars_start("0")


def _phone(text: pl.Series, digits: int | None) -> pl.Series:
    return _digits(text).str.tail(digits or _MOST_DIGITS)


def _postcode(text: pl.Series, digits: int | None) -> pl.Series:
    return text.str.replace(_ZIP_PLUS_FOUR, "${1}") if digits else text


def _given_name(text: pl.Series, _: int | None) -> pl.Series:
    return rewrite(text, text.str.contains("[ .]"), _without_honorifics)


def _without_honorifics(text: pl.Series) -> pl.Series:
    return text.str.replace_all(_HONORIFICS, "${1}${2}")


def _full_name(text: pl.Series, _: int | None) -> pl.Series:
    """Given names first, then the family name, then a suffix such as "jr"."""
    text = text.str.replace_all(ASIDE, " ").str.replace(rf"(, ?{words.DEGREE}\.?)+$", "")
    text = _without_honorifics(text.str.strip_chars(" "))
    inverted = rf"^([^,]+), ?([^,]+?)([, ]+{words.NAME_SUFFIX}\.?)?$"
    is_inverted = text.str.contains(",", literal=True) & ~text.str.contains(
        rf"^[^,]+, ?{words.NAME_SUFFIX}\.?$"
    )
    return rewrite(text, is_inverted, lambda cells: cells.str.replace(inverted, "${2} ${1}${3}"))


def _sex(text: pl.Series, _: int | None) -> pl.Series:
    return text.replace(words.SEXES | {f"{word}.": sex for word, sex in words.SEXES.items()})


def _birth_date(text: pl.Series, _: int | None) -> pl.Series:
    """A date whose day, or day and month, are unknown becomes YYYY-MM or YYYY."""

    def shortened(cells: pl.Series) -> pl.Series:
        cells = cells.str.replace(r"^(?:00?[-/.]00?[-/.])?([0-9]{4})(?:-?00-?00|\.0)?$", "${1}")
        cells = cells.str.replace(r"^([0-9]{4})[-/]([0-9]{2})(?:-00)?$", "${1}-${2}")
        return cells.str.replace(r"^(?:00[-/.])?([0-9]{2})[-/.]([0-9]{4})$", "${2}-${1}")

    return rewrite(text, text.str.contains("^00?[-/.]|00$|^.{6,7}$"), shortened)


def _point(text: pl.Series, _: int | None) -> pl.Series:
    """Latitude and then longitude, to about a metre. Well-known text has the longitude first."""
    parts = (
        text.str.replace_all(r"([0-9]),([0-9]+)( |$)", "${1}.${2}${3}")
        .str.extract_groups(POINT)
        .struct.unnest()
    )
    a, b = (pl.col(name).cast(pl.Float64).round(5) for name in "ab")
    flipped = pl.lit(text.str.starts_with("point"))
    point = pl.concat_str(
        pl.when(flipped).then(b).otherwise(a), pl.when(flipped).then(a).otherwise(b), separator=" "
    )
    # Software puts what it cannot locate at 0, 0.
    return parts.select(pl.when((a != 0) | (b != 0)).then(point)).to_series().alias(text.name)


def _initials(text: pl.Series, _: int | None) -> pl.Series:
    """Initials with full stops, as in "b.v.", are one word."""
    initials = r"\b(\p{L})\.(\p{L})\b(?:\.(\p{L})\b)?(?:\.(\p{L})\b)?"
    return text.str.replace_all(initials, "${1}${2}${3}${4}")


CLEANINGS: Final[dict[str, Callable[[pl.Series, int | None], pl.Series]]] = {
    "birth_date": _birth_date,
    "full_name": _full_name,
    "given_name": _given_name,
    "initials": _initials,
    "phone": _phone,
    "point": _point,
    "postcode": _postcode,
    "sex": _sex,
}
"""Each takes the cells, and the result of `digits_to_keep`."""
