"""The pairs of a column and a field that are worth a close look, where there are too many to try them all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from smered_rs.ingest.lineup.samples import Sample, Target
from smered_rs.ingest.roles.headers import header_words

_MOST_PAIRS: Final = 1_600
"""Forty columns against forty fields are all tried, in a second or two."""
_FEWEST_EACH: Final = 2
"""A rival is needed to see that a pairing is ambiguous."""


def shortlist(columns: Sequence[Sample], targets: Sequence[Target]) -> list[tuple[Sample, Target]]:
    """All pairs; or each column's and each field's likeliest, by their values, roles and headers."""
    if len(columns) * len(targets) <= _MOST_PAIRS:
        return [(column, target) for column in columns for target in targets]
    targets = sorted(targets, key=lambda target: target.name)
    likeness = _overlaps([each.shares for each in columns], [each.sample.shares for each in targets])
    likeness += _overlaps(list(map(_labels, columns)), list(map(_labels, targets)))
    most = max(_MOST_PAIRS // (len(columns) + len(targets)), _FEWEST_EACH)
    chosen = np.zeros(likeness.shape, np.bool_)
    for axis, others in ((1, len(targets)), (0, len(columns))):
        best = np.argsort(-likeness, axis, kind="stable").take(range(min(most, others)), axis)
        np.put_along_axis(chosen, best, True, axis)
    return [(columns[row], targets[other]) for row, other in np.argwhere(chosen).tolist()]


def _labels(each: Sample | Target) -> dict[str, float]:
    """The words of its header share a weight of 1, and its role has as much."""
    words = header_words(each.name)
    role = {f"{each.meaning.role} of {each.meaning.subject}": 1.0} if each.meaning.role else {}
    return {word: 1 / len(words) for word in words} | role


def _overlaps(
    ours: Sequence[Mapping[str, float]], theirs: Sequence[Mapping[str, float]]
) -> NDArray[np.float64]:
    """For every pair, the sum over words of the smaller share. Only shared words cost time."""
    holders: dict[str, list[int]] = {}
    for other, shares in enumerate(theirs):
        for word in shares:
            holders.setdefault(word, []).append(other)
    index = {
        word: (np.array(own), np.array([theirs[at][word] for at in own])) for word, own in holders.items()
    }
    found = np.zeros((len(ours), len(theirs)))
    for row, shares in zip(found, ours, strict=True):
        for word in filter(index.__contains__, shares):
            others, weights = index[word]
            row[others] += np.minimum(weights, shares[word])
    return found
