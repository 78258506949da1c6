"""What the commands that change a run share: a saved run goes in, and a changed one comes out."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from smered_rs.api.loading import load
from smered_rs.api.posterior import Posterior
from smered_rs.cli import results, values
from smered_rs.cli.console import say
from smered_rs.cli.inputs import Files
from smered_rs.errors import InputError
from smered_rs.ingest import find_column
from smered_rs.storage.tables import write_table


def configure(parser: ArgumentParser, usage: str) -> None:
    parser.usage = f"%(prog)s SAVED {usage} [options]"
    option = parser.add_argument
    option("saved", metavar="SAVED", help="a file from --save, which stays as it is")
    option("--changes", metavar="FILE", help="write the table of what became of the entities")
    option("--truth", metavar="C", help="the true individual: scores the result")
    option("--seed", metavar="N", type=int, help="repeats the result")
    option("--threads", metavar="N", type=int, help="(default: every core)")
    results.configure(parser)


def saved_run(
    arguments: Namespace,
    files: Files | None = None,
    reading: Mapping[str, Any] | None = None,
    sheets: Sequence[str] = (),
) -> Posterior:
    """The run, once it is sure that the outputs can be written. `files` hold further records."""
    old = load(arguments.saved, threads=arguments.threads)
    records = old._run.records
    results.check(
        arguments,
        files or [],
        reading or {},
        read=[arguments.saved, *sheets],
        records=len(records),
        tables=[arguments.changes],
    )
    if arguments.truth is not None and find_column(records.table.columns, arguments.truth) in old.fields:
        raise InputError(f"the saved run matches on {arguments.truth!r}, so it cannot be the --truth")
    return old


def sampling(arguments: Namespace) -> dict[str, Any]:
    return {"progress": False if arguments.quiet else None} | values.given(arguments, "seed")


def write(post: Posterior, arguments: Namespace, done: str) -> None:
    changes = post.changes()
    if not arguments.quiet:
        counts = changes.unique(["entity", "change"])["change"].value_counts().sort("change").rows()
        changed = ", ".join(f"{count:,} {change}" for change, count in counts) or "none changed"
        say(f"{done}. Entities: {changed}")
    results.write(
        post, arguments, [lambda: write_table(changes, arguments.changes)] * bool(arguments.changes)
    )
