"""The options that settle what a file leaves ambiguous."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from smered_rs.errors import InputError


class ReadKeywords(TypedDict, total=False):
    """`ReadOptions`, as keyword arguments."""

    null_values: str | Sequence[str]
    default_nulls: bool
    encoding: str | None
    separator: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    header_row: int | None
    sheet: str | None


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """How to read the sources. Whatever is `None` is worked out from each file."""

    null_values: tuple[str, ...] = ()
    """More spellings of a missing value."""
    default_nulls: bool = True
    """Whether the usual spellings, such as NA and NULL, are missing."""
    encoding: str | None = None
    """The encoding of text files that are not Unicode, such as "cp1252"."""
    separator: str | None = None
    """The character between the cells of a text file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where a source's numbers do not show it."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where a source's dates do not show it."""
    header_row: int | None = None
    """The line that holds the column names, counted from 1; or 0 when there is none."""
    sheet: str | None = None
    """The name of the sheet to read from a workbook."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "null_values", _spellings(self.null_values))
        if self.separator in ("tab", "\\t"):
            object.__setattr__(self, "separator", "\t")
        row = self.header_row
        for name, valid, expected in (
            ("default_nulls", isinstance(self.default_nulls, bool), "True or False"),
            ("encoding", _is_encoding(self.encoding), "the name of an encoding, such as 'cp1252'"),
            ("separator", _is_separator(self.separator), "one ASCII character, such as ';', or 'tab'"),
            ("decimal", self.decimal in (None, ".", ","), "'.' or ','"),
            ("date_order", self.date_order in (None, "dmy", "mdy", "ymd"), "'dmy', 'mdy' or 'ymd'"),
            ("header_row", row is None or (type(row) is int and row >= 0), "a line number, or 0 for none"),
            ("sheet", self.sheet is None or isinstance(self.sheet, str), "the name of a sheet"),
        ):
            if not valid:
                raise InputError(f"{option(name)} must be {expected}, not {getattr(self, name)!r}.")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> ReadOptions:
        """The options among a call's extra keyword arguments. `None` stands for the default."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in keywords:
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"Did you mean {close[0]!r}?" if close else f"Reading takes {', '.join(known)}."
                raise InputError(f"Unknown argument {name!r}. {hint}")
        return cls(**{name: value for name, value in keywords.items() if value is not None})


def option(name: str) -> str:
    """An option's name in a message, for both Python and the command line."""
    return f"`{name}` (--{name.replace('_', '-')})"


def _spellings(values: object) -> tuple[str, ...]:
    listed = [values] if isinstance(values, str | int | float) else values
    if isinstance(listed, Iterable) and not isinstance(listed, Mapping | bytes):
        return tuple(str(value) for value in listed)
    raise InputError(f"{option('null_values')} must be a list of spellings, not {values!r}.")


def _is_encoding(name: str | None) -> bool:
    try:
        return name is None or bool("a".encode(name))
    except (LookupError, TypeError, ValueError):
        return False


def _is_separator(text: object) -> bool:
    return text is None or (
        isinstance(text, str) and len(text) == 1 and text.isascii() and text not in '"\r\n\0'
    )


DEFAULTS = ReadOptions()
