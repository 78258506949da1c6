"""A stratified random sample of pairs, and what a person's answers to it say of all the pairs.

The pairs that an audit can ask about come in blocks. A linked pair is a block by itself. Two clusters make
one block of all their pairs, if a draw links any of those or the search finds one alike. The strata follow
from the run alone, so a sheet need not carry them. An audit by subgroup names its column in `DESIGN`.
"""

from __future__ import annotations

from functools import cached_property
from typing import Final, NamedTuple

import numpy as np
import polars as pl

from smered_rs.analysis import matching
from smered_rs.analysis.learning import choosing
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.expected import Links
from smered_rs.core.arrays import Floats, Integers, Mask, first_maxima, pack, ranges, unpack
from smered_rs.errors import InputError

DESIGN: Final = "audit_by"
_LINKED_BANDS: Final = (0.9, 0.99)
"""The probabilities that part the first three strata, of linked pairs."""
_LIKELY: Final = 0.1
"""Unlinked clusters with a pair this probable are the fourth stratum. Any other draw's are the fifth."""
_LEAST_LOG_ODDS: Final = -8.0
"""The sixth holds each cluster's nearest look-alike that no draw links to it, if the odds reach this."""
_LINKED_SHARE: Final = 2 / 3
"""The share of the questions that are about linked pairs."""
_STRATA: Final = 6
_LINKED: Final = np.arange(_STRATA) < 3
_DRAWS: Final = 2000
_FEWEST_COMPARED: Final = 5
_COMPARED: Final = 100
_AUDITS: Final = 20
"""So many of a sheet's pairs, at least and at most, are set against the questions, beside those of so many
audits."""


class Findings(NamedTuple):
    estimate: Links
    draws: Links
    """From the estimate's uncertainty."""
    is_known: dict[str, Mask]
    """For each score and subgroup, whether there is an answer on every side that the score rests on."""


