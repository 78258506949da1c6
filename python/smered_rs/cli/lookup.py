"""Say which entity of a saved run each row is, if any. Nothing changes."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.api.loading import load
from smered_rs.cli import inputs, values
from smered_rs.cli.console import standard_output
from smered_rs.cli.repeats import as_dict
from smered_rs.errors import InputError
from smered_rs.ingest.files.sources import paths_of
from smered_rs.storage.tables import check_outputs, write_csv, write_table


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s SAVED [FILE] [options]"
    option = parser.add_argument
    option("saved", metavar="SAVED", help="a file from --save")
    option("file", metavar="FILE", nargs="?", help="the rows to look up; they may lack fields")
    option(
        "--record", metavar="COLUMN=VALUE,...", type=values.assignments, action="extend", help="or one row"
    )
    option(
        "--top", metavar="N", type=values.count, default=3, help="the most entities for a row (default: 3)"
    )
    option("--explain", action="store_true", help="add each entity's best record, and the evidence")
    option("-o", "--output", metavar="FILE", help="the answers (default: CSV on standard output)")
    option("--threads", metavar="N", type=int, help="(default: every core)")
    inputs.configure(parser)


def run(arguments: Namespace) -> None:
    if (arguments.file is None) == (arguments.record is None):
        raise InputError("name either a file of rows or one --record")
    output = None if arguments.output == "-" else arguments.output
    check_outputs(
        [], [arguments.saved, *(paths_of(arguments.file) if arguments.file else ())], tables=[output]
    )
    _, reading = inputs.sources(arguments, [])
    post = load(arguments.saved, threads=arguments.threads)
    answers = post.lookup(
        arguments.file or as_dict(arguments.record, "--record"),
        arguments.top,
        explain=arguments.explain,
        **reading,
    )
    if output:
        write_table(answers, output)
    else:
        with standard_output() as file:
            write_csv(answers, file)
