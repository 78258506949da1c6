"""The records that a user names: by number, as `(source, id)`, or in a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.columns.ids import find_ids
from smered_rs.ingest.columns.own_ids import sources_with
from smered_rs.ingest.decisions.binding import Binding
from smered_rs.ingest.decisions.mentions import Side, mention_of
from smered_rs.ingest.names import name_key, quoted


@dataclass(frozen=True)
class Finder:
    """Finds records, and gives their positions in `records`."""

    records: Records
    is_new: bool = False
    """Whether the run is only now being linked."""
    excerpt: tuple[NDArray[np.uint32], int] | None = None
    """If `records` are only some of the run's: their ascending numbers, and how many it has in all."""
    missing_ok: bool = False
    """Whether an unknown source or id stands for an erased record too."""

    def find(self, references: Iterable[Any]) -> NDArray[np.uint32]:
        """`MISSING` stands for a record that a sheet names, and that has been erased since."""
        if isinstance(references, np.ndarray) and references.ndim == 1 and references.dtype.kind in "iu":
            for extreme in (references.min(), references.max()) if len(references) else ():
                self._check(int(extreme))
            return self._numbered(references)
        references = list(references)
        found = np.empty(len(references), np.uint32)
        mentions, numbers, named = {}, {}, {}
        for at, reference in enumerate(references):
            if mention := mention_of(reference):
                mentions[at] = mention
            elif is_number(reference):
                numbers[at] = self._check(int(reference))
            elif isinstance(reference, tuple | list) and len(reference) == 2:
                named[at] = reference
            else:
                raise InputError(f"A record is given by its number or as (source, id), not as {reference!r}.")
        found[list(numbers)] = self._numbered(list(numbers.values()))
        if named:
            found[list(named)] = self._by_ids(list(named.values()))
        if mentions:
            shown = [
                MISSING if each.record is None else min(each.record, MISSING) for each in mentions.values()
            ]
            found[list(mentions)] = Binding(
                self.records, list(mentions.values()), self._numbered(shown), self.is_new
            ).found()
        return found

    @property
    def _size(self) -> int:
        return len(self.records) if self.excerpt is None else self.excerpt[1]

    def _check(self, number: int) -> int:
        if not 0 <= number < self._size:
            raise InputError(f"There is no record {number}. Records are numbered from 0 to {self._size - 1}.")
        return number

    def _numbered(self, numbers: Any) -> NDArray[np.uint32]:
        numbers = np.asarray(numbers, np.uint32)
        places = numbers if self.excerpt is None else np.searchsorted(self.excerpt[0], numbers)
        return np.where(numbers < self._size, places, MISSING).astype(np.uint32)

    def _by_ids(self, pairs: list[Any]) -> NDArray[np.uint32]:
        """Without an id column, the id is the row within the source."""
        records = self.records
        numbers = {name: number for number, name in enumerate(records.source_names)}
        for source, _ in pairs:
            if str(source) not in numbers and not (self.missing_ok and "" in records.removed):
                raise InputError(
                    f"There is no source {source!r}. The sources are {quoted(records.source_names, 20)}."
                )
        sources = np.array([numbers.get(str(source), MISSING) for source, _ in pairs], np.uint32)
        ids = (
            pl.Series(records.row)
            if records.id_column is None
            else cells_of(records.table, records.id_column)
        )
        found = find_ids(records.source, as_text(ids), sources, pl.Series([id_text(key) for _, key in pairs]))
        if found.max() == MISSING and not self.missing_ok:
            source, key = pairs[int(found.argmax())]
            column = "row" if records.id_column is None else records.id_column
            raise InputError(f"Source {source!r} has no record with {column} {key!r}.")
        return found


def locate(records: Records, references: Iterable[Any], missing_ok: bool = False) -> NDArray[np.uint32]:
    """The record that each reference means. All must be there, or else those that are not are left out."""
    references = references if isinstance(references, np.ndarray) else list(references)
    if missing_ok and any(map(_is_only_a_number, references)):
        raise InputError(
            "Record numbers close up after an erasure, so a second try would erase other records. "
            "With `missing_ok`, name them as (source, id)."
        )
    found = Finder(records, missing_ok=missing_ok).find(references)
    if missing_ok:
        return np.asarray(found[found != MISSING])
    for at in np.flatnonzero(found == MISSING):
        if mention := mention_of(references[at]):
            what = f"row {mention.row}" if mention.id is None else f"{records.id_column} {mention.id!r}"
            raise InputError(f"Source {mention.source!r} has no record with {what}. It may have been erased.")
    return found


def _is_only_a_number(reference: object) -> bool:
    mention = mention_of(reference)
    return is_number(reference) if mention is None else mention.id is None and mention.row is None


def is_number(reference: object) -> bool:
    return isinstance(reference, int | np.integer) and not isinstance(reference, bool)


def id_text(key: object) -> str:
    """An id as `as_text` spells it."""
    if isinstance(key, bytes) and len(key) == 16:
        return str(UUID(bytes=key))
    spelled = str(key).removesuffix(".0") if isinstance(key, float) else str(key)
    return spelled.encode(errors="replace").decode()


def listed(records: Records, references: Any, missing_ok: bool = False) -> NDArray[np.uint32]:
    """As `locate`, but one reference may stand alone, and a table may list them.

    A table names records by the id column, with `source` if there are several, or else by `record`.
    """
    is_one = isinstance(references, tuple) and len(references) == 2 and isinstance(references[0], str)
    if is_one or is_number(references):
        return locate(records, [references], missing_ok)
    if isinstance(references, str) or not isinstance(references, Iterable):
        raise InputError(f"Records are given by their numbers or as (source, id), not as {references!r}.")
    if not isinstance(references, pl.DataFrame):
        return locate(records, references, missing_ok)
    columns = {name_key(cells.name.removeprefix("'")): cells for cells in references}
    own = () if records.id_column is None else (f"input_{records.id_column}", records.id_column, "id")
    headers: dict[str, Sequence[str | None]] = {"record": ["record"], "row": ["row"], "id": own}
    naming = {}
    for part, names in (headers | {"source": ["source", records.source_column]}).items():
        if found := [name_key(name) for name in names if name is not None and name_key(name) in columns]:
            naming[part] = columns[found[0]]
    if "id" not in naming and len(owners := sources_with(records.lineup.id_columns, references.columns)) == 1:
        naming["id"] = columns[name_key(records.lineup.id_columns[owners[0]])]
        naming.setdefault("source", pl.Series(owners * references.height, dtype=pl.String))
    if len(records.source_names) == 1:
        naming.setdefault("source", pl.Series([records.source_names[0]] * references.height, dtype=pl.String))
    if "record" not in naming and not ("source" in naming and ("id" if own else "row") in naming):
        raise InputError(
            f"A table of records needs the columns source and {records.id_column or 'row'}, or else record. "
            f"This one has {quoted(references.columns, 20)}."
        )
    # The input's cells, as `write(inputs=True)` gives them, show only the fields that are plain columns.
    plain = [name for _, name in records.shown() if name in references and name not in records.derived]
    side = Side(naming, {name: references.get_column(name) for name in plain})
    return locate(records, map(side.reference, range(1, references.height + 1)), missing_ok)
