"""A volume, a weight or a length within text, in whichever unit: 1.5 L is 1500ml."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import Final

import polars as pl

from smered_rs.ingest.cells import rewrite
from smered_rs.ingest.values.customs.custom import Custom, Survey

_LITRE: Final = "(?:lit(?:re|er|ro|ri|r)s?)"
_GRAM: Final = "(?:gram(?:m|me|mi|o|a)?s?)"
_METRE: Final = "(?:met(?:re|er|ro|ri|r)s?)"
_UNITS: Final = {
    f"ml|mill?i{_LITRE}|毫升": ("ml", "1"),
    f"cl|centi{_LITRE}": ("ml", "10"),
    "dl": ("ml", "100"),
    f"{_LITRE}|ltrs?|lts?|l|升": ("ml", "1000"),
    f"mg|mill?i{_GRAM}": ("g", "0.001"),
    f"{_GRAM}|grs?|gms?|g|克": ("g", "1"),
    f"kilo{_GRAM}|kilos?|kgs?|千克|公斤": ("g", "1000"),
    f"mm|mill?i{_METRE}": ("mm", "1"),
    f"cm|centi{_METRE}": ("mm", "10"),
    f"{_METRE}|mtrs?|mts?|m": ("mm", "1000"),
    "oz|ounces?": ("oz", "1"),
    "lbs?|pounds?": ("oz", "16"),
}
"""Each unit's spellings, and what it is in the unit that is compared."""
_NUMBER: Final = r"[0-9]{1,3}(?:[.,][0-9]{3})+|[0-9]{0,9}[.,]?[0-9]{1,6}"
_QUANTITY: Final = rf"(^|[ (/]|[0-9] ?[x\u00d7]|\p{{Han}})((?:{_NUMBER})[ -]?(?:{'|'.join(_UNITS)}))\b"
"""It starts a word or follows a count, so the end of a code such as KX-500L is none."""
_PRESENT: Final = 0.05
_START, _END = "\x01", "\x02"
"""Folded text has neither."""


def _find(survey: Survey) -> list[str] | None:
    is_of_a_thing = survey.about.scope == "unknown" and survey.about.form in ("plain", "words")
    return [] if is_of_a_thing and survey.share(_QUANTITY) >= _PRESENT else None


def _standard(quantity: str) -> str:
    """A mark before three digits parts the thousands of a small unit, and the decimals of a large one."""
    number, _, spelled = re.split(r"(?<=[0-9])([ -]?)(?=[^-0-9., ])", quantity, maxsplit=1)
    unit, factor = next(meaning for spellings, meaning in _UNITS.items() if re.fullmatch(spellings, spelled))
    has_thousands = re.fullmatch("[1-9][0-9]{0,2}[.,][0-9]{3}", number) and Decimal(factor) <= 1
    if has_thousands or len(re.findall("[.,]", number)) > 1:
        number = re.sub("[.,]", "", number)
    amount = (Decimal(number.replace(",", ".")) * Decimal(factor)).normalize()
    return f"{amount:f}".replace(".", "p") + unit


def _undo(text: pl.Series, _: list[str]) -> pl.Series:
    def respell(cells: pl.Series) -> pl.Series:
        cells = cells.str.replace_all(_QUANTITY, f"${{1}}{_START}${{2}}{_END}")
        cells = cells.str.replace_all(rf"([0-9]) ?[x\u00d7] ?{_START}", f"${{1}} x {_START}")
        found = cells.str.extract_all(f"{_START}[^{_END}]+{_END}").explode().drop_nulls().unique().to_list()
        return cells.str.replace_many(found, [_standard(each[1:-1]) for each in found])

    return rewrite(text, text.str.contains(_QUANTITY), respell)


CUSTOM: Final = Custom("quantities", "quantities are compared in one unit", _find, _undo)
