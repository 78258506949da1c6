"""The options of `link` and `add` that say how to read the files and what people have decided."""

from __future__ import annotations

import dataclasses
from argparse import ArgumentParser, Namespace
from typing import Any

from smered_rs.cli import values
from smered_rs.ingest import ReadOptions
from smered_rs.ingest.decisions import read_decisions


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument_group("reading (worked out from each file unless given)").add_argument
    option(
        "--null-values", metavar="A,B", type=values.names, action="extend", help="more spellings of missing"
    )
    option(
        "--no-default-nulls",
        dest="default_nulls",
        action="store_false",
        default=None,
        help="NA, NULL and the like are ordinary values",
    )
    option("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1252")
    option("--separator", metavar="CHAR", help="between cells: one character, or tab")
    option("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    option("--date-order", choices=["dmy", "mdy", "ymd"], help="where the dates do not show it")
    option("--header-row", metavar="N", type=int, help="the line of the column names, or 0 for none")
    option("--sheet", metavar="NAME", help="the sheet of a workbook")


def reading(arguments: Namespace) -> dict[str, Any]:
    return values.given(arguments, *(field.name for field in dataclasses.fields(ReadOptions)))


def constraints(arguments: Namespace) -> dict[str, Any]:
    """`must_link` and `cannot_link`, from every sheet of decisions."""
    if not arguments.constraints:
        return {}
    sheets = [read_decisions(path) for path in arguments.constraints]
    return {
        "must_link": [pair for must, _ in sheets for pair in must],
        "cannot_link": [pair for _, cannot in sheets for pair in cannot],
    }
