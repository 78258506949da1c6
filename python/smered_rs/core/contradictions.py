"""Refusing decisions and rules that cannot all hold."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Final

import numpy as np

from smered_rs.core.arrays import Floats, Integers, connected, first_maxima, pack, run_starts
from smered_rs.core.records import MISSING, Records
from smered_rs.core.rules import Conditions
from smered_rs.core.run import Constraints, Settings
from smered_rs.errors import InputError

_MOST_NAMED: Final = 10


def check_constraints(records: Records, settings: Settings, constraints: Constraints) -> None:
    """Raise an error that names the records, unless some linkage obeys every decision and rule."""
    joined, apart = constraints.joined, constraints.cannot_link
    for a in apart[apart[:, 0] == apart[:, 1], 0][:1].tolist():
        raise InputError(f"`cannot_link` pairs {records.named(a)} with itself.")
    if not len(joined):
        return
    group = connected(len(records), joined)
    members = np.unique(joined[joined[:, 0] != joined[:, 1]])
    members = members[np.argsort(group[members], kind="stable")]
    for pairs, reason in _conflicts(records, settings, constraints, members, group):
        if len(pairs):
            a, b = pairs[0].tolist()
            more = f" There are {len(pairs) - 1:,} more such pairs." * (len(pairs) > 1)
            raise InputError(f"{_tie(records, constraints, group, a, b)}, but {reason}.{more}")


def _conflicts(
    records: Records, settings: Settings, constraints: Constraints, members: Integers, group: Integers
) -> Iterator[tuple[Integers, str]]:
    """Pairs within a group that may not be one individual, and why. `members` are in the groups' order."""
    later = members[members != group[members]]
    for field in records.fields:
        if field.name in settings.block_on:
            codes = field.codes[later]
            strays = later[(codes != field.codes[group[later]]) | (codes == MISSING)]
            reason = f"they do not agree on the blocking column {field.name!r}"
            yield np.column_stack([group[strays], strays]), reason
    for source in np.flatnonzero(~np.array(settings.duplicates)):
        own, name = members[records.source[members] == source], records.source_names[source]
        pairs = np.column_stack([own[:-1], own[1:]])[~run_starts(group[own])[1:]]
        yield pairs, f"`duplicates` allows no two records of one individual in {name!r}"
    apart = constraints.cannot_link
    yield apart[group[apart[:, 0]] == group[apart[:, 1]]], "`cannot_link` keeps them apart"
    if constraints.conditions and len(members):
        pairs = _extremes(constraints.conditions, members, group)
        for reason, is_broken in constraints.conditions.broken_by(*pairs.T):
            yield pairs[is_broken], reason


def _extremes(conditions: Conditions, members: Integers, group: Integers) -> Integers:
    """Each member beside those of its group with a column's least and greatest values.

    If any two of a group break a rule, one of these pairs does.
    """
    groups = group[members]
    place = np.cumsum(run_starts(groups)) - 1

    def holders(values: Floats) -> Integers:
        return np.asarray(members[first_maxima(np.nan_to_num(values, nan=-np.inf), groups)][place])

    others = np.concatenate(
        [holders(sign * each) for each in conditions.values[members].T for sign in (1, -1)]
    )
    pairs = np.sort(np.column_stack([np.resize(members, len(others)), others]), axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return np.asarray(pairs[np.unique(pack(*pairs.T), return_index=True)[1]])


def _tie(records: Records, constraints: Constraints, group: Integers, a: int, b: int) -> str:
    """What holds two records together, in words."""
    members, conditions = np.flatnonzero(group == group[a]), constraints.conditions
    partners: dict[int, dict[int, str]] = {member: {} for member in members.tolist()}
    ties = [
        (one, other, "`must_link`")
        for one, other in constraints.must_link[group[constraints.must_link[:, 0]] == group[a]].tolist()
    ]
    for at, name in enumerate(conditions.rules.identifiers):
        first = {conditions.values[each, at]: each for each in (*partners, a, b)}
        held = (each for each in partners if not np.isnan(conditions.values[each, at]))
        ties += [(each, first[conditions.values[each, at]], f"the identifier {name!r}") for each in held]
    for one, other, cause in ties:
        partners[one][other] = partners[other][one] = cause

    came_from, queue = {b: b}, [b]
    for record in queue:
        fresh = [partner for partner in partners[record] if partner not in came_from]
        came_from |= dict.fromkeys(fresh, record)
        queue += fresh
    path = [a]
    while path[-1] != b:
        path.append(came_from[path[-1]])
    causes = list(dict.fromkeys(partners[one][other] for one, other in pairwise(path)))
    who, between = " and ".join(causes), ", ".join(map(records.named, path[1:-1][:_MOST_NAMED]))
    return (
        f"{who[0].upper()}{who[1:]} join{'s' * (len(causes) == 1)} {records.named(a)} and {records.named(b)}"
        + f" through {between}" * bool(between)
    )
