"""Estimate how many individuals there are, counting those that no source of a saved run holds."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.api.loading import load
from smered_rs.cli import printing, values
from smered_rs.storage.tables import check_outputs


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("saved", metavar="SAVED", help="a file from --save")
    option("--by", metavar="C", help="a field or column whose values each get an estimate")
    option(
        "--interaction",
        metavar="A,B",
        type=values.names,
        action="append",
        help="two sources that depend on each other; repeat it for each pair",
    )
    printing.configure(parser)


def run(arguments: Namespace) -> None:
    check_outputs([], [arguments.saved], tables=[arguments.output])
    printing.give(
        load(arguments.saved).population_size(arguments.interaction, by=arguments.by), arguments.output
    )
