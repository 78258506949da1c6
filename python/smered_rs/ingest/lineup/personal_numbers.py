"""A number that is a person's own, whatever its header: it goes with one name, and a name keeps it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Final

from smered_rs.ingest.lineup.samples import Target
from smered_rs.ingest.roles import looks

_LONG_NUMBER: Final = "^[a-z]{0,3}[-. ]?(?:[0-9][-. ]?){6,}[a-z0-9]{0,4}$"
_FEWEST_PAIRS: Final = 20
_MOSTLY: Final = 0.8


def is_one(number: Target, targets: Sequence[Target]) -> bool:
    """A household's number goes with several names, and an order's changes from row to row."""
    if number.meaning.role not in (None, "id") or number.meaning.subject:
        return False
    if looks.share(number.sample.glance, _LONG_NUMBER) < _MOSTLY or number.sample.date_order:
        return False
    own = [each for each in targets if not each.meaning.subject]
    names = [each for each in own if each.meaning.role in ("given_name", "full_name")][:1]
    whole = names + [each for each in own if each.meaning.role in ("family_name", "birth_date")]
    return bool(names) and _fixes([number], names) and _fixes(whole, [number])


def _fixes(keys: Sequence[Target], others: Sequence[Target]) -> bool:
    """Whether rows that agree in some fields mostly agree in others."""
    last: dict[tuple[object, ...], tuple[object, ...]] = {}
    same: list[bool] = []
    for row in _rows([*keys, *others]):
        key, value = row[: len(keys)], row[len(keys) :]
        same += [last[key] == value] if key in last else []
        last[key] = value
    return len(same) >= _FEWEST_PAIRS and sum(same) >= _MOSTLY * len(same)


def _rows(targets: Sequence[Target]) -> Iterable[tuple[object, ...]]:
    """Those that have them all."""
    for table in sorted(set.intersection(*(set(target.samples) for target in targets))):
        yield from filter(all, zip(*(target.samples[table].keys for target in targets), strict=True))
