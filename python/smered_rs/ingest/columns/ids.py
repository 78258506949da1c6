"""The user's own record ids: checking them, and finding equal ones."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import MISSING
from smered_rs.errors import InputError
from smered_rs.ingest.cells import is_scalar
from smered_rs.ingest.columns.origin import Origin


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


def find_ids(
    sources: NDArray[np.uint32], ids: pl.Series, wanted_sources: NDArray[np.uint32], wanted_ids: pl.Series
) -> NDArray[np.uint32]:
    """The position of each wanted source and id, or `MISSING`."""
    known = pl.DataFrame({"source": sources, "id": ids}).with_row_index("record")
    wanted = pl.DataFrame({"source": wanted_sources, "id": wanted_ids})
    known = known.filter(ids.is_in(wanted_ids.implode()))
    joined = wanted.join(known, on=["source", "id"], how="left", maintain_order="left")
    return joined.get_column("record").fill_null(MISSING).to_numpy()
