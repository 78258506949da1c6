"""A batch's cells as the codes of a run's fields. Old codes stay, and new values get the next ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Concern
from smered_rs.ingest.cells import Cells
from smered_rs.ingest.changes.batch import Batch
from smered_rs.ingest.changes.contradictions import Column, by_source
from smered_rs.ingest.changes.following import LaidOut
from smered_rs.ingest.codes import placeholders
from smered_rs.ingest.codes.encoding import check_cells, encode
from smered_rs.ingest.lineup.plans import notation_of
from smered_rs.ingest.values.conventions import Evidence, borrowed_note, numbers_apart
from smered_rs.ingest.values.rules import CONVENTION_OPTIONS, Notation, agreement_key
from smered_rs.ingest.values.vectors import usual_dimensions


class Extended(NamedTuple):
    field: Field
    conventions: dict[str, str]
    """Those that the batch has settled, by source."""
    lasting: list[str]
    recent: list[str]
    doubts: dict[str, str]
    """Why the conventions of some sources are still open."""


def extend_field(
    field: Field, cells: Cells, batch: Batch, laid: LaidOut, borrowed: Mapping[str, str]
) -> Extended:
    """`borrowed` has a convention for some of the sources whose cells here show none."""
    done = Extended(field, conventions={}, lasting=[], recent=[], doubts={})
    check_cells(cells, batch.origin, field.about, done.recent)
    if field.kind == "vector" and field.about.dimensions is None:
        field = replace(field, about=replace(field.about, dimensions=usual_dimensions(cells)))
    notations = [notation_of(each.plan, field) for each in laid.readings]
    numeric = laid.numeric_rows(batch, field.name)
    if field.about.form in CONVENTION_OPTIONS:
        evidence = Evidence(cells, field.about, Notation.common(notations), numeric)
        column = Column(batch, field.name, CONVENTION_OPTIONS[field.about.form], evidence)
        conventions = _conventions(column, laid, borrowed, done)
        notations = [each._replace(convention=own) for each, own in zip(notations, conventions, strict=True)]
    origin, notations = numbers_apart(batch.origin, notations, numeric)
    values, codes = encode(cells, origin, field.about, notations)
    return done._replace(field=_with_values(field, values, codes))


def _conventions(
    column: Column, laid: LaidOut, borrowed: Mapping[str, str], done: Extended
) -> list[str | None]:
    """The convention of each source in this batch. Those that were open are settled, if the cells allow."""
    origin, readings = column.batch.origin, laid.readings
    planned = [each.plan.conventions.get(column.name) for each in readings]
    stated = [each.followed(column.option) or each.plan.options.get(column.option) for each in readings]
    stated = [own or borrowed.get(name) for name, own in zip(origin.names, stated, strict=True)]
    is_open = np.array([each is None for each in planned])
    settled = column.evidence.settle(origin, stated, done.recent, is_open, done.doubts)
    done.lasting.extend(borrowed_note(column.name, *each) for each in borrowed.items())
    done.conventions.update(settled)
    done.lasting.extend(column.evidence.described(settled, dict(zip(origin.names, stated, strict=True))))

    found = [settled.get(name, own) for name, own in zip(origin.names, stated, strict=True)]
    for number, convention in enumerate(planned):
        if convention is not None:
            found[number] = column.convention(
                origin.source == number, convention, readings[number], done.recent
            )
    return found


def without_placeholders(
    done: Extended, old: Field, fields: Sequence[Field], batch: Batch, is_read: Mask
) -> Extended:
    """Sets an identifier's placeholders aside in the rows that were read. `fields` have the batch too."""
    field, start = done.field, len(old.codes)
    codes, sent = field.codes.copy(), np.unique(field.codes[start:][is_read])
    sent = sent[sent != MISSING]
    current = np.where(np.isin(codes, sent), codes, np.uint32(MISSING))
    current[batch.replaced[batch.replaced != MISSING]] = MISSING
    shared = placeholders.held_by_strangers(
        current, [each.codes for each in placeholders.witnesses(field, fields)]
    )
    blank = sent[placeholders.look_like(field.values.gather(sent), field.values)]
    for found, kind, why in (
        (blank, str, "it is a placeholder"),
        (shared, Concern, "many strangers share it"),
    ):
        rows = np.isin(codes[start:], found) & is_read
        codes[start:][rows] = MISSING
        for source, named in by_source(batch, rows):
            done.recent.append(
                kind(f"Treated the identifier {field.name!r} as missing in {named} of {source!r}: {why}.")
            )
    if np.array_equal(codes, field.codes):
        return done
    used, place = np.unique(codes[start:], return_inverse=True)
    own = np.where(used[place] == MISSING, MISSING, place).astype(np.uint32)
    return done._replace(field=_with_values(old, field.values.gather(used[used != MISSING]), own))


def _with_values(field: Field, values: pl.Series, codes: NDArray[np.uint32]) -> Field:
    keys, old_keys = agreement_key(values), agreement_key(field.values)
    seen = old_keys.is_in(keys.implode()).arg_true()
    old = pl.DataFrame({"key": old_keys.gather(seen), "code": seen})
    known = keys.to_frame("key").join(old, on="key", how="left", maintain_order="left").get_column("code")
    unseen = known.is_null().to_numpy()
    recode = np.append(known.fill_null(0).to_numpy(), MISSING).astype(np.uint32)
    recode[:-1][unseen] = len(field.values) + np.arange(unseen.sum())
    return replace(
        field,
        values=pl.concat([field.values, values.filter(unseen).alias(field.values.name)]),
        codes=np.concatenate([field.codes, recode[np.minimum(codes, len(values))]]),
    )
