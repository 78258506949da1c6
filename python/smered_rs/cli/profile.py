"""Show what each column is taken to hold, and how the files line up. Nothing is linked."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.api.profiling import profile
from smered_rs.cli import columns, inputs, printing
from smered_rs.ingest.files.sources import paths_of
from smered_rs.storage.tables import check_outputs


def configure(parser: ArgumentParser) -> None:
    columns.configure(parser)
    printing.configure(parser)
    inputs.configure(parser)


def run(arguments: Namespace) -> None:
    files, reading = inputs.sources(arguments, arguments.files)
    check_outputs([], paths_of(files), tables=[arguments.output])
    table = profile(files, **columns.chosen(arguments, files), **reading)
    printing.give(table, arguments.output)
