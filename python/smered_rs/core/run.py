"""Everything that a run leaves behind. A `Posterior` analyses it, and a saved file holds it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Final, Literal, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import OF_A_PERSON, Field
from smered_rs.core.records import Records
from smered_rs.core.rules import Conditions
from smered_rs.core.trace import Trace

Item = TypeVar("Item")

SOURCE: Final = "<source>"
"""Stands for the source where it is a field's parent."""
DEFAULT_MODEL: Final = ("adaptive", "patterns", "informed")


@dataclass(frozen=True)
class Settings:
    """The arguments of `link` that bear on the result, with every default filled in. All are JSON."""

    model: dict[str, Any]
    """The `name` "paper" with each field's `a`, `b` and `mu`, or "adaptive" with the stated `parents`.

    The adaptive model's `text` gives the part that each field has in a thing's document, if there is one.
    Its `identity` lists the fields that are not context, and `is_stated` says whether the user named them.
    Its `correction` is what answers have taught, and `loaded` the one that it started from, if there are any.
    That one was learned from `answers_before`.
    """
    prior: dict[str, Any]
    """The `name` "patterns", or "uniform" with the `population` and whether it `scales` with `add`."""
    block_on: list[str]
    duplicates: list[bool]
    """For each source, whether it may hold two records of one individual."""
    proposals: Literal["informed", "uniform"]
    draws: int
    warmup: int
    thin: int
    chains: int
    seed: int
    field_order: list[int]
    """The fields' positions, in the order that the sampler takes them.

    That is by name, so that the draws do not depend on the order of the columns.
    """

    most_warmup: int = 0
    """While the links still move, warm-up is doubled, up to so many sweeps."""
    rules: dict[str, Any] = field(default_factory=dict)
    """`Rules.as_json`. Each name is that of a field, or else of an input column."""

    @property
    def is_taught(self) -> bool:
        """Whether answers have corrected the model, in this run or in the one that saved it."""
        return bool(self.model.get("correction"))

    @property
    def is_default_model(self) -> bool:
        """Only that one, with its own prior and proposals, can hold its parameters or take a correction."""
        return (self.model["name"], self.prior["name"], self.proposals) == DEFAULT_MODEL

    def ordered(self, by_field: Sequence[Item]) -> list[Item]:
        """An item for each field, in the sampler's order."""
        return [by_field[position] for position in self.field_order]

    def scope(self, field: Field) -> str:
        """A field's part in a thing's document, or else whose value it holds."""
        part: str | None = self.model.get("text", {}).get(field.name)
        is_named = self.model.get("is_stated") and self.is_identity(field) and not self.model["text"]
        return part or (
            "identity" if is_named and field.about.scope not in OF_A_PERSON else field.about.scope
        )

    def is_identity(self, field: Field) -> bool:
        """Under the paper's model every field is."""
        return field.name in self.model.get("identity", [field.name])


@dataclass(frozen=True)
class Constraints:
    """What people have decided, as arrays of shape (pairs, 2), and the conditions that the rules set."""

    must_link: NDArray[np.uint32]
    cannot_link: NDArray[np.uint32]
    conditions: Conditions = field(default_factory=Conditions)

    @property
    def joined(self) -> NDArray[np.uint32]:
        """The pairs that `must_link` or an identifier holds together."""
        return np.concatenate([self.must_link, self.conditions.ties])


SURPLUS: Final = pl.Schema({"field": pl.String, "code": pl.UInt32, "count": pl.UInt32})
UNREACHED: Final = pl.Schema({"sources": pl.List(pl.UInt32), "individuals": pl.Float64()})
ANSWERS: Final = pl.Schema({"record_a": pl.UInt32, "record_b": pl.UInt32})
FURTHER_RATES: Final = pl.Schema(
    dict.fromkeys(("parameter", "field", "level", "given"), pl.String()) | {"draws": pl.List(pl.Float64)}
)


