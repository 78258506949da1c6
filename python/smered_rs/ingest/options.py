"""The options that settle what a file leaves ambiguous."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Final, Literal, TypeAlias, TypedDict, TypeVar

from smered_rs.core.arguments import is_iterable, unicode_text
from smered_rs.errors import InputError
from smered_rs.ingest.names import quoted

Value = TypeVar("Value")
BySource: TypeAlias = Value | Mapping[str, Value]

ABOUT_VALUES: Final = ("null_values", "default_nulls", "decimal", "date_order")
ABOUT_FILES: Final = ("encoding", "separator", "header_row", "sheet")


class ReadKeywords(TypedDict, total=False):
    """`ReadOptions`, as keyword arguments. Each is one value, or `{source: value}`."""

    null_values: BySource[str | Sequence[str]]
    default_nulls: BySource[bool]
    encoding: BySource[str | None]
    separator: BySource[str | None]
    decimal: BySource[Literal[".", ","] | None]
    date_order: BySource[Literal["dmy", "mdy", "ymd"] | None]
    header_row: BySource[int | None]
    sheet: BySource[str | None]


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
    by_source: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)
    """The options that were given for one source alone."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "null_values", _spellings(self.null_values))
        if _is_among(self.separator, "tab", "\\t"):
            object.__setattr__(self, "separator", "\t")
        row = self.header_row
        for name, valid, expected in (
            ("default_nulls", isinstance(self.default_nulls, bool), "True or False"),
            ("encoding", _is_encoding(self.encoding), "the name of an encoding, such as 'cp1252'"),
            ("separator", _is_separator(self.separator), "one ASCII character, such as ';', or 'tab'"),
            ("decimal", _is_among(self.decimal, None, ".", ","), "'.' or ','"),
            ("date_order", _is_among(self.date_order, None, "dmy", "mdy", "ymd"), "'dmy', 'mdy' or 'ymd'"),
            ("header_row", row is None or (type(row) is int and row >= 0), "a line number, or 0 for none"),
            ("sheet", self.sheet is None or isinstance(self.sheet, str), "the name of a sheet"),
        ):
            if not valid:
                raise InputError(f"{option(name)} must be {expected}, not {getattr(self, name)!r}.")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> ReadOptions:
        """The options among a call's extra keyword arguments. `None` stands for the default."""
        known = (*ABOUT_VALUES, *ABOUT_FILES)
        for name in keywords:
            if name not in known:
                close = difflib.get_close_matches(name, known, n=1)
                hint = f"Did you mean {close[0]!r}?" if close else f"Reading takes {', '.join(known)}."
                raise InputError(f"Unknown argument {name!r}. {hint}")
        common: dict[str, Any] = {}
        by_source: dict[str, dict[str, Any]] = {}
        for name, given in keywords.items():
            if isinstance(given, Mapping):
                for source, value in given.items():
                    by_source.setdefault(str(source), {}).update(cls.from_keywords({name: value}).stated())
            elif given is not None:
                common[name] = given
        return cls(**common, by_source=by_source)

    def of(self, *names: str) -> ReadOptions:
        """The options of one source, which may also go by the name of its table."""
        own = {key: value for name in names for key, value in self.by_source.get(name, {}).items()}
        return dataclasses.replace(self, **own, by_source={}) if self.by_source else self

    def stated(self, names: Iterable[str] = (*ABOUT_VALUES, *ABOUT_FILES)) -> dict[str, Any]:
        """Those of these options that differ from the default, as JSON."""
        values = {
            name: getattr(self, name) for name in names if getattr(self, name) != getattr(DEFAULTS, name)
        }
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}

    def check_sources(self, names: Collection[str]) -> None:
        for source, own in self.by_source.items():
            if own and source not in names:
                raise InputError(
                    f"{option(next(iter(own)))} is given for {source!r}, but the sources are "
                    f"{quoted(list(dict.fromkeys(names)), 20)}."
                )


def option(name: str) -> str:
    """An option's name in a message, for both Python and the command line."""
    return f"`{name}` (--{name.replace('_', '-')})"


def _spellings(values: object) -> tuple[str, ...]:
    listed = [values] if isinstance(values, str | int | float) else values
    if is_iterable(listed) and not isinstance(listed, Mapping | bytes):
        return tuple(unicode_text("null_values", value) for value in listed)
    raise InputError(f"{option('null_values')} must be a list of spellings, not {values!r}.")


def _is_among(value: object, *choices: str | None) -> bool:
    return isinstance(value, str | None) and value in choices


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
