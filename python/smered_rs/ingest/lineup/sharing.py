"""Whether the sources, once lined up, have enough in common to be linked."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Final

from smered_rs.core.lineup import Layout
from smered_rs.errors import InputError
from smered_rs.ingest.lineup.planning import Alignment
from smered_rs.ingest.names import quoted
from smered_rs.ingest.options import option

_FEW_VALUES: Final = 12
"""Fields with no more combinations of values than this, such as sex alone, cannot say who is who."""


def fields_of(layout: Layout, shown: Mapping[str, Sequence[str]]) -> set[str]:
    """The fields that a table fills.

    `shown` has each field's own name and those compared together with it.
    """
    fed = {name for feed in layout.feeds for name in feed.fields.values()}
    return {field for field, names in shown.items() if fed.intersection(names)}


def note_gaps(aligned: Alignment, fields: Sequence[str], notes: list[str]) -> dict[str, set[str]]:
    """Say which sources lack each field. Gives the fields in which each source has some value."""
    shown = {name: [name, *aligned.fields[name].together_with] for name in fields}
    held: dict[str, set[str]] = {source: set() for source in aligned.sources}
    filled: dict[str, set[str]] = {source: set() for source in aligned.sources}
    for source, layout, empty in zip(aligned.sources, aligned.lineup.layouts, aligned.empty, strict=True):
        held[source] |= fields_of(layout, shown)
        filled[source] |= fields_of(layout, shown) - empty
    for field in fields:
        if lacking := [source for source in held if field not in held[source]]:
            notes.append(f"Column {field!r} is not in {quoted(lacking)}, so it is missing there.")
    return filled


def check_shared(aligned: Alignment, filled: Mapping[str, set[str]], levels: Mapping[str, int]) -> None:
    """Refuse sources that fall into two lots with nothing usable in common.

    `levels` counts each field's values.
    """
    rest = dict(filled)
    reached = rest.pop(next(iter(rest)))
    while joining := [source for source, own in rest.items() if is_usable(own, reached, levels)]:
        reached = reached.union(*map(rest.pop, joining))
    for source, own in rest.items():
        common = f"only {quoted(sorted(own & reached))}" if own & reached else "no column"
        raise nothing_in_common(source, common, aligned.suggestions.get(source, []))


def is_usable(own: set[str], others: set[str], levels: Mapping[str, int]) -> bool:
    """Little in common is no fault of the lineup if one side has nothing more to offer."""
    shared = own & others
    identifying = [any(levels[name] > _FEW_VALUES for name in side - shared) for side in (own, others)]
    return bool(shared) and (math.prod(levels[name] for name in shared) > _FEW_VALUES or not all(identifying))


def nothing_in_common(source: str, common: str, suggestions: Sequence[tuple[str, str]]) -> InputError:
    likeliest = ", ".join(f"{column!r} with {field!r}" for column, field in suggestions)
    example = {field: [column] for column, field in suggestions[:1]} or {"surname": ["last_name"]}
    return InputError(
        f"Source {source!r} has {common} in common with the others that can be matched on, so no "
        f"record of it "
        f"could be linked to theirs. {f'The likeliest pairings are {likeliest}. ' if likeliest else ''}"
        f"Say which columns hold the same thing with {option('columns')}, as in {example}."
    )
