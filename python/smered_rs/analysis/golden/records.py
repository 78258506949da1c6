"""The rules of survivorship: which record gives each of an entity's values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Final, TypeAlias

import numpy as np
import polars as pl

from smered_rs.analysis.golden.formats import formatted
from smered_rs.analysis.results import Results
from smered_rs.analysis.true_values import Support, best_records
from smered_rs.core.arrays import Floats, Mask, pack
from smered_rs.core.records import MISSING, Records
from smered_rs.core.result_columns import input_names
from smered_rs.core.tables import table_of
from smered_rs.errors import InputError
from smered_rs.ingest.cells import Cells, as_text
from smered_rs.ingest.conditions.columns import Column
from smered_rs.ingest.conditions.of_records import field_or_column
from smered_rs.ingest.names import name_key, quoted
from smered_rs.ingest.roles.recognition import subject_of
from smered_rs.ingest.values.rules import present

Rule: TypeAlias = str | Sequence[str]
Rules: TypeAlias = Rule | Mapping[str, Rule] | None

_NAMED: Final = ("likeliest", "newest", "longest")
_OF_AN_ADDRESS: Final = (
    "address",
    "street",
    "house_number",
    "unit",
    "town",
    "region",
    "postcode",
    "country",
    "coordinates",
)


def table(results: Results, rules: Rules, as_of: str | None, provenance: bool) -> pl.DataFrame:
    records = results.run.records
    chooser, by_name = _Chooser(results, as_of), _by_name(records, rules)
    best: dict[str, pl.Series] = {}
    for parts in _addresses(records):
        stated = {tuple(np.atleast_1d(by_name[name])): by_name[name] for name in parts if name in by_name}
        if len(stated) > 1:
            raise InputError(
                f"{quoted(parts, 10)} are one address, which comes from one record. Give them one rule."
            )
        best |= dict.fromkeys(parts, chooser.address(parts, next(iter(stated.values()), "likeliest")))
    names = list(dict.fromkeys([*chooser.fields, *by_name]))
    best |= {name: chooser.best([name], by_name.get(name, "likeliest")) for name in names if name not in best}

    shown = {name: [name] for name in names} | {field.name: field.shown for field in records.fields}
    headers = input_names(records.names, [f"{name}_record" for name in records.names])
    columns = [("entity", pl.Series(np.unique(results.clusters.entity)))]
    for name, header in ((each, own) for each in names for own in shown[each]):
        values = chooser.values(name, header).gather(best[name])
        columns.append((headers[header], values))
        if provenance:
            columns.append((f"{headers[header]}_record", best[name].set(values.is_null(), None)))
    return table_of(columns)


def _by_name(records: Records, rules: Rules) -> dict[str, Rule]:
    """Each rule under the field or the column that it is for."""
    if not isinstance(rules, Mapping):
        rules = {} if rules is None else dict.fromkeys((field.name for field in records.fields), rules)
    found: dict[str, Rule] = {}
    owners = {name: field.name for field in records.fields for name in field.shown}
    for name, rule in rules.items():
        is_a_list = (
            isinstance(rule, list | tuple) and rule and all(each in records.source_names for each in rule)
        )
        if not (is_a_list or (isinstance(rule, str) and rule in _NAMED)):
            raise InputError(
                f"The rule for {name!r} must be {', '.join(map(repr, _NAMED))} or a list of the sources "
                f"{quoted(records.source_names, 20)}, not {rule!r}."
            )
        # A whole address that one source has is split into the fields of the others.
        if (
            name_key(str(name)) == "address"
            and name not in owners
            and (addresses := list(_addresses(records)))
        ):
            name = addresses[0][0]
        meant = field_or_column(name, records.fields, records.lineup, records.table.columns)
        found[owners.get(meant, meant)] = rule
    return found


def _addresses(records: Records) -> Iterator[list[str]]:
    """The fields of each address. A header says whose it is, and a second town begins another."""
    found: dict[tuple[str | None, int], list[str]] = {}
    seen: list[tuple[str | None, str | None]] = []
    for field in records.fields:
        if field.role in _OF_AN_ADDRESS:
            key = subject_of(field.name), field.role
            is_a_line = field.role in ("address", "street")
            found.setdefault((key[0], 0 if is_a_line else seen.count(key)), []).append(field.name)
            seen.append(key)
    return iter(found.values())


class _Chooser:
    def __init__(self, results: Results, as_of: str | None) -> None:
        self._results, self._records, self._entity = results, results.run.records, results.clusters.entity
        self.fields = {field.name: (index, field) for index, field in enumerate(self._records.fields)}
        self._support, self._values = Support(results), dict[str, pl.Series]()
        records = self._records
        self._as_of = as_of and field_or_column(as_of, records.fields, records.lineup, records.table.columns)

    def values(self, name: str, header: str) -> pl.Series:
        """Each record's value in a field's column, or in a column that is no field."""
        if header not in self._values:
            cells = self._records.cells(name)
            if name in self.fields:
                cells = formatted(self._records, self.fields[name][1], header)
            elif cells.dtype == pl.String:
                cells = cells.set(present(cells).is_null(), None)
            self._values[header] = cells
        return self._values[header]

    def best(self, parts: Sequence[str], rule: Rule, among: Mask | None = None) -> pl.Series:
        """For each entity, the record that gives these parts. A tie goes to the likeliest."""
        filled = np.sum([self._is_filled(name) for name in parts], axis=0)
        likelihood = np.sum([self._likelihood(name) for name in parts], axis=0)
        merits = [] if rule == "likeliest" else [self._merit(parts, rule)]
        if among is not None:
            merits.insert(0, filled)
        return best_records(self._entity, filled > 0 if among is None else among, *merits, likelihood)

    def address(self, parts: Sequence[str], rule: Rule) -> pl.Series:
        """Where the best record has only some parts, the fullest that has the same ones takes its place."""
        best = self.best(parts, rule)
        chosen = best.fill_null(0).to_numpy()[np.unique(self._entity, return_inverse=True)[1]]
        agrees = np.any([self._is_filled(name) for name in parts], axis=0)
        for codes in (self.fields[name][1].codes for name in parts):
            agrees &= (codes == codes[chosen]) | (codes[chosen] == MISSING)
        return self.best(parts, rule, agrees)

    def _is_filled(self, name: str) -> Mask:
        return self.values(name, name).is_not_null().to_numpy()

    def _likelihood(self, name: str) -> Floats:
        """The model's chance for a field's value. For another column, the entity's records that agree."""
        if name in self.fields:
            return np.nan_to_num(self._support.of(self.fields[name][0]))
        keys = pack(self._entity, Cells.of(as_text(self.values(name, name))).index)
        _, place, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return counts[place].astype(np.float64)

    def _merit(self, parts: Sequence[str], rule: Rule) -> Floats:
        if rule == "newest":
            return self._times
        if rule == "longest":
            lengths = [
                as_text(self.values(name, name)).str.len_chars().fill_null(0).to_numpy() for name in parts
            ]
            return np.asarray(np.sum(lengths, axis=0), np.float64)
        ranks = [rule.index(name) if name in rule else len(rule) for name in self._records.source_names]
        return -np.array(ranks, np.float64)[self._records.source]

    @cached_property
    def _times(self) -> Floats:
        if not self._as_of:
            raise InputError(
                'The rule "newest" needs `as_of`, the column that says when each row was written.'
            )
        return Column.of(self._records, self._as_of).ordered()
