"""Each field's rules and codes, from tallies of its cells and by the same steps as on one machine.

A tally has a row for each distinct `source` and `cell`: its `count`, and its first `record` and `row`.
A record is kept as its entry in its piece's tally, so a cell's text is looked up once for each piece.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask, pack
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.records import MISSING
from smered_rs.engine.bridge import first_sources
from smered_rs.ingest import ReadOptions
from smered_rs.ingest.cells import Cells, as_text, factorize
from smered_rs.ingest.codes.fields import Coded, code_column, screen, with_doubts_settled
from smered_rs.ingest.codes.screening import value_counts
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.lineup.planning import Alignment
from smered_rs.storage.folder import Parts

_WITNESSES: Final = 100_000
"""Whether a value is a filler is judged on about this many of the records that hold it."""
_SEARCHED: Final = 1_000_000
"""Stand-ins are looked for among about this many records."""
_TOTALS: Final = (pl.col("count").sum(), pl.col("record", "row").min())
_NUMERIC: Final = "\ufdd0"
"""What starts the text of a cell that came as a number. Unicode keeps it for such internal use."""


def marked(cells: pl.Series, numeric: Mask) -> pl.Series:
    """The cells as they are tallied, where a number is apart from the text that is spelled like it."""
    if not numeric.any():
        return cells
    return (_NUMERIC + as_text(cells)).zip_with(pl.Series(numeric), as_text(cells))


def write_tallies(parts: Parts, piece: int, places: pl.DataFrame, columns: dict[str, pl.Series]) -> None:
    """A piece's tally of each column, and its records' entries in them."""
    source, entries = places["source"].to_numpy(), {}
    for number, (name, column) in enumerate(columns.items()):
        values, index = factorize(as_text(column))
        entry = index if source.min() == source.max() else factorize(pl.Series(pack(source, index)))[1]
        # Entries are numbered as they first appear.
        first = np.flatnonzero(np.diff(np.maximum.accumulate(entry), prepend=-1))
        counts = np.bincount(entry).astype(np.uint32)
        tally = places[first].with_columns(cell=values.gather(index[first]), count=counts)
        parts.scratch.write(f"tally-{number}", piece, tally)
        entries[name] = entry
    parts.scratch.write("entries", piece, pl.DataFrame(entries))


@dataclass(frozen=True)
class Entries:
    """Some records of a piece. Each has, for each column, the number of its row in the piece's tally."""

    parts: Parts
    piece: int
    table: pl.DataFrame

    @classmethod
    def read(cls, parts: Parts, piece: int) -> Entries:
        return cls(parts, piece, parts.scratch.read("entries", piece))

    def codes(self, name: str, lookup: pl.DataFrame) -> NDArray[np.uint32]:
        """`lookup` has the `code` of each `source` and `cell`."""
        tally = self.parts.scratch.read(f"tally-{self.table.get_column_index(name)}", self.piece)
        found = tally.join(lookup, on=["source", "cell"], how="left", maintain_order="left")
        return found["code"].fill_null(MISSING).gather(self.table.get_column(name)).to_numpy()


@dataclass(frozen=True)
class Tallied:
    """A field that has a code for each row of its tally."""

    coded: Coded
    cells: pl.Series
    origin: Origin


@dataclass(frozen=True)
class Coder:
    """Codes the columns one by one, and then screens them together."""

    parts: Parts
    pieces: int
    aligned: Alignment
    lineup: Lineup
    """With the sources' plans, in their order."""

    def code(self, column: int, borrowed: dict[str, str] | None = None) -> Tallied:
        name, known = list(self.aligned.fields.items())[column]
        tallies = self.parts.scratch.scan(f"tally-{column}", range(self.pieces))
        tally = tallies.group_by("source", "cell").agg(_TOTALS).collect(engine="streaming").sort("record")
        origin = Origin(
            tuple(self.lineup.plans), *(tally[key].to_numpy() for key in ("source", "row", "count"))
        )
        options = [ReadOptions(**plan.options) for plan in self.lineup.plans.values()]
        cells = Cells.of(tally["cell"].str.strip_prefix(_NUMERIC).alias(name))
        numeric = tally["cell"].str.starts_with(_NUMERIC).fill_null(False).to_numpy()
        coded = code_column(cells, origin, known, options, self.aligned.categorical, numeric, borrowed)
        return Tallied(coded, tally["cell"], origin)

    def publish(self, *columns: Tallied) -> tuple[list[dict[str, Any]], list[str], Lineup]:
        """Write the values and codes of the fields that stay.

        Gives those, the notes, and the finished lineup.
        """
        notes: list[str] = []
        census = _Census(self.parts, self.pieces, {column.coded.field.name: column for column in columns})
        coded = with_doubts_settled(
            [column.coded for column in columns], self.lineup, lambda *again: self.code(*again).coded
        )
        fields, lineup = screen(coded, census, self.aligned, self.lineup, notes)
        about = []
        for number, kept in enumerate(fields):
            counts = value_counts(kept, census.origin(kept)).astype(np.uint32)
            table = pl.DataFrame({"value": kept.values, "count": counts})
            if (first := first_sources(kept, census.origin(kept).source)) is not None:
                table = table.with_columns(source=first)
            self.parts.write("fields", number, table)
            self.parts.scratch.write("lookup", number, census.lookup(kept))
            about.append(kept.as_json() | {"observed": int(counts.sum()), "levels": len(counts)})
        return about, notes, lineup


@dataclass
class _Census:
    """Answers screening from the tallies, and where it asks for rows, from the pieces."""

    parts: Parts
    pieces: int
    columns: dict[str, Tallied]
    _holders: dict[tuple[str, int], list[Entries]] = field(default_factory=dict)

    def origin(self, field: Field) -> Origin:
        return self.columns[field.name].origin

    def lookup(self, field: Field) -> pl.DataFrame:
        column = self.columns[field.name]
        return pl.DataFrame({"source": column.origin.source, "cell": column.cells, "code": field.codes})

    def beside(self, field: Field, code: int, other: Field) -> NDArray[np.uint32]:
        if (field.name, code) not in self._holders:
            self._holders = {(field.name, code): self._find_holders(field, code)}
        return self._codes(self._holders[field.name, code], other)

    def some_sources(self) -> NDArray[np.uint32]:
        return np.concatenate(
            [self.parts.scratch.read("places", each.piece)["source"] for each in self._some]
        )

    def some_codes(self, field: Field) -> NDArray[np.uint32]:
        return self._codes(self._some, field)

    def _codes(self, pieces: list[Entries], field: Field) -> NDArray[np.uint32]:
        return np.concatenate([each.codes(field.name, self.lookup(field)) for each in pieces])

    @cached_property
    def _some(self) -> list[Entries]:
        return _first((Entries.read(self.parts, piece) for piece in range(self.pieces)), _SEARCHED)

    def _find_holders(self, field: Field, code: int) -> list[Entries]:
        spellings = self.lookup(field).filter(code=code)

        def holders(piece: int) -> Entries:
            whole = Entries.read(self.parts, piece)
            return replace(whole, table=whole.table.filter(whole.codes(field.name, spellings) == code))

        return _first(map(holders, range(self.pieces)), _WITNESSES)


def _first(pieces: Iterable[Entries], records: int) -> list[Entries]:
    """As many as it takes to have so many records."""
    taken = []
    for each in pieces:
        taken.append(each)
        if (records := records - each.table.height) <= 0:
            break
    return taken
