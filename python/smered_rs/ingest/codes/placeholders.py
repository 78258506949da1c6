"""The values of an identifier that identify nobody, such as 000000000."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Integers, Mask, pack, pairs_among
from smered_rs.core.fields import OF_A_PERSON, Field
from smered_rs.core.records import MISSING

_WORDS: Final = (
    r"^(unk(nown)?|missing|none|not(known|given|available|provided)|pending|refused|tb[acd]|x{3,})$"
)
_ZEROS, _NINES = "^0+$", "^9{4,}$"
_FEWEST_HOLDERS: Final = 5
"""Fewer records with one value and other details are taken at their identifier's word."""
_ALIKE: Final = 0.2
"""One individual's records agree on the other fields at least this much more often than any records do."""


def look_like(values: pl.Series, among: pl.Series) -> Mask:
    """Words, zeros and nines. Where the values run `among` 1 or 9998 too, the digits are just numbers."""
    is_word = values.str.contains(_WORDS)
    zeros, nines = values.str.contains(_ZEROS), values.str.contains(_NINES)
    if zeros.any() and among.str.contains("^0*1$").any():
        zeros = is_word
    if nines.any():
        nines &= ~(values.str.head(-1) + "8").is_in(among.implode())
    return (is_word | zeros | nines).fill_null(False).to_numpy()


def held_by_strangers(codes: NDArray[np.uint32], others: Sequence[NDArray[np.uint32]]) -> Integers:
    """The codes that several records share, though their `others` fields agree little more than anyone's."""
    counts = np.bincount(codes[codes != MISSING], minlength=1)
    common = np.flatnonzero(counts >= _FEWEST_HOLDERS)
    rows = np.flatnonzero(np.isin(codes, common))
    place, (beyond_chance, possible) = np.searchsorted(common, codes[rows]), np.zeros((2, len(common)))
    for other in others if len(common) else ():
        everyone, is_filled = np.bincount(other[other != MISSING], minlength=1), other[rows] != MISSING
        keys, alike = np.unique(pack(place[is_filled], other[rows][is_filled]), return_counts=True)
        pairs = pairs_among(np.bincount(place[is_filled], minlength=len(common)))
        equal = np.bincount((keys >> np.uint64(32)).astype(np.intp), pairs_among(alike), len(common))
        # The holders may be most of the records, so their own pairs say nothing of chance.
        chance = (pairs_among(everyone).sum() - equal) / np.maximum(pairs_among(everyone.sum()) - pairs, 1)
        beyond_chance += equal - chance * pairs
        possible += (1 - chance) * pairs
    return common[(possible > 0) & (beyond_chance < _ALIKE * possible)]


def witnesses(identifier: Field, fields: Sequence[Field]) -> list[Field]:
    """The fields that show whether records are of one individual: a person's own, or else all others."""
    others = [field for field in fields if field.name != identifier.name and field.about.scope != "row"]
    return [field for field in others if field.about.scope in OF_A_PERSON] or others
