"""The user's own record ids: checking them, and finding records by them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import MISSING, Records
from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text, is_scalar
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.names import quoted


def check_ids(ids: pl.Series, origin: Origin, first_new: int = 0) -> None:
    """Every record needs an id that is unique in its source. Those before `first_new` are known to."""
    name, ids = ids.name, ids.alias("")
    if not is_scalar(ids.dtype):
        raise InputError(f"The id column {name!r} holds {ids.dtype}, not numbers or text.")
    missing = (ids.fill_nan(None) if ids.dtype.is_float() else ids).is_null().arg_true()
    if len(missing):
        raise InputError(
            f"The id column {name!r} is empty in {origin.place(missing[0])}. Every record needs an id."
        )

    frame = pl.DataFrame({"source": origin.source, "id": ids}).with_row_index("record")
    if first_new:
        frame = frame.filter(ids.is_in(ids.slice(first_new).implode()))
    # Equal hashes are rare, and sorting them is far quicker than grouping the ids.
    hashes = np.sort(frame.get_column("id").hash().to_numpy() + frame.get_column("source").to_numpy())
    if not (hashes[1:] == hashes[:-1]).any():
        return
    repeats = frame.filter(pl.len().over("source", "id") > 1)
    if repeats.height:
        _, source, value = repeats.row(0)
        first, second = repeats.filter(source=source, id=value).get_column("record").head(2)
        raise InputError(
            f"The id {value!r} is repeated in column {name!r}: in {origin.place(first)} and "
            f"{origin.place(second)}. Ids must be unique within a source. If the column does not name "
            "records, put it in `ignore` instead."
        )


def locate(records: Records, references: Iterable[Any]) -> NDArray[np.uint32]:
    """The record that each reference means: a record number, or `(source, id)`.

    Without an id column, the id is the row within the source.
    """
    if isinstance(references, np.ndarray) and references.ndim == 1 and references.dtype.kind in "iu":
        for extreme in (references.min(), references.max()) if len(references) else ():
            check_number(int(extreme), len(records))
        return references.astype(np.uint32)

    references = list(references)
    found = np.empty(len(references), np.uint32)
    named = []
    for position, reference in enumerate(references):
        if is_number(reference):
            found[position] = check_number(int(reference), len(records))
        elif isinstance(reference, tuple | list) and len(reference) == 2:
            named.append(position)
        else:
            raise InputError(f"A record is given by its number or as (source, id), not as {reference!r}.")
    if named:
        found[named] = _look_up(records, [references[position] for position in named])
    return found


def is_number(reference: object) -> bool:
    return isinstance(reference, int | np.integer) and not isinstance(reference, bool)


def id_text(key: object) -> str:
    """An id as `as_text` spells it."""
    return str(key).removesuffix(".0") if isinstance(key, float) else str(key)


def check_number(number: int, records: int) -> int:
    if not 0 <= number < records:
        raise InputError(f"There is no record {number}. Records are numbered from 0 to {records - 1}.")
    return number


def _look_up(records: Records, pairs: list[Any]) -> NDArray[np.uint32]:
    numbers = {name: number for number, name in enumerate(records.source_names)}
    for source, _ in pairs:
        if str(source) not in numbers:
            raise InputError(
                f"There is no source {source!r}. The sources are {quoted(records.source_names, 20)}."
            )
    wanted = pl.DataFrame(
        {
            "source": pl.Series([numbers[str(source)] for source, _ in pairs], dtype=pl.UInt32),
            "id": [id_text(key) for _, key in pairs],
        }
    )
    ids = pl.Series(records.row) if records.id_column is None else records.table.get_column(records.id_column)
    ids = as_text(ids.alias(""))
    known = pl.DataFrame({"source": records.source, "id": ids}).with_row_index("record")
    known = known.filter(ids.is_in(wanted.get_column("id").implode()))
    joined = wanted.join(known, on=["source", "id"], how="left", maintain_order="left")
    found: NDArray[np.uint32] = joined.get_column("record").fill_null(MISSING).to_numpy()
    if found.max() == MISSING:
        source, key = pairs[int(found.argmax())]
        raise InputError(f"Source {source!r} has no record with {records.id_column or 'row'} {key!r}.")
    return found
