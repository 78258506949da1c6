"""The words of a header, and the phrases that they hold."""

from __future__ import annotations

import re
from functools import cache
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


def header_words(header: str) -> list[str]:
    """ "Date of Birth", "dateOfBirth" and "DATE_OF_BIRTH" all give ["date", "birth"]."""
    if not header.isascii():
        from anyascii import anyascii

        header = anyascii(header)
    found = [word.lower() for word in re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", header)]
    return [word for word in found if word not in _FILLERS] or found


@cache
def _phrases(listed: str) -> frozenset[str]:
    return frozenset(phrase.replace("_", "") for phrase in listed.split())


def longest_match(words: list[str], listed: str, shortest_end: int | None = 5) -> str:
    """The longest of the listed phrases that some words in a row spell, or that a compound word holds.

    That is a long phrase at its start, or one of `shortest_end` letters at its end: "ethnicity" is no city.
    """
    ends = range(1, len(words) + 1)
    spelled = {
        "".join(words[start:end]) for end in ends for start in range(max(end - _LONGEST_PHRASE, 0), end)
    }
    for word in words if shortest_end else ():
        spelled.add(re.sub("(?<=..)(of|de|di)(?=birth|na[cis])", "", word))
        spelled.update(word[start:] for start in range(3, len(word) - (shortest_end or 0) + 1))
        spelled.update(word[:end] for end in range(_SHORTEST_START, len(word) - 1))
    return max(sorted(spelled & _phrases(listed)), key=len, default="")
