"""A whole name, address or pair of coordinates, cut into its parts. Each part stays as it was typed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Final

import polars as pl

from smered_rs.ingest.cells import fold
from smered_rs.ingest.values import words
from smered_rs.ingest.values.cleaning import ASIDE, POINT, without_titles
from smered_rs.ingest.values.scripts import in_latin

_EDGES: Final = " ,;"
_SURNAME: Final = rf"(?:{words.PARTICLE} )*\S+"
_LONGEST_PLACE: Final = 4
"""The most words in the name of a town or a region."""


def split_name(text: pl.Series, settings: Mapping[str, Any]) -> dict[str, pl.Series]:
    """A comma follows the family name. Without one, `family_first` says where its `family_words` words are.

    `given_words` is how many given names are kept together, and `suffix_apart` takes "Jr" off the family
    name. With `initials`, the given names are only those, however they are punctuated.
    """
    text = without_titles(_trimmed(text.str.replace_all(ASIDE, " ").str.replace_all(r"\s+", " ")))
    if settings.get("initials"):
        text = _initials_apart(text, settings["family_first"])
    text, suffix = _cut(text, rf"(?i)^(?<before>.+[ ,])(?<part>{words.NAME_SUFFIX}\.?)(?<after>(?:,.*)?)$")

    layouts = [r"^(?<family>[^,]+),(?<given>.*)$"]
    for more in range(settings["family_words"] - 1, -1, -1):
        family = rf"(?<family>{_SURNAME}(?: {_SURNAME}){{{more}}})"
        layouts.append(
            f"(?i)^{family} (?<given>.+)$" if settings["family_first"] else f"(?i)^(?<given>.+?) {family}$"
        )
    layouts += [
        r"^(?<family>[\p{Han}\p{Hangul}])(?<given>[\p{Han}\p{Hangul}]+)$",
        "^(?<family>.+)(?<given>)$",
    ]
    family_name = given = text.clear(len(text))
    for layout in layouts:
        found = text.str.extract_groups(layout).struct
        family_name, given = (
            family_name.fill_null(found.field("family")),
            given.fill_null(found.field("given")),
        )

    given, second = _trimmed(given), text.clear(len(text))
    given, middle = _cut(
        given, rf"^(?<before>\S+(?: \S+){{{settings['given_words'] - 1}}} )(?<part>.+)(?<after>)$"
    )
    if settings["second_apart"]:
        family_name, second = split_family_name(family_name, settings).values()
    if not settings["suffix_apart"]:
        family_name = (family_name + " " + suffix).fill_null(family_name)
    return {
        "given_name": given,
        "middle_name": middle,
        "family_name": _trimmed(family_name),
        "second_family_name": second,
        "name_suffix": suffix,
    }


def _initials_apart(text: pl.Series, are_last: bool) -> pl.Series:
    letters = r"(\p{L})(?:[-. ]*(\p{L}))?(?:[-. ]*(\p{L}))?\.?"
    inverted = text.str.replace(rf"^(.*\p{{L}}{{2}})[ ,]+{letters}$", "${1}, ${2} ${3} ${4}")
    leading = text.str.replace(rf"^{letters}[. ] ?(.*\p{{L}}{{2}})$", "${4}, ${1} ${2} ${3}")
    spaced = inverted if are_last else inverted.zip_with(text.str.contains(",").fill_null(False), leading)
    return _trimmed(spaced)


def split_family_name(text: pl.Series, _: Mapping[str, Any]) -> dict[str, pl.Series]:
    first, second = _cut(_trimmed(text), rf"(?i)^(?<before>{_SURNAME} )(?<part>{_SURNAME})(?<after>)$")
    return {"family_name": first, "second_family_name": second}


def split_address(text: pl.Series, settings: Mapping[str, Any]) -> dict[str, pl.Series]:
    """Takes off the `parts` that the column holds, from the end inwards. What is left is the "address".

    A town or a region is known by being among those of the other sources, which `settings` lists.
    """
    found, wanted = {}, settings["parts"]
    text = _trimmed(text.str.replace_all(r"\s*\n\s*", ", ").str.replace_all(r"\s+", " "))
    text, found["country"] = _cut(text, rf"(?i)^(?<before>.+[,0-9] ?)(?<part>{words.COUNTRY})(?<after>)$")
    if "postcode" in wanted:
        pattern = rf"(?i)^(?<before>.*\p{{L}}.*[ ,])(?<part>{words.POSTCODE})(?<after>(?:[ ,][^0-9]*)?)$"
        text, found["postcode"] = _cut(text, pattern)
    if "region" in wanted:
        text, found["region"] = _cut_place(
            text, settings["region"], r"^(?<before>.+[ ,])\(?(?<part>[A-Z]{2,3})\)?(?<after>)$"
        )
    if "town" in wanted:
        text, found["town"] = _cut_place(
            text, settings["town"], r"^(?<before>.+,)(?<part>[^,0-9]+)(?<after>)$"
        )
    if "unit" in wanted:
        text, found["unit"] = _cut(
            text, rf"(?i)^(?<before>.*?)(?:\b{words.UNIT}\.? |# ?)(?<part>[\w-]+)(?<after>.*)$"
        )
    if "house_number" in wanted:
        number = r"(?<part>[0-9]+(?:[-/][0-9]+)?\p{L}?)"
        rest, leading = _cut(text, rf"^(?<before>){number}(?<after>[ ,].+)$")
        other, trailing = _cut(text, rf"^(?<before>.+[ ,]){number}(?<after>)$")
        text, found["house_number"] = rest.zip_with(leading.is_not_null(), other), leading.fill_null(trailing)
    return {part: cells for part, cells in found.items() if part in wanted} | {"address": text}


def split_point(text: pl.Series, _: Mapping[str, Any]) -> dict[str, pl.Series]:
    text = fold(text)
    found, flipped = text.str.extract_groups(POINT).struct, text.str.starts_with("point")
    a, b = found.field("a"), found.field("b")
    return {"latitude": b.zip_with(flipped, a), "longitude": a.zip_with(flipped, b)}


def _cut(text: pl.Series, pattern: str) -> tuple[pl.Series, pl.Series]:
    """The text without the `part` that the pattern finds between `before` and `after`, and that part."""
    found = text.str.extract_groups(pattern).struct
    rest = found.field("before") + found.field("after")
    return _trimmed(rest).fill_null(text), _trimmed(found.field("part"))


def _cut_place(text: pl.Series, known: list[str], otherwise: str) -> tuple[pl.Series, pl.Series]:
    """Cuts off the longest known place that ends the text; or else what a pattern finds."""
    rest, place = _cut(text, otherwise)
    for more in range(_LONGEST_PLACE):
        shorter, last = _cut(
            text, rf"^(?<before>.*[^ ,][ ,]+)(?<part>[^ ,]+(?: [^ ,]+){{{more}}})(?<after>)$"
        )
        # A comma before a longer name outranks a known name within it.
        longer = (last.str.len_chars() >= place.str.len_chars()).fill_null(True)
        is_known = in_latin(fold(last)).is_in(known).fill_null(False) & longer
        rest, place = shorter.zip_with(is_known, rest), last.zip_with(is_known, place)
    return rest, place


def _trimmed(text: pl.Series) -> pl.Series:
    return text.str.strip_chars(_EDGES).replace("", None)
