"""All the checks of a batch, source by source."""

from __future__ import annotations

from typing import Final

import numpy as np

from smered_rs.analysis.feeds import cells, links
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.reason import Reason
from smered_rs.core.arrays import Integers

_MOST_ROWS: Final = 5000
"""So many of a source's earlier rows, and of a batch's, show how its cells look."""
_ADVICE: Final = " If the feed is broken, keep the run as it was before this batch."


def alarms(old: Results, new: Results, sent: Integers) -> list[Reason]:
    """`sent` are the records that the batch has added or replaced. A new source has no history."""
    before, records, found = old.run.records, new.run.records, list[Reason]()
    unused = set(new.run.fields_by_part()["unused"]) - set(new.run.constraints.conditions.rules.columns)
    for source in np.unique(records.source[sent]).tolist():
        history, own = np.flatnonzero(before.source == source), sent[records.source[sent] == source]
        if len(history):
            rows = f"the {len(own):,} rows that came for {records.source_names[source]!r}"
            for earlier, field in zip(before.fields, records.fields, strict=True):
                if field.name not in unused:
                    is_identity = new.run.settings.is_identity(field)
                    found += cells.reasons(earlier, field, _some(history), _some(own), rows, is_identity)
            found += links.reasons(old, new, history, own, rows)
    return [
        reason._replace(text=reason.text + _ADVICE * (at == 0))
        for at, reason in enumerate(sorted(found, key=lambda each: each.level != "poor"))
    ]


def _some(records: Integers) -> Integers:
    if len(records) <= _MOST_ROWS:
        return records
    return np.random.default_rng(0).choice(records, _MOST_ROWS, replace=False)
