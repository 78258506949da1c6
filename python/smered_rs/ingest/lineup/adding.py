"""Lines a later table up with the fields of a run, which stay as they are.

What the source's plan has settled holds. Only the columns and the codes that it left open are worked out.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from smered_rs.core.arrays import Integers
from smered_rs.core.lineup import CONSTANT, EMPTY, RESTATES, WHOLE, Layout
from smered_rs.core.records import Records
from smered_rs.errors import InputError
from smered_rs.ingest.cells import are_measurements, is_list, is_scalar
from smered_rs.ingest.columns.selection import Columns, read_groups
from smered_rs.ingest.lineup import describing
from smered_rs.ingest.lineup.aligner import Aligner, sample_columns
from smered_rs.ingest.lineup.folding import Folds, find_folds
from smered_rs.ingest.lineup.plans import same_feed, settled_layout
from smered_rs.ingest.lineup.samples import Excerpt, Sample, Target, sample_step
from smered_rs.ingest.lineup.sharing import fields_of, is_usable, nothing_in_common
from smered_rs.ingest.lineup.source_codes import Recodes, SourceCodes
from smered_rs.ingest.names import find_column, quoted
from smered_rs.ingest.options import DEFAULTS, ReadOptions


class LinedUp(NamedTuple):
    layout: Layout
    disputed: dict[str, list[str]]
    """For some fields, the codes that the table seems to mean otherwise than the plan does."""


class LaterTables:
    """Lines up the tables of one call."""

    def __init__(
        self,
        records: Records,
        headers: Collection[str],
        columns: Columns,
        align: bool | None,
        notes: list[str],
    ) -> None:
        if align is not None and not isinstance(align, bool):
            raise InputError(f"`align` must be True or False, not {align!r}.")
        self._records, self._notes = records, notes
        self._align = records.lineup.align if align is None else align
        self._shown = {field.name: field.shown for field in records.fields}
        self._names = [name for _, name in records.shown()]
        stated = read_groups(list(dict.fromkeys([*self._names, *headers])), columns)
        self.groups = {find_column(self._names, field): listed for field, listed in stated.items()}
        """The fields whose columns the user listed."""
        self._grouped = {name for listed in self.groups.values() for name in listed}
        self._for_new_sources: Aligner | None = None

    def line_up(
        self, excerpt: Excerpt, sources: Sequence[str], earlier: Sequence[Layout], options: ReadOptions
    ) -> LinedUp:
        """The rows are those of some `sources`, which have been read by the `earlier` layouts."""
        settled = settled_layout(earlier, excerpt.headers, self._names)
        codes = SourceCodes(self._records, sources)
        open_columns = self._open_columns(excerpt, settled, earlier)
        is_settled = bool(earlier) and not open_columns and self._grouped.isdisjoint(excerpt.headers)
        if is_settled and not (self._align and codes.are_in_doubt(excerpt, settled)):
            return LinedUp(settled, {})

        aligner = self._aligner(codes)
        folds = Folds()
        if self._align and self._records.lineup.folds and not settled.feeds:
            folds = find_folds([excerpt], open_columns, {*self._names, *self._grouped}, options)
        names = {*(name for feed in settled.feeds for name in feed.columns), *open_columns, *self._grouped}
        samples = sample_columns(folds.filling(excerpt), names - folds.folded, {}, options)
        found = folds.recorded(aligner.take(excerpt, samples, settled.feeds))
        layout = settled_layout(earlier, excerpt.headers, self._names, found.feeds)
        if not settled.feeds:
            self._check_usable(excerpt, layout, samples, aligner.targets)

        fresh = [feed for feed in layout.feeds if not any(same_feed(feed, each) for each in settled.feeds)]
        kept = self._kept_recodes(earlier, settled, layout)
        learned, disputed = codes.weigh(found.recodes, kept, {n for f in fresh for n in f.fields.values()})
        self._notes += describing.folded(excerpt.label, replace(layout, feeds=fresh))
        self._notes += describing.recoded(excerpt.label, replace(layout, recodes=learned))
        self._notes += describing.lined_up(excerpt.label, replace(layout, feeds=fresh), self._names)

        recodes = {name: kept.get(name, {}) | learned.get(name, {}) for name in sorted({*kept, *learned})}
        used = layout.used_columns
        tried = {name: excerpt.filled[name] for name in open_columns if name not in used}
        filled = replace(
            layout, roles=found.roles | layout.roles, recodes=recodes, tried=layout.tried | tried
        )
        return LinedUp(filled, disputed)

    def remarks(self, excerpt: Excerpt, layout: Layout, earlier: Sequence[Layout]) -> list[str]:
        """What a table lacks that its source has had, and what it has that the run cannot use."""
        found, fed = [], fields_of(layout, self._shown)
        usual = set().union(*(fields_of(each, self._shown) for each in earlier)) if earlier else self._shown
        if absent := [name for name in self._shown if name in usual and name not in fed]:
            found.append(
                f"The records added to {excerpt.label} have no column {quoted(absent)}, "
                "so it is missing there."
            )
        was_empty = [name for name in excerpt.headers if self._records.lineup.left_out.get(name) == EMPTY]
        if unused := [name for name in was_empty if excerpt.filled[name] and name not in layout.used_columns]:
            found.append(
                f"The run has no field for {quoted(unused)} of {excerpt.label}, which was empty when it was "
                "linked. Link again to match on it."
            )
        return found

    def _kept_recodes(self, earlier: Sequence[Layout], settled: Layout, layout: Layout) -> Recodes:
        """The plan's recodes for the fields that a table fills, even from a column that was renamed."""
        newly_fed = fields_of(layout, self._shown) - fields_of(settled, self._shown)
        kept = dict(settled.recodes)
        for each in reversed(earlier):
            kept |= {name: recodes for name, recodes in each.recodes.items() if name in newly_fed}
        return kept

    def _open_columns(self, excerpt: Excerpt, settled: Layout, earlier: Sequence[Layout]) -> list[str]:
        """The columns that fill no field yet, and of which this table shows more than any before it."""
        used, seen = settled.used_columns, {name for layout in earlier for name in layout.headers}
        fields = {field.name for field in self._records.fields if field.kind == "vector"}
        vectors = fields.union(*(listed for field, listed in self.groups.items() if field in fields))
        vectors.update(*(feed.columns for feed in settled.feeds if fields & set(feed.fields.values())))
        found = []
        for name in excerpt.headers:
            dtype = excerpt.table.get_column(name).dtype
            if is_scalar(dtype) or is_list(dtype) or (are_measurements(dtype) and name in vectors):
                shows_more = name not in seen or excerpt.filled[name] > settled.tried.get(name, 0)
                if name not in used and shows_more and self._may_fill_a_field(name, settled):
                    found.append(name)
            elif name in self._names or name in self._grouped or name in used:
                raise InputError(
                    f"Column {name!r} of {excerpt.label} cannot be matched on: its cells are of type {dtype}."
                )
        return found

    def _may_fill_a_field(self, column: str, settled: Layout) -> bool:
        """What the run left out, such as a row number or a column of truth, is not offered to its fields."""
        records = self._records
        if column in self._names:
            return True
        if column in (records.id_column, records.source_column):
            return False
        reason = records.lineup.left_out.get(column, EMPTY)
        return column in settled.tried or reason in (EMPTY, CONSTANT) or reason.startswith(RESTATES)

    def _check_usable(
        self, excerpt: Excerpt, layout: Layout, samples: Mapping[str, Sample], targets: Mapping[str, Target]
    ) -> None:
        """Refuse a table that has too little in common with the run."""
        levels = {field.name: len(field.values) for field in self._records.fields}
        fed, used = fields_of(layout, self._shown), layout.used_columns
        spare = {f"<{name}>": len(set(sample.glance)) for name, sample in samples.items() if name not in used}
        if is_usable(fed | set(spare), set(self._shown), levels | spare):
            return
        common = (
            f"only {quoted(sorted(fed))}" if fed else f"none of the fields {quoted(list(self._shown), 20)}"
        )
        raise nothing_in_common(excerpt.source, common, describing.suggestions(samples, layout, targets))

    def _aligner(self, codes: SourceCodes) -> Aligner:
        """With the run's records as the only earlier table. New sources share one, and so see each other."""
        if codes.are_new and self._for_new_sources:
            return self._for_new_sources
        rows = np.arange(0, len(self._records), sample_step(len(self._records), 2))
        aligner = Aligner(self._align, self.groups, (), self._notes, extendable=False)
        aligner.targets, aligner.sizes = self._targets(rows, codes), {0: len(rows)}
        if codes.are_new:
            self._for_new_sources = aligner
        return aligner

    def _targets(self, rows: Integers, codes: SourceCodes) -> dict[str, Target]:
        """Each field, with the cells of these records as its sample."""
        records = self._records
        columns = {name: records.cells(name).gather(rows) for name in self._names}
        columns |= {each.name: codes.shared(each, rows) for each in records.fields if codes.matter_in(each)}
        saved = Excerpt("", "", rows, {name: name for name in columns}, pl.DataFrame(columns), {})
        roles = {field.name: field.role for field in records.fields if field.role and len(field.shown) == 1}
        aliases: dict[str, set[str]] = {}
        for feed in (feed for each in records.lineup.layouts for feed in each.feeds if feed.step == "copy"):
            aliases.setdefault(feed.fields[WHOLE], set()).update(set(feed.inputs) - columns.keys())

        targets = {}
        for name, sample in sample_columns(saved, self._names, {}, DEFAULTS).items():
            sample.meaning = replace(sample.meaning, role=roles.get(name, sample.meaning.role))
            targets[name] = Target(name, sample.meaning, {0: sample}, aliases.get(name, set()) | {name})
        return targets
