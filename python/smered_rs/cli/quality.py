"""Estimate a saved run's precision and recall, by the model's own view or from a person's audit."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.api.loading import load
from smered_rs.cli import printing
from smered_rs.storage.tables import check_outputs


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("saved", metavar="SAVED", help="a file from --save")
    option("--audit", metavar="FILE", help="this run's --audit sheet, with its decisions filled in")
    option("--by", metavar="C", help="a field or column whose values each get figures of their own")
    printing.configure(parser)


def run(arguments: Namespace) -> None:
    check_outputs(
        [], [path for path in (arguments.saved, arguments.audit) if path], tables=[arguments.output]
    )
    printing.give(load(arguments.saved).quality(arguments.audit, arguments.by), arguments.output)
