"""The options of `link` and `add` that say how to read the files and what people have decided."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, Final, cast

from smered_rs.cli import values
from smered_rs.errors import InputError
from smered_rs.ingest.decisions.sheets import read_decisions
from smered_rs.ingest.files.formats import is_workbook
from smered_rs.ingest.files.listing import parts_of, without_lock_files
from smered_rs.ingest.files.sources import name_sources

Files = list[str] | dict[str, str]

_PER_SOURCE: Final[dict[str, dict[str, Any]]] = {
    "encoding": {"metavar": "NAME", "help": "of text that is not Unicode, such as cp1252"},
    "separator": {"metavar": "CHAR", "help": "between cells: one character, or tab"},
    "decimal": {"metavar": "CHAR", "help": "the decimal mark: . or ,"},
    "date_order": {"choices": ["dmy", "mdy", "ymd"], "help": "where the dates do not show it"},
    "header_row": {"metavar": "N", "type": int, "help": "the line of the column names, or 0 for none"},
    "sheet": {
        "metavar": "NAME",
        "help": "the sheet of a workbook; repeat it for each workbook, or each sheet of one",
    },
}


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument_group(
        "reading (worked out from each file unless given)",
        "Give an option that takes one value once for all files, or once for each file in their order.",
    ).add_argument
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
    for name, settings in _PER_SOURCE.items():
        option(_flag(name), action="append", default=[], **settings)


def sources(arguments: Namespace, given: Sequence[str]) -> tuple[Files, dict[str, Any]]:
    """The sources, and the keywords for reading them. Several sheets of one workbook are a source each."""
    files, sheets = values.sources(without_lock_files(given)), list(dict.fromkeys(arguments.sheet))
    named = cast(dict[str, str], name_sources(files)) if files else {}
    books = [name for name, path in named.items() if len(sheets) > 1 and _is_workbook(path)]
    if len(books) == 1:
        is_named = f"{books[0]}={named[books[0]]}" in given
        if is_named or (named.keys() - books) & set(sheets):
            raise InputError(
                "each --sheet becomes a source, so name the workbook once for each: A=book.xlsx B=book.xlsx"
            )
        files = named = {
            own: path for name, path in named.items() for own in (sheets if name in books else [name])
        }
        books = sheets
    options = values.given(arguments, "null_values", "default_nulls")
    for option in _PER_SOURCE:
        listed = sheets if option == "sheet" and books is sheets else getattr(arguments, option)
        among = books if option == "sheet" else list(named)
        if len(set(listed)) == 1:
            options[option] = listed[0]
        elif listed and len(listed) == len(among):
            options[option] = dict(zip(among, listed, strict=True))
        elif listed:
            each = f", or once for each of the {len(among)} {'workbooks' if option == 'sheet' else 'files'}"
            raise InputError(
                f"{_flag(option)} is given {len(listed)} times; give it once{each * (len(among) > 1)}"
            )
    return files, options


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _is_workbook(path: str) -> bool:
    return any(part.name is not None and is_workbook(part.name) for part in parts_of(path, []))


def constraints(arguments: Namespace) -> dict[str, Any]:
    """`must_link` and `cannot_link`, from every sheet of decisions."""
    if not arguments.constraints:
        return {}
    sheets = [read_decisions(path) for path in arguments.constraints]
    return {
        "must_link": [pair for must, _ in sheets for pair in must],
        "cannot_link": [pair for _, cannot in sheets for pair in cannot],
    }
