"""The options that say which columns are matched on, and how the sources line up."""

from __future__ import annotations

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any, Final

from smered_rs.cli import values
from smered_rs.cli.repeats import as_dict

LISTED: Final[dict[str, Any]] = {"metavar": "A,B", "type": values.names, "action": "extend"}

AddOption = Callable[..., Action]


def configure(parser: ArgumentParser) -> AddOption:
    """The sources and their columns, for `link` and `profile`. Gives the way to add to that group."""
    parser.usage = "%(prog)s [NAME=]FILE... [options]"
    parser.add_argument(
        "files", metavar="[NAME=]FILE", nargs="+", help="a source; NAME defaults to the file's"
    )
    option = parser.add_argument_group("columns").add_argument
    option(
        "--fields",
        metavar="A,B:KIND",
        type=values.fields,
        action="extend",
        help="columns to match on (default: all usable); KIND is category, string, text, date, "
        "number, vector or a role",
    )
    option("--identity", **LISTED, help="the fields that say who or what a row is (default: inferred)")
    option("--ignore", **LISTED, help="columns not to match on")
    option("--id-column", metavar="C", help="your own record id")
    option("--source-column", metavar="C", help="names the source, when one file holds several")
    option("--block-on", **LISTED, help="columns on which linked records must agree")
    configure_lineup(option)
    option(
        "--equivalents",
        metavar="FIELD=X,Y",
        type=values.group,
        action="append",
        help="values of a field that mean the same; repeat it for each such list",
    )
    return option


def configure_lineup(option: AddOption) -> None:
    option(
        "--columns",
        metavar="FIELD=A,B",
        type=values.group,
        action="append",
        help="these columns hold one field; repeat it for each field",
    )
    option(
        "--no-align", dest="align", action="store_false", default=None, help="line columns up by name alone"
    )


def lineup(arguments: Namespace) -> dict[str, Any]:
    groups: dict[str, list[str]] = {}
    for field, names in arguments.columns or ():
        groups.setdefault(field, []).extend(names)
    return values.given(arguments, "align") | ({"columns": groups} if groups else {})


def chosen(arguments: Namespace) -> dict[str, Any]:
    options = values.given(
        arguments, "identity", "ignore", "id_column", "source_column", "block_on"
    ) | lineup(arguments)
    if arguments.fields:
        options["fields"] = as_dict(arguments.fields, "--fields")
    for field, group in arguments.equivalents or ():
        options.setdefault("equivalents", {}).setdefault(field, []).append(group)
    return options
