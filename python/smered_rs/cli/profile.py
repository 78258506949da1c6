"""Show what each column is taken to hold, and how the files line up. Nothing is linked."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

import polars as pl

from smered_rs.api.profiling import profile
from smered_rs.cli import columns, inputs, values
from smered_rs.cli.console import show
from smered_rs.storage.tables import check_outputs, write_table


def configure(parser: ArgumentParser) -> None:
    columns.configure(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write the table there instead of showing it")
    inputs.configure(parser)


def run(arguments: Namespace) -> None:
    files = values.sources(arguments.files)
    check_outputs([], values.paths(files), tables=[arguments.output])
    table = profile(files, **columns.chosen(arguments), **inputs.reading(arguments))
    if arguments.output:
        write_table(table, arguments.output)
    else:
        show(_aligned(table))


def _aligned(table: pl.DataFrame) -> str:
    rows = [
        table.columns,
        *(
            ["-" if cell is None else f"{cell:,}" if isinstance(cell, int) else cell for cell in row]
            for row in table.rows()
        ),
    ]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
