"""Link new records, or apply decisions, against a saved run. Entity ids are kept."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.cli import columns, inputs, revising
from smered_rs.errors import InputError


def configure(parser: ArgumentParser) -> None:
    revising.configure(parser, "[[NAME=]FILE...]")
    option = parser.add_argument
    option(
        "files",
        metavar="[NAME=]FILE",
        nargs="*",
        default=[],
        help="new records; they join the source of that NAME if there is one. NAME defaults to the file's",
    )
    option("--constraints", metavar="FILE", action="append", default=[], help="a sheet of decided pairs")
    columns.configure_lineup(option)
    columns.configure_ids(option)
    inputs.configure(parser)


def run(arguments: Namespace) -> None:
    files, reading = inputs.sources(arguments, arguments.files)
    if not files and not arguments.constraints:
        raise InputError("there is nothing to add: name a file of records, or give --constraints")
    old = revising.saved_run(arguments, files, reading)
    options = (
        columns.lineup(arguments) | columns.ids(arguments, files) | inputs.constraints(arguments) | reading
    )
    post = old.add(files, **revising.sampling(arguments), **options)
    revising.write(post, arguments, f"Added {len(post._run.records) - len(old._run.records):,} records")
