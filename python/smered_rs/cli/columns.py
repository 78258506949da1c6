"""The options that say which columns are matched on, and how the sources line up."""

from __future__ import annotations

from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any, Final

from smered_rs.cli import values
from smered_rs.cli.repeats import as_dict
from smered_rs.errors import InputError
from smered_rs.ingest import Sources
from smered_rs.ingest.files.sources import name_sources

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
    configure_ids(option)
    option("--identifiers", **LISTED, help="columns in which one value is one individual, and two never are")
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


def configure_ids(option: AddOption) -> None:
    option(
        "--id-column",
        metavar="[SOURCE=]C",
        action="append",
        help="your own record id; or SOURCE=C,... if each source has its own",
    )


def ids(arguments: Namespace, files: Sources) -> dict[str, Any]:
    """A column whose own name has a `=` in it is taken as it is, unless that follows a source's name."""
    given, sources = list(dict.fromkeys(arguments.id_column or ())), name_sources(files) if files else {}
    if any(each.partition("=")[0].strip() in sources and "=" in each for each in given):
        try:
            return {
                "id_column": as_dict(
                    (pair for each in given for pair in values.assignments(each)), "--id-column"
                )
            }
        except ArgumentTypeError as error:
            raise InputError(f"argument --id-column: {error}") from None
    if len(given) > 1:
        raise InputError("--id-column is given twice; give it once, or as SOURCE=C for each source")
    return {"id_column": given[0]} if given else {}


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


def chosen(arguments: Namespace, files: Sources) -> dict[str, Any]:
    options = (
        values.given(arguments, "identity", "ignore", "source_column", "block_on", "identifiers")
        | lineup(arguments)
        | ids(arguments, files)
    )
    if arguments.fields:
        options["fields"] = as_dict(arguments.fields, "--fields")
    for field, group in arguments.equivalents or ():
        options.setdefault("equivalents", {}).setdefault(field, []).append(group)
    return options
