"""Reading people's answers about pairs back as constraints."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Final

import polars as pl

from smered_rs.errors import InputError
from smered_rs.ingest.decisions.mentions import Reference, Side, mention_of
from smered_rs.ingest.files.formats import Source, is_workbook, read_table

Pair = tuple[Reference, Reference]
Pairs = list[Pair]

QUESTIONS_TAB: Final = "Questions"
_YES: Final = ("yes", "y", "true", "1", "1.0", "same", "match", "link", "must_link")
_NO: Final = ("no", "n", "false", "0", "0.0", "different", "cannot_link")
_UNDECIDED: Final = ("", "?", "unsure", "skip")
_BY_NUMBER: Final = ("record_a", "record_b")
_BY_ID: Final = ("source_a", "id_a", "source_b", "id_b")
_NAMING: Final = ("record", "source", "row", "id")


def read_decisions(sheet: Source) -> tuple[Pairs, Pairs]:
    """`(must_link, cannot_link)` from a path or a frame, such as a review page's answers.

    It needs `decision` (yes, no, or blank to skip the row), and `record_a` and `record_b` or else
    `source_a`, `id_a`, `source_b` and `id_b`. Each record keeps what its row says of it, so pass the lists on
    as they are: a run finds it by its source and id, or checks it against the values on the sheet.

    >>> must_link, cannot_link = sm.read_decisions("review-answers.csv")
    >>> sm.link(files, must_link=must_link, cannot_link=cannot_link)
    """
    table = read_sheet(sheet)
    answers, (one, other) = _answers(table), _sides(table)
    must_link: Pairs = []
    cannot_link: Pairs = []
    earlier: dict[frozenset[object], tuple[int, bool]] = {}
    taken: set[frozenset[object]] = set()
    for line, same in enumerate(answers, start=1):
        if same is None:
            continue
        a, b = one.reference(line), other.reference(line)
        mentions = [mention for mention in map(mention_of, (a, b)) if mention]
        first, said = earlier.setdefault(frozenset(each.identity for each in mentions), (line, same))
        if said != same:
            raise InputError(
                f"Rows {first} and {line} below the header disagree about {a} and {b}. Keep one."
            )
        if (content := frozenset(each.content for each in mentions)) not in taken:
            taken.add(content)
            (must_link if same else cannot_link).append((a, b))
    return must_link, cannot_link


def read_sheet(sheet: Source) -> pl.DataFrame:
    """In a workbook that `--workbook` wrote, the decisions are on the tab of the questions."""
    if isinstance(sheet, str | os.PathLike) and is_workbook(os.fspath(sheet)):
        with suppress(InputError):
            return read_table(f"{os.fspath(sheet)}:{QUESTIONS_TAB}")
    return read_table(sheet)


def read_questions(table: pl.DataFrame) -> list[tuple[Pair, bool | None]]:
    """Every pair of such a sheet, with its answer if it has one."""
    answers = _answers(table)
    return list(zip(pairs_of(table), answers, strict=True))


def names_pairs(table: pl.DataFrame) -> bool:
    return any(_headers(table).keys() >= set(names) for names in (_BY_NUMBER, _BY_ID))


def pairs_of(table: pl.DataFrame) -> Iterator[Pair]:
    one, other = _sides(table)
    return ((one.reference(line), other.reference(line)) for line in range(1, table.height + 1))


def _headers(table: pl.DataFrame) -> dict[str, str]:
    return {name.strip().casefold().replace(" ", "_"): name for name in table.columns}


def _sides(table: pl.DataFrame) -> Iterator[Side]:
    headers = _headers(table)
    for end in ("_a", "_b"):
        naming = {name: table.get_column(headers[name + end]) for name in _NAMING if name + end in headers}
        ending = re.compile(rf"[_ ]{end[1]}\s*\Z", re.IGNORECASE)
        own = {ending.sub("", name): table.get_column(name) for name in table.columns if ending.search(name)}
        yield Side(naming, {name: own[name] for name in own if name.strip().casefold() not in _NAMING})


def _answers(table: pl.DataFrame) -> list[bool | None]:
    if not names_pairs(table) or "decision" not in _headers(table):
        raise InputError(
            f"A sheet of decisions needs the column decision, and either {', '.join(_BY_NUMBER)} or "
            f"{', '.join(_BY_ID)}. This one has: {', '.join(table.columns)}."
        )
    entries = table.get_column(_headers(table)["decision"])
    return [_answer(entry, line) for line, entry in enumerate(entries, start=1)]


def _answer(entry: object, line: int) -> bool | None:
    word = "" if entry is None else str(entry).strip().casefold()
    if word in _UNDECIDED:
        return None
    if word not in _YES and word not in _NO:
        raise InputError(
            f"Row {line} below the header has the decision {entry!r}. Write yes or no, or nothing."
        )
    return word in _YES
