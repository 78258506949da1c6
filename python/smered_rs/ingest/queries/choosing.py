"""Which plans the rows to look up are read by. They name no source, so their headers have to tell."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from smered_rs.core.lineup import WHOLE, Feed, Layout, Lineup
from smered_rs.core.records import Records
from smered_rs.ingest.lineup.plans import notation_of, same_feed, settled_layout
from smered_rs.ingest.lineup.sharing import fields_of
from smered_rs.ingest.names import align
from smered_rs.ingest.queries.dictionary import Dictionary, agreed_convention
from smered_rs.ingest.values.rules import Notation


@dataclass(frozen=True)
class QueryPlan:
    """How rows with certain headers are read."""

    layout: Layout
    notations: list[Notation]
    """For each field."""
    source: str
    """The source that fits them best, or the first of several that fit as well."""
    is_of_source: bool
    """Whether no other fits as well."""
    strange: list[str]
    """The columns that the run has never had, if they might hold a field that the rows lack."""
    ambiguous: dict[str, list[str]]
    """For some fields, the codes that sources which fit equally well mean differently."""
    shifted: list[str]
    """The fields whose numbers such sources count from different years."""


class _Fit(NamedTuple):
    """How well a source fits some rows. The earlier parts count first."""

    is_named: bool
    columns_in_common: int
    spelled_alike: int


def choose_plan(
    records: Records, dictionaries: Sequence[Dictionary], given: Sequence[str], named: str | None
) -> QueryPlan:
    """The plan of the source that has most of the `given` headers, or what several such plans agree on.

    A column that this source lacks is read as another source's is, or else as the field of its name.
    """
    lineup, shown = records.lineup, [name for _, name in records.shown()]
    headers = dict(zip(align(records.names, given), given, strict=True))
    ranks = _ranks(records, headers, named)

    feeds: list[Feed] = []
    readers: dict[str, list[str]] = {}
    for sources in ranks:
        layouts = [layout for source in sources for layout in lineup.layouts_of(source)]
        for feed in settled_layout(layouts, headers, shown, feeds).feeds[len(feeds) :]:
            feeds.append(_with_agreed_order(feed, layouts))
            readers |= dict.fromkeys(feed.fields.values(), sources)
    by_name = Layout({}, {}, [Feed([name], {WHOLE: name}, "") for name in shown])
    feeds = settled_layout([by_name], headers, shown, feeds).feeds

    everyone = [source for sources in ranks for source in sources]
    notations, recodes, ambiguous = [], {}, {}
    for dictionary in dictionaries:
        name = dictionary.field.name
        notations.append(_notation(lineup, dictionary, readers.get(name, everyone)))
        recodes[name], ambiguous[name] = _shared_codes(lineup, dictionary, readers.get(name, []))

    shifted = [
        name
        for name, sources in readers.items()
        if len({each.offsets.get(name) for source in sources for each in lineup.layouts_of(source)}) > 1
    ]
    lacks_a_field = len({name for feed in feeds for name in feed.fields.values()}) < len(shown)
    # A column that was made of others can stand in for them where the rows lack those.
    spare = {name for layout in lineup.layouts for feed in layout.feeds for name in feed.echoes}
    known = set(records.names) - (spare - Layout(headers, {}, feeds).used_columns)
    return QueryPlan(
        layout=Layout(headers, {}, feeds, {name: own for name, own in recodes.items() if own}),
        notations=notations,
        source=everyone[0],
        is_of_source=len(ranks[0]) == 1,
        strange=[name for name in headers if name not in known] if lacks_a_field else [],
        ambiguous={name: codes for name, codes in ambiguous.items() if codes},
        shifted=shifted,
    )


def _ranks(records: Records, headers: Mapping[str, str], named: str | None) -> list[list[str]]:
    """The sources in lots that fit equally well, the best first."""
    lots: dict[_Fit, list[str]] = {}
    for source in records.source_names:
        own: dict[str, str] = {}
        for layout in records.lineup.layouts_of(source):
            own |= layout.headers
        fit = _Fit(source == named, len(own.keys() & headers), len(own.items() & headers.items()))
        lots.setdefault(fit, []).append(source)
    return [lots[fit] for fit in sorted(lots, reverse=True)]


def _with_agreed_order(feed: Feed, layouts: Sequence[Layout]) -> Feed:
    """A date that these sources split in different orders has its order open."""
    if feed.step != "split date":
        return feed
    alike = [each for layout in layouts for each in layout.feeds if same_feed(feed, each)]
    orders = {each.settings["order"] for each in alike} - {None}
    return replace(feed, settings=feed.settings | {"order": None}) if len(orders) > 1 else feed


def _notation(lineup: Lineup, dictionary: Dictionary, sources: Sequence[str]) -> Notation:
    """Where none of these sources has a convention, that of the others serves."""
    own = [notation_of(lineup.plans[source], dictionary.field) for source in sources]
    is_open = not any(each.convention for each in own)
    return own[0]._replace(convention=dictionary.usual.convention if is_open else agreed_convention(own))


def _shared_codes(
    lineup: Lineup, dictionary: Dictionary, sources: Sequence[str]
) -> tuple[dict[str, str], list[str]]:
    """The recodes on which these sources agree, and the codes on which they do not.

    A source means a code as it is written if it has no recode for it, and the field has that value.
    """
    by_source = list(_recodes_by_source(lineup, dictionary, sources))
    agreed, ambiguous = {}, []
    for code in dict.fromkeys(code for recodes in by_source for code in recodes):
        meanings = [recodes[code] for recodes in by_source if code in recodes]
        if len(meanings) < len(by_source) and dictionary.has(code):
            meanings.append(code)
        if len({meaning.casefold() for meaning in meanings}) == 1:
            agreed[code] = meanings[0]
        else:
            ambiguous.append(code)
    return agreed, ambiguous


def _recodes_by_source(
    lineup: Lineup, dictionary: Dictionary, sources: Sequence[str]
) -> Iterator[dict[str, str]]:
    """For each of the sources that fill the field."""
    field = dictionary.field
    for source in sources:
        layouts = [each for each in lineup.layouts_of(source) if fields_of(each, {field.name: field.shown})]
        recodes: dict[str, str] = {}
        for layout in reversed(layouts):
            recodes |= layout.recodes.get(field.name, {})
        if layouts:
            yield recodes
