"""Accents and other scripts, as plain Latin letters. Every function takes folded text."""

from __future__ import annotations

import polars as pl

from smered_rs.core.fields import Scripts
from smered_rs.ingest.cells import rewrite

_LETTERS = {
    "alphabets": r"[[\p{Latin}\p{Cyrillic}\p{Greek}\u0300-\u036f]&&[^ -~]]",
    "all": r"[[\p{L}\p{M}]&&[^ -~]]",
}
_LEAST_LATIN = 0.02
_DIGRAPHS = {
    "\u044c": "",  # the soft sign and the hard sign have no sound
    "\u044a": "",
    **{
        vowel + upsilon: spelled
        for vowel, spelled in {"\u03bf": "ou", "\u03b1": "av", "\u03b5": "ev"}.items()
        for upsilon in "\u03c5\u03cd"
    },
}


def scripts_to_spell(sample: pl.Series) -> Scripts:
    """Latin spelling loses much of a script such as Chinese, so it is used only beside Latin values."""
    other = sample.str.contains(r"[\p{L}&&[^\p{Latin}\p{Cyrillic}\p{Greek}]]")
    latin = sample.filter(~other).str.contains(r"\p{Latin}")
    return "all" if latin.sum() > _LEAST_LATIN * len(sample) else "alphabets"


def in_latin(text: pl.Series, scripts: Scripts = "all", digraphs: bool = True) -> pl.Series:
    letter = _LETTERS[scripts]

    def respell(cells: pl.Series) -> pl.Series:
        from anyascii import anyascii

        cells = cells.str.replace_many(list(_DIGRAPHS), list(_DIGRAPHS.values())) if digraphs else cells
        found = cells.str.extract_all(letter).explode().drop_nulls().unique().to_list()
        # A character that stands for a syllable comes back with a capital, and becomes a word.
        spelled = [f" {each.lower()} " if each[:1].isupper() else each for each in map(anyascii, found)]
        return cells.str.replace_many(found, spelled).str.replace_all("  +", " ").str.strip_chars(" ")

    return rewrite(text, text.str.contains(letter), respell)


def letter_for_letter(text: pl.Series) -> pl.Series:
    """Each letter of an alphabet as the first of its Latin spelling, so that an initial stays one letter."""
    found = text.str.extract_all(_LETTERS["alphabets"]).explode().drop_nulls().unique()
    if found.is_empty():
        return text
    return text.str.replace_many(found.to_list(), in_latin(found).str.head(1).to_list())
