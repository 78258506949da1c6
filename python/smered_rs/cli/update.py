"""Replace the records of a saved run whose ids are known, and add the rest. Entity ids are kept."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.cli import columns, inputs, revising


def configure(parser: ArgumentParser) -> None:
    revising.configure(parser, "[NAME=]FILE...")
    parser.add_argument(
        "files", metavar="[NAME=]FILE", nargs="+", help="whole records of the source of that NAME"
    )
    columns.configure_lineup(parser.add_argument)
    columns.configure_ids(parser.add_argument)
    inputs.configure(parser)


def run(arguments: Namespace) -> None:
    files, reading = inputs.sources(arguments, arguments.files)
    old = revising.saved_run(arguments, files, reading)
    options = columns.lineup(arguments) | columns.ids(arguments, files) | reading
    post = old.update(files, as_of=arguments.as_of, **revising.sampling(arguments), **options)
    changed = post.changes().filter(change="updated")["records"].sum()
    added = len(post._run.records) - len(old._run.records)
    revising.write(post, arguments, f"Changed the matched values of {changed:,} records, and added {added:,}")
