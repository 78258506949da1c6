"""Point estimates of the linkage."""

from __future__ import annotations

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis import entity_ids
from smered_rs.core.arguments import check_probability
from smered_rs.core.arrays import Floats, by_first_appearance, connected
from smered_rs.core.result_columns import identifiers
from smered_rs.core.run import Lineage, Run
from smered_rs.core.sets import Sets
from smered_rs.engine.binder import binder
from smered_rs.engine.ties import counterparts
from smered_rs.errors import InputError

Method = Literal["binder", "mms"]


class Linkage(NamedTuple):
    leaders: NDArray[np.uint32]
    """The smallest record of each record's cluster."""
    probability: Floats
    """For each record, that its very cluster is an individual."""


class Clusters:
    """The point estimates of one run, each computed once."""

    def __init__(self, run: Run, sets: Sets) -> None:
        self.run = run
        self.sets = sets

    @cached_property
    def binder(self) -> Linkage:
        return Linkage(*self.run.clusters) if self.run.clusters else self.at_bar(self.sets.n_draws)

    def at_bar(self, bar: int) -> Linkage:
        """Binder's linkage, if a link must hold in over so many halves of a draw."""
        records = self.run.records
        given = records.source, self.run.settings.duplicates, self.run.constraints
        codes = (field.codes for field in records.fields)
        counterpart = counterparts(codes, *given) if bar == self.sets.n_draws else None
        return Linkage(*binder(self.sets, *given, counterpart, bar))

    @cached_property
    def mms(self) -> Linkage:
        """Shared sets were sampled, so they obey the constraints and hold whole `must_link` groups."""
        sets, best = self.sets, self.sets.most_probable
        leaders = np.where(sets.shared[best], sets.members[sets.starts[best]], self.required)
        return Linkage(leaders, sets.probability_of(leaders))

    @cached_property
    def required(self) -> NDArray[np.uint32]:
        """The smallest record that `must_link` or an identifier ties each record to."""
        return connected(len(self.run.records), self.run.constraints.joined)

    @cached_property
    def entity(self) -> NDArray[np.uint32]:
        """Each record's id in the default clusters."""
        if self.run.lineage is None:
            return by_first_appearance(self.binder.leaders)
        return entity_ids.inherit(self.binder.leaders, self.run.lineage)

    @cached_property
    def lineage(self) -> Lineage:
        """What a later linkage inherits from the default clusters."""
        return entity_ids.handed_on(self.entity, self.run.lineage)

    def linkage(self, method: Method, min_probability: float = 0) -> Linkage:
        if method not in ("binder", "mms"):
            raise InputError(f'method must be "binder" or "mms", not {method!r}.')
        check_probability("min_probability", min_probability)
        whole = self.binder if method == "binder" else self.mms
        doubtful = whole.probability < min_probability
        if not doubtful.any():
            return whole
        leaders = np.where(doubtful, self.required, whole.leaders)
        return Linkage(leaders, self.sets.probability_of(leaders))

    def table(self, linkage: Linkage) -> pl.DataFrame:
        entity = self.entity if linkage is self.binder else entity_ids.inherit(linkage.leaders, self.lineage)
        return identifiers(self.run.records).with_columns(
            pl.Series("entity", entity), pl.Series("probability", linkage.probability)
        )
