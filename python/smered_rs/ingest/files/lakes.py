"""Folders that are one table, whose log says which of their files count. Only Delta Lake's are read."""

from __future__ import annotations

import importlib.util
from pathlib import Path
from typing import Final

import polars as pl

from smered_rs.errors import InputError

_UNREAD: Final = {
    "Apache Iceberg": "metadata/*.metadata.json*",
    "Apache Hudi": ".hoodie",
    "Apache Paimon": "snapshot/snapshot-[0-9]*",
    "Lance": "_versions/*.manifest",
}
"""What the folder of each such table holds."""


def is_delta(folder: Path) -> bool:
    return (folder / "_delta_log").is_dir()


def read_delta(folder: Path, label: str) -> pl.DataFrame:
    """The rows of the latest version. The format gives them no order, so they come in the reader's own."""
    if importlib.util.find_spec("deltalake") is None:
        raise InputError(
            f"Reading the Delta table {label} needs the delta extra: pip install 'smered_rs[delta]'."
        )
    return pl.read_delta(str(folder.resolve()))


def refuse_unread(folder: Path) -> None:
    for name, mark in _UNREAD.items():
        if any(folder.glob(mark)):
            raise InputError(
                f"The folder {str(folder)!r} is a table of {name}, whose files may hold deleted rows. "
                "That format is not read here. Read it with its own library, and pass the frame."
            )


def refuse_within(folder: Path) -> None:
    """Refuse files that are picked out of a table without its log."""
    for each in (real := folder.resolve(), *real.parents):
        if is_delta(each):
            raise InputError(
                f"The files in {str(folder)!r} belong to the Delta table {str(each)!r}, and may hold "
                "deleted rows. Name the table's own folder."
            )
        refuse_unread(each)
