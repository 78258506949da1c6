"""What happens when an option is given twice. No value is dropped without a word."""

from __future__ import annotations

import warnings
from argparse import Action, ArgumentError, ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any, Final, TypeVar

from smered_rs.errors import InputError, SmeredWarning

Value = TypeVar("Value")

_EFFORT: Final = ("seed", "draws", "warmup", "thin", "chains", "threads")
"""These cannot make a source be misread or a result be lost, and scripts override their own defaults so."""


class Once(Action):
    """The default action. Lists and assignments add up, and any other value must equal the first."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, value: Any, flag: str | None = None
    ) -> None:
        given: dict[str, Any] = vars(namespace).setdefault("_given", {})
        earlier = given.get(self.dest, value)
        if flag and self.dest in given and isinstance(value, list) and isinstance(earlier, list):
            value = earlier + value
        elif isinstance(value, dict) and isinstance(earlier, dict):
            value = as_dict([*earlier.items(), *value.items()], flag or self.dest)
        elif flag and earlier != value and self.dest in _EFFORT:
            warnings.warn(f"{flag} is given twice, and the last counts: {value}", SmeredWarning, stacklevel=1)
        elif flag and earlier != value:
            raise ArgumentError(self, f"it takes one value, but is given as {earlier!r} and as {value!r}")
        given[self.dest] = value
        setattr(namespace, self.dest, value)


def as_dict(pairs: Iterable[tuple[str, Value]], flag: str) -> dict[str, Value]:
    """A name may come twice only with the same value, or once with none."""
    found: dict[str, Value] = {}
    for name, value in pairs:
        if found.get(name) is None:
            found[name] = value
        elif value not in (None, found[name]):
            raise InputError(f"{flag} gives {name!r} both {found[name]!r} and {value!r}; keep one")
    return found
