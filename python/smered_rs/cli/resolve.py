"""Follow entity ids through all the merges and splits of a saved run."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.api.loading import load
from smered_rs.cli import printing
from smered_rs.storage.tables import check_outputs


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("saved", metavar="SAVED", help="a file from --save")
    parser.add_argument(
        "entities", metavar="ID", type=int, nargs="+", help="an id that the run has ever given"
    )
    printing.configure(parser)


def run(arguments: Namespace) -> None:
    check_outputs([], [arguments.saved], tables=[arguments.output])
    printing.give(load(arguments.saved).resolve(arguments.entities), arguments.output)
