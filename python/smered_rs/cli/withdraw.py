"""Take back decisions that a saved run was given. Entity ids are kept."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.cli import revising
from smered_rs.ingest.decisions.sheets import read_decisions


def configure(parser: ArgumentParser) -> None:
    revising.configure(parser, "SHEET...")
    parser.add_argument(
        "sheets", metavar="SHEET", nargs="+", help="as for --constraints; each decided pair is withdrawn"
    )


def run(arguments: Namespace) -> None:
    old = revising.saved_run(arguments, sheets=arguments.sheets)
    pairs = [pair for sheet in arguments.sheets for decided in read_decisions(sheet) for pair in decided]
    post = old.withdraw(pairs, **revising.sampling(arguments))
    before, after = (
        len(each.must_link) + len(each.cannot_link) for each in (old._run.constraints, post._run.constraints)
    )
    revising.write(post, arguments, f"Withdrew {before - after:,} decisions")
