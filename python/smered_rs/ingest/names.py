"""Column names, which people spell in more than one way."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from smered_rs.errors import InputError


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What "First Name", "first_name" and "FirstName" have in common."""
    return re.sub(r"[\s_\-\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def find_column(names: Iterable[str], wanted: str) -> str:
    """The column that a user means: the exact name, or else the one that differs in case or spacing."""
    names = list(names)
    if not isinstance(wanted, str):
        raise InputError(f"A column is named by a string, not by {wanted!r}.")
    if wanted in names:
        return wanted
    alike = [name for name in names if name_key(name) == name_key(wanted)]
    if len(alike) == 1:
        return alike[0]
    if alike:
        raise InputError(f"Column {wanted!r} could be any of {quoted(alike)}. Spell it exactly.")
    close = difflib.get_close_matches(wanted, names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"There is no column {wanted!r}.{hint} The columns are {quoted(names, 40)}.")


def align(known: Iterable[str], names: Sequence[str]) -> list[str]:
    """One source's column names, respelled as earlier sources spelled them."""
    known = set(known)
    free: dict[str, list[str]] = {}
    for name in sorted(known.difference(names)):
        free.setdefault(name_key(name), []).append(name)
    aligned = []
    for name in names:
        alike = [] if name in known else free.pop(name_key(name), [])
        aligned.append(alike[0] if len(alike) == 1 else name)
    return aligned


def refuse_repeats(names: Iterable[str], label: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"The column name {name!r} is repeated in {label}. Give each column its own name."
            )


def as_unicode(name: str) -> str:
    """A file's name is bytes in any encoding. Those that are not UTF-8 become the like of `\\xe9`."""
    return re.sub("[\ud800-\udfff]", lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", name)


def quoted(names: Sequence[object], most: int = 5) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
