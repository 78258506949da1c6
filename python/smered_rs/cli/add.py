"""Link new records, or apply decisions, against a saved run. Entity ids are kept."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.api.loading import load
from smered_rs.cli import columns, inputs, results, values
from smered_rs.cli.console import say
from smered_rs.errors import InputError
from smered_rs.ingest import find_column
from smered_rs.storage.tables import write_table


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s SAVED [[NAME=]FILE...] [options]"
    option = parser.add_argument
    option("saved", metavar="SAVED", help="a file from --save, which stays as it is")
    option(
        "files",
        metavar="[NAME=]FILE",
        nargs="*",
        default=[],
        help="new records; they join the source of that NAME if there is one. NAME defaults to the file's",
    )
    option("--constraints", metavar="FILE", action="append", default=[], help="a sheet of decided pairs")
    option("--changes", metavar="FILE", help="write the table of entities that are new, merged or split")
    option("--truth", metavar="C", help="the true individual: scores the result")
    option("--seed", metavar="N", type=int, help="repeats the result")
    option("--threads", metavar="N", type=int, help="(default: every core)")
    columns.configure_lineup(option)
    results.configure(parser)
    inputs.configure(parser)


def run(arguments: Namespace) -> None:
    files = values.sources(arguments.files)
    if not files and not arguments.constraints:
        raise InputError("there is nothing to add: name a file of records, or give --constraints")
    old = load(arguments.saved)
    records = old._run.records
    results.check(
        arguments,
        values.paths(files),
        saved=arguments.saved,
        records=len(records),
        tables=[arguments.changes],
    )
    if arguments.truth is not None and find_column(records.table.columns, arguments.truth) in old.fields:
        raise InputError(f"the saved run matches on {arguments.truth!r}, so it cannot be the --truth")
    post = old.add(
        files,
        progress=False if arguments.quiet else None,
        **values.given(arguments, "seed", "threads"),
        **columns.lineup(arguments),
        **inputs.constraints(arguments),
        **inputs.reading(arguments),
    )
    changes = post.changes()
    if arguments.changes:
        write_table(changes, arguments.changes)
    if not arguments.quiet:
        counts = changes.unique(["entity", "change"])["change"].value_counts().sort("change").rows()
        changed = ", ".join(f"{count:,} {change}" for change, count in counts) or "none changed"
        say(f"Added {len(post._run.records) - len(records):,} records. Entities: {changed}")
    results.write(post, arguments)
