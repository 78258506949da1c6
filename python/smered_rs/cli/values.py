"""Reading the values of options."""

from __future__ import annotations

import csv
import difflib
import os
from argparse import ArgumentTypeError
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

from smered_rs.cli.repeats import as_dict
from smered_rs.core.fields import Kind
from smered_rs.errors import InputError
from smered_rs.ingest.files.listing import split_sheet
from smered_rs.ingest.roles.table import ROLES

Value = TypeVar("Value")


def names(text: str) -> list[str]:
    """`a,b`. A name that holds a comma is put in double quotes."""
    found = [
        name.strip() for name in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    ]
    if not any(found):
        raise ArgumentTypeError("expected names with commas between them")
    return [name for name in found if name]


def fields(text: str) -> list[tuple[str, str | None]]:
    """`a,b:date`. What follows a colon is part of the name unless it is a role or looks like a kind."""
    found: list[tuple[str, str | None]] = []
    for item in names(text):
        name, _, kind = item.rpartition(":")
        found.append(
            (name, kind)
            if name and (kind in ROLES or difflib.get_close_matches(kind, get_args(Kind)))
            else (item, None)
        )
    return found


def assignments(text: str) -> list[tuple[str, str]]:
    """`a=x,b=y`."""
    pairs = [item.rpartition("=") for item in names(text)]
    if not all(name and value for name, _, value in pairs):
        raise ArgumentTypeError(f"expected NAME=VALUE with commas between, not {text!r}")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def group(text: str) -> tuple[str, list[str]]:
    """`a=x,y`."""
    name, _, listed = text.partition("=")
    if not (name.strip() and listed):
        raise ArgumentTypeError(
            f"expected a field, then =, then names with commas between them, not {text!r}"
        )
    return name.strip(), names(listed)


def per_field(text: str) -> float | dict[str, float]:
    """One number for all fields, or `a=1,b=2`."""
    if "=" in text:
        return as_dict(((name, _number(float, value)) for name, value in assignments(text)), repr(text))
    return _number(float, text)


def sizes(text: str) -> list[int] | dict[str, int]:
    """`500,500` or `a=500,b=500`."""
    if "=" in text:
        return as_dict(((name, _number(int, value)) for name, value in assignments(text)), repr(text))
    return [_number(int, value) for value in names(text)]


def probability(text: str) -> float:
    value = _number(float, text)
    if not 0 <= value <= 1:
        raise ArgumentTypeError(f"expected a number from 0 to 1, not {text!r}")
    return value


def count(text: str) -> int:
    if not 1 <= (value := _number(int, text)) <= 10**6:
        raise ArgumentTypeError(f"expected a number from 1 to 1,000,000, not {text!r}")
    return value


def sources(arguments: Sequence[str]) -> list[str] | dict[str, str]:
    """Each `FILE` or `NAME=FILE`. A file whose own path has a `=` in it is taken as it is."""
    named: list[tuple[str, str]] = []
    for argument in arguments:
        name, _, path = argument.partition("=")
        plain = not (name and path) or os.path.exists(argument)
        named.append(("", argument) if plain else (name, path))
    if not any(name for name, _ in named):
        return list(arguments)
    found: dict[str, str] = {}
    for name, path in named:
        name = name or split_sheet(path)[1] or Path(path.removesuffix(".gz")).stem
        if name in found:
            raise InputError(
                f"{found[name]} and {path} are both named {name!r}; give one file for each source"
            )
        found[name] = path
    return found


def given(arguments: object, *options: str) -> dict[str, Any]:
    """The options that the user set, as keywords, so that each default lives in the library alone."""
    return {name: value for name in options if (value := getattr(arguments, name)) is not None}


def _number(convert: Callable[[str], Value], text: str) -> Value:
    try:
        return convert(text)
    except ValueError:
        raise ArgumentTypeError(f"expected a {'whole ' * (convert is int)}number, not {text!r}") from None
