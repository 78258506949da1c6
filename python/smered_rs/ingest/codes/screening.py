"""Columns and values that would mislead the linker: constants, row keys and fillers."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Sequence
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import Field
from smered_rs.core.lineup import CONSTANT, EMPTY
from smered_rs.core.records import MISSING
from smered_rs.ingest.codes import placeholders, stand_ins
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.names import quoted
from smered_rs.ingest.values.rules import agreement_key

_MANY_VALUES = 30
"""A field with fewer values identifies nobody, and one that never repeats in fewer may do so by chance."""
_SHORTEST_RUN = 6
"""Fewer consecutive numbers are taken for a row number only if they start at 0 or 1."""
_FILLER_COUNT = 20
_FILLER_RANK = 10
_FILLER_RATIO = 10
_RARELY = 0.02
"""Strangers agree on an identifying field at most this often."""
_PLACEHOLDER = re.compile(
    r"unknown|missing|not (known|given|available)|x{3,}|[0 -]{3,}|[9 -]{4,}|1900-01-01|9999-12-31"
)


class Census(Protocol):
    """What screening asks about the records, which need not be in memory."""

    def origin(self, field: Field) -> Origin:
        """Where each of a field's codes came from."""

    def beside(self, field: Field, code: int, other: Field) -> NDArray[np.uint32]:
        """The codes in `other` of the records that hold `code` in `field`."""

    def some_sources(self) -> NDArray[np.uint32]:
        """The source of each record that `some_codes` has."""

    def some_codes(self, field: Field) -> NDArray[np.uint32]:
        """The codes of all the records, or of as many as fit in memory."""


@dataclasses.dataclass(frozen=True)
class InMemory:
    """The census of fields that have a code for each record."""

    records: Origin

    def origin(self, field: Field) -> Origin:
        return self.records

    def beside(self, field: Field, code: int, other: Field) -> NDArray[np.uint32]:
        return other.codes[np.flatnonzero(field.codes == code)]

    def some_sources(self) -> NDArray[np.uint32]:
        return self.records.source

    def some_codes(self, field: Field) -> NDArray[np.uint32]:
        return field.codes


def value_counts(field: Field, origin: Origin) -> NDArray[np.intp]:
    """The records that hold each value."""
    levels = len(field.values)
    return origin.count(np.minimum(field.codes, levels), levels + 1)[:levels]


def why_useless(field: Field, origin: Origin) -> str | None:
    """Why a column should not be a field unless the user asks for it."""
    if field.values.is_empty():
        return EMPTY
    if len(field.values) == 1:
        return CONSTANT
    if _is_row_key(field, origin):
        return "it looks like a row number or key"
    return None


def _is_row_key(field: Field, origin: Origin) -> bool:
    """A running number in each source that has the column, or an id that no two records share.

    An identifier of people is neither: its numbers are scattered, and recur if there are several sources.
    """
    sizes = origin.sizes()
    if field.about.form not in ("plain", "number") or len(field.values) < max(sizes.min(), 3):
        return False
    filled = field.codes != MISSING
    source, codes = origin.source[filled], field.codes[filled]
    having = np.flatnonzero(np.bincount(source))
    if sizes[having].sum() != len(codes) or len(field.values) < sizes[having].max():
        return False
    if not field.values.str.contains("^[^ @.]*[0-9][^ @.]*$").all():
        return False

    digits = field.values.str.replace_all("-", "", literal=True)
    numbers = digits.str.extract("^[^0-9]*([0-9]{1,18})$").cast(pl.Int64)
    never_repeats = len(field.values) == len(codes) >= _MANY_VALUES
    if numbers.has_nulls():
        return never_repeats
    if never_repeats and (len(sizes) > 1 or numbers.is_sorted()):
        return True
    if len(codes) < _SHORTEST_RUN and not (numbers <= 1).any():
        return False
    number, size = pl.col("number"), pl.len()
    span = number.max() - number.min() + 1
    running = (number.n_unique() == size) & ((span == size) | ((size >= _MANY_VALUES) & (span <= 10 * size)))
    frame = pl.DataFrame({"source": source, "number": numbers.gather(codes)})
    return bool(len(having) < len(codes) and frame.group_by("source").agg(running)["number"].all())


