"""The customs, in the order in which they are undone. To add one, add a file and a row."""

from __future__ import annotations

from typing import Final

import polars as pl

from smered_rs.core.fields import Description
from smered_rs.ingest.values.customs import (
    acronyms,
    joint_names,
    legal_forms,
    needless_words,
    quantities,
    references,
    respelling,
    two_scripts,
    web_addresses,
)
from smered_rs.ingest.values.customs.custom import Survey

_ROWS: Final = (
    two_scripts.CUSTOM,
    web_addresses.CUSTOM,
    references.CUSTOM,
    quantities.CUSTOM,
    legal_forms.CUSTOM,
    joint_names.CUSTOM,
    needless_words.CUSTOM,
    respelling.CUSTOM,
    acronyms.CUSTOM,
)
CUSTOMS: Final = {custom.name: custom for custom in _ROWS}


def found(survey: Survey) -> dict[str, list[str]]:
    """Those that the cells show, with those that lining up has found already."""
    known = dict(survey.about.customs or {})
    for custom in _ROWS:
        if (particulars := custom.find(survey)) is not None:
            known[custom.name] = list(dict.fromkeys([*known.get(custom.name, ()), *particulars]))
    return known


def undone(text: pl.Series, about: Description, *, late: bool) -> pl.Series:
    for custom in _ROWS if about.customs else ():
        if about.customs and custom.name in about.customs and custom.undo and custom.is_late == late:
            text = custom.undo(text, about.customs[custom.name])
    return text
