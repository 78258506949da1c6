"""`Posterior.matches`: two sources side by side."""

from __future__ import annotations

import numpy as np
import polars as pl

from smered_rs.analysis.matching import probability_of_pairs
from smered_rs.analysis.results import Results
from smered_rs.core.records import Records
from smered_rs.core.result_columns import input_names
from smered_rs.core.tables import cells_of, table_of
from smered_rs.errors import InputError
from smered_rs.ingest.files.nesting import input_columns
from smered_rs.ingest.names import name_key, quoted

_MOST_PAIRS = 100_000_000


def matches(results: Results, a: str | None, b: str | None) -> pl.DataFrame:
    records = results.run.records
    sources = _chosen(records, a, b)
    table = pairs(results, *sources)
    columns = [(name, table[name]) for name in ("entity", "probability")]
    for side, source in zip("ab", sources, strict=True):
        rows = table[f"record_{side}"]
        columns.append((rows.name, rows))
        own = own_columns(records, source).items()
        columns += [(f"{header}_{side}", cells_of(records.table, name).gather(rows)) for name, header in own]
    return table_of(columns)


def pairs(results: Results, a: int, b: int) -> pl.DataFrame:
    """`entity`, `probability`, `record_a` and `record_b`, of which one is null for an unlinked record."""
    source, entity = results.run.records.source, results.clusters.entity
    own = [np.flatnonzero(source == each).astype(np.uint32) for each in (a, b)]
    sizes = [np.bincount(entity[each], minlength=entity.max() + 1) for each in own]
    if sizes[0] @ sizes[1] > _MOST_PAIRS:
        raise InputError(
            f"The entities hold over {_MOST_PAIRS:,} pairs. Use clusters(), which lists records."
        )
    one, other = (
        pl.DataFrame({"entity": entity[each], f"record_{side}": each})
        for each, side in zip(own, "ab", strict=True)
    )
    linked = one.join(other, on="entity")
    linked = linked.filter(pl.col("record_a") < pl.col("record_b")) if a == b else linked
    parts = [
        linked.with_columns(probability=probability_of_pairs(results.sets, linked.drop("entity").to_numpy()))
    ]
    for side, partner in ((one, b), (other, a))[: 1 + (a != b)]:
        alone = side.join(linked, on="entity", how="anti")
        parts.append(
            alone.with_columns(probability=_has_no_partner(results, partner)[alone.to_series(1).to_numpy()])
        )
    table = pl.concat(parts, how="diagonal").select("entity", "probability", "record_a", "record_b")
    return table.sort("entity", "record_a", "record_b")


def _has_no_partner(results: Results, source: int) -> np.typing.NDArray[np.float64]:
    """For each record, the chance that no other record of a source is the same individual."""
    sets = results.sets
    is_there = results.run.records.source[sets.members] == source
    others = np.add.reduceat(is_there.astype(np.int64), sets.starts)[sets.owner] - is_there
    return np.asarray(np.bincount(sets.members, sets.counts[sets.owner] * (others == 0)) / sets.n_draws)


def own_columns(records: Records, source: int) -> dict[str, str]:
    """A source's input columns, each with the header that it had there."""
    name, headers = records.source_names[source], dict[str, str]()
    for layout in records.lineup.layouts_of(name):
        headers = layout.headers | headers
    if name_key(records.lineup.id_columns.get(name, "id")) != "id":
        del headers["id"]
    shown = set(input_columns(records.table))
    kept = {column: header for column, header in headers.items() if column in shown}
    free = input_names(list(kept.values()))
    return {column: free[header] for column, header in kept.items()}


def _chosen(records: Records, a: str | None, b: str | None) -> tuple[int, int]:
    names = records.source_names
    for given in (a, b):
        if given is not None and given not in names:
            raise InputError(f"There is no source {given!r}. The sources are {quoted(names, 20)}.")
    if len(names) > 2 and None in (a, b):
        raise InputError(f"Name the two sources to set side by side, among {quoted(names, 20)}.")
    first = names.index(a) if a is not None else 0 if b is None else len(names) - 1 - names.index(b)
    return first, names.index(b) if b is not None else len(names) - 1 - first
