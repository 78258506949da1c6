"""What was lined up, and what might have been, in words."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from smered_rs.core.fields import Description
from smered_rs.core.lineup import Feed, Layout, Swaps
from smered_rs.ingest.lineup.aligner import OWN_FIELD
from smered_rs.ingest.lineup.pairing import likeness
from smered_rs.ingest.lineup.samples import Sample, Target
from smered_rs.ingest.lineup.shortlist import shortlist
from smered_rs.ingest.names import quoted

_MOST_SUGGESTED = 5
_MOST_CODES = 3


def notes(
    tables: Sequence[tuple[str, Layout]], fields: Mapping[str, Description], swaps: Swaps | None
) -> list[str]:
    """`tables` has the label and the layout of each."""
    shown = {name for field, known in fields.items() for name in (field, *known.together_with)}
    found = [note for label, layout in tables for note in folded(label, layout)]
    found += [note for label, layout in tables for note in recoded(label, layout)]
    found += [note for label, layout in tables for note in lined_up(label, layout, shown)]
    for name, known in fields.items():
        if known.together_with:
            way = "as one list" if known.members else "as one point, by distance"
            found.append(f"Compared {quoted([name, *known.together_with])} {way}.")
    if swaps:
        found.append(
            f"In some rows {swaps.given!r} and {swaps.family!r} have changed places, and were put back."
        )
    return found


def folded(label: str, layout: Layout) -> list[str]:
    """One note that lists the columns which restate others, if there are any."""
    by_hosts: dict[tuple[str, ...], list[str]] = {}
    for name, hosts in layout.folded.items():
        own = tuple(layout.headers.get(host, host) for host in hosts)
        by_hosts.setdefault(own, []).append(layout.headers.get(name, name))
    listed = [f"{quoted(names)} into {' + '.join(map(repr, hosts))}" for hosts, names in by_hosts.items()]
    return [f"Folded the columns of {label} that restate others: {'; '.join(listed)}."] if listed else []


def recoded(label: str, layout: Layout) -> list[str]:
    found = [
        f"Compared {name!r} of {label} with {offset:+} added, as its links to the other sources show."
        for name, offset in layout.offsets.items()
    ]
    for name, recode in layout.recodes.items():
        columns = next(feed.columns for feed in layout.feeds if name in feed.fields.values())
        some = ", ".join(f"{old!r} as {new!r}" for old, new in list(recode.items())[:_MOST_CODES])
        more = f" and {len(recode) - _MOST_CODES} more" if len(recode) > _MOST_CODES else ""
        found.append(f"In {quoted(columns)} of {label}, read {some}{more}.")
    return found


def lined_up(label: str, layout: Layout, fields: Collection[str]) -> list[str]:
    """One note that lists the columns which fill a field of another name, if there are any."""

    def words(feed: Feed) -> str:
        columns = " + ".join(repr(layout.headers.get(name, name)) for name in feed.columns)
        return f"{columns} as {' + '.join(repr(name) for name in feed.fields.values() if name in fields)}"

    feeds = [
        feed
        for feed in layout.feeds
        if feed.columns != list(feed.fields.values()) and any(name in fields for name in feed.fields.values())
    ]
    return [f"Lined up {label}: {', '.join(map(words, feeds))}."] if feeds else []


def suggestions(
    columns: Mapping[str, Sample], layout: Layout, targets: Mapping[str, Target]
) -> list[tuple[str, str]]:
    """The likeliest pairings of a column that lined up with nothing and a field that its table lacks."""
    used = {name for feed in layout.feeds if feed.why != OWN_FIELD for name in feed.columns}
    fed = {name for feed in layout.feeds for name in feed.fields.values()}
    pairs = shortlist(
        [columns[name] for name in sorted(columns) if name not in used],
        [target for target in targets.values() if target.name not in fed],
    )
    ranked = sorted((-likeness(column, target), column.name, target.name) for column, target in pairs)
    found: dict[str, str] = {}
    for _, name, field in ranked:
        if name not in found and field not in found.values():
            found[name] = field
    return list(found.items())[:_MOST_SUGGESTED]
