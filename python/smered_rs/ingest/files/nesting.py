"""Structs, and lists of structs, read as columns. `name` with a member `given` adds the column `name.given`.

The nested column stays as it was read, and results that repeat the input show only that.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Final

import polars as pl

from smered_rs.core.tables import cells_of, columns_of, table_of
from smered_rs.ingest.cells import as_text, is_list, is_scalar

_SORTS: Final = ("system", "type", "kind", "key")
"""Members that say what a `value` beside them is, as in FHIR's list of telephones and emails."""
_MOST_SORTS: Final = 12
_DEEPEST: Final = 4


def is_nested(dtype: Any) -> bool:
    return isinstance(getattr(dtype, "inner", dtype), pl.Struct)


def unnested(table: pl.DataFrame) -> pl.DataFrame:
    """With the parts of each nested column after it. A column that has such a name already is kept."""
    if not any(map(is_nested, table.dtypes)):
        return table
    columns = []
    for name, cells in columns_of(table):
        parts = _parts(name, cells, 0) if is_nested(cells.dtype) else ()
        columns += [(name, cells), *((part, own) for part, own in parts if part not in table)]
    return table_of(columns)


def _parts(name: str, cells: pl.Series, depth: int) -> Iterator[tuple[str, pl.Series]]:
    if not is_nested(cells.dtype):
        yield from [(name, cells)] if is_scalar(cells.dtype) or is_list(cells.dtype) else ()
    elif depth < _DEEPEST and isinstance(cells.dtype, pl.Struct):
        for member, own in columns_of(cells.struct.unnest()):
            yield from _parts(f"{name}.{member}", own, depth + 1)
    elif depth < _DEEPEST:
        items = pl.DataFrame({"item": cells}).with_row_index().explode("item")
        for part, own in _by_sort(name, dict(_parts(name, cells_of(items, "item"), depth))).items():
            yield part, _listed(own, items["index"], len(cells))


def _by_sort(name: str, parts: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """Pairs of a sort and a value give a column for each sort."""
    sort = next((parts[key] for each in _SORTS if (key := f"{name}.{each}") in parts), None)
    value = parts.get(f"{name}.value")
    if sort is None or value is None or sort.dtype != pl.String or sort.n_unique() > _MOST_SORTS:
        return parts
    text = _as_words(value)
    return {
        f"{name}.{each}": text.set(sort.ne_missing(each), None) for each in sort.drop_nulls().unique().sort()
    }


def _as_words(cells: pl.Series) -> pl.Series:
    """Within one item, a list is of the parts of one value, such as the lines of an address."""
    return cells.cast(pl.List(pl.String)).list.join(" ") if is_list(cells.dtype) else as_text(cells)


def _listed(cells: pl.Series, rows: pl.Series, height: int) -> pl.Series:
    filled = pl.DataFrame({"row": rows, "cell": _as_words(cells).replace("", None)}).drop_nulls()
    lists = filled.unique(maintain_order=True).group_by("row").agg("cell")
    every = pl.DataFrame({"row": pl.int_range(height, eager=True).cast(rows.dtype)})
    return cells_of(every.join(lists, on="row", how="left", maintain_order="left"), "cell")


def parts_among(names: Iterable[str], whole: str) -> list[str]:
    return [name for name in names if name.startswith(f"{whole}.")]


def wholes(table: pl.DataFrame, names: Iterable[str]) -> dict[str, list[str]]:
    """The nested columns among some of a table's, each with its parts.

    Where sources differ in a column's type, it is stacked as text, in which Python's spelling tells a struct.
    """
    listed, found = list(names), {}
    for whole in {name.partition(".")[0] for name in listed if "." in name}.intersection(listed):
        cells = cells_of(table, whole)
        if is_nested(cells.dtype) or (cells.dtype == pl.String and cells.str.contains(r"^\[?\{'").any()):
            found[whole] = parts_among(listed, whole)
    return found


def input_columns(table: pl.DataFrame) -> list[str]:
    """Those that were given, without the parts."""
    parts = {part for own in wholes(table, table.columns).values() for part in own}
    return [name for name in table.columns if name not in parts]
