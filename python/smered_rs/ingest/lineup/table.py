"""One table on its way to being lined up: its columns, and the fields that they have filled so far."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from smered_rs.core.lineup import WHOLE, Feed
from smered_rs.ingest.lineup.pairing import Pairing
from smered_rs.ingest.lineup.plain_links import PlainLinks
from smered_rs.ingest.lineup.samples import Sample, Target
from smered_rs.ingest.lineup.steps import STEPS
from smered_rs.ingest.roles.meaning import Meaning


@dataclass
class Table:
    columns: dict[str, Sample]
    targets: dict[str, Target]
    links: PlainLinks
    pinned: Collection[str]
    """The columns that the user has spoken for, which are neither split nor joined."""
    feeds: list[Feed] = field(default_factory=list)
    fed: dict[str, Sample] = field(default_factory=dict)
    """What this table puts into each field."""

    def unused(self) -> list[Sample]:
        used = {name for feed in self.feeds for name in feed.columns}
        return [self.columns[name] for name in sorted(self.columns) if name not in used]

    def free(self) -> list[Sample]:
        """The unused columns that may be split or joined."""
        return [column for column in self.unused() if column.name not in self.pinned and len(column.glance)]

    def unfed(self) -> list[Target]:
        return [self.targets[name] for name in sorted(self.targets) if name not in self.fed]

    def make(
        self, columns: Iterable[Sample], step: str, settings: dict[str, Any], meaning: Meaning
    ) -> dict[str, Sample]:
        """What a step would give. If `meaning` has a role, each part has the role that it is named for."""
        columns = list(columns)
        names = [column.name for column in columns]
        return {
            part: Sample(
                f"{part} of {' and '.join(names)}".removeprefix(" of "),
                cells,
                names,
                columns[0].options,
                Meaning(meaning.role and (part or meaning.role), meaning.subject, meaning.sure),
            )
            for part, cells in STEPS[step]([column.cells for column in columns], settings).items()
        }

    def copy(self, pairing: Pairing) -> None:
        self.feed(
            Feed([pairing.column.name], {WHOLE: pairing.target.name}, pairing.why), {WHOLE: pairing.column}
        )

    def resume(self, feed: Feed) -> None:
        """Take a feed that the source's plan has, if its columns and its fields are still free."""
        columns = [column for name in feed.columns for column in self.unused() if column.name == name]
        if len(columns) == len(feed.columns) and self.fed.keys().isdisjoint(feed.fields.values()):
            is_copy = feed.step == "copy"
            self.feed(
                feed,
                {WHOLE: columns[0]} if is_copy else self.make(columns, feed.step, feed.settings, Meaning()),
            )

    def feed(self, feed: Feed, parts: dict[str, Sample]) -> None:
        """Take a feed, in place of any earlier one from its columns."""
        own = set(feed.columns)
        for earlier in [each for each in self.feeds if not own.isdisjoint(each.columns)]:
            self.feeds.remove(earlier)
            for name in earlier.fields.values():
                del self.fed[name]
        self.feeds.append(feed)
        self.fed |= {name: parts[part] for part, name in feed.fields.items()}
