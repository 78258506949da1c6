"""How full each field of a batch is, and how its values look."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis.feeds.shares import Share
from smered_rs.analysis.trust.reason import Reason
from smered_rs.core.arrays import Integers
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING

_EMPTIER: Final = 0.7
_NEARLY_EMPTY: Final = 0.25
"""A field's fill as a share of its usual fill, below which it needs a look, and below which links suffer."""
_SPARSE: Final = 0.2
"""A field that is filled less often than this may well be empty for a night."""
_MANY_MORE: Final = 0.4
"""Values look different if the share of some sort of them has grown by this much."""
_RARE_SHAPE: Final = 0.01
_OF_THE_BATCH: Final = ("row", "home", "unknown")
"""A sound batch may be of one day, one town or one office, so such fields may have one value or new ones."""


def reasons(
    old: Field, new: Field, history: Integers, sent: Integers, rows: str, is_identity: bool
) -> Iterator[Reason]:
    """`history` are some earlier records of the source, `sent` the new ones, and `rows` those in words."""
    before, now = old.codes[history], new.codes[sent]
    usual, filled = Share.of(before != MISSING), Share.of(now != MISSING)
    if usual.rate >= _SPARSE and filled.rate < _EMPTIER * usual.rate and filled.is_no_accident(usual):
        yield Reason(
            "poor" if is_identity and filled.rate < _NEARLY_EMPTY * usual.rate else "check",
            f"{new.name!r} has a usable value in {filled} of {rows}, and in {usual} of its earlier ones.",
        )
    before, now = before[before != MISSING], now[now != MISSING]
    if len(before) and len(now) and new.kind != "vector":
        for sort, earlier, share in _sorts(old, before, new, now, is_identity):
            if share.rate > earlier.rate + _MANY_MORE and share.is_no_accident(earlier):
                yield Reason(
                    "check",
                    f"{new.name!r} has {sort} in {share} of {rows}, and in {earlier} of its earlier ones.",
                )
                return


def _sorts(
    old: Field, before: Integers, new: Field, now: Integers, is_identity: bool
) -> Iterator[tuple[str, Share, Share]]:
    """Some sorts of value, each with its share in the history and in the batch."""
    earlier, sent = old.values.gather(before), new.values.gather(now)
    is_personal = new.about.scope not in _OF_THE_BATCH or (is_identity and new.kind in ("string", "text"))
    if is_personal:
        yield "one and the same value", _commonest(before), _commonest(now)
    if new.about.form != "number" and new.kind != "text":
        shapes = _shapes(earlier)
        usual = (
            shapes.value_counts(normalize=True)
            .filter(pl.col("proportion") >= _RARE_SHAPE)
            .to_series()
            .implode()
        )
        was_odd, is_odd = (~each.is_in(usual).to_numpy() for each in (shapes, _shapes(sent)))
        yield "values of an unusual shape", Share.of(was_odd), Share.of(is_odd)
    if is_personal or new.kind == "category":
        holders = old.counts()
        is_known = sent.is_in(old.values.filter(old.values.is_in(sent.implode())).implode()).to_numpy()
        yield "values that no other record has", Share.of(holders[before] == 1), Share.of(~is_known)


def _commonest(codes: Integers) -> Share:
    return Share(int(np.unique(codes, return_counts=True)[1].max()), len(codes))


def _shapes(values: pl.Series) -> pl.Series:
    """Words as "a", and digits as "9". Where there are only digits and dashes, their number counts too."""
    digits = values.alias("shape").str.replace_all("[0-9]", "9")
    mixed = digits.str.replace_all(r"\p{L}[\p{L}\p{M} '.-]*", "a").str.replace_all("9+", "9")
    return digits.zip_with(digits.str.contains("^[9-]+$"), mixed)
