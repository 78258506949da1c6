"""The rows and the options that go against a source's plan. They get a note, and the plan stays as it is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smered_rs.core.arrays import Mask
from smered_rs.core.records import Concern
from smered_rs.ingest.changes.asking import Reading
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.options import option
from smered_rs.ingest.values.conventions import Evidence, in_words
from smered_rs.ingest.values.dates import order_of


@dataclass(frozen=True)
class Column:
    """A batch's column of dates or of numbers."""

    batch: Batch
    name: str
    option: str
    """The option that states its convention."""
    evidence: Evidence

    def convention(self, rows: Mask, planned: str, reading: Reading, notes: list[str]) -> str:
        """The plan's convention for these rows, unless the user asks for another in this very source."""
        asked, chosen = reading.asked.get(self.option), planned
        if asked and asked != order_of(planned):
            chosen = reading.followed(self.option) or planned
            notes += self._against_option(rows, planned, asked, is_followed=chosen == asked)
        notes += self._against_convention(rows, chosen)
        return chosen

    def _against_option(self, rows: Mask, planned: str, asked: str, is_followed: bool) -> Iterator[Concern]:
        other = in_words(asked)
        for source, named in by_source(self.batch, rows & self.evidence.differing(planned, asked)):
            if is_followed:
                outcome = f"As you asked, the {other} was taken in {named}. Later rows are read as before."
            else:
                advice = f"To have the {other} there, give the option for that source alone."
                outcome = f"That was kept in {named}. {advice}"
            yield Concern(f"{self._is_read(source, planned)}. {outcome}")

    def _against_convention(self, rows: Mask, convention: str) -> Iterator[Concern]:
        for source, named in by_source(self.batch, rows & self.evidence.contradicting(convention)):
            yield Concern(
                f"{self._is_read(source, convention)}, which cannot be so in {named}. Correct those rows, "
                f"or send them with {option(self.option)} for that source alone."
            )

    def _is_read(self, source: str, convention: str) -> str:
        return f"Column {self.name!r} of {source!r} is read with the {in_words(convention)}"


def disputed_codes(batch: Batch, rows: Mask, field: str) -> list[Concern]:
    return [
        Concern(
            f"The codes for {field!r} seem to mean something else than they did in {source!r}, in {named}. "
            "They were read as before."
        )
        for source, named in by_source(batch, rows)
    ]


def unknown_codes(batch: Batch, rows: Mask, field: str) -> list[str]:
    return [
        f"No earlier record has the code for {field!r} that {source!r} has in {named}. "
        "It is compared as written."
        for source, named in by_source(batch, rows)
    ]


def by_source(batch: Batch, rows: Mask) -> Iterator[tuple[str, str]]:
    """Each source that has some of these rows, and those rows in words."""
    for number in np.unique(batch.origin.source[rows]):
        yield batch.origin.names[number], batch.named(rows & (batch.origin.source == number))
