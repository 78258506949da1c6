"""From the arguments of `link` to `Records`."""

from __future__ import annotations

from typing import Any

from smered_rs.core.records import Concern, Records
from smered_rs.ingest.codes.ahead import CellsAhead, cost
from smered_rs.ingest.codes.encoding import in_parallel
from smered_rs.ingest.codes.fields import Coded, code_column, screen, with_doubts_settled
from smered_rs.ingest.codes.screening import InMemory
from smered_rs.ingest.columns import own_ids
from smered_rs.ingest.columns.ids import check_ids
from smered_rs.ingest.columns.origin import find_origin
from smered_rs.ingest.columns.selection import ColumnArguments, Fields, Selection
from smered_rs.ingest.files.numeric import in_field, in_stack
from smered_rs.ingest.files.sources import Sources, paths_of, read_sources
from smered_rs.ingest.files.stacking import stack
from smered_rs.ingest.lineup.applying import apply, derived_names
from smered_rs.ingest.lineup.planning import align_tables
from smered_rs.ingest.lineup.samples import excerpts_of
from smered_rs.ingest.lineup.sharing import check_shared, note_gaps
from smered_rs.ingest.options import DEFAULTS, ReadOptions


def read_records(
    sources: Sources,
    fields: Fields = None,
    *,
    options: ReadOptions = DEFAULTS,
    strict: bool = True,
    **columns: Any,
) -> Records:
    """Read the sources, line them up, choose the fields and code them. `columns` are `ColumnArguments`.

    If `strict`, sources that have nothing usable in common are refused.
    """
    notes: list[str] = []
    loaded = read_sources(sources, options, notes)
    given = ColumnArguments(fields, **columns)
    loaded = own_ids.with_ids(loaded, own_ids.by_source(given.id_column, loaded, given.source_column))
    table = stack([each.table for each in loaded.values()])
    excerpts = excerpts_of(loaded, table)
    asked = Selection.of(table.schema, given, notes)
    with CellsAhead(table, asked.wanted) as ahead:
        aligned = align_tables(excerpts, table.schema, asked, given, options, notes)
    selection = aligned.selection
    origin = find_origin(
        {name: each.table.height for name, each in loaded.items()}, table, selection.source_column
    )
    if selection.id_column is not None:
        check_ids(table.get_column(selection.id_column), origin)
    tables: dict[str, list[int]] = {source: [] for source in origin.names}
    for number, excerpt in enumerate(excerpts):
        for source in origin.names_in(excerpt.rows):
            tables[source].append(number)
    lineup = aligned.planned(tables, options)
    parts = [(layout, excerpt.rows) for layout, excerpt in zip(lineup.layouts, excerpts, strict=True)]
    cells = apply(table, parts, lineup.swaps, aligned.fields)
    own = [ReadOptions(**plan.options) for plan in lineup.plans.values()]
    numeric = in_stack((each.read for each in loaded.values()), table)

    names = list(aligned.fields)

    def code(position: int, borrowed: dict[str, str] | None = None) -> Coded:
        name = names[position]
        column, numbers = ahead.of(cells.compared[name]), in_field(numeric, parts, name, table.height)
        return code_column(column, origin, aligned.fields[name], own, aligned.categorical, numbers, borrowed)

    costs = [cost(cells.compared[name]) for name in names]
    coded = with_doubts_settled(in_parallel(code, range(len(names)), costs), lineup, code)
    chosen, lineup = screen(coded, InMemory(origin), aligned, lineup, notes)
    filled = note_gaps(aligned, [field.name for field in chosen], notes)
    if strict:
        check_shared(aligned, filled, {field.name: len(field.values) for field in chosen})
    derived = derived_names(lineup.layouts, lineup.swaps, [name for field in chosen for name in field.shown])
    return Records(
        table,
        origin.names,
        origin.source,
        origin.rows(),
        selection.id_column,
        selection.source_column,
        tuple(chosen),
        tuple(notes),
        recent=tuple(note for note in notes if isinstance(note, Concern)),
        lineup=lineup,
        derived={name: cells.typed[name] for name in derived},
        paths=paths_of(sources),
    )
