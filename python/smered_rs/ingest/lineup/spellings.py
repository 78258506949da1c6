"""Two tables that spell the same names by different customs, as Yusuf and Youssef.

Rows are linked by how their names sound. Those likely links show the regular substitutions: first of letters,
and then of whole words for what the letters leave.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import chain, pairwise
from typing import Final

import polars as pl

from smered_rs.core.fields import Description
from smered_rs.ingest.lineup.likely_links import likely_links
from smered_rs.ingest.lineup.samples import Target, Words
from smered_rs.ingest.values.customs import needless_words, respelling

NAMES: Final = ("given_name", "middle_name", "family_name", "second_family_name", "full_name")
_SOUNDS: Final = str.maketrans("bfpvwcgjkqsxzdtlmnr", "1111122222222334556", "aeiouyh")
"""The classes of Soundex."""
_COMMON: Final = 5
_FOREIGN: Final = 0.2
"""Customs differ if each table has this share of its common words to itself; in whole names, if either
has."""
_FEWEST_LINKS: Final = 20
_FEWEST_WORDS: Final = 4
_REGULAR: Final = 0.3
"""A rule holds in so many different words, and in this share of those that have its letters. No typo does."""
_MOST_RULES: Final = 30
_FEWEST_TOGETHER: Final = 3
_MOSTLY: Final = 0.6
_NEEDLESS: Final = 0.1
"""A word is needless if one table has it in this share of the links, and the other has nothing for it."""
_MOST_TABLES: Final = 4

Link = tuple[Words, Words]


def with_spellings(known: Mapping[str, Description], targets: Mapping[str, Target]) -> dict[str, Description]:
    """The fields of names, with what each later table's links to the first have shown."""
    names = {
        name: about
        for name, about in known.items()
        if about.role in NAMES and about.customs is not None and len(targets[name].samples) > 1
    }
    tables = sorted({table for name in names for table in targets[name].samples})[:_MOST_TABLES]
    for pair in ((tables[0], other) for other in tables[1:]):
        shared = [target for target in targets.values() if target.samples.keys() >= set(pair)]
        if own := [each.name for each in shared if each.name in names and _differ(each, pair)]:
            links = _links(shared, pair, [each.name for each in shared if each.name in names])
            names |= _learned({name: names[name] for name in own}, links)
    return names


def _differ(target: Target, tables: tuple[int, int]) -> bool:
    counts = [Counter(chain.from_iterable(target.samples[table].keys)) for table in tables]

    def foreign(own: Counter[str], other: Counter[str]) -> float:
        common = {word: count for word, count in own.items() if count >= _COMMON and len(word) > 2}
        absent = sum(
            count for word, count in common.items() if _COMMON * other[word] < count * ratio(other, own)
        )
        return absent / max(sum(common.values()), 1)

    def ratio(one: Counter[str], other: Counter[str]) -> float:
        return one.total() / max(other.total(), 1)

    either = max if target.meaning.role == "full_name" else min
    return either(foreign(*counts), foreign(*counts[::-1])) >= _FOREIGN


def sound(word: str) -> str:
    """Its consonants, by class. A "t" before a hiss is part of that."""
    return re.sub(r"(.)\1+", r"\1", word.translate(_SOUNDS).replace("32", "2"))


def _links(shared: Sequence[Target], tables: tuple[int, int], names: Sequence[str]) -> dict[str, list[Link]]:
    """The words of both rows of each likely link, by field."""

    def tokens(table: int) -> list[set[str]]:
        columns = []
        for target in shared:
            cells = target.samples[table].keys
            spell = sound if target.name in names else str
            spelled = {word: f"{target.name} {spell(word)}" for word in set(chain.from_iterable(cells))}
            columns.append([[spelled[word] for word in cell] for cell in cells])
        return [set(chain.from_iterable(row)) for row in zip(*columns, strict=True)]

    pairs = likely_links(*map(tokens, tables))
    cells = {each.name: [each.samples[table].keys for table in tables] for each in shared}
    return {
        name: [(ours[a], theirs[b]) for a, b in pairs if ours[a] and theirs[b]]
        for name, (ours, theirs) in cells.items()
    }


