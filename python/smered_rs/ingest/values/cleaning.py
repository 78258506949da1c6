"""What a field's role adds to the spelling of its values. Every function takes folded text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Final

import polars as pl

from smered_rs.core.fields import Description
from smered_rs.ingest.cells import rewrite
from smered_rs.ingest.values import phones, words
from smered_rs.ingest.values.customs import web_addresses

ASIDE: Final = r"""\([^()]*\)|"[^"]*"|\u201c[^\u201d]*\u201d"""
"""A remark or a nickname, in brackets or quotes."""
POINT: Final = (
    r"^(?:point ?)?[(\[]?(?P<a>-?[0-9]{1,3}(?:\.[0-9]+)?)[ ,;]+(?P<b>-?[0-9]{1,3}(?:\.[0-9]+)?)[)\]]?$"
)
_ZIP_PLUS_FOUR = r"^([0-9]{5})[- ]?[0-9]{4}$"
_SUFFIXES = {"junior": "jr", "jnr": "jr", "senior": "sr", "snr": "sr"}


def settled(about: Description, sample: pl.Series) -> Description:
    """Some values leave out a part that others have, such as a country's code, and then all lose it."""
    if about.cleaning == "postcode":
        return replace(about, digits=5 if sample.str.contains("^[0-9]{4,5}$").any() else None)
    if about.cleaning == "phone":
        codes = phones.home_codes(sample)
        return replace(about, calling_codes=codes, digits=phones.digits_to_keep(sample, codes))
    if about.cleaning == "sex" and words.has_m_for_woman(set(sample)):
        return replace(about, cleaning="sex in Spanish")
    return about


def without_titles(text: pl.Series) -> pl.Series:
    """In any case. A title that can be a name needs its full stop, and a degree a whole name before it."""
    title = rf"(?:{words.HONORIFIC}(?:\. ?| )|{words.TITLE_OR_NAME}\. ?)"
    text = text.str.replace(rf"(?i)^(.*?\S[ ,]+\S.*?)(, ?{words.DEGREE}\.?)+\s*$", "${1}")
    return text.str.replace_all(rf"(?i)(^|, ?){title}+(\p{{L}})", "${1}${2}")


def _phone(text: pl.Series, about: Description) -> pl.Series:
    if about.calling_codes is None:
        return phones.last_digits(text, about.digits or 9)
    numbers = phones.national(text, about.calling_codes)
    return numbers.str.tail(about.digits) if about.digits else numbers


def _postcode(text: pl.Series, about: Description) -> pl.Series:
    return text.str.replace(_ZIP_PLUS_FOUR, "${1}") if about.digits else text


def _given_name(text: pl.Series, _: Description) -> pl.Series:
    return rewrite(text, text.str.contains("[ .]"), without_titles)


def _name_suffix(text: pl.Series, _: Description) -> pl.Series:
    return text.str.strip_chars(". ").replace(_SUFFIXES)


def _family_name(text: pl.Series, _: Description) -> pl.Series:
    """Any suffix after it has one spelling."""

    def respell(cells: pl.Series) -> pl.Series:
        for spelling, suffix in _SUFFIXES.items():
            cells = cells.str.replace(rf"[ ,]+{spelling}\.?$", f" {suffix}")
        return cells

    return rewrite(text, text.str.contains(rf" (?:{'|'.join(_SUFFIXES)})\.?$"), respell)


def _full_name(text: pl.Series, about: Description) -> pl.Series:
    """Given names first, then the family name, then a suffix such as "jr"."""
    text = without_titles(text.str.replace_all(ASIDE, " ").str.strip_chars(" "))
    inverted = rf"^([^,]+), ?([^,]+?)([, ]+{words.NAME_SUFFIX}\.?)?$"
    is_inverted = text.str.contains(",", literal=True) & ~text.str.contains(
        rf"^[^,]+, ?{words.NAME_SUFFIX}\.?$"
    )
    text = rewrite(text, is_inverted, lambda cells: cells.str.replace(inverted, "${2} ${1}${3}"))
    return _family_name(text, about)


def _sex(text: pl.Series, about: Description) -> pl.Series:
    sexes = words.SEXES | ({} if about.cleaning == "sex" else words.SPANISH_SEXES)
    return text.replace(sexes | {f"{word}.": sex for word, sex in sexes.items()})


def _birth_date(text: pl.Series, _: Description) -> pl.Series:
    """A date whose day, or day and month, are unknown becomes YYYY-MM or YYYY."""

    def shortened(cells: pl.Series) -> pl.Series:
        cells = cells.str.replace(r"^(?:00?[-/.]00?[-/.])?([0-9]{4})(?:-?00-?00|\.0)?$", "${1}")
        cells = cells.str.replace(r"^([0-9]{4})[-/]([0-9]{2})(?:-00)?$", "${1}-${2}")
        return cells.str.replace(r"^(?:00[-/.])?([0-9]{2})[-/.]([0-9]{4})$", "${2}-${1}")

    return rewrite(text, text.str.contains("^00?[-/.]|00$|^.{6,7}$"), shortened)


def _point(text: pl.Series, _: Description) -> pl.Series:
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


def _initials(text: pl.Series, _: Description) -> pl.Series:
    """Initials with full stops, as in "b.v.", are one word."""
    initials = r"\b(\p{L})\.(\p{L})\b(?:\.(\p{L})\b)?(?:\.(\p{L})\b)?"
    return text.str.replace_all(initials, "${1}${2}${3}${4}")


def _identifier(text: pl.Series, _: Description) -> pl.Series:
    """Without dashes and spaces, and among digits alone without any punctuation. An email address stays."""

    def bare(cells: pl.Series) -> pl.Series:
        cells = cells.str.replace(r"^([0-9]+)\.0$", "${1}").str.replace_all("[- ]", "")
        return rewrite(
            cells, cells.str.contains("^[0-9./()]+$"), lambda some: some.str.replace_all("[^0-9]", "")
        )

    return rewrite(text, text.str.contains("^[^@]*[-./() ][^@]*$"), bare)


CLEANINGS: Final[dict[str, Callable[[pl.Series, Description], pl.Series]]] = {
    "birth_date": _birth_date,
    "family_name": _family_name,
    "full_name": _full_name,
    "given_name": _given_name,
    "identifier": _identifier,
    "initials": _initials,
    "name_suffix": _name_suffix,
    "phone": _phone,
    "point": _point,
    "postcode": _postcode,
    "sex": _sex,
    "sex in Spanish": _sex,
    "web_address": lambda text, _: web_addresses.plain(text),
}
