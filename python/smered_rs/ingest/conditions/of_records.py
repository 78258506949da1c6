"""From the stated rules to the conditions on a run's records."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from smered_rs.core.arrays import Floats, connected
from smered_rs.core.contradictions import check_constraints
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Lineup
from smered_rs.core.records import MISSING, Concern, Records
from smered_rs.core.rules import Conditions, Rules
from smered_rs.core.run import Constraints, Settings
from smered_rs.errors import InputError
from smered_rs.ingest.conditions.columns import Column
from smered_rs.ingest.lineup.fields import finder
from smered_rs.ingest.names import find_column

_MOST_NAMED: Final = 5


def field_or_column(name: str, fields: Sequence[Field], lineup: Lineup, columns: Sequence[str]) -> str:
    """The field of that name, or the one that such a column is copied to, or else the column itself."""
    names = [field.name for field in fields]
    name = find_column(dict.fromkeys([*names, *columns]), name)
    feeds = (feed for layout in lineup.layouts for feed in layout.feeds if feed.step == "copy")
    filled = (each for feed in feeds if feed.columns == [name] for each in feed.fields.values())
    return name if name in names else next((each for each in filled if each in names), name)


def with_rules(
    settings: Settings, stated: Rules, fields: Sequence[Field], lineup: Lineup, columns: Sequence[str]
) -> Settings:
    def meant(names: list[str]) -> list[str]:
        return [field_or_column(name, fields, lineup, columns) for name in names]

    identifiers = list(dict.fromkeys(map(finder(lineup.layouts, fields), stated.identifiers)))
    must_agree = [name for name in dict.fromkeys(meant(stated.must_agree)) if name not in identifiers]
    rules = Rules(identifiers, must_agree, list(map(meant, stated.in_order)))
    for first, second in rules.in_order:
        if first == second:
            raise InputError(f"`in_order` needs two different columns, and both of a pair are {first!r}.")
    return replace(settings, rules=rules.as_json())


def constrained(records: Records, settings: Settings, decided: Constraints) -> Constraints:
    """The decisions with the rules' conditions, once it is sure that all of them can hold."""
    constraints = replace(decided, conditions=conditions_of(records, settings))
    check_constraints(records, settings, constraints)
    return constraints


def conditions_of(records: Records, settings: Settings) -> Conditions:
    rules = Rules.of(**settings.rules)
    if not any(rules):
        return Conditions()
    columns = {name: Column.of(records, name) for name in rules.columns}
    ties = [np.empty((0, 2), np.intp)]
    for name in rules.identifiers:
        field = columns[name].field
        holders, first = np.flatnonzero(field.codes != MISSING), np.zeros(len(field.values), np.intp)
        first[field.codes[holders]] = holders
        ties.append(np.column_stack([first[field.codes[holders]], holders]))
    values = [columns[name].keys() for name in rules.agreeing]
    values += [
        each for first, second in rules.in_order for each in _in_order(columns[first], columns[second])
    ]
    return Conditions(rules, connected(len(records), np.concatenate(ties)), np.column_stack(values))


def _in_order(first: Column, second: Column) -> tuple[Floats, Floats]:
    both = first.ordered(), second.ordered(is_end=True)
    if first.holds_dates != second.holds_dates and not any(np.isnan(each).all() for each in both):
        raise InputError(
            f"`in_order` cannot compare {first.field.name!r} with {second.field.name!r}: "
            "only one holds dates."
        )
    return both


def out_of_order(records: Records, conditions: Conditions, first_new: int = 0) -> Iterator[Concern]:
    """A note on the records that break an `in_order` all by themselves."""
    new = np.arange(first_new, len(records) if conditions.rules.in_order else 0)
    for reason, is_broken in conditions.broken_by(new, new):
        if len(strays := new[is_broken].tolist()):
            more = f" and {len(strays) - _MOST_NAMED:,} more" * (len(strays) > _MOST_NAMED)
            named = ", ".join(map(records.named, strays[:_MOST_NAMED])) + more
            yield Concern(f"{reason}, and that is so within {named}. Such a record is linked to no other.")
