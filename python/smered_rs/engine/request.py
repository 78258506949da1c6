"""Checks the arguments of `link`, and turns them into `Settings` once the records are known."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Final, Literal

from smered_rs.core.arguments import check_seed, is_iterable, one_of, whole_number
from smered_rs.core.fields import Field
from smered_rs.core.models import AdaptiveModel, LearnedPatterns, PaperModel, SavedModel, UniformLabels
from smered_rs.core.run import DEFAULT_MODEL, SOURCE, Settings
from smered_rs.engine.loaded_model import settings_of
from smered_rs.errors import InputError
from smered_rs.ingest.roles.identity import named, settle

LEAST_DRAWS: Final = 200
"""The draws that the defaults keep, over all chains."""
LONGEST_WARMUP: Final = 8
"""Unless the user sets it, warm-up may grow to so many times its first length."""
FEWEST_HELD: Final = 20_000
"""From so many records, the default model's parameters are fitted once and held. Fewer can afford to draw
them in every sweep, and leave them too doubtful for one estimate."""
HELD_THIN: Final = 2
"""More sweeps for each draw would only spread the same visits more thinly."""


def fresh_seed() -> int:
    return secrets.randbits(32)


@dataclass(frozen=True)
class Request:
    """The arguments that bear on the result, checked as far as they can be before any file is read."""

    model: AdaptiveModel | PaperModel
    prior: LearnedPatterns | UniformLabels
    identity: list[str]
    block_on: list[str]
    duplicates: bool | list[str]
    proposals: Literal["informed", "uniform"]
    draws: int | None
    warmup: int | None
    thin: int | None
    chains: int | None
    seed: int | None
    saved: SavedModel | None = None

    @classmethod
    def of(
        cls,
        model: Any,
        prior: Any,
        identity: Any,
        block_on: Any,
        duplicates: Any,
        proposals: Any,
        **counts: Any,
    ) -> Request:
        saved = model if isinstance(model, SavedModel) else None
        if saved:
            if identity is not None or isinstance(prior, UniformLabels) or proposals == "uniform":
                raise InputError(
                    "A loaded model has its own `identity`, `prior` and `proposals`. Leave them out."
                )
            model = AdaptiveModel(saved.parents)
        if not isinstance(model, AdaptiveModel | PaperModel):
            one_of("model", model, "adaptive", "paper")
            model = PaperModel() if model == "paper" else AdaptiveModel()
        if isinstance(model, PaperModel) and identity is not None:
            raise InputError("The paper's model weighs all fields alike, so it takes no `identity`.")
        if prior is None:
            prior = UniformLabels() if isinstance(model, PaperModel) else LearnedPatterns()
        if not isinstance(prior, LearnedPatterns | UniformLabels):
            raise InputError(f"`prior` must be LearnedPatterns() or UniformLabels(), not {prior!r}.")
        one_of("proposals", proposals, "informed", "uniform")
        is_array = hasattr(block_on, "shape")  # which is neither true nor false
        block_on = _names("block_on", block_on if is_array else block_on or [])
        if isinstance(model, PaperModel) and isinstance(model.b, Mapping):
            block_on += [field for field, b in model.b.items() if b == math.inf]
        return cls(
            model,
            prior,
            named(identity),
            block_on,
            bool(duplicates) if _is_bool(duplicates) else _names("duplicates", duplicates),
            proposals,
            whole_number("draws", counts["draws"], 1, 10**8),
            whole_number("warmup", counts["warmup"], 0, 10**8),
            whole_number("thin", counts["thin"], 1, 10**8),
            whole_number("chains", counts["chains"], 1, 256),
            check_seed(counts["seed"]),
            saved,
        )

    def settings(
        self,
        coded: Sequence[Field],
        find: Callable[[str], str],
        sources: Sequence[str],
        records: int,
        source_column: str | None,
    ) -> Settings:
        """Fill in every default, for records with these fields and sources.

        `find` gives the field that a name means.
        """
        fields = [field.name for field in coded]
        blocking = set(map(find, self.block_on))
        if isinstance(self.model, PaperModel):
            model: dict[str, Any] = {"name": "paper"}
            model |= {name: _per_field(self.model, name, fields, find) for name in ("a", "b", "mu")}
            blocking |= {field for field, b in zip(fields, model["b"], strict=True) if b == math.inf}
            # JSON has no infinity, and a blocking field's b is never read.
            model["b"] = [
                1.0 if field in blocking else b for field, b in zip(fields, model["b"], strict=True)
            ]
        else:
            loaded = settings_of(self.saved, coded, find) if self.saved else {}
            parents = _parents(self.model.parents or {}, fields, find, source_column)
            dependent = {name for pair in parents.items() if pair[1] for name in pair}
            stated, has_duplicates = set(map(find, self.identity)), any(self._duplicates(sources))
            model = {"name": "adaptive", "parents": parents}
            model |= settle(coded, stated, records, blocking | dependent, has_duplicates) | loaded
        prior: dict[str, Any] = {"name": "patterns"}
        if isinstance(self.prior, UniformLabels):
            prior = {"name": "uniform", "population": _population(self.prior, records)}
            prior["scales"] = self.prior.population is None
        chains = self.chains or 2
        draws = self.draws or max(math.ceil(LEAST_DRAWS / chains), LEAST_DRAWS // 2)
        is_held = holds_parameters(model, prior, self.proposals, records)
        thin = self.thin or default_thin(records, draws, is_held)
        warmup = max(15 + 15 * thin, min(draws, 1000) // 4) if self.warmup is None else self.warmup
        return Settings(
            model=model,
            prior=prior,
            block_on=[field for field in fields if field in blocking],
            duplicates=self._duplicates(sources),
            proposals=self.proposals,
            draws=draws,
            warmup=warmup,
            most_warmup=min(warmup * (LONGEST_WARMUP if self.warmup is None else 1), 2**32 - 1),
            thin=thin,
            chains=chains,
            seed=fresh_seed() if self.seed is None else self.seed,
            field_order=sorted(range(len(fields)), key=fields.__getitem__),
        )

    def _duplicates(self, sources: Sequence[str]) -> list[bool]:
        if isinstance(self.duplicates, bool):
            return [self.duplicates] * len(sources)
        for name in self.duplicates:
            if name not in sources:
                known = ", ".join(map(repr, sources[:20]))
                raise InputError(f"`duplicates` names the unknown source {name!r}. The sources are {known}.")
        return [name in self.duplicates for name in sources]


def holds_parameters(
    model: Mapping[str, Any], prior: Mapping[str, Any], proposals: str, records: int
) -> bool:
    is_default = (model["name"], prior["name"], proposals) == DEFAULT_MODEL
    return is_default and (records >= FEWEST_HELD or bool(model.get("correction")))


def default_thin(records: int, draws: int = LEAST_DRAWS // 2, is_held: bool = False) -> int:
    """The sweeps for each draw. Few records can afford more, and few draws need them."""
    return min(max(round(350_000 / records), 1), HELD_THIN if is_held else 6, math.ceil(600 / draws))


def _is_bool(value: object) -> bool:
    return isinstance(value, bool) or type(value).__name__ in ("bool", "bool_")


def _names(argument: str, names: object) -> list[str]:
    if isinstance(names, str):
        return [names]
    if not is_iterable(names):
        either = "True, False or " if argument == "duplicates" else ""
        raise InputError(f"`{argument}` must be {either}a list of names, not {names!r}.")
    return [str(name) for name in names]


def _per_field(
    model: PaperModel, name: str, fields: Sequence[str], find: Callable[[str], str]
) -> list[float]:
    given = getattr(model, name)
    if isinstance(given, Real):
        return [float(given)] * len(fields)
    if isinstance(given, Mapping):
        named = {find(field): value for field, value in given.items()}
        return [float(named.get(field, getattr(PaperModel, name))) for field in fields]
    if len(given) != len(fields):
        raise InputError(
            f"`{name}` has {len(given)} values, but there are {len(fields)} fields: {', '.join(fields)}."
        )
    return [float(value) for value in given]


def _parents(
    stated: Mapping[str, str | None],
    fields: Sequence[str],
    find: Callable[[str], str],
    source_column: str | None,
) -> dict[str, str | None]:
    parents: dict[str, str | None] = {}
    for field, parent in stated.items():
        if parent is not None:
            is_source = parent not in fields and parent in (SOURCE, "source", source_column)
            parent = SOURCE if is_source else find(parent)
        parents[find(field)] = parent
    for field in parents:
        line = [field]
        while (parent := parents.get(line[-1])) is not None:
            line.append(parent)
            if parent in line[:-1]:
                raise InputError(f"`parents` goes in a circle: {' depends on '.join(map(repr, line))}.")
    return parents


def _population(prior: UniformLabels, records: int) -> int:
    expected = prior.expected_entities
    if expected is None:
        return int(prior.population or records)
    if expected > records:
        raise InputError(f"`expected_entities` is {expected:,}, but there are only {records:,} records.")

    def entities(population: int) -> float:
        return 1.0 if population == 1 else -population * math.expm1(records * math.log1p(-1 / population))

    low, high = 1, 10**18
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if entities(middle) < expected else (low, middle)
    return min(low, high, key=lambda population: abs(entities(population) - expected))
