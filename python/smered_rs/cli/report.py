"""Summarise a saved run, and write its report, entities or other tables."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from smered_rs.api.loading import load
from smered_rs.cli import sheets, values
from smered_rs.cli.console import show
from smered_rs.cli.evaluate import warn_if_matched
from smered_rs.storage.tables import check_outputs


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("saved", metavar="SAVED", help="a file from --save")
    option("-o", "--output", metavar="FILE", help="the report, in one HTML file")
    option("--truth", metavar="C", help="the true individual: adds scores to the report")
    option("--clusters", metavar="FILE", help="each record's entity, as a table")
    option("--with-inputs", action="store_true", help="put the input columns beside the entities")
    option(
        "--precision",
        metavar="P",
        type=values.probability,
        help="the clusters that are expected to be so precise",
    )
    sheets.configure(option)
    option("--raw-csv", action="store_true", help="put no apostrophe before cells that look like formulas")
    option("-q", "--quiet", action="store_true", help="print no summary")


def run(arguments: Namespace) -> None:
    check_outputs(
        [arguments.output, *sheets.pages(arguments)],
        [arguments.saved],
        tables=[arguments.clusters, *sheets.paths(arguments)],
    )
    post = load(arguments.saved)
    if arguments.truth is not None:
        warn_if_matched(post, arguments.truth)
    if arguments.output:
        post.report(arguments.output, truth=arguments.truth)
    if arguments.clusters:
        post.write(
            arguments.clusters,
            None if arguments.precision is None else post.clusters(precision=arguments.precision),
            inputs=arguments.with_inputs,
            raw=arguments.raw_csv,
        )
    for write in sheets.writers(post, arguments):
        write()
    if not arguments.quiet:
        show(repr(post))
