"""`update(as_of=...)`: the rows that are older than what is known already."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from smered_rs.core.arrays import first_maxima, pack
from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import cells_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import factorize
from smered_rs.ingest.columns.ids import find_ids
from smered_rs.ingest.columns.origin import Origin, find_origin
from smered_rs.ingest.conditions.columns import Column
from smered_rs.ingest.files.sources import Loaded
from smered_rs.ingest.files.stacking import stack
from smered_rs.ingest.lineup.applying import concat_cells
from smered_rs.ingest.names import find_column


def without_older_rows(
    records: Records,
    loaded: Mapping[str, Loaded],
    as_in_run: Callable[[pl.DataFrame, str], pl.DataFrame],
    as_of: str,
    notes: list[str],
) -> dict[str, Loaded]:
    """Of the rows with one id, the newest stays, unless its record is newer still. On a tie the later wins.

    A row without a time is older than any with one.
    """
    tables = {name: as_in_run(each.table, name) for name, each in loaded.items()}
    table = stack(list(tables.values()))
    column = find_column(table.columns, as_of)
    for name in (name for name, own in tables.items() if column not in own.columns):
        raise InputError(f"Source {name!r} lacks the column {as_of!r} of `as_of`.")
    origin = find_origin({name: own.height for name, own in tables.items()}, table, records.source_column)
    names = tuple(dict.fromkeys(records.source_names + origin.names))
    source = np.array([names.index(name) for name in origin.names], np.uint32)[origin.source]

    assert records.id_column is not None
    ids = concat_cells([cells_of(each, records.id_column) for each in (records.table, table)])
    own_ids = ids.slice(len(records))
    replaced = find_ids(records.source, ids.head(len(records)), source, own_ids)
    known = np.flatnonzero(replaced != MISSING) if column in records.table.columns else np.empty(0, np.intp)
    cells = concat_cells(
        [cells_of(table, column), *(records.cells(column).gather(replaced[known]) for _ in known[:1])]
    )
    both = Origin(names, np.concatenate([source, source[known]]))
    times = np.nan_to_num(Column.coded(cells.alias(column), both, records.lineup).ordered(), nan=-np.inf)

    keys, backwards = pack(source, factorize(own_ids)[1]), np.arange(table.height)[::-1]
    order = backwards[np.argsort(keys[backwards], kind="stable")]
    kept = own_ids.is_null().to_numpy(writable=True)
    kept[order[first_maxima(times[order], keys[order])]] = True
    kept[known] &= times[known] >= times[table.height :]
    if kept.all():
        return dict(loaded)
    notes.append(
        f"Passed over {np.count_nonzero(~kept):,} of {len(kept):,} rows: by {as_of!r}, a newer row or "
        "record has the same id."
    )
    ends = np.cumsum([own.height for own in tables.values()])
    parts = zip(loaded.items(), np.split(kept, ends[:-1]), strict=True)
    return {name: each.only(own) for (name, each), own in parts if own.any()}
