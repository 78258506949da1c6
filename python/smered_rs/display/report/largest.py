"""The largest entities, where linking too much shows first."""

from __future__ import annotations

from typing import Final

import numpy as np

from smered_rs.analysis import review
from smered_rs.analysis.results import Results
from smered_rs.core.arrays import Integers
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Records
from smered_rs.display.html.markup import Html, clip, join, table, tag

_ENTITIES: Final = 5
_FIELDS: Final = 3
_VALUES: Final = 4


def section(results: Results) -> Html | None:
    records, entity = results.run.records, results.clusters.entity
    sizes = np.bincount(entity)
    largest = [int(one) for one in np.argsort(-sizes, kind="stable")[:_ENTITIES] if sizes[one] > 1]
    if not largest:
        return None
    # Names come first, since two names in one entity are the plainest sign.
    fields = sorted(records.fields, key=lambda field: not _is_name(field))[:_FIELDS]
    rows = []
    for one in largest:
        members = np.flatnonzero(entity == one)
        name = join(tag("b", f"Entity {one}"), tag("small", f"{len(members):,} records"))
        rows.append([name, *(_values(records, field, members) for field in fields)])
    return tag(
        "section",
        tag("h2", "The largest entities"),
        tag("p", "Linking too much shows here first. Each of these should be one individual."),
        tag("div.listing", table(["", *(clip(field.name, 40) for field in fields)], rows)),
    )


def _is_name(field: Field) -> bool:
    return field.role in ("given_name", "family_name", "full_name", "birth_date", "organisation", "title")


def _values(records: Records, field: Field, members: Integers) -> Html:
    """A field's commonest values among the members, each with its number of records."""
    members = members[field.codes[members] != MISSING]
    if not len(members):
        return tag("span.missing", "missing")
    _, first, counts = np.unique(field.codes[members], return_index=True, return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:_VALUES]
    texts = review.typed(records, field, members[first[commonest]].tolist()).fill_null("")
    lines = [
        tag("div", clip(text), tag("span.quiet", f" ({count:,})"))
        for text, count in zip(texts, counts[commonest], strict=True)
    ]
    more = len(counts) - len(lines)
    return join(*lines, tag("small", f"and {more:,} more") if more else None)