@dataclass(frozen=True)
class Fit:
    """What the run learned about the fields, and how the sampler fared."""

    rates: pl.DataFrame
    """One row per error rate: `parameter` ("beta" or "pi"), `field`, `level`, `given`, and `draws`.

    `level` is null for beta; for pi it is "hit", "miss" or the name of a near miss. `given` is null,
    "parent agrees" or "parent differs". `draws` lists the rate along the trace's axis of draws.
    """
    frequencies: pl.DataFrame
    """The paper model's theta: `field`, `code`, `mean`, `sd`. Empty for the adaptive model."""
    parents: dict[str, str]
    """Each dependent field's parent: another field, or "<source>"."""
    personal: list[str]
    """The fields that tell relatives apart. Empty unless relatives were found."""
    moves: pl.DataFrame
    """`move`, `proposed` and `accepted`, summed over the chains after warm-up."""
    learned: dict[str, Any]
    """JSON: the fitted `model`, which only the crate reads, and what is known of its fitting."""
    joint: pl.DataFrame
    """Individuals with each value and parent value: `field`, `parent_code`, `code`, `count`."""
    surplus: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SURPLUS))
    """The records with each value beyond one for each individual: `field`, `code`, `count`."""
    further_rates: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=FURTHER_RATES))
    """As `rates`, for the parameters "repeat" and "source_ratio", with the source's number as `level`."""
    unreached: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=UNREACHED))
    """What the links that the search missed would add to the `individuals` with records in these `sources`.

    A source is listed once for each record. The pieces that such links would join count as negative.
    """
    answers: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=ANSWERS))
    """The constraints that the model has learned from, each with its lower record first."""

    @property
    def counts(self) -> dict[str, pl.DataFrame]:
        """The model's tables that count values by their `code`, and perhaps by their parent's."""
        return {"joint": self.joint, "surplus": self.surplus}

    def counted(self, records: int) -> int:
        """How many of a run's first `records` the model was fitted to. The rest came in small changes."""
        return int(self.learned.get("counted", records))


@dataclass(frozen=True)
class Lineage:
    """The entity ids that a run inherits from the run that it was made from."""

    entity: NDArray[np.uint32]
    """The id of each earlier record. Those records come first."""
    next_entity: int
    """Every id below this one has been used."""
    removed: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    """The id of each record that was removed."""
    updated: NDArray[np.uint32] = field(default_factory=lambda: np.empty(0, np.uint32))
    """The earlier records that now have other values to be matched on."""
    former: NDArray[np.uint32] = field(default_factory=lambda: np.empty((0, 2), np.uint32))
    """Pairs of an id and an earlier record that has left it, in any change before this one."""
    is_whole: bool = True
    """False if the run was changed by a release that kept no `former`."""


@dataclass(frozen=True, eq=False)
class Run:
    """A run equals only itself, so that what is worked out from it can be cached by it."""

    records: Records
    settings: Settings
    constraints: Constraints
    trace: Trace
    fit: Fit
    seconds: dict[str, float]
    """The time of each phase, in order."""
    lineage: Lineage | None = None
    clusters: tuple[NDArray[np.uint32], NDArray[np.float64]] | None = None
    """The default clusters as saved: each record's cluster by its first record, and its probability.

    Other systems store the entity ids, so a later release must not find others.
    """
    alarms: tuple[tuple[str, str], ...] = ()
    """What was amiss with the last batch: a level of the verdict, and a reason that quotes no cell."""

    @property
    def answers(self) -> NDArray[np.uint32]:
        """`Fit.answers`, of shape (pairs, 2)."""
        return self.fit.answers.to_numpy(order="c").astype(np.uint32)

    def with_answers(self, pairs: NDArray[np.uint32]) -> Run:
        return replace(
            self, fit=replace(self.fit, answers=pl.DataFrame(list(pairs.T), ANSWERS, orient="col"))
        )

    def fields_by_part(self) -> dict[str, list[str]]:
        """The names of the fields that are "identity", that are "context", and that are "unused"."""
        parts: dict[str, list[str]] = {"identity": [], "context": [], "unused": []}
        used = {*self.fit.rates["field"], *self.settings.block_on}
        for each in self.records.fields:
            part = "context" if each.name in used else "unused"
            parts["identity" if self.settings.is_identity(each) else part].append(each.name)
        return parts
