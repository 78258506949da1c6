"""The rest of a field's description, from its cells."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import MIDDLE_YEAR, Description, Form, Kind
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.values import cleaning, dates, numbers, vectors
from smered_rs.ingest.values.customs import table
from smered_rs.ingest.values.customs.custom import Survey
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR, Notation, present
from smered_rs.ingest.values.scripts import in_latin, scripts_to_spell

_SAMPLE = 2_000
_FEW_VALUES = 12
_UNSPACED_TEXT = r"(?:[\p{Han}\p{Hiragana}\p{Katakana}].*){6}|(?:[\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}].*){15}"
"""More than a name or a word, in a script without spaces."""


def decide(cells: Cells, origin: Origin, known: Description, notation: Notation) -> Description:
    """What is `known`, with all that the cells settle. Fillers are found later, from all fields at once."""
    if known.cleaning == "point":
        return replace(known, kind="number", scripts=None)
    if known.kind == "vector":
        return replace(known, form="vector", scripts=None, dimensions=vectors.usual_dimensions(cells))
    counts = origin.count(cells.index, len(cells.values))
    sample = _sample(cells, counts, notation)
    if known.members:
        sample = sample.str.split(MEMBER_SEPARATOR).explode().drop_nulls()
    kind, form = _kind_and_form(known.kind, sample, len(cells.values))
    about = replace(
        known,
        kind=kind,
        form=form,
        scripts=scripts_to_spell(sample) if known.scripts and form in ("plain", "words") else None,
        digraphs=True,
        middle_year=middle_year(sample) if form == "date" else MIDDLE_YEAR,
    )
    sample = in_latin(sample, about.scripts) if about.scripts else sample
    about = cleaning.settled(about, sample)
    if about.customs is None or form not in ("plain", "words"):
        return replace(about, customs=None)
    return replace(about, customs=table.found(Survey(cells.name, about, sample, cells.values, counts)))


def _kind_and_form(stated: Kind | None, sample: pl.Series, spellings: int) -> tuple[Kind, Form]:
    if stated == "date" or stated == "number":
        return stated, stated
    if stated == "text":
        return stated, "words"
    inferred, form = _infer(sample, spellings)
    is_respelled = stated is None or (stated == "category" and form != "words")
    return stated or inferred, form if is_respelled else "plain"


def _sample(cells: Cells, counts: NDArray[np.intp], notation: Notation) -> pl.Series:
    """Folded cells that are not missing, spread over the column's counts, so that a tally gives the same."""

    def spread(counts: NDArray[np.intp]) -> NDArray[np.intp]:
        ends, total = np.cumsum(counts), counts.sum()
        places = np.arange(min(total, _SAMPLE))
        if total > _SAMPLE:
            places = (places * (5**0.5 - 1) / 2 % 1 * total).astype(np.intp)
        return np.searchsorted(ends, places, "right")

    folded = present(cells.values, notation) if len(cells.values) <= _SAMPLE else None
    chosen = spread(counts)
    sample = present(cells.values.gather(chosen), notation) if folded is None else folded.gather(chosen)
    if sample.count() < _SAMPLE // 4 < counts.sum():
        folded = present(cells.values, notation) if folded is None else folded
        sample = folded.gather(spread(counts * folded.is_not_null().to_numpy()))
    return sample.drop_nulls()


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
    if _share(sample.str.contains(_UNSPACED_TEXT)) > 0.4:
        return "text", "words"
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
    """Other than eight digits are as often an id or an amount, so those need a date's header."""
    may_be_id = sample.str.contains(r"^([0-9]{1,7}|[0-9]{8}[_ -]?[0-9]{4,6})(\.0)?$")
    long = sample.filter((sample.str.len_bytes() >= 6) & ~may_be_id)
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