def without_fillers(
    fields: Sequence[Field], census: Census, spared: Collection[str], notes: list[str]
) -> list[Field]:
    """Code as missing each value that is far too common, and held by people who are otherwise strangers."""
    counts = {
        field.name: value_counts(field, census.origin(field))
        for field in fields
        if len(field.values) >= _MANY_VALUES
    }
    suspects = {name: _outliers(count) for name, count in counts.items()}
    identifying = [field for field in fields if field.name in counts]

    def is_filler(field: Field, code: int) -> bool:
        if _PLACEHOLDER.fullmatch(field.values[code]):
            return True
        if not _identifies(counts[field.name], suspects[field.name]):
            return False
        return any(
            _are_strangers(census.beside(field, code, other), counts[other.name], suspects[other.name])
            for other in identifying
            if other is not field
        )

    screened, crowds = [], stand_ins.find(fields, census.some_codes, census.some_sources())
    for field in fields:
        candidates = [] if field.name in spared else suspects.get(field.name, [])
        fillers = [code for code in candidates if is_filler(field, code)]
        for code in fillers:
            value = "a vector" if field.kind == "vector" else repr(field.values[code])
            notes.append(
                f"Treated {value} in column {field.name!r} as missing: "
                f"{counts[field.name][code]:,} records share it, so it looks like a filler."
            )
        if theirs := [
            code for code in crowds.get(field.name, ()) if code not in fillers and field.name not in spared
        ]:
            fillers += theirs
            notes.append(
                f"Treated {quoted(field.values.gather(theirs).to_list())} in column {field.name!r} as "
                "missing: it is part of one identity on many records that are otherwise strangers or empty, "
                "so it looks like a stand-in."
            )
        screened.append(_drop_values(field, fillers) if fillers else field)
    return screened


def without_placeholders(field: Field, fields: Sequence[Field], census: Census, notes: list[str]) -> Field:
    """If it is an identifier, with the values that identify nobody coded as missing."""
    if not field.about.is_identifier:
        return field
    others = [census.some_codes(each) for each in placeholders.witnesses(field, fields)]
    found = np.union1d(
        np.flatnonzero(placeholders.look_like(field.values, field.values)),
        placeholders.held_by_strangers(census.some_codes(field), others),
    ).tolist()
    if not found:
        return field
    notes.append(
        f"Treated {quoted(field.values.gather(found).to_list())} in column {field.name!r} as missing: "
        "it looks like a placeholder, and no identifier."
    )
    return _drop_values(field, found)


def _counts(codes: NDArray[np.uint32], levels: int) -> NDArray[np.intp]:
    return np.bincount(np.minimum(codes, levels), minlength=levels + 1)[:levels]


def _outliers(counts: NDArray[np.intp]) -> list[int]:
    usual = np.partition(counts, -_FILLER_RANK)[-_FILLER_RANK]
    return [
        int(code) for code in np.flatnonzero((counts >= _FILLER_COUNT) & (counts > _FILLER_RATIO * usual))
    ]


def _identifies(counts: NDArray[np.intp], suspects: list[int]) -> bool:
    """Whether a field is more than a few common categories and their typos."""
    rest = np.delete(counts, suspects)
    return bool(rest.sum() >= 0.2 * counts.sum()) and _agreement(rest) <= _RARELY


def _are_strangers(codes: NDArray[np.uint32], everyone: NDArray[np.intp], suspects: list[int]) -> bool:
    """Whether some records agree on another field about as seldom as any records do.

    That field's own outliers are set aside, as fillers often come together. If they are most of the
    records, what is left may be only the typos of one person with very many records.
    """
    held, everyone = np.delete(_counts(codes, len(everyone)), suspects), np.delete(everyone, suspects)
    if held.sum() < max(0.4 * len(codes), _FILLER_COUNT / 2):
        return False
    return _agreement(held) <= max(3 * _agreement(everyone), _RARELY)


def _agreement(counts: NDArray[np.intp]) -> float:
    """The chance that two records hold one value."""
    total = float(counts.sum())
    return float((counts * (counts - 1.0)).sum() / (total * (total - 1)))


def _drop_values(field: Field, dropped: list[int]) -> Field:
    levels = len(field.values)
    kept = np.delete(np.arange(levels), dropped)
    recode = np.full(levels + 1, MISSING, np.uint32)
    recode[kept] = np.arange(len(kept))
    return dataclasses.replace(
        field,
        values=field.values.gather(kept),
        codes=recode[np.minimum(field.codes, levels)],
        about=dataclasses.replace(
            field.about, fillers=[*field.about.fillers, *agreement_key(field.values.gather(dropped))]
        ),
    )
