"""`identifiers`, `must_agree` and `in_order`: as they are stated, and what they read of each record."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.arguments import is_iterable
from smered_rs.core.arrays import Floats, Integers
from smered_rs.errors import InputError


class Rules(NamedTuple):
    """Each rule by the names of its columns."""

    identifiers: list[str]
    must_agree: list[str]
    in_order: list[list[str]]

    @classmethod
    def of(cls, identifiers: Any = None, must_agree: Any = None, in_order: Any = None) -> Rules:
        listed = [] if in_order is None else list(in_order) if is_iterable(in_order) else [in_order]
        if isinstance(in_order, tuple) and all(isinstance(name, str) for name in listed):
            listed = [in_order] * bool(listed)
        pairs = [list(pair) if isinstance(pair, tuple | list) else [] for pair in listed]
        if not all(len(pair) == 2 and all(isinstance(name, str) for name in pair) for pair in pairs):
            raise InputError(
                f'`in_order` must list pairs of columns, as in [("last_visit", "died")], not {in_order!r}.'
            )
        return cls(_names("identifiers", identifiers), _names("must_agree", must_agree), pairs)

    @property
    def agreeing(self) -> list[str]:
        return [*self.identifiers, *self.must_agree]

    @property
    def columns(self) -> list[str]:
        """In the order of `Conditions.values`."""
        return [*self.agreeing, *(name for pair in self.in_order for name in pair)]

    def as_json(self) -> dict[str, Any]:
        """The arguments of `of`, where there are any."""
        return {name: stated for name, stated in self._asdict().items() if stated}


def _names(argument: str, given: object) -> list[str]:
    names: list[Any] = (
        [] if given is None else list(given) if is_iterable(given) and not isinstance(given, str) else [given]
    )
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"`{argument}` must be a list of column names, not {given!r}.")
    return names


@dataclass(frozen=True)
class Conditions:
    """What the rules read of some records. It follows from them, and is not saved."""

    rules: Rules = field(default_factory=Rules.of)
    first: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    """The first record that identifiers join each record to, which may be itself."""
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """A row for each record and a column for each of `rules.columns`. A missing value is NaN."""

    def __bool__(self) -> bool:
        return any(self.rules)

    @property
    def ties(self) -> NDArray[np.uint32]:
        """Pairs that hold together the records that identifiers join."""
        later = np.flatnonzero(self.first != np.arange(len(self.first)))
        return np.column_stack([self.first[later], later]).astype(np.uint32)

    def within(self, records: Integers) -> Conditions:
        """Of some ascending records. They must include all that identifiers join to them."""
        if not self:
            return self
        first = np.searchsorted(records, self.first[records]).astype(np.uint32)
        return replace(self, first=first, values=self.values[records])

    def broken_by(self, a: Integers, b: Integers) -> list[tuple[str, NDArray[np.bool_]]]:
        """Each rule in words, with the pairs that it keeps apart."""
        if not self:
            return []
        rules, one, other, found = self.rules, self.values[a], self.values[b], []
        for at, name in enumerate(rules.agreeing):
            differ = np.abs(one[:, at] - other[:, at]) > 0
            if at < len(rules.identifiers):
                found.append((f"they differ in the identifier {name!r}", differ))
            else:
                differ &= self.first[a] != self.first[b]
                found.append((f"they differ in {name!r}, which is in `must_agree`", differ))
        for number, (earlier, later) in enumerate(rules.in_order):
            at = len(rules.agreeing) + 2 * number
            is_late = np.fmax(one[:, at], other[:, at]) > np.fmin(one[:, at + 1], other[:, at + 1])
            found.append((f"`in_order` allows no {earlier!r} after {later!r}", is_late))
        return found
