"""The pairs from which questions are chosen. They also hold a correction back where no answer speaks."""

from __future__ import annotations

from typing import Final, NamedTuple

import numpy as np

from smered_rs.analysis.results import Results
from smered_rs.core.arrays import Integers, Mask, pack, unpack
from smered_rs.engine.scorer import Contrasts

OF_A_KIND: Final = 300
_SEARCHED: Final = 3000
"""The records whose links and look-alikes are looked at."""
_LINKS: Final = 20_000
"""At most so many of the draws' links are."""
_NEAREST: Final = 8
"""So many times `OF_A_KIND` of the most doubtful pairs are sampled too."""


class Pool(NamedTuple):
    pairs: Integers
    contrasts: Contrasts
    is_typical: Mask
    """Whether each was drawn at random, from the links or from the look-alikes."""

    @classmethod
    def of(cls, results: Results, fields: list[str], size: int = OF_A_KIND) -> Pool | None:
        """Of the links and of the look-alikes: the most doubtful, and some at random. None if there is no
        pair.
        """
        leaders, random = results.clusters.binder.leaders, np.random.default_rng(len(results.run.answers))
        pairs = random.permutation(_near(results, random))
        if not len(pairs):
            return None
        log_ratios, clusters = results.scorer.compare(pairs)[1], np.sort(leaders[pairs], axis=1)
        is_linked, typical, doubtful = clusters[:, 0] == clusters[:, 1], [], []
        for own, sign in ((np.flatnonzero(is_linked), 1), (np.flatnonzero(~is_linked), -1)):
            ranked = own[np.argsort(sign * log_ratios[own], kind="stable")]
            distinct = ranked[np.sort(np.unique(pack(*clusters[ranked].T), return_index=True)[1])]
            typical += [own[: size // 2], random.permutation(distinct[: _NEAREST * size])[:size]]
            doubtful.append(distinct[:size])
        taken = np.unique(np.concatenate(typical + doubtful))
        contrasts = results.scorer.contrasts(pairs[taken], leaders, fields)
        is_open = contrasts.is_open
        return cls(
            pairs[taken[is_open]], contrasts.only(is_open), np.isin(taken[is_open], np.concatenate(typical))
        )


def _near(results: Results, random: np.random.Generator) -> Integers:
    """Distinct pairs that a draw links or the search finds, and that no decision settles."""
    sets, records = results.sets, len(results.run.records)
    focus = random.random(records) < _SEARCHED / records
    entries = np.flatnonzero(focus[sets.members] & (sets.sizes[sets.owner] > 1))
    entries = entries[random.random(len(entries)) < _LINKS / max(len(entries), 1)]
    starts, sizes = sets.starts[sets.owner[entries]], sets.sizes[sets.owner[entries]]
    partners = starts + (entries - starts + random.integers(1, sizes)) % sizes
    pairs = np.concatenate(
        [sets.members[np.column_stack([entries, partners])], results.scorer.look_alikes(focus)]
    )
    pairs = np.column_stack(unpack(np.unique(pack(*np.sort(pairs, axis=1).T))))
    return pairs[_are_undecided(results, pairs)]


def _are_undecided(results: Results, pairs: Integers) -> Mask:
    """Whether neither the decisions so far, the rules nor `duplicates` imply an answer."""
    run, groups = results.run, results.clusters.required

    def keys(pairs: Integers) -> Integers:
        return pack(*np.sort(groups[pairs], axis=1).T)

    ends = groups[pairs]
    is_open = (ends[:, 0] != ends[:, 1]) & ~np.isin(keys(pairs), keys(run.constraints.cannot_link))
    for _, is_broken in run.constraints.conditions.broken_by(pairs[:, 0], pairs[:, 1]):
        is_open &= ~is_broken
    for source in np.flatnonzero(~np.array(run.settings.duplicates)):
        holds = np.zeros(len(groups), np.bool_)
        holds[groups[run.records.source == source]] = True
        is_open &= ~holds[ends].all(axis=1)
    return np.asarray(is_open)
