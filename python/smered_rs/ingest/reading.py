"""From the arguments of `link` to `Records`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from smered_rs.core.records import Field, Records
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.codes.encoding import in_parallel
from smered_rs.ingest.codes.fields import code_column, screen
from smered_rs.ingest.codes.screening import InMemory
from smered_rs.ingest.columns.ids import check_ids
from smered_rs.ingest.columns.origin import find_origin
from smered_rs.ingest.columns.selection import Selection, check_shared
from smered_rs.ingest.columns.stacking import stack
from smered_rs.ingest.files.sources import Sources, paths_of, read_sources
from smered_rs.ingest.options import DEFAULTS, ReadOptions


def read_records(
    sources: Sources,
    fields: str | Iterable[str] | Mapping[str, str | None] | None = None,
    *,
    ignore: str | Iterable[str] | None = (),
    id_column: str | None = None,
    source_column: str | None = None,
    block_on: str | Iterable[str] | None = (),
    options: ReadOptions = DEFAULTS,
    categorical: bool = False,
) -> Records:
    """Read the sources, choose the fields and code them.

    With `categorical`, as the paper's model needs, every kind is "category" and fillers are left in.
    """
    notes: list[str] = []
    tables = read_sources(sources, options, notes)
    table = stack(list(tables.values()))
    selection = Selection.of(table, fields, ignore, id_column, source_column, block_on, notes)
    origin = find_origin(tables, table, selection.source_column)
    if selection.id_column is not None:
        check_ids(table.get_column(selection.id_column), origin)

    def code(name: str) -> tuple[Field, list[str]]:
        return code_column(
            Cells.of(table.get_column(name)), origin, selection.kinds[name], options, categorical
        )

    coded = in_parallel(code, list(selection.kinds))
    notes += [remark for _, remarks in coded for remark in remarks]
    chosen = screen([field for field, _ in coded], InMemory(origin), selection, categorical, notes)
    check_shared(tables, table, [field.name for field in chosen], notes)
    return Records(
        table,
        origin.names,
        origin.source,
        origin.rows(),
        selection.id_column,
        selection.source_column,
        tuple(chosen),
        tuple(notes),
        paths=paths_of(sources),
    )
