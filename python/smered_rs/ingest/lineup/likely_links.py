"""The rows of two tables that share far more than strangers do, though nothing that they share is rare."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain, combinations
from typing import Final

_MOST_TOKENS: Final = 6
"""A row is searched by the pairs of its rarest tokens, so many of them."""
_MOST_HOLDERS: Final = 8
_MOST_LINKS: Final = 2_000


def likely_links(ours: Sequence[set[str]], theirs: Sequence[set[str]]) -> list[tuple[int, int]]:
    """Each row has its tokens. A link is the best of both its rows, and likelier than not."""
    here, there = (Counter(chain.from_iterable(rows)) for rows in (ours, theirs))
    weights = {
        token: -math.log(max(here[token] / len(ours), there[token] / len(theirs)))
        for token in here.keys() & there.keys()
    }

    def keys(row: set[str]) -> combinations[tuple[str, str]]:
        rarest = sorted(row & weights.keys(), key=lambda token: (-weights[token], token))
        return combinations(rarest[:_MOST_TOKENS], 2)

    holders: dict[tuple[str, str], list[int]] = {}
    for other, row in enumerate(theirs):
        for key in keys(row):
            holders.setdefault(key, []).append(other)
    scored = []
    for own, row in enumerate(ours):
        lists = (holders.get(key, ()) for key in keys(row))
        for other in {other for each in lists if len(each) <= _MOST_HOLDERS for other in each}:
            scored.append((math.fsum(weights[token] for token in row & theirs[other]), own, other))
    least, links, taken = math.log(max(len(ours), len(theirs))) + 1, [], (set[int](), set[int]())
    for score, own, other in sorted(scored, reverse=True):
        if score >= least and own not in taken[0] and other not in taken[1]:
            links.append((own, other))
            taken[0].add(own)
            taken[1].add(other)
    return links[:_MOST_LINKS]
