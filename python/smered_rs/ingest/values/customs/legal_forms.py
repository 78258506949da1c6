"""The legal forms of firms, from the package `cleanco`. People often leave them out."""

from __future__ import annotations

import re
from functools import cache
from typing import Final

import polars as pl

from smered_rs.ingest.values.customs.custom import Custom, Survey
from smered_rs.ingest.values.scripts import in_latin

_PRESENT: Final = 0.03


@cache
def pattern(fewest_letters: int = 2) -> str:
    """Any form of so many letters, in Latin ones, with or without its full stops and spaces."""
    from cleanco.termdata import terms_by_country, terms_by_type

    terms = {term for table in (terms_by_type, terms_by_country) for own in table.values() for term in own}
    pieces = {tuple(re.findall("[a-z0-9&/:]+", term)) for term in in_latin(pl.Series(sorted(terms)))}
    kept = sorted(
        (each for each in pieces if len("".join(each)) >= fewest_letters), key=lambda each: (-len(each), each)
    )
    return f"(?:{'|'.join('[. ]*'.join(each) for each in kept)})"


def at_the_end() -> str:
    return rf"(?:[ ,]+{pattern()}\.?)+$"


def _find(survey: Survey) -> list[str] | None:
    """A person's name may end as a short form does, so there only the longer ones show firms."""
    if survey.about.role not in ("organisation", "title", "full_name") or not survey.share(" "):
        return None
    forms = rf"[ ,]{pattern(3)}\.?$" if survey.about.role == "full_name" else at_the_end()
    return [] if survey.share(forms) >= _PRESENT else None


def _undo(text: pl.Series, _: list[str]) -> pl.Series:
    return text.str.replace(at_the_end(), "")


CUSTOM: Final = Custom("legal forms", "a firm's legal form is left out", _find, _undo)
