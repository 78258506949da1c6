"""The notes on rows that do not follow their source's plan. The plan stays as it is."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from smered_rs.core.arrays import Mask
from smered_rs.core.records import Concern
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.values.conventions import Evidence, in_words


def _by_source(batch: Batch, rows: Mask) -> Iterator[tuple[str, str]]:
    for number in np.unique(batch.origin.source[rows]):
        yield batch.origin.names[number], batch.named(rows & (batch.origin.source == number))


def against_convention(
    batch: Batch, rows: Mask, column: str, evidence: Evidence, settled: str
) -> list[Concern]:
    return [
        Concern(
            f"Column {column!r} of {source!r} is read with the {in_words(settled)}, which cannot be so in "
            f"{named}. Those were read in the only way that they can be, if there is one, and the rest as usual."
        )
        for source, named in _by_source(batch, rows & evidence.contradicting(settled))
    ]


def against_option(
    batch: Batch, rows: Mask, column: str, evidence: Evidence, settled: str, stated: str, is_followed: bool
) -> list[Concern]:
    outcome = (
        f"As you asked, the {in_words(stated)} was taken in {{}}. Later rows are read as before."
        if is_followed
        else f"That was kept in {{}}. To have the {in_words(stated)} there, give the option for that source alone."
    )
    return [
        Concern(
            f"Column {column!r} of {source!r} is read with the {in_words(settled)}. {outcome.format(named)}"
        )
        for source, named in _by_source(batch, rows & evidence.differing(settled, stated))
    ]


def disputed_codes(batch: Batch, rows: Mask, field: str) -> list[Concern]:
    return [
        Concern(
            f"The codes for {field!r} seem to mean something else than they did in {source!r}, in {named}. "
            "They were read as before."
        )
        for source, named in _by_source(batch, rows)
    ]


def unknown_codes(batch: Batch, rows: Mask, field: str) -> list[str]:
    return [
        f"No earlier record has the code for {field!r} that {source!r} has in {named}. It is compared as written."
        for source, named in _by_source(batch, rows)
    ]
