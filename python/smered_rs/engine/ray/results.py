"""Writing each group's draws and clusters, and what is worked out from all the groups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.records import Records
from smered_rs.core.result_columns import input_names
from smered_rs.core.run import Constraints, Run, Settings
from smered_rs.core.sets import Sets
from smered_rs.core.trace import Trace
from smered_rs.engine import bridge, crate
from smered_rs.engine.binder import binder
from smered_rs.engine.ray.conditions import constraints_of
from smered_rs.engine.ray.grouping import ROW_GROUP, Buckets
from smered_rs.engine.ray.reading import Register
from smered_rs.engine.ray.session import each, submit
from smered_rs.storage import folder
from smered_rs.storage.folder import Manifest, Parts

Judge = Callable[[Run, bridge.InCrate, NDArray[np.int64]], Manifest]
"""Gives the overview of a run that holds some of the records, from the individuals among all of them."""

_ONES: Final = np.array([byte.bit_count() for byte in range(256)], np.uint32)


@dataclass(frozen=True)
class Totals:
    """Counts that add up over the groups."""

    n_entities: NDArray[np.int64]
    clusters: NDArray[np.int64]
    """All clusters, those of several records, and those under probability 0.9."""

    @staticmethod
    def sum(groups: list[Totals]) -> Totals:
        return Totals(np.sum([g.n_entities for g in groups], 0), np.sum([g.clusters for g in groups], 0))


def write_group(
    parts: Parts,
    number: int,
    places: pl.DataFrame,
    trace: Trace,
    settings: Settings,
    constraints: Constraints,
) -> Totals:
    """`trace` and `constraints` name records by their position in `places`.

    That has each one's number, its source, and the position of its counterpart in a tie.
    """
    sets, (record, source, counterpart) = Sets(trace), (column.to_numpy() for column in places)
    members = pl.DataFrame({"set": sets.owner, "records": record[trace.members]})
    lists = members.set_sorted("set").group_by("set", maintain_order=True).agg("records")["records"]
    parts.write("sets", number, pl.DataFrame({"records": lists, "probability": sets.probability}))
    spans = {"set": trace.span_set, "start": trace.span_start, "stop": trace.span_stop}
    parts.write("spans", number, pl.DataFrame(spans))

    leaders, probability = binder(sets, source, settings.duplicates, constraints, counterpart)
    linkage = pl.DataFrame({"record": record, "leader": record[leaders], "probability": probability})
    parts.scratch.write("linkage", number, linkage, ROW_GROUP)
    leads = leaders == np.arange(len(leaders))
    clusters = [leads.sum(), (np.bincount(leaders) > 1).sum(), (probability[leads] < 0.9).sum()]
    return Totals(sets.n_entities, np.array(clusters))


def write_clusters(register: Register, groups: int) -> None:
    """The table of `Posterior.clusters`, piece by piece."""
    each(_write_piece, range(register.pieces), register, groups, submit(_rank_leaders, register, groups))


def _rank_leaders(register: Register, groups: int) -> tuple[NDArray[np.uint8], NDArray[np.uint32]]:
    """A bit for each record that is the first of its cluster, and the bits that are set before each byte."""
    bits = np.zeros(register.size // 8 + 1, np.uint8)
    for group in range(groups):
        leader = register.parts.scratch.read("linkage", group)["leader"].to_numpy()
        np.bitwise_or.at(bits, leader >> 3, (1 << (leader & 7)).astype(np.uint8))
    return bits, np.cumsum(_ONES[bits], dtype=np.uint32) - _ONES[bits]


def _write_piece(
    piece: int, register: Register, groups: int, ranks: tuple[NDArray[np.uint8], NDArray[np.uint32]]
) -> None:
    """An entity's id is the number of clusters that begin before it."""
    parts, (bits, before) = register.parts, ranks
    mine = pl.col("record").is_between(register.bounds[piece], register.bounds[piece + 1] - 1)
    linkage = parts.scratch.scan("linkage", range(groups)).filter(mine).collect().sort("record")
    leader = linkage["leader"].to_numpy()
    entity = before[leader >> 3] + _ONES[bits[leader >> 3] & ((1 << (leader & 7)) - 1)]

    table = parts.scratch.read("places", piece)
    table = table.with_columns(
        source=pl.Series(list(register.sources), dtype=pl.String).gather(table["source"])
    )
    if register.id_column is not None:
        inputs = parts.read("records", piece)
        name = input_names(inputs.columns)[register.id_column]
        table = table.with_columns(inputs.get_column(register.id_column).alias(name))
    parts.write("clusters", piece, table.with_columns(entity=entity, probability=linkage["probability"]))


def overview(
    register: Register, group: Buckets, settings: Settings, fit: Manifest, totals: Totals, judge: Judge
) -> Manifest:
    """One group stands for all, since its blocks were chosen by a hash."""
    parts = register.parts
    rows = group.read(parts, "codes", register.pieces)
    trace = folder.read_trace(parts, [group.number], group.size, settings)
    record = rows["record"].to_numpy()
    trace = replace(trace, members=np.searchsorted(record, trace.members).astype(np.uint32))
    fields = tuple(
        register.field(n, codes=rows[str(n)].to_numpy(), values=parts.read("fields", n)["value"])
        for n in range(len(register.fields))
    )
    source, row = rows["source"].to_numpy(), rows["row"].to_numpy()
    records = Records(pl.DataFrame(), tuple(register.sources), source, row, None, None, fields, ())
    constraints = constraints_of(register, settings, rows["record"])
    run = Run(records, settings, constraints, trace, folder.read_fit(parts, fit), {})
    loaded = bridge.load(
        bridge.ordered(records, settings), settings, crate.Threads(), register.catalog(settings)
    )
    return judge(run, loaded, totals.n_entities)
