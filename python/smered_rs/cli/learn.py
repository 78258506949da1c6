"""Teach a saved run from answers to its questions. Entity ids are kept."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.cli import revising


def configure(parser: ArgumentParser) -> None:
    revising.configure(parser, "SHEET...")
    parser.add_argument(
        "sheets", metavar="SHEET", nargs="+", help="--questions, with its decisions filled in"
    )


def run(arguments: Namespace) -> None:
    old = revising.saved_run(arguments, sheets=arguments.sheets)
    post = old._learn(arguments.sheets, **revising.sampling(arguments))
    revising.write(post, arguments, f"Took {len(post._run.answers) - len(old._run.answers):,} new answers")