class Frame:
    """Every pair that an audit can ask about, by stratum."""

    def __init__(self, results: Results) -> None:
        self._results, self._leaders = results, results.clusters.binder.leaders
        self._sizes = np.bincount(self._leaders, minlength=len(self._leaders))
        a, b, self._probability = (column.to_numpy() for column in matching.pairs(results.sets, 0))
        self._sampled, apart = pack(a, b), self._leaders[a] != self._leaders[b]

        drawn, block = np.unique(self._blocks_of(a[apart], b[apart]), return_inverse=True)
        is_likely = np.bincount(block, self._probability[apart] >= _LIKELY) > 0
        alike = np.setdiff1d(self._look_alikes(), drawn)
        order = np.argsort(blocks := np.concatenate([drawn, alike]))
        self._blocks = blocks[order].astype(np.uint64)
        self._block_strata = np.concatenate([np.where(is_likely, 3, 4), np.full(len(alike), 5)])[order]

    def sample(self, count: int, random: np.random.Generator, design: Integers | None = None) -> pl.DataFrame:
        """`a`, `b` and `probability` of so many pairs, or of all if there are no more, in random order.

        With a `design`, which numbers each record's subgroup, the subgroups get equal shares of them.
        """
        design = np.zeros(len(self._leaders), np.int64) if design is None else design
        sizes, parts = self._pairs_in(design), [np.empty((0, 2), np.int64)]
        for group, share in enumerate(_equal_shares(sizes.sum(axis=0), count).tolist()):
            for stratum, asked in enumerate(_allocate(sizes[:, group], share)):
                if asked:
                    places = random.choice(sizes[stratum, group], asked, replace=False)
                    parts.append(self._pairs_at(stratum, design == group, places).astype(np.int64))
        a, b = np.sort(random.permutation(np.concatenate(parts)), axis=1).astype(np.uint32).T
        return pl.DataFrame({"a": a, "b": b, "probability": self._probability_of(a, b)})

    def are_questions(self, pairs: Integers) -> bool:
        """Whether far more of these pairs are among the run's best questions than those of any audit are.

        A sheet does not say where it came from, and may hold only some of the questions.
        """
        pairs = pairs[:_COMPARED]
        if len(pairs) < _FEWEST_COMPARED or not self._results.run.settings.is_default_model:
            return False
        best, random = self._best_questions[: 3 * len(pairs)], np.random.default_rng(0)

        def share(pairs: Integers) -> float:
            return float(np.isin(pack(*np.sort(pairs, axis=1).T), best).sum() / max(len(pairs), 1))

        audits = (self.sample(len(pairs), random).select("a", "b").to_numpy() for _ in range(_AUDITS))
        return share(pairs) > 1 / 2 and share(pairs) > (1 + max(map(share, audits))) / 2

    @cached_property
    def _best_questions(self) -> Integers:
        return pack(*choosing.best(self._results, 3 * _COMPARED).T)

    def links(
        self, pairs: Integers, same: Mask, subgroup: Integers | None, design: Integers | None = None
    ) -> Findings:
        """What the answers say of all the links.

        In each stratum and subgroup, the share of true pairs has Jeffreys' prior. Under a `design`, an answer
        weighs as many unasked pairs as it stands for, and the answers count as Kish's effective number.
        """
        subgroup = np.zeros(len(self._leaders), np.int64) if subgroup is None else subgroup
        sizes, strata = self._pairs_by(subgroup), self._strata_of(*pairs.T)
        if (strata < 0).any():
            a, b = pairs[np.argmin(strata)]
            raise InputError(
                f"No audit of this run asks about the records {a} and {b}. Use a sheet from this run's "
                "audit(), with no rows added: after add(), draw a new one."
            )
        weight = np.ones(len(pairs)) if design is None else self._weights(pairs, strata, design)

        def total(values: Floats) -> Floats:
            sums = np.zeros(sizes.shape)
            np.add.at(sums, (strata[:, None], subgroup[pairs]), values[:, None] / 2)
            return sums

        known, rest = total(same.astype(np.float64)), np.maximum(sizes - total(np.ones(len(pairs))), 0)
        scale, random = total(weight) / np.maximum(total(weight**2), 1e-9), np.random.default_rng(0)
        asked, yes = scale * total(weight), scale * total(weight * same)

        # A subgroup without answers in a stratum takes the stratum's share, or else that of its side.
        on_side = np.array([yes[side].sum() / max(asked[side].sum(), 1e-9) for side in (~_LINKED, _LINKED)])
        share = np.where(asked.sum(1) > 0, yes.sum(1) / np.maximum(asked.sum(1), 1e-9), on_side[1 * _LINKED])
        share = np.where(asked > 0, yes / np.maximum(asked, 1e-9), share[:, None])
        drawn = random.beta(yes[..., None] + 0.5, (asked - yes)[..., None] + 0.5, (*sizes.shape, _DRAWS))
        halves = (2 * rest).round().astype(np.int64)[..., None]

        def links(true: Floats) -> Links:
            return Links(sizes[_LINKED].sum(0)[:, None], true[_LINKED].sum(0), true.sum(0))

        is_whole = np.all([asked[side].any(0) | ~sizes[side].any(0) for side in (_LINKED, ~_LINKED)], axis=0)
        return Findings(
            links((known + rest * share)[..., None]),
            links(known[..., None] + random.binomial(halves, drawn) / 2),
            {"precision": np.asarray(asked[_LINKED].any(0))}
            | dict.fromkeys(("recall", "f1"), is_whole & asked.any(0)),
        )

    def _weights(self, pairs: Integers, strata: Integers, design: Integers) -> Floats:
        sizes, cell = self._pairs_in(design), (strata, design[self._leaders[pairs].min(axis=1)])
        asked = np.zeros(sizes.shape)
        np.add.at(asked, cell, 1)
        return np.asarray(np.maximum(sizes[cell] / asked[cell] - 1, 1e-3))

    def _blocks_of(self, a: Integers, b: Integers) -> Integers:
        one, other = self._leaders[a], self._leaders[b]
        return pack(np.minimum(one, other), np.maximum(one, other))

    def _look_alikes(self) -> Integers:
        scorer = self._results.scorer
        pairs = scorer.look_alikes()
        pairs = pairs[self._leaders[pairs[:, 0]] != self._leaders[pairs[:, 1]]]
        log_odds = scorer.compare(pairs)[1] + self._results.run.fit.learned["log_prior_odds"]
        pairs, log_odds = pairs[log_odds >= _LEAST_LOG_ODDS], log_odds[log_odds >= _LEAST_LOG_ODDS]
        if not len(pairs):
            return np.empty(0, np.uint64)
        order = np.argsort(ends := self._leaders[pairs].ravel(), kind="stable")
        best = pairs[order[first_maxima(log_odds[order // 2], ends[order])] // 2]
        return np.unique(self._blocks_of(*best.T))

    @cached_property
    def _by_cluster(self) -> tuple[Integers, Integers]:
        """The records in the order of their clusters, and where each leader's cluster starts."""
        return np.argsort(self._leaders, kind="stable"), np.cumsum(self._sizes) - self._sizes

    @cached_property
    def _linked(self) -> tuple[Integers, Integers]:
        """Every linked pair, and its stratum."""
        records, starts = self._by_cluster
        leaders, places = self._leaders[records], np.arange(len(records))
        later = starts[leaders] + self._sizes[leaders] - places - 1
        a, b = np.repeat(records, later), records[ranges(places + 1, later)]
        return np.column_stack([a, b]), self._strata_of(a, b)

    def _probability_of(self, a: Integers, b: Integers) -> Floats:
        place = _find(self._sampled, pack(np.minimum(a, b), np.maximum(a, b)))
        return np.asarray(np.append(self._probability, 0.0)[place])

    def _strata_of(self, a: Integers, b: Integers) -> Integers:
        """-1 for a pair that is in none."""
        apart = np.append(self._block_strata, -1)[_find(self._blocks, self._blocks_of(a, b))]
        linked = np.digitize(self._probability_of(a, b), _LINKED_BANDS)
        return np.where((self._leaders[a] == self._leaders[b]) & (a != b), linked, apart)

    def _pairs_by(self, subgroup: Integers) -> Floats:
        """The pairs in each stratum and subgroup. A pair counts half to each of its records' subgroups."""
        (pairs, strata), counts = self._linked, np.zeros((_STRATA, int(subgroup.max()) + 1))
        np.add.at(counts, (strata[:, None], subgroup[pairs]), 0.5)
        for stratum in np.flatnonzero(~_LINKED):
            ends = np.array(unpack(self._blocks[self._block_strata == stratum]))
            partners = np.bincount(ends.ravel(), self._sizes[ends[::-1].ravel()], len(subgroup))
            counts[stratum] = np.bincount(subgroup, partners[self._leaders]) / 2
        return counts

    def _pairs_in(self, design: Integers) -> Integers:
        """The same for drawing them, where a pair is in the subgroup of its first cluster's first record."""
        (pairs, strata), counts = self._linked, np.zeros((_STRATA, int(design.max()) + 1), np.int64)
        np.add.at(counts, (strata, design[self._leaders[pairs[:, 0]]]), 1)
        one, other = unpack(self._blocks)
        np.add.at(counts, (self._block_strata, design[one]), self._sizes[one] * self._sizes[other])
        return counts

    def _pairs_at(self, stratum: int, among: Mask, places: Integers) -> Integers:
        if _LINKED[stratum]:
            pairs, strata = self._linked
            return np.asarray(pairs[(strata == stratum) & among[self._leaders[pairs[:, 0]]]][places])
        (records, starts), (one, other) = (
            self._by_cluster,
            unpack(self._blocks[(self._block_strata == stratum) & among[unpack(self._blocks)[0]]]),
        )
        ends = np.cumsum(self._sizes[one] * self._sizes[other])
        block = np.searchsorted(ends, places, side="right")
        first, second = np.divmod(ends[block] - 1 - places, self._sizes[other[block]])
        return np.column_stack([records[starts[one[block]] + first], records[starts[other[block]] + second]])


def _find(keys: Integers, wanted: Integers) -> Integers:
    """The place of each wanted key among some ascending ones, or -1."""
    places = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, np.uint64(0))[places] == wanted, places, -1)


def _equal_shares(sizes: Integers, count: int) -> Integers:
    """What a small subgroup cannot take goes to the others."""
    shares = np.zeros(len(sizes), np.int64)
    for done, group in enumerate(np.argsort(sizes, kind="stable")):
        shares[group] = min(sizes[group], (count - shares.sum()) // (len(sizes) - done))
    return shares


def _allocate(sizes: Integers, count: int) -> Integers:
    """The questions for each stratum: by the root of its size within its side, and no more than it holds."""
    asked, count = np.zeros(_STRATA, np.int64), min(count, int(sizes.sum()))
    linked = min(max(round(_LINKED_SHARE * count), count - sizes[~_LINKED].sum()), sizes[_LINKED].sum())
    for question in range(count):
        is_open = (asked < sizes) & (_LINKED if question < linked else ~_LINKED)
        asked[np.argmax(np.where(is_open, np.sqrt(sizes) / (asked + 0.01), -1))] += 1
    return asked
