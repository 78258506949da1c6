"""The plainest links between a table and the earlier ones, and what agrees in them.

Rows are linked by the rare words that they share, in whichever columns, so no pairing of columns is assumed.
Columns that hold the same thing then agree in those links, and a birth date and a visit's date do not.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Final, NamedTuple, TypeVar

from smered_rs.ingest.lineup.samples import Sample, Target, Words
from smered_rs.ingest.roles.table import ROLES

_MOST_PAIRS_A_WORD: Final = 16
_MOST_COLUMNS: Final = 40
"""More would cost time, and their chance agreements would drown the few words that show a link."""
_MOST_LINKS: Final = 1_000
_FEWEST_LINKS: Final = 3
ENOUGH_LINKS: Final = 30
"""So many links can refute a pairing. Unless there are so many strong ones, fewer are used."""

Item = TypeVar("Item", str, Words)
Side = TypeVar("Side", Sample, Target)


class Agreement(NamedTuple):
    links: int
    share: float
    """The share of the links in which the two agree."""
    chance: float
    """The same for rows that are paired at random."""

    @property
    def beyond_chance(self) -> float:
        """Cohen's kappa: 0 for unrelated columns, and 1 for equal ones."""
        return (self.share - self.chance) / (1 - self.chance)

    @property
    def is_real(self) -> bool:
        """Whether the agreement is four standard deviations above chance, and rests on a few links."""
        excess = self.links * (self.share - self.chance)
        spread = math.sqrt(self.links * self.chance * (1 - self.chance))
        return self.links * self.share >= _FEWEST_LINKS and excess > 4 * spread


class _Candidate(NamedTuple):
    row: int
    other: int
    shared: dict[str, tuple[float, set[str]]]
    """For each shared word: minus the log of its frequency, and the columns that hold it in `row`."""


