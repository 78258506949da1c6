"""From the sources to coded pieces in the shared folder, in three passes of a task for each piece."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from smered_rs.core.fields import Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.run import Settings
from smered_rs.engine import bridge, crate
from smered_rs.engine.checkpoint import fingerprint
from smered_rs.engine.ray import dictionaries, grouping
from smered_rs.engine.ray.files import Piece
from smered_rs.engine.ray.session import call, each, submit
from smered_rs.ingest import ReadOptions, limits
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.columns.ids import check_ids
from smered_rs.ingest.columns.origin import Origin, origin_by_column
from smered_rs.ingest.files.numeric import in_field
from smered_rs.ingest.lineup.applying import apply, derived_names
from smered_rs.ingest.lineup.planning import Alignment
from smered_rs.storage.folder import Parts


@dataclass(frozen=True)
class Register:
    """What is known of the records in the folder. Nothing here grows with them but the list of pieces."""

    parts: Parts
    bounds: list[int]
    """Piece `p` has the records from `bounds[p]` up to but not including `bounds[p + 1]`."""
    sources: dict[str, int]
    """The size of each source."""
    id_column: str | None
    source_column: str | None
    fields: list[dict[str, Any]]
    """Each field as JSON, with its `levels`, and the records in which it is `observed`."""
    lineup: Lineup
    derived: list[str]
    """The fields whose cells are kept in parts of their own."""

    def field(self, number: int, **parts: Any) -> Field:
        """A field with some records' `codes`, or with its `values`, or with neither."""
        return Field.from_json(self.fields[number], **parts)

    def catalog(self, settings: Settings) -> crate.Catalog:
        fields = []
        for number in settings.field_order:
            values, counts, *sources = self.parts.read("fields", number)
            field, first = self.field(number, values=values), sources[0].to_numpy() if sources else None
            fields.append(bridge.catalog_field(field, settings, counts.to_numpy(), first))
        return crate.Catalog(fields, list(self.sources.values()), settings.duplicates)

    @property
    def pieces(self) -> int:
        return len(self.bounds) - 1

    @property
    def size(self) -> int:
        return self.bounds[-1]

    @property
    def names(self) -> list[str]:
        return [field["name"] for field in self.fields]


def register(
    pieces: list[Piece],
    schema: pl.Schema,
    aligned: Alignment,
    parts: Parts,
    options: ReadOptions,
    notes: list[str],
) -> Register:
    """Copy the records to the folder, check their ids, and settle the fields."""
    selection = aligned.selection
    sources: dict[str, int] = {}
    numbers: dict[str, int] = {}
    tables: dict[str, list[int]] = {}
    starts = []
    for piece, sizes in zip(pieces, each(_copy, pieces, schema, selection.source_column, parts), strict=True):
        tables |= {name: sorted({*tables.get(name, ()), piece.table}) for name in sizes}
        starts.append([(numbers.setdefault(name, len(numbers)), sources.get(name, 0)) for name in sizes])
        sources |= {name: sources.get(name, 0) + size for name, size in sizes.items()}
        limits.check(
            len(sources), limits.SOURCES, f"sources in {selection.source_column!r}", "Is it the right column?"
        )
    names, lineup = tuple(sources), aligned.planned(tables, options)

    each(_tally, zip(pieces, starts, strict=True), names, aligned, parts)
    if selection.id_column is not None:
        shares = call(grouping.find_groups, parts.scratch, "ids", len(pieces))
        each(_check_ids, shares, len(pieces), names, selection.id_column, parts)
    coder = dictionaries.Coder(parts, len(pieces), aligned, lineup)
    columns = [submit(dictionaries.Coder.code, coder, column) for column in range(len(aligned.fields))]
    fields, remarks, lineup = call(dictionaries.Coder.publish, coder, *columns)
    notes += remarks
    bounds = [0, *(piece.record + piece.size for piece in pieces)]
    shown = [name for field in fields for name in Field.from_json(field).shown]
    derived = derived_names(lineup.layouts, lineup.swaps, shown)
    return Register(
        parts, bounds, sources, selection.id_column, selection.source_column, fields, lineup, derived
    )


