"""`must_link` and `cannot_link`, read and checked on an excerpt of just the records that they name."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import polars as pl

from smered_rs.core.constraints import check_constraints
from smered_rs.core.records import Records
from smered_rs.core.run import Constraints, Settings
from smered_rs.engine.ray.reading import Register
from smered_rs.engine.ray.session import each
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.columns.ids import check_number, id_text, is_number
from smered_rs.ingest.constraints import Pairs, read_constraints


def find_constraints(
    register: Register, settings: Settings, must_link: Pairs, cannot_link: Pairs
) -> Constraints:
    numbers: list[int] = []
    ids: list[str] = []

    def note(reference: Any) -> Any:
        if is_number(reference):
            numbers.append(check_number(int(reference), register.size))
        elif isinstance(reference, tuple | list) and len(reference) == 2:
            ids.append(id_text(reference[1]))
        return reference

    given = [_map(note, pairs) for pairs in (must_link, cannot_link)]
    wanted = pl.Series(numbers, dtype=pl.UInt32), pl.Series(ids, dtype=pl.String)
    rows = pl.concat(each(_excerpt, range(register.pieces if numbers or ids else 1), register, *wanted))
    record = rows["record"].to_numpy()

    def renumber(reference: Any) -> Any:
        return int(np.searchsorted(record, np.uint32(reference))) if is_number(reference) else reference

    excerpt = _records(register, rows)
    found = read_constraints(excerpt, *(_map(renumber, pairs) for pairs in given))
    try:
        check_constraints(excerpt, settings, found)
    except InputError as error:
        message = re.sub(r"(?<=record )\d+(?= \((id|row) )", lambda n: str(record[int(n[0])]), str(error))
        raise InputError(message) from None
    return Constraints(record[found.must_link], record[found.cannot_link])


def _map(change: Callable[[Any], Any], pairs: Any) -> Any:
    """Change each reference to a record. Whatever is not a pair stays, for `read_constraints` to refuse."""
    if isinstance(pairs, pl.DataFrame):
        named = {"record_a", "record_b"} <= set(pairs.columns)
        pairs = (pairs.select("record_a", "record_b") if named else pairs).rows()
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        return pairs
    return [
        tuple(map(change, pair)) if isinstance(pair, tuple | list | np.ndarray) else pair for pair in pairs
    ]


def _excerpt(piece: int, register: Register, numbers: pl.Series, ids: pl.Series) -> pl.DataFrame:
    """The codes and the `id` of the piece's records that have one of these numbers or ids."""
    rows = register.parts.read("codes", piece).sort("record")
    named = register.id_column
    own = rows["row"] if named is None else register.parts.read("records", piece).get_column(named)
    wanted = rows["record"].is_in(numbers.implode()) | as_text(own).is_in(ids.implode())
    return rows.with_columns(id=own).filter(wanted)


def _records(register: Register, rows: pl.DataFrame) -> Records:
    fields = (register.field(n, rows[str(n)].to_numpy()) for n in range(len(register.fields)))
    table = rows["id"].to_frame(register.id_column or "id")
    source, row = rows["source"].to_numpy(), rows["row"].to_numpy()
    return Records(table, tuple(register.sources), source, row, register.id_column, None, tuple(fields), ())
