"""The answers of `smered teach` on disk, as a sheet that `learn` takes too."""

from __future__ import annotations

import os
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from smered_rs.analysis import review
from smered_rs.core.records import Records
from smered_rs.errors import InputError
from smered_rs.ingest import read_table
from smered_rs.ingest.decisions.pairs import find_or_warn
from smered_rs.ingest.decisions.sheets import read_questions
from smered_rs.storage.tables import write_table

Pair = tuple[int, int]
Decision = Literal["yes", "no", "skip"]


class Answer(NamedTuple):
    pair: Pair
    decision: Decision


def sheet_of(records: Records, answers: list[Answer]) -> pl.DataFrame:
    pairs = np.array([answer.pair for answer in answers], np.uint32).reshape(-1, 2)
    decisions = pl.Series("decision", [answer.decision for answer in answers], pl.String)
    return review.to_answer(records, pairs).insert_column(0, decisions)


def write(path: str, records: Records, answers: list[Answer]) -> None:
    """Whole or not at all, and it outlasts a power cut."""
    write_table(sheet_of(records, answers), path)


def read(path: str, records: Records) -> list[Answer]:
    if not os.path.exists(os.path.expanduser(path)):
        return []
    try:
        asked = read_questions(read_table(path))
        pairs, is_left = find_or_warn(records, [pair for pair, _ in asked])
    except InputError as error:
        raise InputError(f"The earlier answers in {path} do not fit this run. {error}") from None
    said = [same for (_, same), kept in zip(asked, is_left, strict=True) if kept]
    return [
        Answer((min(pair), max(pair)), "skip" if same is None else "yes" if same else "no")
        for pair, same in zip(pairs.tolist(), said, strict=True)
    ]
