"""Erase records from a saved run. Entity ids are kept."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from functools import partial

from smered_rs.api.changing import removal
from smered_rs.cli import revising, values
from smered_rs.cli.console import say
from smered_rs.errors import InputError
from smered_rs.ingest import read_table


def configure(parser: ArgumentParser) -> None:
    revising.configure(parser, "[FILE...]")
    option = parser.add_argument
    option(
        "files",
        metavar="FILE",
        nargs="*",
        default=[],
        help="a table with source and the id column, or record",
    )
    option(
        "--records",
        metavar="SOURCE=ID,...",
        type=values.assignments,
        action="extend",
        default=[],
        help="or name them",
    )
    option("--missing-ok", action="store_true", help="pass over ids that are gone already")


def run(arguments: Namespace) -> None:
    if not arguments.files and not arguments.records:
        raise InputError("there is nothing to remove: name a table of records, or give --records")
    old = revising.saved_run(arguments, sheets=arguments.files)
    records = old._run.records
    change = partial(removal, [arguments.records, *map(read_table, arguments.files)], arguments.missing_ok)
    post = old._changed(change, **revising.sampling(arguments))
    revising.write(post, arguments, f"Removed {len(records) - len(post._run.records):,} records")
    if not arguments.quiet:
        fix = (
            "replace it with the new run" if arguments.save else "give --save, and replace it with that file"
        )
        say(f"{arguments.saved} still holds them: {fix}.")
