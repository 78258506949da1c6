"""Reading `must_link`, `cannot_link` and other lists of pairs, as record numbers."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.constraints import distinct_pairs
from smered_rs.core.records import MISSING, Concern, Records
from smered_rs.core.run import Constraints
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.ingest.decisions.comparing import compare
from smered_rs.ingest.decisions.mentions import mention_of
from smered_rs.ingest.decisions.references import Finder
from smered_rs.ingest.decisions.sheets import names_pairs, pairs_of, read_decisions
from smered_rs.ingest.files.formats import Source
from smered_rs.ingest.names import quoted

Pairs: TypeAlias = Iterable[Sequence[Any]] | pl.DataFrame | None
"""Pairs of records, each a number or `(source, id)`; or a table that names them as a sheet does."""


def listed_pairs(pairs: Pairs, name: str) -> list[Sequence[Any]]:
    """`name` is the argument's."""
    if isinstance(pairs, pl.DataFrame):
        pairs = pairs_of(pairs) if names_pairs(pairs) else pairs.rows()
    if isinstance(pairs, str) or not (pairs is None or isinstance(pairs, Iterable)):
        raise InputError(f"`{name}` must be a list of pairs of records, not {pairs!r}.")
    found = [] if pairs is None else list(pairs)
    for pair in found:
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"`{name}` must be a list of pairs of records, but it holds {pair!r}.")
    return found


def find_pairs(
    finder: Finder, pairs: Sequence[Sequence[Any]], notes: list[str]
) -> tuple[NDArray[np.uint32], Mask]:
    """The records of the pairs that are left, and which pairs those are.

    The notes name no id, since they are saved with the run.
    """
    found = finder.find(reference for pair in pairs for reference in pair).reshape(-1, 2)
    is_left = (found != MISSING).all(axis=1)
    skipped = (mention_of(reference) for at in np.flatnonzero(~is_left).tolist() for reference in pairs[at])
    if lines := sorted({mention.line for mention in skipped if mention}):
        what = "is no longer in the sources" if finder.is_new else "has been erased"
        notes.append(Concern(f"Skipped row(s) {quoted(lines, 10)} of the sheet: a record of each {what}."))
    if lines := _lines_of_strangers(finder.records, list(compress(pairs, is_left)), found[is_left]):
        notes.append(
            Concern(
                f"Row(s) {quoted(lines, 10)} of the sheet were applied by their ids, but most values of a "
                "record differ from those that the sheet shows. If the ids now stand for other records, "
                "withdraw these decisions."
            )
        )
    return found[is_left], is_left


def _lines_of_strangers(records: Records, pairs: list[Sequence[Any]], found: NDArray[np.uint32]) -> list[int]:
    """The rows of a sheet whose ids seem to have passed to others, as those that an export counts out do."""
    mentions = (mention_of(reference) for pair in pairs for reference in pair)
    bound = [(each, int(record)) for each, record in zip(mentions, found.flat, strict=True) if each]
    compared = compare(records, [each for each, _ in bound], [record for _, record in bound])
    return sorted({each.line for (each, _), own in zip(bound, compared, strict=True) if own.is_stranger})


def decided_pairs(records: Records, sheet: Source) -> tuple[NDArray[np.uint32], Mask]:
    """The pairs that a sheet decides, and whether each is one individual."""
    same, different = read_decisions(sheet)
    pairs, is_left = find_or_warn(records, same + different)
    return pairs, np.flatnonzero(is_left) < len(same)


def find_or_warn(records: Records, pairs: Sequence[Sequence[Any]]) -> tuple[NDArray[np.uint32], Mask]:
    """As `find_pairs`, where there is no new run to hold the note."""
    found = find_pairs(Finder(records), pairs, notes := list[str]())
    for note in notes:
        warnings.warn(str(note), SmeredWarning, stacklevel=4)
    return found


def read_constraints(finder: Finder, must_link: Pairs, cannot_link: Pairs, notes: list[str]) -> Constraints:
    same, different = listed_pairs(must_link, "must_link"), listed_pairs(cannot_link, "cannot_link")
    found, is_left = find_pairs(finder, same + different, notes)
    is_same = np.flatnonzero(is_left) < len(same)
    return Constraints(distinct_pairs(found[is_same]), distinct_pairs(found[~is_same]))
