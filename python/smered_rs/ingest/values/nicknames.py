"""English given names and their short forms, from the package `nicknames`."""

from __future__ import annotations

from functools import cache


@cache
def nicknames() -> list[tuple[str, str]]:
    """Pairs of a name and one of its nicknames."""
    from nicknames import NickNamer

    return sorted((name, short) for name, shorts in NickNamer().nickname_lookup.items() for short in shorts)


@cache
def given_names() -> frozenset[str]:
    return frozenset(name for pair in nicknames() for name in pair)
