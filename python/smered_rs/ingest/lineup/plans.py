"""Reading a source's plan, and filling in what it has left open."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Final

from smered_rs.core.fields import Field
from smered_rs.core.lineup import Feed, Layout, Lineup, Plan
from smered_rs.ingest.lineup.aligner import STATED
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values.dates import ORDERS, order_of
from smered_rs.ingest.values.numbers import MARKS
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS, Notation

CHOICES: Final[dict[str, Collection[str]]] = {"date_order": ORDERS, "decimal": MARKS}
"""The options that state a convention."""


def notation_of(plan: Plan, field: Field) -> Notation:
    return Notation.of(ReadOptions(**plan.options), field.about.form, plan.conventions.get(field.name))


def conventions_of(lineup: Lineup, source: str, option: str) -> set[str]:
    """The orders of dates, or the decimal marks, that a source's columns are read with."""
    feeds = [feed for layout in lineup.layouts_of(source) for feed in layout.feeds]
    split_orders = [feed.settings["order"] for feed in feeds if feed.step == "split date"]
    conventions = filter(None, [*lineup.plans[source].conventions.values(), *split_orders])
    return set(map(order_of, conventions)).intersection(CHOICES[option])


def usual_conventions(lineup: Lineup, sources: Iterable[str], field: Field) -> dict[str, str]:
    """The convention for a field in each of these sources whose other columns all follow one."""
    found = {
        source: conventions_of(lineup, source, CONVENTION_OPTIONS[field.about.form]) for source in sources
    }
    return {source: own.pop() for source, own in found.items() if len(own) == 1}


def may_stay_in_doubt(lineup: Lineup, field: Field) -> bool:
    """Whether later rows are read though their cells in a field are ambiguous.

    Too much rests on a birth date, and on a field that the user asked for.
    """
    return field.name in lineup.unnamed and field.about.scope != "identity"


def filled_options(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """An option that was given stays. Spellings of a missing value add up."""
    nulls = list(dict.fromkeys([*earlier.get("null_values", ()), *later.get("null_values", ())]))
    return {**later, **earlier} | ({"null_values": nulls} if nulls else {})


def by_fit(layouts: Iterable[Layout], headers: Collection[str]) -> list[Layout]:
    """First those that have most of these headers, and then those with the fewest others."""
    return sorted(layouts, key=lambda each: (-len(each.headers.keys() & headers), len(each.headers)))


def settled_layout(
    layouts: Sequence[Layout], headers: Mapping[str, str], fields: Collection[str], taken: Sequence[Feed] = ()
) -> Layout:
    """How a table with these headers is read, as far as some layouts settle it. It starts with `taken`.

    Feeds that have all their columns come before those that lack some.
    """
    feeds, recodes = list(taken), dict[str, dict[str, str]]()
    free = set(headers).difference(name for feed in taken for name in feed.inputs)
    unfed = set(fields).difference(name for feed in taken for name in feed.fields.values())
    ranked = by_fit(layouts, headers)
    offers = [(feed, layout) for layout in ranked for feed in layout.feeds]
    for feed, layout in sorted(offers, key=lambda offer: not headers.keys() >= set(offer[0].columns)):
        own = {part: name for part, name in feed.fields.items() if name in unfed}
        present = headers.keys() & feed.columns
        if own and present <= free and not free.isdisjoint(feed.inputs):
            feeds.append(replace(feed, fields=own))
            recodes |= {name: layout.recodes[name] for name in own.values() if name in layout.recodes}
            free.difference_update(feed.inputs)
            unfed.difference_update(own.values())
    roles, tried = dict[str, str](), dict[str, int]()
    for layout in reversed(ranked):
        roles |= {name: role for name, role in layout.roles.items() if name in headers}
        tried |= {name: count for name, count in layout.tried.items() if name in headers}
    return Layout(dict(headers), roles, feeds, recodes, tried)


def same_feed(one: Feed, other: Feed) -> bool:
    """Whether `one` does nothing that `other` does not."""
    return (one.columns, one.step) == (
        other.columns,
        other.step,
    ) and one.fields.items() <= other.fields.items()


def with_layout(lineup: Lineup, sources: Iterable[str], earlier: Sequence[int], layout: Layout) -> Lineup:
    """The lineup once these sources, which have the `earlier` layouts, have had a batch with this one."""
    own = [lineup.layouts[at] for at in earlier]
    nearest = by_fit(own, layout.headers)[0] if own else Layout({}, {}, [])
    merged, positions, layouts = _merged(nearest, layout), list(earlier), lineup.layouts
    if merged != nearest:
        layouts = [*layouts, merged]
        positions = [len(lineup.layouts) if lineup.layouts[at] is nearest else at for at in earlier]
        positions = positions or [len(lineup.layouts)]
    plans = {name: replace(lineup.plans.get(name, Plan([])), layouts=positions) for name in sources}
    return replace(lineup, layouts=layouts, plans=lineup.plans | plans)


def _merged(stored: Layout, layout: Layout) -> Layout:
    """A feed that the user stated, or that adds a column to an earlier one, outranks the earlier feeds."""
    first, feeds = [], list(stored.feeds)
    for feed in layout.feeds:
        at = next((at for at, each in enumerate(feeds) if same_feed(feed, each)), None)
        if at is not None:
            feeds[at] = replace(feeds[at], settings=feed.settings)
        if feed.why == STATED or (at is None and any(set(feed.columns) & set(f.columns) for f in feeds)):
            first.append(feed if at is None else feeds.pop(at))
        elif at is None:
            feeds.append(feed)
    leading = stored.feeds[: len(first)]
    return Layout(
        stored.headers | {name: own for name, own in layout.headers.items() if name not in stored.headers},
        layout.roles | stored.roles,
        (leading if all(feed in leading for feed in first) else first) + feeds,
        stored.recodes | layout.recodes,
        stored.tried | layout.tried,
    )
