"""The words of a header, and the phrases that they hold."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import Final

_FILLERS: Final = frozenset(
    [
        "of",
        "the",
        "de",
        "del",
        "du",
        "des",
        "di",
        "da",
        "do",
        "la",
        "le",
        "d",
        "van",
        "der",
        "y",
        "e",
        "et",
        "und",
        "en",
        "and",
        "s",
    ]
)
_LONGEST_PHRASE: Final = 4
_SHORTEST_START: Final = 6
_REMEMBERED: Final = 64
"""A header is tried against every list in turn, so only the last few need be kept."""


def header_words(header: str) -> list[str]:
    """ "Date of Birth", "dateOfBirth" and "DATE_OF_BIRTH" all give ["date", "birth"]."""
    if not header.isascii():
        from anyascii import anyascii

        header = anyascii(header)
    found = [word.lower() for word in re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", header)]
    # At the end, as in "name_en", a filler joins nothing to anything.
    last = found[-1:] if found and len(found[-1]) > 1 else []
    return [word for word in found[: len(found) - len(last)] if word not in _FILLERS] + last or found


@cache
def _phrases(listed: str) -> frozenset[str]:
    return frozenset(phrase.replace("_", "") for phrase in listed.split())


def longest_match(words: list[str], listed: str, shortest_end: int | None = 5) -> str:
    """The longest of the listed phrases that some words in a row spell, or that a compound word holds.

    That is a long phrase at its start, or one of `shortest_end` letters at its end: "ethnicity" is no city.
    """
    return max(sorted(_spelled(tuple(words), shortest_end) & _phrases(listed)), key=len, default="")


def other_words(words: list[str], phrase: str, *neutral: str) -> tuple[str, ...]:
    """What a header says beside a phrase, apart from numbers, single letters and the `neutral` lists."""
    rest = (_joined(word).replace(phrase, "") for word in words if word not in phrase)
    return tuple(
        word
        for word in rest
        if len(word) > 1
        and not word.isdigit()
        and all(_phrases(listed).isdisjoint({word, re.sub("(e?n|s)$", "", word)}) for listed in neutral)
    )


def _joined(word: str) -> str:
    """A compound without the filler in it, as in "dateofbirth"."""
    return re.sub("(?<=..)(of|de|di)(?=birth|na[cis])", "", word)


@lru_cache(maxsize=_REMEMBERED)
def _spelled(words: tuple[str, ...], shortest_end: int | None) -> set[str]:
    ends = range(1, len(words) + 1)
    spelled = {
        "".join(words[start:end]) for end in ends for start in range(max(end - _LONGEST_PHRASE, 0), end)
    }
    for word in words if shortest_end else ():
        spelled.add(_joined(word))
        spelled.update(word[start:] for start in range(3, len(word) - (shortest_end or 0) + 1))
        spelled.update(word[:end] for end in range(_SHORTEST_START, len(word) - 1))
    return spelled
