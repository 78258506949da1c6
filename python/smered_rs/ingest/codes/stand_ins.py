"""A whole identity that stands in for the unknown, as one name and birthday on sixty strangers does.

A real individual with sixty rows is told from that by the other fields, in which its rows agree.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arrays import Integers
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING

Codes = NDArray[np.uint32]

_CROWD: Final = 10
_MOST_CROWDS: Final = 50
_BEYOND_CHANCE: Final = 10
"""A crowd has so many times the rows that common names would bring together."""
_FEWEST_PAIRS: Final = 10
_CORROBORATES: Final = 0.3
"""A witness is a field in which two rows of one identity agree so much more often than any two do."""
_RARELY: Final = 0.02
_FILLED: Final = 0.4
_USUALLY_FILLED: Final = 0.7
_THEIRS: Final = 1 / 3
"""A value is set aside if such crowds are this share of its holders."""


def find(fields: Sequence[Field], codes_of: Callable[[Field], Codes], source: Codes) -> dict[str, list[int]]:
    """The codes to set aside, by field. `codes_of` gives those of some records, of these sources."""
    names = [field for field in fields if field.about.scope in ("identity", "family")]
    others = [field for field in fields if field.about.scope not in ("identity", "family", "row")]
    if len(names) < 2 or not others:
        return {}
    codes, keys = list(map(codes_of, names)), np.zeros(len(source), np.uint64)
    for own in codes:
        keys *= np.uint64(0x9E37_79B9_7F4A_7C15)
        keys += own
    is_named = np.sum([own != MISSING for own in codes], axis=0, dtype=np.uint8) > 1
    ordered = keys[is_named]
    ordered.sort()
    if not np.any(ordered[_CROWD - 1 :] == ordered[: 1 - _CROWD]):
        return {}
    rows = np.flatnonzero(is_named)[np.argsort(keys[is_named], kind="stable")]
    starts = np.flatnonzero(np.diff(ordered, prepend=ordered[0] + np.uint64(1)))
    sizes = np.diff(starts, append=len(rows))
    is_a_pair = (ordered[1:] == ordered[:-1]) & (np.repeat(sizes, sizes)[1:] < _CROWD)
    pairs = np.stack([rows[:-1][is_a_pair], rows[1:][is_a_pair]])
    witnesses = [own for field in others if _is_a_witness(field, own := codes_of(field), pairs)]
    largest = np.argsort(-sizes, kind="stable")[:_MOST_CROWDS]
    crowds = [rows[starts[at] :][: sizes[at]] for at in largest if sizes[at] >= _CROWD]
    # Empty fields alone are weaker evidence, and count only against a crowd far larger than is usual.
    outlier = _BEYOND_CHANCE / 2 * sizes[largest[:_CROWD][-1]]
    crowds = [
        crowd
        for crowd in crowds
        if _is_beyond_chance(crowd, codes) and _are_strangers(crowd, witnesses, source, len(crowd) >= outlier)
    ]
    found = {field.name: _theirs(field, own, crowds) for field, own in zip(names, codes, strict=True)}
    return {name: own for name, own in found.items() if own}


def _agreement(codes: Codes) -> float:
    counts = np.unique(codes[codes != MISSING], return_counts=True)[1].astype(float)
    return float(counts @ (counts - 1) / max(counts.sum() * (counts.sum() - 1), 1))


def _is_a_witness(field: Field, codes: Codes, pairs: Integers) -> bool:
    """Where too few identities recur to show it, the role says."""
    both, chance = codes[pairs][:, (codes[pairs] != MISSING).all(axis=0)], _agreement(codes[:100_000])
    if chance > _CORROBORATES / 3:
        return False
    if both.shape[1] < _FEWEST_PAIRS:
        return field.about.scope in ("home", "contact", "individual")
    return bool(np.mean(both[0] == both[1]) >= chance + _CORROBORATES)


def _is_beyond_chance(crowd: Integers, codes: Sequence[Codes]) -> bool:
    values = ((own, own[crowd[0]]) for own in codes if own[crowd[0]] != MISSING)
    shares = [(np.count_nonzero(own == value) - len(crowd) + 1) / len(own) for own, value in values]
    return bool(len(crowd) >= _BEYOND_CHANCE * len(codes[0]) * np.prod(shares))


def _are_strangers(crowd: Integers, witnesses: Sequence[Codes], source: Codes, is_an_outlier: bool) -> bool:
    """No witness agrees in them. One differs as among strangers, or is empty where others are full."""
    against = False
    for codes in witnesses:
        if np.mean(codes[crowd] != MISSING) >= _FILLED:
            if _agreement(codes[crowd]) > 3 * _agreement(codes[:100_000]) + _RARELY:
                return False
            against = True
        elif is_an_outlier:
            against |= bool(np.mean(codes[np.isin(source, source[crowd])] != MISSING) >= _USUALLY_FILLED)
    return against


def _theirs(field: Field, codes: Codes, crowds: Sequence[Integers]) -> list[int]:
    """A birth date goes however many others have it, since it is what would link the crowd."""
    held = codes[np.concatenate(crowds)] if crowds else codes[:0]
    values, counts = np.unique(held[held != MISSING], return_counts=True)
    least = 0 if field.role == "birth_date" else _THEIRS
    pairs = zip(values.tolist(), counts, strict=True)
    return [value for value, count in pairs if count >= least * np.count_nonzero(codes == value)]
