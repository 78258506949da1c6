"""The records of a run: as they were read, and coded for the sampler."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.tables import cells_of

MISSING: Final = 0xFFFF_FFFF
"""The code of a missing value."""


class Concern(str):
    """A note that is also given as a warning, since some of the user's data may not count as it should."""


@dataclass(frozen=True)
class Records:
    """Every record of every source. A record is its position here."""

    table: pl.DataFrame
    """Every input column as it was read, matched on or not."""
    source_names: tuple[str, ...]
    source: NDArray[np.uint32]
    """Each record's index into `source_names`."""
    row: NDArray[np.uint32]
    """Each record's 0-based position within its source, as it was read. `remove` does not close these up."""
    id_column: str | None
    source_column: str | None
    fields: tuple[Field, ...]
    notes: tuple[str, ...]
    """What reading did that the user should hear of, one sentence each."""
    recent: tuple[str, ...] = field(default=(), kw_only=True)
    """The notes that are about the last call alone. The next change drops them, so that none pile up."""
    lineup: Lineup = field(default=Lineup([], {}, {}, align=True), kw_only=True)
    derived: dict[str, pl.Series] = field(default_factory=dict, kw_only=True)
    """The cells, as they were typed, of each field that is not simply the column of its name."""
    removed: dict[str, int] = field(default_factory=dict, kw_only=True)
    """The records that each source has lost, so that no `row` is used twice. "" is any source that went."""
    paths: tuple[str, ...] = field(default=(), kw_only=True)
    """The files that were read, which no output may replace. They are not saved."""

    def __len__(self) -> int:
        return len(self.source)

    def cells(self, name: str) -> pl.Series:
        """What each record shows for a field, as it was typed. The series has no name."""
        return self.derived[name].alias("") if name in self.derived else cells_of(self.table, name)

    def named(self, record: int) -> str:
        """A record, as a message names it."""
        source = self.source_names[self.source[record]]
        if self.id_column is None:
            return f"record {record} (row {self.row[record]} of {source!r})"
        return f"record {record} (id {self.table[record, self.id_column]!r} of {source!r})"

    def without_recent_notes(self) -> Records:
        return replace(self, notes=tuple(note for note in self.notes if note not in self.recent), recent=())

    def with_notes(self, recent: Sequence[str], lasting: Sequence[str] = ()) -> Records:
        notes = dict.fromkeys((*self.notes, *lasting))
        fresh = tuple(note for note in dict.fromkeys(recent) if note not in notes)
        return replace(self, notes=(*notes, *fresh), recent=self.recent + fresh)

    @property
    def names(self) -> list[str]:
        """Every input column, and then the fields that are named after none."""
        return list(dict.fromkeys([*self.table.columns, *self.derived]))

    def shown(self) -> list[tuple[int, str]]:
        """Each column that results show for a field, after the field's position."""
        return [(index, name) for index, each in enumerate(self.fields) for name in each.shown]
