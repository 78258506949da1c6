"""Which input columns fill which field. All of it is JSON, so that later records are lined up alike."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Final

WHOLE: Final = ""
"""The part that a step gives when it gives only one."""


@dataclass(frozen=True)
class Feed:
    """How some columns of one table fill one or more fields."""

    columns: list[str]
    fields: dict[str, str]
    """The field that each part of the step's result fills."""
    why: str
    step: str = "copy"
    """A key of `ingest.lineup.steps.STEPS`."""
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """One input table, which holds `rows` records from record `start` on."""

    source: str
    start: int
    rows: int
    headers: dict[str, str]
    """Each of its columns, by its name in the stacked table, as this table spelled it."""
    roles: dict[str, str]
    """The role of each column that has one."""
    feeds: list[Feed]
    recodes: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a field that this table codes in its own way, the other tables' spelling of each folded cell."""


@dataclass(frozen=True)
class Swaps:
    """How to tell the rows whose given name and family name have changed places."""

    given: str
    family: str
    scores: dict[str, float]
    """For each common name, the log odds that it is a given name and not a family name."""


@dataclass(frozen=True)
class Lineup:
    layouts: list[Layout]
    left_out: dict[str, str]
    """Why each column or field that is not matched on is not."""
    align: bool
    """Whether more than the names of columns was used."""
    swaps: Swaps | None = None

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Lineup:
        layouts = [
            Layout(**one | {"feeds": [Feed(**feed) for feed in one["feeds"]]}) for one in stored["layouts"]
        ]
        swaps = stored["swaps"] and Swaps(**stored["swaps"])
        return cls(layouts, stored["left_out"], stored["align"], swaps)
