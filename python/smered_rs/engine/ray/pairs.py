"""`must_link` and `cannot_link`, read and checked on an excerpt of just the records that they name."""

from __future__ import annotations

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.contradictions import check_constraints
from smered_rs.core.records import MISSING, Records
from smered_rs.core.run import Constraints, Settings
from smered_rs.core.tables import cells_of
from smered_rs.engine.ray.reading import Register
from smered_rs.engine.ray.session import each
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.decisions.mentions import mention_of
from smered_rs.ingest.decisions.pairs import Pairs, listed_pairs, read_constraints
from smered_rs.ingest.decisions.references import Finder, id_text, is_number
from smered_rs.ingest.decisions.round_trip import id_key
from smered_rs.ingest.lineup.applying import concat_cells

Excerpt = tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]
"""Some records' codes, their input, and their derived cells."""


def find_constraints(
    register: Register, settings: Settings, must_link: Pairs, cannot_link: Pairs, notes: list[str]
) -> Constraints:
    given = listed_pairs(must_link, "must_link"), listed_pairs(cannot_link, "cannot_link")
    if not any(given):
        return Constraints(np.empty((0, 2), np.uint32), np.empty((0, 2), np.uint32))
    numbers: list[int | None] = []
    rows: list[int | None] = []
    ids: list[str | None] = []
    for reference in (reference for pairs in given for pair in pairs for reference in pair):
        if mention := mention_of(reference):
            numbers.append(mention.record)
            rows.append(mention.row)
            ids.append(mention.id)
        elif is_number(reference):
            numbers.append(int(reference))
        elif isinstance(reference, tuple | list) and len(reference) == 2:
            ids.append(id_text(reference[1]))
    wanted = _in_range(numbers), _in_range(rows), id_key(pl.Series(ids, dtype=pl.String))
    found = each(_excerpt, range(register.pieces if numbers or ids else 1), register, *wanted)
    record, excerpt = _records(register, found)

    local = read_constraints(Finder(excerpt, is_new=True, excerpt=(record, register.size)), *given, notes)
    try:
        check_constraints(excerpt, settings, local)
    except InputError as error:
        message = re.sub(r"(?<=record )\d+(?= \((id|row) )", lambda n: str(record[int(n[0])]), str(error))
        raise InputError(message) from None
    return Constraints(record[local.must_link], record[local.cannot_link])


def _in_range(numbers: list[int | None]) -> pl.Series:
    return pl.Series([each for each in numbers if each is not None and 0 <= each < MISSING], dtype=pl.UInt32)


def _excerpt(piece: int, register: Register, numbers: pl.Series, rows: pl.Series, ids: pl.Series) -> Excerpt:
    """The piece's records that have one of these numbers, rows or keys of ids."""
    parts = register.parts
    codes, table = parts.read("codes", piece).sort("record"), parts.read("records", piece)
    own = codes["row"] if register.id_column is None else cells_of(table, register.id_column)
    wanted = codes["record"].is_in(numbers.implode()) | codes["row"].is_in(rows.implode())
    wanted |= id_key(as_text(own)).is_in(ids.implode())
    derived = parts.read("derived", piece).filter(wanted) if register.derived else pl.DataFrame()
    return codes.filter(wanted), table.filter(wanted), derived


def _records(register: Register, excerpts: list[Excerpt]) -> tuple[NDArray[np.uint32], Records]:
    """With their numbers in the whole run."""
    codes, table = (pl.concat([each[part] for each in excerpts]) for part in (0, 1))
    fields = (register.field(n, codes=codes[str(n)].to_numpy()) for n in range(len(register.fields)))
    record, source, row = (codes[name].to_numpy() for name in ("record", "source", "row"))
    derived = {name: concat_cells([each[2][name] for each in excerpts]) for name in register.derived}
    names = tuple(register.sources)
    return record, Records(
        table,
        names,
        source,
        row,
        register.id_column,
        None,
        tuple(fields),
        (),
        lineup=register.lineup,
        derived=derived,
    )
