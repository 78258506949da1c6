"""Make sources whose truth is known, from the paper's model or by distorting your own table."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from smered_rs.analysis.simulation import simulate
from smered_rs.cli import values
from smered_rs.cli.console import say
from smered_rs.errors import InputError
from smered_rs.storage.tables import check_outputs, write_table


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("table", metavar="TABLE", nargs="?", help="one row per individual (default: the paper's model)")
    option("-o", "--output", metavar="FOLDER", required=True, help="gets a file per source; made if need be")
    option("--format", choices=["csv", "tsv", "parquet", "xlsx"], default="csv", help="(default: csv)")
    option("--sizes", metavar="N,N", type=values.sizes, help="records in each source; or NAME=N,...")
    option("--population", metavar="N", type=int, help="individuals to draw from")
    option(
        "--fields",
        metavar="A,B",
        action="append",
        help="the columns of TABLE to distort; without one, NAME=CATEGORIES,...",
    )
    option(
        "--distortion", metavar="P", type=values.per_field, help="of a cell; or FIELD=P,... (default: 0.01)"
    )
    option("--typos", metavar="P", type=values.probability, help="the share of distorted text that is a typo")
    option("--missing", metavar="P", type=values.probability, help="the chance that a cell is empty")
    option("--no-duplicates", action="store_true", help="no source holds an individual twice")
    option("--mu", metavar="X", type=float, help="the Dirichlet prior of the categories' frequencies")
    option("--seed", metavar="N", type=int, help="repeats the result")
    option("--raw-csv", action="store_true", help="put no apostrophe before cells that look like formulas")
    option("-q", "--quiet", action="store_true", help="do not list the files")


def run(arguments: Namespace) -> None:
    options = values.given(arguments, "sizes", "population", "distortion", "typos", "missing", "mu", "seed")
    if arguments.fields is not None:
        try:
            options["fields"] = (values.names if arguments.table else values.sizes)(
                ",".join(arguments.fields)
            )
        except ArgumentTypeError as error:
            raise InputError(f"argument --fields: {error}") from None
    sources = simulate(arguments.table, duplicates=not arguments.no_duplicates, **options)

    folder = Path(arguments.output).expanduser()
    for name in sources:
        if Path(name).name != name:
            raise InputError(f"the source {name!r} cannot be the name of a file")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    paths = [folder / f"{name}.{arguments.format}" for name in sources]
    check_outputs([], [arguments.table] if arguments.table else [], tables=paths)
    for path, table in zip(paths, sources.values(), strict=True):
        write_table(table, path, arguments.raw_csv)
        if not arguments.quiet:
            say(f"Wrote {table.height:,} records to {path}")
