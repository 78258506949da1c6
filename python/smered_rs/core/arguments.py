"""Checks of single arguments."""

from __future__ import annotations

from numbers import Integral, Real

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


def check_seed(seed: object) -> int | None:
    return whole_number("seed", seed, 0, 2**64 - 1)


def check_threads(threads: object) -> int | None:
    return whole_number("threads", threads, 1, 1024)


def check_probability(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}.")
