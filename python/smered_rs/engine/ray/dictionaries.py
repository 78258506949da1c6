"""Each field's rules and codes, from tallies of its cells and by the same steps as on one machine.

A tally has a row for each distinct `source` and `cell`: its `count`, and its first `record` and `row`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.records import MISSING
from smered_rs.engine.bridge import first_sources
from smered_rs.ingest import ReadOptions
from smered_rs.ingest.cells import Cells, as_text
from smered_rs.ingest.codes.fields import Coded, code_column, screen, with_doubts_settled
from smered_rs.ingest.codes.screening import value_counts
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.files.stacking import stack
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


def write_tally(parts: Parts, piece: int, column: int, places: pl.DataFrame, cells: pl.Series) -> None:
    rows = places.with_columns(cell=as_text(cells), count=pl.lit(1, pl.UInt32))
    parts.scratch.write(f"tally-{column}", piece, rows.group_by("source", "cell").agg(_TOTALS))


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


def look_up(lookup: pl.DataFrame, source: pl.Series, cells: pl.Series) -> NDArray[np.uint32]:
    """The code of each cell."""
    rows = pl.DataFrame({"source": source, "cell": as_text(cells)})
    found = rows.join(lookup, on=["source", "cell"], how="left", maintain_order="left")
    return found.get_column("code").fill_null(MISSING).to_numpy()


@dataclass
class _Census:
    """Answers screening from the tallies, and where it asks for rows, from the pieces."""

    parts: Parts
    pieces: int
    columns: dict[str, Tallied]
    _holders: dict[tuple[str, int], tuple[pl.Series, pl.DataFrame]] = field(default_factory=dict)

    def origin(self, field: Field) -> Origin:
        return self.columns[field.name].origin

    def lookup(self, field: Field) -> pl.DataFrame:
        column = self.columns[field.name]
        return pl.DataFrame({"source": column.origin.source, "cell": column.cells, "code": field.codes})

    def beside(self, field: Field, code: int, other: Field) -> NDArray[np.uint32]:
        if (field.name, code) not in self._holders:
            self._holders = {(field.name, code): self._find_holders(field, code)}
        source, table = self._holders[field.name, code]
        return look_up(self.lookup(other), source, table.get_column(other.name))

    def some_sources(self) -> NDArray[np.uint32]:
        return self._some[0].to_numpy()

    def some_codes(self, field: Field) -> NDArray[np.uint32]:
        return look_up(self.lookup(field), self._some[0], self._some[1].get_column(field.name))

    @cached_property
    def _some(self) -> tuple[pl.Series, pl.DataFrame]:
        """The sources and the cells of the first pieces."""
        sources, tables = [], []
        for piece in range(self.pieces):
            sources.append(self.parts.scratch.read("places", piece)["source"])
            tables.append(self.parts.scratch.read("compared", piece))
            if sum(map(len, sources)) >= _SEARCHED:
                break
        return pl.concat(sources), stack(tables)

    def _find_holders(self, field: Field, code: int) -> tuple[pl.Series, pl.DataFrame]:
        spellings, sources, tables = self.lookup(field).filter(code=code), [], []
        for piece in range(self.pieces):
            source, table = (
                self.parts.scratch.read("places", piece)["source"],
                self.parts.scratch.read("compared", piece),
            )
            holds = look_up(spellings, source, table.get_column(field.name)) == code
            sources.append(source.filter(holds))
            tables.append(table.filter(holds))
            if sum(map(len, sources)) >= _WITNESSES:
                break
        return pl.concat(sources), stack(tables)
