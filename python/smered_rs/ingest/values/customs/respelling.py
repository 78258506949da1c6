"""Letters that two sources regularly spell differently. `ingest.lineup.spellings` learns them."""

from __future__ import annotations

from typing import Final

import polars as pl

from smered_rs.ingest.values.customs.custom import Custom

ARROW: Final = ">"
"""It parts a rule's letters from those that replace them. A space in either is a word's edge."""


def undo(text: pl.Series, rules: list[str]) -> pl.Series:
    padded = " " + text.str.replace_all(" ", "  ", literal=True) + " "
    for old, new in (rule.split(ARROW) for rule in rules):
        padded = padded.str.replace_all(old, new, literal=True)
    return padded.str.replace_all(" +", " ").str.strip_chars(" ")


CUSTOM: Final = Custom(
    "respelling", "letters that the sources spell differently are read alike", lambda _: None, undo, True
)
