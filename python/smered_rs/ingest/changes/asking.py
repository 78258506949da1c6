"""What the options of one call mean for a source that may already have a plan."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from smered_rs.core.lineup import Lineup, Plan
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.lineup.plans import CHOICES, conventions_of, filled_options
from smered_rs.ingest.options import ReadOptions


@dataclass(frozen=True)
class Reading:
    """How one source is read in one call."""

    plan: Plan
    """With the options of the call that it lacked, and that do not contradict it."""
    asked: dict[str, str] = field(default_factory=dict)
    """The `date_order` and the `decimal` of the call, where they say something new."""
    aimed: frozenset[str] = frozenset()
    """Those of the two that can have been meant for no other source."""
    has_new_nulls: bool = False
    """Whether the call changes which cells are missing."""

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**self.plan.options)

    def followed(self, option: str) -> str | None:
        """The convention that overrules the plan for this batch, if there is one."""
        return self.asked[option] if option in self.aimed else None


def reading_of(lineup: Lineup, batch: Batch, table: str, source: str) -> Reading:
    """`table` is the name under which the source's rows were given."""
    given = batch.options.of(table, source).stated()
    if source not in lineup.plans:
        return Reading(_first_plan(lineup.defaults, given))

    plan = lineup.plans[source]
    keyed = {name for each in (table, source) for name in batch.options.by_source.get(each, ())}
    stated = {name: given[name] for name in CHOICES if name in given}
    contrary = {
        name for name, convention in stated.items() if conventions_of(lineup, source, name) - {convention}
    }

    def says_more(name: str) -> bool:
        """A job may repeat the very option that the source's cells once overruled, and means nothing new."""
        if stated[name] != plan.options.get(name):
            return True
        was_keyed = name not in lineup.defaults
        return name in keyed and not (was_keyed and name in contrary)

    asked = {name: stated[name] for name in stated if says_more(name)}
    aimed = frozenset(name for name in asked if name in keyed or len(batch.origin.names) == 1)
    options = filled_options(plan.options, {name: given[name] for name in given if name not in contrary})
    has_new_nulls = any(
        options.get(name) != plan.options.get(name) for name in ("null_values", "default_nulls")
    )
    return Reading(replace(plan, options=options), asked, aimed, has_new_nulls)


def _first_plan(defaults: dict[str, Any], given: dict[str, Any]) -> Plan:
    """What is given now outranks what `link` was given for all sources."""
    nulls = filled_options(defaults, given).get("null_values", [])
    return Plan([], options=ReadOptions(**defaults | given | {"null_values": nulls}).stated())
