"""From a grid of text, as a CSV file or a sheet holds it, to a table with a header."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from smered_rs.core.arrays import Mask
from smered_rs.errors import EmptyError, InputError
from smered_rs.ingest.files.numeric import Read
from smered_rs.ingest.names import name_key, refuse_repeats
from smered_rs.ingest.options import ReadOptions, option

TOP_ROWS = 100
"""How many rows are looked at to find the separator and the header."""

_TOTAL = re.compile("(grand )?totals?:?", re.IGNORECASE)
_DATUM = re.compile(r"[-+]?\d[\d.,/: -]*")


def find_header(rows: Sequence[Sequence[str | None]]) -> int:
    """The index of the header among the top rows.

    Above it may stand blank rows, titles (a first cell alone), and details set off by a blank row.
    """
    widths = [_width(row) for row in rows]
    full = max(widths, default=0)
    first = next((index for index, width in enumerate(widths) if width), 0)
    if full < 2:
        return first
    widest = widths.index(full)
    gap = max((index for index in range(first, widest) if not widths[index]), default=None)
    if gap is not None and max(widths[:gap]) <= min(2, full - 1):
        first = gap
    header = next(index for index in range(first, len(rows)) if widths[index] > 1)
    # Among rows of one cell, a lone wider row is a ragged one.
    return first if max(widths[header + 1 :], default=0) == 1 else header


def _width(row: Sequence[str | None]) -> int:
    """The position of the last filled cell."""
    return max((index + 1 for index, cell in enumerate(row) if cell and cell.strip()), default=0)


def to_table(
    grid: pl.DataFrame,
    label: str,
    options: ReadOptions,
    notes: list[str],
    blank: int = 0,
    numeric: Mapping[int, Mask] | None = None,
) -> Read:
    """Trim the cells, name the columns after the first row, and skip the rows that are not records.

    `blank` counts the blank lines that were already skipped. `numeric` has, by the position of a column, the
    rows of the grid that came as numbers.
    """
    grid = grid.select(pl.all().str.strip_chars().replace("", None))
    if grid.is_empty():
        raise EmptyError(f"The source {label} is empty.")
    header: Sequence[str | None] = [None] * grid.width
    if options.header_row != 0:
        header, grid = grid.row(0), grid.slice(1)
        if options.header_row is None:
            _check_header(header, grid, label)

    empty = grid.select(pl.all_horizontal(pl.all().is_null())).to_series().to_numpy()
    repeated = _repeats_header(grid, header)
    if skipped := blank + int(empty.sum()):
        notes.append(f"Skipped {skipped:,} blank row(s) in {label}.")
    if repeated.any():
        notes.append(f"Skipped {repeated.sum():,} row(s) of {label} that repeat the header.")
    if (empty | repeated).any():
        grid = grid.filter(pl.Series(~(empty | repeated)))
    if grid.height and any(_TOTAL.fullmatch(cell or "") for cell in grid.row(-1)):
        notes.append(f"The last row of {label} looks like a total, but was kept as a record.")

    columns = {
        at: cells.alias(" ".join(name.split()) if name else f"column_{at + 1}")
        for at, (name, cells) in enumerate(zip(header, grid, strict=True))
        if name or cells.count()
    }
    refuse_repeats((cells.name for cells in columns.values()), label)
    first = int(options.header_row != 0)
    kept = {
        columns[at].name: rows[first:][~(empty | repeated)]
        for at, rows in (numeric or {}).items()
        if at in columns
    }
    return Read(pl.DataFrame(list(columns.values())), kept)


def _check_header(header: Sequence[str | None], body: pl.DataFrame, label: str) -> None:
    """Refuse a first row that looks like a record, or like headings over groups of columns."""
    names = [name for name in header if name]
    data = [name for name in names if _DATUM.fullmatch(name)]
    unnamed = sum(1 for name, cells in zip(header, body, strict=True) if not name and cells.count())
    if unnamed > 1 or 2 * len(data) > len(names) or any(len(name) >= 8 for name in data):
        shown = ", ".join(name or "" for name in header)[:100]
        raise InputError(
            f"The top row of {label} does not look like column names: {shown!r}. Give the line that holds "
            f"them with {option('header_row')}, or 0 if there is none."
        )


def _repeats_header(body: pl.DataFrame, header: Sequence[str | None]) -> np.typing.NDArray[np.bool_]:
    """Where files were joined end to end. In one column alone, such a row could be a record."""
    repeated = np.zeros(body.height, np.bool_)
    named = [(name, cells) for name, cells in zip(header, body, strict=True) if name]
    if len(named) > 1:
        last, cells = named[-1]
        rows = (cells == last).arg_true().to_numpy()
        for name, cells in named[:-1]:
            rows = rows[[name_key(cell or "") == name_key(name) for cell in cells.gather(rows)]]
        repeated[rows] = True
    return repeated