def code(register: Register, block_on: list[str]) -> tuple[list[grouping.Buckets], list[str]]:
    """Code the records. Gives their groups, and fingerprints of all the data that bears on the result."""
    prints = each(_code, range(register.pieces), register, block_on)
    prints += each(_fingerprint_field, range(len(register.fields)), register)
    return call(grouping.find_groups, register.parts, "codes", register.pieces), prints


def _origin(piece: Piece, table: pl.DataFrame, source_column: str | None) -> Origin:
    """The sources of one piece, numbered within it."""
    rows = np.arange(piece.row, piece.row + piece.size, dtype=np.uint32)
    by_file = Origin((piece.file.source,), np.zeros(piece.size, np.uint32), rows)
    return by_file if source_column is None else origin_by_column(table, source_column, by_file)


def _copy(piece: Piece, schema: pl.Schema, source_column: str | None, parts: Parts) -> dict[str, int]:
    """Gives the piece's records in each source."""
    table = piece.read(schema)
    parts.write("records", piece.number, table)
    origin = _origin(piece, table, source_column)
    return dict(zip(origin.names, origin.sizes().tolist(), strict=True))


def _tally(
    placed: tuple[Piece, list[tuple[int, int]]], names: tuple[str, ...], aligned: Alignment, parts: Parts
) -> None:
    """`placed` has, for each of a piece's sources, its number and the row at which the piece takes it up."""
    (piece, starts), selection = placed, aligned.selection
    table = parts.read("records", piece.number)
    origin = _origin(piece, table, selection.source_column)
    source, start = np.array(starts, np.uint32)[origin.source].T
    record = np.arange(piece.record, piece.record + piece.size, dtype=np.uint32)
    places = pl.DataFrame({"record": record, "source": source, "row": start + origin.rows()})
    parts.scratch.write("places", piece.number, places)
    layouts, swaps = aligned.lineup.layouts, aligned.lineup.swaps
    laid, numeric = [(layouts[piece.table], slice(None))], piece.numeric(table)
    cells = apply(table, laid, swaps, aligned.fields)
    if derived := derived_names(layouts, swaps, list(cells.typed)):
        parts.write("derived", piece.number, pl.DataFrame({name: cells.typed[name] for name in derived}))
    marked = {
        name: dictionaries.marked(column, in_field(numeric, laid, name, piece.size))
        for name, column in cells.compared.items()
    }
    dictionaries.write_tallies(parts, piece.number, places, marked)
    if selection.id_column is not None:
        ids = table.get_column(selection.id_column)
        check_ids(ids, Origin(names, source, places["row"].to_numpy()))
        bucket = grouping.bucket_text(as_text(ids))
        grouping.write_by_bucket(
            parts.scratch, "ids", piece.number, places.with_columns(id=ids, bucket=bucket)
        )


def _check_ids(
    share: grouping.Buckets, pieces: int, names: tuple[str, ...], id_column: str, parts: Parts
) -> None:
    """Equal ids have one bucket, so a repeat lies within one share."""
    rows = share.read(parts.scratch, "ids", pieces)
    check_ids(rows["id"].alias(id_column), Origin(names, rows["source"].to_numpy(), rows["row"].to_numpy()))


def _code(piece: int, register: Register, block_on: list[str]) -> str:
    parts = register.parts
    entries, places = dictionaries.Entries.read(parts, piece), parts.scratch.read("places", piece)
    codes = {
        name: entries.codes(name, parts.scratch.read("lookup", n)) for n, name in enumerate(register.names)
    }
    bucket = grouping.bucket_blocks(places["record"].to_numpy(), (codes[name] for name in block_on))
    columns = [pl.Series(str(n), column) for n, column in enumerate(codes.values())]
    grouping.write_by_bucket(parts, "codes", piece, places.hstack([pl.Series("bucket", bucket), *columns]))
    return fingerprint([places["source"].to_numpy(), *codes.values()])


def _fingerprint_field(number: int, register: Register) -> str:
    field, values = register.fields[number], register.parts.read("fields", number)["value"]
    return fingerprint([json.dumps(field), values.str.join("\n").item() or ""])
