"""Takes tables one at a time, and lines each up with the fields of those before it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Final

from smered_rs.core.fields import MIDDLE_YEAR
from smered_rs.core.lineup import WHOLE, Feed, Layout
from smered_rs.core.tables import cells_of
from smered_rs.ingest.files import nesting
from smered_rs.ingest.lineup import composites, offsets, pairing, recoding
from smered_rs.ingest.lineup.plain_links import PlainLinks
from smered_rs.ingest.lineup.samples import Excerpt, Sample, Target
from smered_rs.ingest.lineup.steps import century_settings
from smered_rs.ingest.lineup.table import Table
from smered_rs.ingest.options import ReadOptions, option
from smered_rs.ingest.roles.meaning import BEHIND_A_THING, BIRTH_PARTS, NAME_PARTS, Meaning
from smered_rs.ingest.roles.recognition import recognise
from smered_rs.ingest.roles.table import ROLES
from smered_rs.ingest.values.dates import Century
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR

STATED: Final = "`columns` says so"
OWN_FIELD: Final = "it is the first column of its field"
_MOST_ROWS: Final = 40_000
"""Once so many rows are kept to compare with, a further table is kept only if it brings new fields."""


def sample_columns(
    excerpt: Excerpt, names: Collection[str], roles: Mapping[str, str], options: ReadOptions
) -> dict[str, Sample]:
    """Some columns of a table, each with what it is taken to hold. `roles` are those that the user stated."""
    nested = nesting.wholes(excerpt.table, excerpt.headers)
    columns = {
        name: Sample(name, cells_of(excerpt.table, name), [name], options)
        for name in excerpt.headers
        if name in names and name not in nested
    }
    by_header = {excerpt.headers[name]: column for name, column in columns.items()}
    stated = {excerpt.headers[name]: roles[name] for name in columns if name in roles}
    for header, meaning in recognise(by_header, stated).items():
        by_header[header].meaning = meaning
    return columns


@dataclass
class Aligner:
    align: bool
    groups: Mapping[str, list[str]]
    """The fields whose columns the user listed."""
    pinned: Collection[str]
    notes: list[str]
    extendable: bool = True
    """Whether a column that lines up with nothing becomes a field."""
    targets: dict[str, Target] = field(default_factory=dict)
    sizes: dict[int, int] = field(default_factory=dict)
    """The sampled rows of each table that is kept to compare with."""

    def take(self, excerpt: Excerpt, columns: dict[str, Sample], settled: Sequence[Feed] = ()) -> Layout:
        """The table's layout. Its `settled` feeds stay, unless the user now lists their columns otherwise."""
        earlier = list(self.targets.values())
        links = PlainLinks(list(columns.values()), earlier, self.sizes)
        pinned = {*self.pinned, *(name for feed in settled for name in feed.columns)}
        table = Table(columns, dict(self.targets), links, pinned)
        self._follow_groups(table)
        for feed in settled:
            table.resume(feed)
        if self.align and earlier:
            self._pair(table, excerpt.label)
        else:
            for each in pairing.pair_by_name(table.unused(), table.unfed()):
                table.copy(each)
        if self.align:
            self._shift(table, settled)
        recodes = self._recode(table) if self.align else {}
        for column in table.unused() if self.extendable else ():
            name = self._unused_name(column.name, table)
            table.feed(Feed([column.name], {WHOLE: name}, OWN_FIELD), {WHOLE: column})
        self._keep(table, recodes, excerpt.table.height)
        roles = {name: column.meaning.role for name, column in columns.items() if column.meaning.role}
        # A date was split by its likeliest order, to try the parts. Its cells have yet to settle that.
        feeds = [
            replace(feed, settings=feed.settings | {"order": None})
            if feed.step == "split date" and feed not in settled
            else feed
            for feed in sorted(table.feeds, key=lambda feed: feed.columns)
        ]
        return Layout(excerpt.headers, roles, feeds, recodes)

    def know_copies(self, layout: Layout) -> None:
        """A later table may have a field under the name of a column that was folded into it."""
        for feed in layout.feeds:
            if feed.step == "copy" and feed.copies:
                self.targets[feed.fields[WHOLE]].aliases.update(set(feed.inputs) - self.targets.keys())

    def _follow_groups(self, table: Table) -> None:
        listed = {name for names in self.groups.values() for name in names}
        for name, names in self.groups.items():
            own = [name] * (name not in listed)
            columns = [table.columns[each] for each in (*own, *names) if each in table.columns]
            if len(columns) == 1:
                table.feed(Feed([columns[0].name], {WHOLE: name}, STATED), {WHOLE: columns[0]})
            elif columns:
                columns, step, settings, meaning = _way_to_join(columns)
                parts = table.make(columns, step, settings, meaning)
                table.feed(Feed(parts[WHOLE].columns, {WHOLE: name}, STATED, step, settings), parts)

    def _pair(self, table: Table, label: str) -> None:
        made, ambiguous = pairing.pair(table.unused(), table.unfed(), table.links)
        for each in made:
            table.copy(each)
        composites.fit(table, self.extendable)
        if not self.extendable:
            composites.list_beside(table)
        left = {*table.unused(), *table.unfed()}
        for one, other in ambiguous:
            if one.column in left and one.target in left:
                self.notes.append(
                    f"In {label}, {one.column.name!r} may hold {one.target.name!r}, or "
                    f"{other.column.name!r} may hold {other.target.name!r}, so neither was lined up. "
                    f"Say which with {option('columns')}."
                )

    def _shift(self, table: Table, settled: Sequence[Feed]) -> None:
        for feed in [each for each in table.feeds if each.step == "copy"]:
            name, offset = feed.fields[WHOLE], feed.settings.get("offset")
            if feed not in settled and name in self.targets and name not in self.pinned:
                offset = offsets.between(table.fed[name], self.targets[name], table.links)
            if offset:
                column = replace(table.fed[name], cells=offsets.shifted(table.fed[name].cells, offset))
                table.feed(replace(feed, settings={"offset": offset}), {WHOLE: column})

    def _recode(self, table: Table) -> dict[str, dict[str, str]]:
        shared = sorted(table.fed.keys() & self.targets.keys())
        found = {name: recoding.recode(table.fed[name], self.targets[name], table.links) for name in shared}
        return {name: recode for name, recode in found.items() if recode}

    def _unused_name(self, name: str, table: Table) -> str:
        taken = {*self.targets, *table.fed, *self.groups}
        others = taken | set(table.columns)
        return (
            name
            if name not in taken
            else next(f"{name}_{n}" for n in range(2, 999) if f"{name}_{n}" not in others)
        )

    def _keep(self, table: Table, recodes: Mapping[str, dict[str, str]], rows: int) -> None:
        wanted = sum(self.sizes.values()) < _MOST_ROWS or not table.fed.keys() <= self.targets.keys()
        number = len(self.sizes)
        if wanted:
            self.sizes[number] = rows
        for name, sample in table.fed.items():
            target = self.targets.setdefault(name, Target(name, sample.meaning))
            if sample.name in table.columns and (sample.name == name or sample.name not in self.targets):
                target.aliases.add(sample.name)
            if self.extendable and _says_more(sample.meaning, target.meaning):
                target.meaning = replace(sample.meaning, subject=target.meaning.subject)
            if wanted and name in recodes:
                sample = replace(sample, cells=recoding.in_shared_codes(sample.cells, recodes[name]))
            if wanted:
                target.samples[number] = sample


