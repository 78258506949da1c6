"""A field's kind and rules, from its cells and from what its role or the user says."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import Kind
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.values import dates, numbers
from smered_rs.ingest.values.cleaning import digits_to_keep
from smered_rs.ingest.values.rules import (
    MEMBER_SEPARATOR,
    MIDDLE_YEAR,
    Form,
    Notation,
    Rules,
    plain_rules,
    present,
)
from smered_rs.ingest.values.scripts import scripts_to_spell

_SAMPLE = 2_000
_FEW_VALUES = 12


@dataclass(frozen=True)
class Known:
    """What is known of a field before its cells are looked at: from the user, or from its role."""

    kind: Kind | None = None
    role: str | None = None
    cleaning: str | None = None
    exact: bool = False
    """Whether values are to agree only as they are written, accents included."""
    members: bool = False
    together_with: list[str] = field(default_factory=list)
    equivalents: list[list[str]] = field(default_factory=list)


def decide(cells: Cells, origin: Origin, known: Known, notation: Notation) -> tuple[Kind, Rules]:
    """The kind, inferred unless known, and the rules. Fillers are found later, from all fields at once."""
    rules, kind = plain_rules(), known.kind
    rules["role"], rules["cleaning"], rules["members"] = known.role, known.cleaning, known.members
    rules["together_with"], rules["equivalents"] = known.together_with, known.equivalents
    sample = _sample(cells, origin, notation)
    if known.members:
        sample = sample.str.split(MEMBER_SEPARATOR).explode().drop_nulls()
    if known.cleaning == "point":
        return "number", rules
    if kind == "date" or kind == "number":
        rules["form"] = kind
    elif kind == "text":
        rules["form"] = "words"
    else:
        inferred, form = _infer(sample, len(cells.values))
        respelled = kind is None or (kind == "category" and form != "words")
        kind, rules["form"] = kind or inferred, form if respelled else "plain"

    if not known.exact and rules["form"] in ("plain", "words"):
        rules["scripts"] = scripts_to_spell(sample)
    rules["digits"] = digits_to_keep(known.cleaning, sample)
    if rules["form"] == "date":
        rules["middle_year"] = middle_year(sample)
    return kind, rules


def _sample(cells: Cells, origin: Origin, notation: Notation) -> pl.Series:
    """Folded cells that are not missing, spread over the column's counts, so that a tally gives the same."""

    def spread(counts: NDArray[np.intp]) -> pl.Series:
        ends, total = np.cumsum(counts), counts.sum()
        places = np.arange(min(total, _SAMPLE))
        if total > _SAMPLE:
            places = (places * (5**0.5 - 1) / 2 % 1 * total).astype(np.intp)
        return present(cells.values.gather(np.searchsorted(ends, places, "right")), notation).drop_nulls()

    counts = origin.count(cells.index, len(cells.values))
    sample = spread(counts)
    if len(sample) < _SAMPLE // 4 < counts.sum():
        sample = spread(counts * present(cells.values, notation).is_not_null().to_numpy())
    return sample


def _infer(sample: pl.Series, spellings: int) -> tuple[Kind, Form]:
    if sample.is_empty():
        return "string", "plain"
    if _share(sample.str.contains("[0-9]")) > 0.5:
        if are_dates(sample):
            return "date", "date"
        parsed = numbers.parse(sample, ".")
        if parsed.has_nulls():
            parsed = parsed.fill_null(numbers.parse(sample, ","))
        if _share(parsed.is_not_null()) >= 0.8:
            if _are_codes(sample):
                return "string", "plain"
            return ("category" if _are_few(parsed, spellings) else "number"), "number"

    # A few values that hardly repeat are the names in a tiny file.
    repeat = len(sample) >= 5 * sample.n_unique() or _share(sample.str.len_chars() <= 2) > 0.5
    if _are_few(sample, spellings) and repeat:
        return "category", "plain"
    spaced = sample.filter(sample.str.contains(" ", literal=True))
    if len(spaced) > 0.4 * len(sample):
        long = spaced.str.contains(" .* ") & spaced.str.contains(r"\p{L}{2}")
        wordy = spaced.str.contains(r"(^| )[^ 0-9]{2,} (.* )?[^ 0-9]{2,}( |$)")
        if (long | wordy).sum() > 0.4 * len(sample):
            return "text", "words"
    return "string", "plain"


def _are_few(sample: pl.Series, spellings: int) -> bool:
    """The column's count of spellings catches the long tail that a sample misses."""
    return sample.drop_nulls().n_unique() <= _FEW_VALUES and spellings <= 5 * _FEW_VALUES


def are_dates(sample: pl.Series) -> bool:
    """Six or seven digits are as often an id or an amount, so those are dates only under a date's header."""
    long = sample.filter((sample.str.len_bytes() >= 6) & ~sample.str.contains(r"^[0-9]{1,7}(\.0)?$"))
    if len(long) < 0.1 * len(sample):
        return False
    orders = dates.ORDERS if dates.needs_order(long).any() else dates.ORDERS[:1]
    possible = [
        dates.is_possible(dates.parse(long, order, dates.Century(MIDDLE_YEAR))).to_numpy() for order in orders
    ]
    share = np.any(possible, axis=0).sum() / len(sample)
    # One source may hold the dates as a spreadsheet's serial numbers.
    return bool(share > 0.5 or (share > 0.1 and share + _share(sample.str.contains(dates.SERIAL)) > 0.8))


def _are_codes(sample: pl.Series) -> bool:
    """Whether numbers are labels, such as postcodes, for which nearness in size means nothing."""
    digits = sample.str.strip_suffix(".0").str.replace_all(" ", "", literal=True)
    digits = digits.filter(digits.str.contains(r"^\+?[0-9]+$"))
    if len(digits) < 0.8 * len(sample):
        return False
    widths = digits.str.len_bytes().to_numpy()
    usual = np.bincount(widths).argmax()
    padded = _share(digits.str.contains("^0[0-9]{3}")) > 0.002
    return bool(padded or usual >= 7 or (usual >= 5 and np.mean(widths == usual) >= 0.8))


def middle_year(sample: pl.Series) -> int:
    years = sample.str.extract("(?:^|[^0-9.]|[0-9][.])(1[0-9]{3}|20[0-9]{2})(?:[^0-9]|$|[0-9]{4}$)")
    years = sample.str.extract("^[0-9]{3,4}((?:18|19|20)[0-9]{2})$").fill_null(years).drop_nulls()
    return int(np.median(years.cast(pl.Int32).to_numpy())) if len(years) else MIDDLE_YEAR


def _share(which: pl.Series) -> float:
    return int(which.sum()) / len(which)
