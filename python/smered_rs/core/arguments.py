"""Checks of single arguments."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, TypeGuard

from smered_rs.errors import InputError


def whole_number(name: str, value: object, least: int, most: int) -> int | None:
    """`value` if it is None or a whole number in range."""
    if value is None:
        return None
    if not isinstance(value, Integral) or isinstance(value, bool) or not least <= int(value) <= most:
        raise InputError(f"`{name}` must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def one_of(name: str, value: object, *choices: str) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{name}` must be {' or '.join(map(repr, choices))}, not {value!r}.")


def flag(name: str, value: object) -> bool:
    """Whatever Python takes for true or false will do. An array or a column is neither."""
    try:
        return bool(value)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be True or False, not {value!r:.80}.") from None


def optional_flag(name: str, value: object) -> bool | None:
    return None if value is None else flag(name, value)


def is_iterable(value: object) -> TypeGuard[Iterable[Any]]:
    """An array without dimensions claims to be, and is not."""
    return isinstance(value, Iterable) and getattr(value, "ndim", None) != 0


def unicode_text(name: str, value: object) -> str:
    """`value` as text, unless that has a lone surrogate."""
    try:
        return str(value).encode().decode()
    except UnicodeError:
        raise InputError(
            f"`{name}` holds {value!r:.60}, which is not Unicode text. It was probably decoded with the "
            "wrong encoding."
        ) from None


def check_seed(seed: object) -> int | None:
    return whole_number("seed", seed, 0, 2**64 - 1)


def check_threads(threads: object) -> int | None:
    return whole_number("threads", threads, 1, 1024)


def check_probability(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}.")
