"""The most that a run accepts."""

from typing import Final

from smered_rs.errors import InputError

RECORDS: Final = 1_000_000_000
"""Below 2^30, so that no field can have more distinct values than the sampler can code."""
SOURCES: Final = 10_000
FIELDS: Final = 1_000
CELL_LENGTH: Final = 10_000
"""The characters of a cell that are kept for matching."""


def check(count: int, limit: int, what: str, fix: str) -> None:
    if count > limit:
        raise InputError(f"There are {count:,} {what}, and the limit is {limit:,}. {fix}")
