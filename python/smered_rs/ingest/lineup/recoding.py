"""One table's codes for a category, such as 1 and 2, in the earlier tables' spelling, such as M and F."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Mapping
from typing import Final, NamedTuple

import polars as pl

from smered_rs.ingest.cells import Cells, fold
from smered_rs.ingest.lineup.plain_links import PlainLinks
from smered_rs.ingest.lineup.samples import Sample, Target, overlap
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.roles.headers import header_words
from smered_rs.ingest.values import words

MOST_CODES: Final = 100
DIGEST: Final = "SHA-256 "
"""What starts a code that only erased records held. No folded cell has capitals."""
_LINKS_A_CODE: Final = 4
_LEAST_SHARE: Final = 0.7
_OWN: Final = 0.4


class Code(NamedTuple):
    meanings: dict[str, str]
    """Their folded value for each of ours."""
    links: int
    share: float
    """The share of the links that it explains."""


def by_links(column: Sample, target: Target, links: PlainLinks) -> Code | None:
    """The one-to-one code that the plain links follow, if there is one and it changes anything."""
    if not _are_categories(column, target):
        return None
    pairs = links.folded(column, target)
    meanings: dict[str, str] = {}
    counts = []
    for (ours, theirs), count in sorted(Counter(pairs).items(), key=lambda item: (-item[1], item[0])):
        if count > 1 and ours not in meanings and theirs not in meanings.values():
            meanings[ours] = theirs
            counts.append(count)
    if (
        len(counts) < 2
        or len(pairs) < _LINKS_A_CODE * len(counts)
        or all(a == b for a, b in meanings.items())
    ):
        return None
    # One overwhelmingly common value would explain most links whatever the other column held.
    chance, share = counts[0] / len(pairs), sum(counts) / len(pairs)
    return Code(meanings, len(pairs), share) if share >= chance + _LEAST_SHARE * (1 - chance) else None


def recode(column: Sample, target: Target, links: PlainLinks) -> dict[str, str]:
    """The field's spelling for each of the column's folded cells that is not spelled so already."""
    if not _are_categories(column, target):
        return {}
    if not (_has_own_codes(column, target.sample) and _has_own_codes(target.sample, column)):
        return {}
    if target.meaning.role != "sex" and overlap(column, target.sample) > _LEAST_SHARE:
        return {}  # they differ only as 7 and 7.0 do
    if code := by_links(column, target, links):
        meanings = code.meanings
    elif target.meaning.role == "sex":
        spelling = {sex: value for value, sex in sorted(_sexes(target.sample, column).items())}
        ours = _sexes(column, target.sample)
        meanings = {value: spelling[sex] for value, sex in ours.items() if sex in spelling}
    else:
        return {}
    as_typed = {
        folded: cell
        for sample in target.samples.values()
        for folded, cell in zip(sample.folded, as_cells(sample.cells).to_list(), strict=True)
    }
    cells = sorted(set(zip(fold(as_cells(column.cells)).fill_null("").to_list(), column.folded, strict=True)))
    return {cell: as_typed[meanings[value]] for cell, value in cells if meanings.get(value, value) != value}


def digest(code: str) -> str:
    """A code in a form that is still recognised, and cannot be read."""
    return DIGEST + hashlib.sha256(code.encode()).hexdigest()[:16]


def meaning_of(code: str, recodes: Mapping[str, str]) -> str | None:
    return recodes.get(code) or recodes.get(digest(code))


def in_shared_codes(column: pl.Series, recodes: Mapping[str, str]) -> pl.Series:
    """A column as text, with each cell that `recodes` lists in the other sources' spelling."""
    if not recodes:
        return as_cells(column)
    cells = Cells.of(as_cells(column))
    pairs = zip(fold(cells.values), cells.values, strict=True)
    values = [(code and meaning_of(code, recodes)) or cell for code, cell in pairs]
    return pl.Series(values, dtype=pl.String).gather(cells.index)


def _has_own_codes(one: Sample, other: Sample) -> bool:
    """Whether a fair share of one's cells, or of its values, are not among the other's."""
    theirs = set(other.glance)
    return any(
        sum(cell not in theirs for cell in each) > _OWN * len(each) for each in (one.glance, set(one.glance))
    )


def _are_categories(column: Sample, target: Target) -> bool:
    return all(
        2 <= (distinct := len(set(sample.glance))) <= MOST_CODES
        and (2 * distinct <= len(sample.glance) or target.meaning.role == "sex")
        for sample in (column, target.sample)
    )


def _sexes(sample: Sample, other: Sample) -> dict[str, str]:
    """What each value customarily means: 1 and 2 as in ISO 5218, and M beside H or V as in Spanish."""
    values = set(sample.glance)
    usual = words.SEXES | {"h": "m"} | ({"1": "m", "2": "f"} if {"1", "2"} <= values else {})
    if words.has_m_for_woman(values, [*header_words(sample.name), *set(other.glance)]):
        usual |= words.SPANISH_SEXES
    return {value: usual[value] for value in values if value in usual}
