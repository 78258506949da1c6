"""How each source is read. All of it is JSON and stays with the run, so that later rows are read alike."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Final

WHOLE: Final = ""
"""The part that a step gives when it gives only one."""
EMPTY: Final = "it is empty"
CONSTANT: Final = "it has only one value"
"""Two reasons to leave a column out, which its later rows may overturn."""
RESTATES: Final = "it restates"
"""How the reason starts for a column that is folded into others."""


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
    copies: dict[str, list[str]] = field(default_factory=dict)
    """For some of its columns, those that restate it and fill its gaps, in order."""
    echoes: list[str] = field(default_factory=list)
    """Columns that are merely made of its own, as a year is of a date. They are not read."""

    @property
    def inputs(self) -> list[str]:
        """Every column that it reads."""
        return [*self.columns, *(name for own in self.copies.values() for name in own)]


@dataclass(frozen=True)
class Layout:
    """The columns of a table, and the fields that they fill."""

    headers: dict[str, str]
    """Each column, by its name in the stacked table, as this table spelled it."""
    roles: dict[str, str]
    """The role of each column that has one."""
    feeds: list[Feed]
    """Where several could fill one field, as after a column was renamed, the first that a table has does."""
    recodes: dict[str, dict[str, str]] = field(default_factory=dict)
    """For a field that this table codes in its own way, the other tables' spelling of each folded cell."""
    tried: dict[str, int] = field(default_factory=dict)
    """For a column that fills no field yet, the most filled cells on which it was tried."""

    @property
    def used_columns(self) -> set[str]:
        return {name for feed in self.feeds for name in (*feed.inputs, *feed.echoes)}

    @property
    def offsets(self) -> dict[str, int]:
        """What is added to this table's numbers in some fields, before they are compared."""
        return {
            feed.fields[WHOLE]: feed.settings["offset"] for feed in self.feeds if "offset" in feed.settings
        }

    @property
    def folded(self) -> dict[str, list[str]]:
        """For each column that restates others and is no field of its own, those others."""
        found: dict[str, list[str]] = {}
        for feed in self.feeds:
            found |= {copy: [name] for name, own in feed.copies.items() for copy in own}
            found |= {echo: [*found.get(echo, ()), *feed.columns] for echo in feed.echoes}
        return found


@dataclass(frozen=True)
class Plan:
    """What is settled about one source. A later batch may fill what it lacks, and changes nothing else."""

    layouts: list[int]
    """Positions in `Lineup.layouts`. There are several only if the source came in tables that differ."""
    conventions: dict[str, str] = field(default_factory=dict)
    """The order of dates or the decimal mark, for each field in which the source has needed one."""
    options: dict[str, Any] = field(default_factory=dict)
    """The options for reading that were given for the source."""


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
    """The sources that a column parts one table into share that table's."""
    plans: dict[str, Plan]
    """By source."""
    left_out: dict[str, str]
    """Why each column or field that is not matched on is not."""
    align: bool
    """Whether more than the names of columns was used."""
    swaps: Swaps | None = None
    defaults: dict[str, Any] = field(default_factory=dict)
    """The options about values that `link` was given for all sources. A new source starts from them."""
    folds: bool = False
    """Whether the columns of a new source that restate others are folded into those."""
    unnamed: list[str] = field(default_factory=list)
    """The fields that the user did not ask for by name. A doubt about their cells stops nothing."""
    id_columns: dict[str, str] = field(default_factory=dict)
    """Each source's own id column, if they differ. A source that is erased and sent again finds it here."""

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Lineup:
        layouts = [
            Layout(**one | {"feeds": [Feed(**feed) for feed in one["feeds"]]}) for one in stored["layouts"]
        ]
        plans = {source: Plan(**plan) for source, plan in stored["plans"].items()}
        swaps = stored["swaps"] and Swaps(**stored["swaps"])
        settled = (stored["left_out"], stored["align"], swaps, stored["defaults"])
        return cls(
            layouts,
            plans,
            *settled,
            stored.get("folds", False),
            stored.get("unnamed", []),
            stored.get("id_columns", {}),
        )

    def layouts_of(self, source: str) -> list[Layout]:
        return [self.layouts[at] for at in self.plans[source].layouts] if source in self.plans else []

    def with_conventions(self, by_field: Mapping[str, Mapping[str, str]]) -> Lineup:
        """`by_field` has, for some fields, the convention of some sources."""
        plans = dict(self.plans)
        for name, by_source in by_field.items():
            for source, convention in by_source.items():
                plans[source] = replace(
                    plans[source], conventions={name: convention} | plans[source].conventions
                )
        return replace(self, plans=plans)

    def with_folds_explained(self) -> Lineup:
        """With a reason in `left_out` for each column that is folded into others."""
        reasons = {
            name: f"{RESTATES} {' and '.join(repr(layout.headers.get(host, host)) for host in hosts)}, "
            "into which it is folded"
            for layout in self.layouts
            for name, hosts in layout.folded.items()
        }
        return replace(self, left_out=reasons | self.left_out)

    def only(self, sources: Collection[str]) -> Lineup:
        """With the plans of these sources alone, and no layout that none of them uses."""
        used = sorted({at for source in sources for at in self.plans[source].layouts})
        place = {at: number for number, at in enumerate(used)}
        plans = {
            source: replace(self.plans[source], layouts=[place[at] for at in self.plans[source].layouts])
            for source in sources
        }
        return replace(self, layouts=[self.layouts[at] for at in used], plans=plans)