class PlainLinks:
    """They are found on first use, which sources with the same columns never need."""

    def __init__(
        self, columns: Sequence[Sample], targets: Sequence[Target], sizes: Mapping[int, int]
    ) -> None:
        """`sizes` has the sampled rows of each earlier table, by its number."""
        self._columns = _most_telling({column: column for column in columns})
        self._targets = _most_telling({target: target.sample for target in targets if target.samples})
        self._sizes, self._names = dict(sizes), {column.name for column in self._columns}
        self._without: dict[frozenset[str], list[tuple[int, int]]] = {}
        self._earlier: dict[str, list[Words]] = {}

    def agreement(self, column: Sample, target: Target) -> Agreement | None:
        """None where the links are too few to tell."""
        pairs = self.keys(column, target)
        if len(pairs) < _FEWEST_LINKS:
            return None
        ours, theirs = zip(*pairs, strict=True)
        # Neighbouring links are alike in the rarity of their words, so strangers are taken from far apart.
        shifts = {
            1 + (len(pairs) * step // 7) % (len(pairs) - 1)
            for step in range(3, 4 if len(pairs) > 200 else 10)
        }
        chance = sum(_agreeing(ours, theirs[shift:] + theirs[:shift]) for shift in shifts) / len(shifts)
        return Agreement(len(pairs), _agreeing(ours, theirs), chance) if chance < 0.9 else None

    def keys(self, column: Sample, target: Target) -> list[tuple[Words, Words]]:
        """Both cells in each link that has both, and that would be plain without this column."""
        links = self._links(frozenset(column.columns))
        return _gather(links, column.keys, self._keys(target)) if links else []

    def folded(self, column: Sample, target: Target) -> list[tuple[str, str]]:
        """The same cells as folded text."""
        links = self._links(frozenset(column.columns))
        return _gather(links, column.folded, self._stack(target, attrgetter("folded"), "")) if links else []

    def _links(self, without: frozenset[str]) -> list[tuple[int, int]]:
        without &= self._names
        if without not in self._without:
            # Strangers that share words this rare are expected less than once for each row.
            least = math.log(max(sum(self._sizes.values()), len(self._columns[0].cells))) + 1
            scores = (
                (math.fsum(weight for weight, where in shared.values() if not where <= without), row, other)
                for row, other, shared in self._candidates
            )
            best = {row: (score, other) for score, row, other in sorted(scores) if score >= least}
            ranked = sorted(best.items(), key=lambda link: link[1], reverse=True)
            # Columns that go together, as a town and a postcode do, make neighbours seem linked.
            strong = sum(score >= 1.5 * least for score, _ in best.values())
            kept = ranked[: strong if strong >= ENOUGH_LINKS else ENOUGH_LINKS - 1]
            self._without[without] = sorted((row, other) for row, (_, other) in kept)
        return self._without[without]

    @cached_property
    def _candidates(self) -> list[_Candidate]:
        """The likeliest of the pairs of rows that share a rare word, or that agree on the same-named
        columns.
        """
        ours = _rows([column.keys for column in self._columns])
        theirs = _rows([self._keys(target) for target in self._targets])
        here, there = (Counter(chain.from_iterable(rows)) for rows in (ours, theirs))
        weights = {
            word: -math.log(max(here[word] / len(ours), there[word] / len(theirs)))
            for word in here.keys() & there.keys()
        }
        rare = {word for word in weights if here[word] * there[word] <= _MOST_PAIRS_A_WORD}
        holders: dict[str, list[int]] = {}
        for other, held in enumerate(theirs):
            for word in held & rare:
                holders.setdefault(word, []).append(other)
        pairs = self._equal_rows()
        for row, held in enumerate(ours):
            pairs.update((row, other) for word in held & rare for other in holders[word])
            if len(pairs) > _MOST_PAIRS_A_WORD * 2 * _MOST_LINKS:
                break

        def score(pair: tuple[int, int]) -> tuple[float, tuple[int, int]]:
            return -math.fsum(map(weights.__getitem__, ours[pair[0]] & theirs[pair[1]])), pair

        def candidate(row: int, other: int) -> _Candidate:
            shared = {word: (weights[word], set[str]()) for word in ours[row] & theirs[other]}
            for column in self._columns:
                for word in shared.keys() & column.keys[row]:
                    shared[word][1].add(column.name)
            return _Candidate(row, other, shared)

        return [candidate(*pair) for pair in heapq.nsmallest(_MOST_LINKS, pairs, key=score)]

    def _equal_rows(self) -> set[tuple[int, int]]:
        """The rows that alone agree on all same-named columns.

        A survey's codes have no rare word to go by.
        """
        same = [(c.keys, self._keys(t)) for c in self._columns for t in self._targets if c.name in t.aliases]
        if not same:
            return set()
        ours, theirs = (_unique_rows(side) for side in zip(*same, strict=True))
        return set(sorted((ours[key], theirs[key]) for key in ours.keys() & theirs.keys())[:_MOST_LINKS])

    def _keys(self, target: Target) -> list[Words]:
        if target.name not in self._earlier:
            self._earlier[target.name] = self._stack(target, attrgetter("keys"), ())
        return self._earlier[target.name]

    def _stack(self, target: Target, cells: Callable[[Sample], list[Item]], missing: Item) -> list[Item]:
        parts = (
            cells(target.samples[n]) if n in target.samples else [missing] * size
            for n, size in self._sizes.items()
        )
        return list(chain.from_iterable(parts))


def _most_telling(samples: Mapping[Side, Sample]) -> list[Side]:
    """Of very many, those with a role that an individual has one of, and then those with the most values."""

    def rank(each: Side) -> tuple[bool, int, str]:
        role = ROLES.get(each.meaning.role or "")
        is_own = role is not None and role.single and not each.meaning.subject
        return not is_own, -len(samples[each].shares), each.name

    return list(samples) if len(samples) <= _MOST_COLUMNS else sorted(samples, key=rank)[:_MOST_COLUMNS]


def _rows(columns: Sequence[list[Words]]) -> list[frozenset[str]]:
    """The words of each row."""
    return [frozenset(chain.from_iterable(cells)) for cells in zip(*columns, strict=True)]


def _unique_rows(columns: Sequence[list[Words]]) -> dict[tuple[Words, ...], int]:
    rows = list(zip(*columns, strict=True))
    counts = Counter(rows)
    return {row: number for number, row in enumerate(rows) if counts[row] == 1}


def _gather(links: list[tuple[int, int]], ours: list[Item], theirs: list[Item]) -> list[tuple[Item, Item]]:
    return [(ours[row], theirs[other]) for row, other in links if ours[row] and theirs[other]]


def _agreeing(ours: Sequence[Words], theirs: Sequence[Words]) -> float:
    """The share of pairs that are equal but for spaces, or have over half of their words in common."""

    def agree(a: Words, b: Words) -> bool:
        if len(a) == len(b) == 1:
            return a == b
        return 2 * len(set(a).intersection(b)) > len({*a, *b}) or "".join(a) == "".join(b)

    return sum(map(agree, ours, theirs)) / len(ours)
