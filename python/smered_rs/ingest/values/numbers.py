"""Numbers in their many spellings, as plain decimals. Every function takes folded text."""

from __future__ import annotations

from decimal import Decimal

import polars as pl

from smered_rs.ingest.cells import EDGE_PUNCTUATION, rewrite

MARKS = (".", ",")

_PLAIN = "^(0|[1-9][0-9]*)$"
_CURRENCY = "$€£¥"


def needs_mark(text: pl.Series) -> pl.Series:
    """Which cells have a point or a comma between digits."""
    return text.str.contains("[0-9][.,][0-9]")


def parse(text: pl.Series, mark: str) -> pl.Series:
    """Each cell without grouping, exponent or needless zeros; or null if it is no number.

    The digits are edited as text, so a long number loses none.
    """
    group = "[, ']" if mark == "." else "[. ']"
    whole = f"([0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)"
    fraction = f"([{mark}][0-9]+)"
    number = f"^[+-]?({whole}{fraction}?|{fraction})(e[+-]?[0-9]{{1,2}})?$"

    def unusual(cells: pl.Series) -> pl.Series:
        cells = cells.str.strip_chars_end(EDGE_PUNCTUATION + _CURRENCY)
        cells = cells.str.strip_chars_start(EDGE_PUNCTUATION.replace(mark, "") + _CURRENCY)
        cells = cells.str.extract(number, 0)
        cells = cells.str.replace_all(group, "").str.replace(",", ".", literal=True).str.strip_prefix("+")
        cells = rewrite(cells, cells.str.contains("e", literal=True), _without_exponent)
        cells = cells.str.replace(r"^(-?)\.", "${1}0.").str.replace("^(-?)0+([0-9])", "${1}${2}")
        return cells.str.replace(r"(\.[0-9]*?)0+$", "${1}").str.strip_suffix(".").replace("-0", "0")

    return rewrite(text, ~text.str.contains(_PLAIN), unusual)


def _without_exponent(cells: pl.Series) -> pl.Series:
    return pl.Series([format(Decimal(cell), "f") for cell in cells])
