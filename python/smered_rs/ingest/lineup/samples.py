"""Samples of columns and of fields, in a rough spelling under which equal things are equal."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Final

import polars as pl

from smered_rs.core.tables import Rows
from smered_rs.ingest.cells import are_measurements, fold
from smered_rs.ingest.files.sources import Loaded
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.names import align
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.roles import looks
from smered_rs.ingest.roles.meaning import Meaning
from smered_rs.ingest.roles.table import ROLES
from smered_rs.ingest.values import dates, words
from smered_rs.ingest.values.kinds import middle_year
from smered_rs.ingest.values.rules import Notation, null_spellings
from smered_rs.ingest.values.scripts import in_latin, letter_for_letter

_ALL_ROWS: Final = 40_000
_FEWEST_ROWS: Final = 2_000
_GLANCE: Final = 500
_CHARACTERS: Final = 200
_MOST_WORDS: Final = 12
_WORD: Final = re.compile("[a-z0-9]+")
_NUMERIC: Final = re.compile("[-+0-9(][-0-9 ().,/]*")
_NEEDLESS_END: Final = re.compile(r"^(-?[0-9]{1,3}[.,][0-9]{2})[0-9]+$|^([0-9]{5})-[0-9]{4}$|^([0-9]+)\.0+$")

Words = tuple[str, ...]


def sample_step(rows: int, tables: int) -> int:
    """Of a table with so many rows, among so many tables, every so-manyth row is sampled."""
    return -(-rows // max(_ALL_ROWS // max(tables, 2), _FEWEST_ROWS))


@dataclass(frozen=True)
class Excerpt:
    """The sampled rows of a source, or of those of its files that have like headers."""

    source: str
    label: str
    """What a note calls it."""
    rows: Rows
    """All its rows, in the stacked table."""
    headers: dict[str, str]
    table: pl.DataFrame
    """With its columns named as in the stacked table."""
    filled: dict[str, int]
    """The filled cells of each column, in all its rows."""

    @property
    def empty(self) -> set[str]:
        return {name for name, count in self.filled.items() if not count}

    def at(self, stacked: pl.DataFrame, rows: Rows, tables: int) -> Excerpt:
        """The excerpt of these rows, among so many tables."""
        own = stacked[rows]
        filled = {name: own.height - own.get_column(name).null_count() for name in self.headers}
        return replace(self, rows=rows, table=own[:: sample_step(own.height, tables)], filled=filled)


@dataclass(eq=False)
class Sample:
    """The sampled cells of a column, or of something that a step makes from `columns`."""

    name: str
    cells: pl.Series
    columns: list[str]
    options: ReadOptions
    meaning: Meaning = field(default_factory=Meaning)

    @cached_property
    def glance(self) -> list[str]:
        """Some filled cells, folded and in Latin letters."""
        return [cell for cell in self._fold(self._some()) if cell]

    @cached_property
    def letters(self) -> list[str]:
        """The glance, with one Latin letter for each that was typed."""
        return [cell for cell in self._fold(letter_for_letter(fold(as_cells(self._some())))) if cell]

    @cached_property
    def folded(self) -> list[str]:
        """Every cell so, with "" where it is missing."""
        return self._fold(self.cells)

    @cached_property
    def filled(self) -> int:
        return len(self.folded) - self.folded.count("")

    @cached_property
    def keys(self) -> list[Words]:
        """Every cell's words. A date, a telephone number or a code is one word."""
        return self._words(self.folded)

    @cached_property
    def shares(self) -> dict[str, float]:
        """Each word of the glance, and its share of them."""
        counts = Counter(chain.from_iterable(self._words(self.glance)))
        total = counts.total()
        return {word: count / total for word, count in counts.items()}

    @cached_property
    def date_order(self) -> str | None:
        """The order under which most cells are dates. None unless the cells are dates."""
        role = ROLES.get(self.meaning.role or "")
        if not self.glance or not (role.kind == "date" if role else looks.written_date(self.glance)):
            return None
        if looks.share(self.glance, f"^[0-9]{{1,2}}[^0-9a-z]+[0-9]|{dates.COMPACT}") == 0:
            return dates.ORDERS[0]
        orders = sorted(dates.ORDERS, key=lambda order: order != self.options.date_order)
        cells = pl.Series(self.glance)
        return max(orders, key=lambda order: dates.is_possible(dates.parse(cells, order, self.century)).sum())

    @cached_property
    def century(self) -> dates.Century:
        middle = middle_year(pl.Series(self.glance, dtype=pl.String))
        return dates.Century(middle, self.meaning.role == "birth_date")

    def _some(self) -> pl.Series:
        filled = self.cells.drop_nulls()
        return filled.gather_every(len(filled) // _GLANCE + 1)

    def _fold(self, column: pl.Series) -> list[str]:
        if are_measurements(column.dtype):
            return [""] * len(column)
        exact, nulls = map(set, null_spellings(Notation.of(self.options)))
        cells = as_cells(column).to_list()
        distinct = [cell for cell in dict.fromkeys(cells) if cell and cell.strip() not in exact]
        folded = {cell: " ".join(cell[:_CHARACTERS].lower().split()) for cell in distinct}
        if foreign := [cell for cell in distinct if not cell.isascii()]:
            folded |= zip(foreign, in_latin(fold(pl.Series(foreign).str.head(_CHARACTERS))), strict=True)
        folded = {cell: text for cell, text in folded.items() if text not in nulls}
        return [folded.get(cell, "") for cell in cells]

    def _words(self, cells: list[str]) -> list[Words]:
        distinct = [cell for cell in dict.fromkeys(cells) if cell]
        if self.date_order and distinct:
            text = pl.Series(distinct)
            parsed = dates.parse(text, self.date_order, self.century)
            if parsed.has_nulls():
                parsed = parsed.fill_null(dates.parse_serials(text)).fill_null(text)
            found = {cell: (date,) for cell, date in zip(distinct, parsed.to_list(), strict=True)}
            return [found.get(cell, ()) for cell in cells]
        synonyms = words.SEXES if self.meaning.role == "sex" else {}
        split = {cell: _split(synonyms.get(cell, cell)) for cell in distinct}
        return [split.get(cell, ()) for cell in cells]


def _split(cell: str) -> Words:
    """A coordinate counts to about a kilometre, ZIP+4 as its ZIP code, and a long number by its end."""
    if cell.isalpha():
        return (cell,)
    if not cell.isdigit():
        if not _NUMERIC.fullmatch(cell):
            return tuple(_WORD.findall(cell.partition("@")[0])[:_MOST_WORDS])
        cell = "".join(filter(str.isdigit, _NEEDLESS_END.sub(r"\1\2\3", cell)))
    return (cell.lstrip("0")[-9:] or "0",)


def overlap(one: Sample, other: Sample) -> float:
    """How alike the frequencies of two samples' words are, from 0 to 1."""
    ours, theirs = one.shares, other.shares
    return math.fsum(min(ours[word], theirs[word]) for word in ours.keys() & theirs.keys())


@dataclass(eq=False)
class Target:
    """A field so far, with which the next table's columns may line up."""

    name: str
    meaning: Meaning
    samples: dict[int, Sample] = field(default_factory=dict)
    """Its cells in each earlier table that has it, by the table's number."""
    aliases: set[str] = field(default_factory=set)
    """The columns that have been copied into it."""

    @property
    def sample(self) -> Sample:
        """The fullest of its samples."""
        return max(self.samples.values(), key=lambda sample: len(sample.glance))


def excerpts_of(sources: Mapping[str, Loaded], stacked: pl.DataFrame) -> list[Excerpt]:
    """`stacked` holds the sources end to end."""
    excerpts, start, tables = [], 0, sum(len(loaded.sections) for loaded in sources.values())
    for source, (table, sections, _) in sources.items():
        spelled = dict(zip(table.columns, align(stacked.columns, table.columns), strict=True))
        for label, own, _, rows in sections:
            rows = slice(start, start + table.height) if isinstance(rows, slice) else rows + start
            headers = {spelled[name]: name for name in own}
            excerpts.append(Excerpt(source, label, rows, headers, table, {}).at(stacked, rows, tables))
        start += table.height
    return excerpts


def with_role(among: Iterable[Sample] | Iterable[Target], role: str, subject: str | None) -> list[str]:
    """The names of those that have a role and a subject, in alphabetical order."""
    return sorted(each.name for each in among if (each.meaning.role, each.meaning.subject) == (role, subject))