def _learned(names: Mapping[str, Description], links: Mapping[str, list[Link]]) -> dict[str, Description]:
    pooled = [link for name in names for link in links[name]]
    if len(pooled) < _FEWEST_LINKS:
        return {}
    rules, found = _letter_rules(sorted({pair for link in pooled for pair in _paired_off(*link)})), {}
    for name, about in names.items():
        equal, needless = _word_rules(links[name], rules)
        customs = dict(about.customs or {})
        for custom, own in (
            (respelling.CUSTOM, rules),
            (needless_words.CUSTOM, needless if about.role == "full_name" else []),
        ):
            customs |= {custom.name: [*customs.get(custom.name, ()), *own]} if own else {}
        found[name] = replace(about, customs=customs, equivalents=about.equivalents + equal)
    return found


def _paired_off(ours: Words, theirs: Words) -> Iterator[tuple[str, str]]:
    """Each word with the one that sounds like it."""
    if len(ours) == len(theirs) == 1:
        yield ours[0], theirs[0]
    else:
        by_sound = {sound(word): word for word in theirs}
        yield from ((word, by_sound[sound(word)]) for word in ours if sound(word) in by_sound)


def _substitutions(one: str, other: str) -> set[tuple[str, str]]:
    """What turns one word into the other, by itself and with a letter on either side."""
    found = set()
    for change, a, b, c, d in SequenceMatcher(None, one, other, autojunk=False).get_opcodes():
        if change != "equal" and max(b - a, d - c) <= 3:
            found |= {(one[a - i : b + j], other[c - i : d + j]) for i, j in ((0, 0), (1, 0), (0, 1))}
    return {(old, new) for old, new in found if old.strip() and new.strip()}


def _letter_rules(pairs: list[tuple[str, str]]) -> list[str]:
    """Each rule is the one that brings most pairs of words nearer, given the rules before it."""
    spelled, rules = [(f" {one} ", f" {other} ") for one, other in pairs], list[str]()
    for _ in range(_MOST_RULES):
        counts = Counter[tuple[str, str, int]]()
        for one, other in (pair for pair in spelled if pair[0] != pair[1]):
            for old, new in _substitutions(one, other):
                counts.update([(old, new, 0), (new, old, 1)])
        best, most = None, 0.0
        for (old, new, side), count in sorted(counts.items()):
            if count >= _FEWEST_WORDS and old not in new and count > most:
                share = count / sum(old in pair[side] for pair in spelled)
                if share >= _REGULAR and count * math.sqrt(share) > most:
                    best, most = (old, new), count * math.sqrt(share)
        if best is None:
            break
        rules.append(respelling.ARROW.join(best))
        spelled = [(one.replace(*best), other.replace(*best)) for one, other in spelled]
    return rules


def _word_rules(links: list[Link], rules: list[str]) -> tuple[list[list[str]], list[str]]:
    """The words that stand for each other though the letters' rules part them, and the needless ones."""
    held = [Counter(word for link in links for word in _phrases(link[side])) for side in (0, 1)]
    every = sorted({*held[0], *held[1]})
    spelled = dict(zip(every, respelling.undo(pl.Series(every, dtype=pl.String), rules), strict=True))
    together, alone = Counter[tuple[str, str]](), Counter[str]()
    for link in links:
        keys = [{spelled[word].replace(" ", "") for word in _phrases(cell)} for cell in link]
        ours, theirs = (
            tuple(word for word in cell if spelled[word] not in keys[1 - side])
            for side, cell in enumerate(link)
        )
        together.update((one, other) for one in _phrases(ours) for other in _phrases(theirs))
        alone.update({*ours, *theirs})
    equal, taken = [], set[str]()
    for (one, other), count in sorted(
        together.items(), key=lambda item: (-item[1], -len(str(item[0])), item[0])
    ):
        is_regular = count >= max(_FEWEST_TOGETHER, _MOSTLY * max(held[0][one], held[1][other]))
        parts = {*one.split(), *other.split()}
        if is_regular and min(len(one), len(other)) > 1 and len(parts) <= 3 and taken.isdisjoint(parts):
            equal.append(sorted([one, other], key=len))
            taken |= parts
    least = _NEEDLESS * len(links)
    needless = (word for word, count in alone.items() if count >= least and word not in taken)
    return equal, sorted(word for word in needless if not (held[0][word] and held[1][word]))


def _phrases(words: Words) -> set[str]:
    """The words, and each two in a row, since one table may part what the other joins."""
    return {*words, *map(" ".join, pairwise(words))}
