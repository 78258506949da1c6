"""CSV and its relatives. Every cell is read as text, so that no leading zero is lost."""

from __future__ import annotations

import csv
import io
import itertools
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl

from smered_rs.errors import EmptyError, InputError
from smered_rs.ingest.files.decoding import decode
from smered_rs.ingest.files.grids import TOP_ROWS, find_header, to_table
from smered_rs.ingest.options import ReadOptions, option

_SEPARATORS = "\t;,|"
_QUOTED_OR_END = re.compile(rb'(?<![^\t;,|\n]) *"[^"]*(?:""[^"]*)*" *(?![^\t;,|\n])|\n')
"""A whole cell in quotes, between any of the separators; or else the end of a row."""
_BATCH_ROWS = 50_000
_lifting = threading.RLock()


@contextmanager
def _cells_of_any_length() -> Iterator[None]:
    """The limit of the module `csv` holds for the whole process, so it is put back."""
    with _lifting:
        limit = csv.field_size_limit(2**31 - 1)
        try:
            yield
        finally:
            csv.field_size_limit(limit)


@_cells_of_any_length()
def read_delimited(data: bytes, label: str, options: ReadOptions, notes: list[str]) -> pl.DataFrame:
    data = decode(data, options.encoding, label)
    if not data or data.isspace():
        raise EmptyError(f"The source {label} is empty.")
    declared = re.match(rb'"?sep=([^"\n\x80-\xff])"?\n', data)
    above = options.header_row - 1 if options.header_row else int(bool(declared))
    top = [line.decode() for line in itertools.islice(io.BytesIO(data), above, above + TOP_ROWS)]
    if not top:
        raise InputError(f"The source {label} ends before line {above + 1}, where its header should be.")
    separator = options.separator or (declared[1].decode() if declared else _find_separator(data, above))

    if options.header_row is None:
        rows = _top_rows(top, separator)
        title = rows[find_header([cells for _, cells in rows])][0] if rows else 0
        if any(line.strip() for line in top[:title]):
            notes.append(
                f"Took line {above + title + 1} of {label} as its header and skipped what is above; "
                f"{option('header_row')} changes that."
            )
        above += title
    data = data[sum(map(len, itertools.islice(io.BytesIO(data), above))) :]

    grid, blank = _parse_regular(data, separator), 0
    if grid is None:
        grid, blank = _parse_by_line(data, separator, label, above)
    return to_table(grid, label, options, notes, blank).table


def _top_rows(lines: list[str], separator: str) -> list[tuple[int, list[str]]]:
    """Each row with the index of its first line, as far as the lines can be parsed."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    rows, line = [], 0
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num
    except csv.Error:
        pass
    return rows


def _outlines(data: bytes, above: int) -> Iterator[str]:
    """Each row on one line, with nothing within its quotes."""
    at, row = sum(map(len, itertools.islice(io.BytesIO(data), above))), []
    for found in _QUOTED_OR_END.finditer(data, at):
        row.append(data[at : found.start()])
        at = found.end()
        if found[0] == b"\n":
            yield b'""'.join(row).decode()
            row = []
    yield b'""'.join([*row, data[at:]]).decode()


def _find_separator(data: bytes, above: int) -> str:
    """The one that cuts the most rows into one same number of cells. What is quoted has no say."""
    lines = list(itertools.islice(_outlines(data, above), TOP_ROWS))

    def regularity(separator: str) -> tuple[int, int]:
        widths = Counter(len(cells) for _, cells in _top_rows(lines, separator) if len(cells) > 1)
        return max(((count, width) for width, count in widths.items()), default=(0, 0))

    best = max(_SEPARATORS, key=regularity)
    filled = sum(1 for line in lines if line.strip())
    return best if regularity(best)[0] > 1 or 2 * regularity(best)[0] >= filled else ","


def _parse_regular(data: bytes, separator: str) -> pl.DataFrame | None:
    """Parse with Polars, or give `None` if the file needs a closer look.

    Polars pads a short row in silence, so every separator in the file has to be accounted for.
    """
    has_quotes = b'"' in data
    if has_quotes and f'{separator} "'.encode() in data:
        return None
    try:
        grid = pl.read_csv(data, separator=separator, has_header=False, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    expected = grid.height * (grid.width - 1)
    if has_quotes:
        # Polars takes a quote inside a bare cell to open a quotation, which can swallow rows.
        if any(cells.str.contains('"', literal=True).any() for cells in grid):
            return None
        expected += sum(int(cells.str.count_matches(separator, literal=True).sum()) for cells in grid)
    lacking = expected - data.count(separator.encode())
    if lacking and not any(cells.str.contains("\n\n", literal=True).any() for cells in grid):
        lacking -= len(re.findall(b"\n(?=\n)", data)) * (grid.width - 1)  # blank lines
    return None if lacking else grid


def _parse_by_line(data: bytes, separator: str, label: str, above: int) -> tuple[pl.DataFrame, int]:
    """The grid and its number of blank lines. This is slower, but it can name the line at fault."""
    if separator != " ":
        data = re.sub(b'" +(?=[\n' + re.escape(separator.encode()) + b"])", b'"', data)
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    blank = 0

    def checked_rows() -> Iterator[list[str]]:
        nonlocal blank
        width = named = 0
        line = above + 1
        try:
            for cells in reader:
                if not width and cells:
                    width = len(cells)
                    named = max((index + 1 for index, cell in enumerate(cells) if cell.strip()), default=1)
                if len(cells) == width > 0:
                    yield cells
                elif not "".join(cells).strip():
                    blank += 1
                elif len(cells) >= named and not "".join(cells[min(named, len(cells)) :]).strip():
                    yield (cells + [""] * width)[:width]  # only trailing separators differ
                else:
                    raise InputError(
                        f"Line {line} of {label} has {len(cells)} cell(s), but the header has {width}. "
                        f"Mend the line, quoting any cell that holds {separator!r}; or, if the file was "
                        f"misread, give {option('separator')} or {option('header_row')}."
                    )
                line = above + reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"Line {line} of {label} has a quote that is not closed at the end of its cell ({error})."
            ) from None

    rows, batches = checked_rows(), []
    while batch := list(itertools.islice(rows, _BATCH_ROWS)):
        schema = {str(index): pl.String for index in range(len(batch[0]))}
        batches.append(pl.DataFrame(batch, schema=schema, orient="row"))
    return pl.concat(batches) if batches else pl.DataFrame(), blank