def _says_more(later: Meaning, earlier: Meaning) -> bool:
    """Whether a later column's role is to be the field's."""
    if later.subject == BEHIND_A_THING or (earlier.is_overruled and not later.is_plain):
        return False
    surer = later.sure and not earlier.sure and later.role not in BIRTH_PARTS
    return later.role is not None and (earlier.role is None or surer)


def _way_to_join(columns: list[Sample]) -> tuple[list[Sample], str, dict[str, Any], Meaning]:
    """How several columns of one table make one field: as a date, as a list, or side by side."""
    roles = [column.meaning.role for column in columns]
    if sorted(map(str, roles)) == sorted(BIRTH_PARTS[: len(roles)]):
        ordered = [columns[roles.index(role)] for role in BIRTH_PARTS[: len(roles)]]
        return (
            ordered,
            "join date",
            century_settings(Century(MIDDLE_YEAR, is_birth=True)),
            Meaning("birth_date", sure=True),
        )
    if len(set(roles)) == 1 and roles[0] and ROLES[roles[0]].listed:
        return columns, "join", {"separator": MEMBER_SEPARATOR}, columns[0].meaning
    role = "full_name" if set(roles) <= set(NAME_PARTS) and len(set(roles)) > 1 else None
    return columns, "join", {"separator": " "}, Meaning(role, sure=role is not None)
