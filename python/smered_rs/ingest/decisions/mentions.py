"""What a sheet says about a record. It travels with the record's number or id, and is checked on arrival."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import polars as pl

from smered_rs.errors import InputError
from smered_rs.ingest.cells import as_text
from smered_rs.ingest.spelling import spelled

Reference: TypeAlias = int | tuple[str, Any]


@dataclass(frozen=True)
class Mention:
    line: int
    """The sheet's row, counted from 1 below the header."""
    record: int | None
    source: str | None
    row: int | None
    id: str | None
    columns: Mapping[str, Sequence[str | None]] = field(repr=False, compare=False)
    """The values that the sheet shows, by header, for all its rows."""

    @property
    def identity(self) -> object:
        """What two mentions of one record have in common, even if they are from different runs."""
        if self.source is None or (self.id is None and self.row is None):
            return self.record
        return self.source, self.id, self.row if self.id is None else None

    @property
    def content(self) -> object:
        """All that the sheet says of the record. Two ids can have become one on their way through a file."""
        values = frozenset((header, cells[self.line - 1]) for header, cells in self.columns.items())
        return self.record, self.source, self.row, self.id, values


class NumberOnSheet(int):
    mention: Mention


class IdOnSheet(tuple[str, Any]):
    mention: Mention


def mention_of(reference: object) -> Mention | None:
    return reference.mention if isinstance(reference, NumberOnSheet | IdOnSheet) else None


class Side:
    """The columns of a sheet that describe one record in each row."""

    def __init__(self, naming: Mapping[str, pl.Series], values: Mapping[str, pl.Series]) -> None:
        """`naming` has some of "record", "source", "row" and "id", each under its header on the sheet."""
        self._headers = {name: cells.name for name, cells in naming.items()}
        self._text = {name: as_text(cells).to_list() for name, cells in naming.items()}
        self._ids = naming["id"].to_list() if "id" in naming else []
        self._values = {name: spelled(cells).to_list() for name, cells in values.items()}

    def reference(self, line: int) -> Reference:
        """The record's number if the sheet has that, and otherwise its source and id."""
        source, id_ = (self._cell(name, line) for name in ("source", "id"))
        mention = Mention(
            line, self._number("record", line), source, self._number("row", line), id_, self._values
        )
        found: NumberOnSheet | IdOnSheet
        if mention.record is not None:
            found = NumberOnSheet(mention.record)
        elif source is not None and (id_ is not None or mention.row is not None):
            found = IdOnSheet((source, mention.row if id_ is None else self._ids[line - 1]))
        else:
            lacking = next(
                name
                for name in ("record", "source", "id", "row")
                if name in self._text and self._cell(name, line) is None
            )
            raise InputError(f"Row {line} below the header has no {self._headers[lacking]}.")
        found.mention = mention
        return found

    def _cell(self, name: str, line: int) -> str | None:
        cell: str | None = self._text[name][line - 1] if name in self._text else None
        return cell if cell and cell.strip() else None

    def _number(self, name: str, line: int) -> int | None:
        if (cell := self._cell(name, line)) is None:
            return None
        if not (digits := cell.strip().removesuffix(".0")).isdecimal():
            raise InputError(
                f"Row {line} below the header has {cell!r} as {self._headers[name]}, not a {name}'s number."
            )
        return int(digits)
