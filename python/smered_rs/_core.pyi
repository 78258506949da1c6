"""The Rust sampler. Private: only `smered_rs.engine` calls it.

Every array is one-dimensional and contiguous.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Codes: TypeAlias = NDArray[np.uint32]
_Floats: TypeAlias = NDArray[np.float64]
_Offsets: TypeAlias = NDArray[np.int64]
_Conditions: TypeAlias = tuple[int, int, _Floats]
"""How many values must agree, how many pairs must be in order, and the cells of all records end to end."""
_Constraints: TypeAlias = tuple[_Codes, _Codes, _Conditions]
"""`must_link` and `cannot_link`, each with the records of its pairs end to end, and the conditions."""
_Findings: TypeAlias = tuple[list[tuple[str, float]], list[tuple[str, str, float]]]
"""Each field's level and log ratio; and the name, finding and log ratio of each further part of the model."""

VERSION: str
COMPARISONS: list[str]
MISS: int
"""The level of unrelated values. A hit is 0, and near misses lie between."""
NOT_COMPARED: int
WAYS: tuple[int, int]
"""The ways in which `contrasts` links a pair, which come first, and all its ways."""

@final
class Threads:
    """A pool. Work on it releases the GIL, and stops with `KeyboardInterrupt` on Ctrl-C."""

    def __new__(cls, count: int | None = None) -> Threads: ...

@final
class Field:
    """`variants` is JSON, and `values` has one a line. `later` counts any records that came after the fit.

    `sources` has the source of each value's first record. It and `later` may be empty.
    """

    def __new__(
        cls,
        *,
        comparison: str,
        variants: str,
        scope: str,
        blocking: bool,
        is_identity: bool,
        values: str,
        counts: _Codes,
        later: _Codes,
        sources: _Codes,
    ) -> Field: ...

@final
class Catalog:
    """What is known of all records. It takes its fields over, so each can be used once."""

    def __new__(
        cls,
        fields: Sequence[Field],
        source_sizes: Sequence[int],
        duplicates: Sequence[bool],
    ) -> Catalog: ...

@final
class Table:
    """Some whole blocks of records. Blocks are numbered below the number of these records."""

    def __new__(
        cls, catalog: Catalog, fields: Sequence[_Codes], sources: _Codes, blocks: _Codes, threads: Threads
    ) -> Table: ...
    def subset(self, chosen: _Codes, threads: Threads) -> Table:
        """Some of the records. Their look-alikes are still counted among them all."""

@final
class Model:
    """A fitted model, apart from any records. Only the crate knows what its JSON and its tables mean."""

    def __new__(cls, catalog: Catalog, json: str, tables: Mapping[str, Sequence[_Codes]]) -> Model: ...
    @staticmethod
    def unfitted(choice: str) -> Model:
        """From JSON with the model's `name`, and what the user said of each field."""

    def stored(self) -> tuple[str, list[tuple[str, list[str], list[_Codes]]]]:
        """Its JSON, and each table of counts: its name, its columns, and each field's rows end to end."""

    def dependencies(self) -> list[tuple[int, int]]:
        """Each field that depends on a column, and that column. One past the last field is the source."""

    def personal(self, catalog: Catalog) -> list[int]:
        """The fields that tell relatives apart, if relatives were found."""

    def rates(self, catalog: Catalog) -> list[tuple[int, str, int, str | None, str | None, int | None]]:
        """Each rate in use: its index, parameter, field and level, the parent's state, and its source."""

    def initial_rates(self, catalog: Catalog) -> list[float]: ...

@final
class Worker:
    """The chains over one table. `earlier` has, for some chains, a label for each record to start from."""

    def __new__(cls, index: int, table: Table, pairs: _Constraints, earlier: Sequence[_Codes]) -> Worker: ...
    def execute(self, instruction: bytes, threads: Threads) -> bytes: ...
    def store(self, threads: Threads) -> bytes: ...
    def restore(self, state: bytes, threads: Threads) -> None: ...
    def finish(self, threads: Threads) -> tuple[_Offsets, _Codes, _Codes, _Codes, _Codes]:
        """The arrays of a `Trace`, in its order. The worker is spent."""

@final
class Leader:
    """Instructs the workers and draws the parameters. `advance` it, or pass the messages by hand."""

    def __new__(cls, catalog: Catalog, model: Model, settings: str) -> Leader: ...
    def advance(self, worker: Worker, seconds: float, threads: Threads) -> bool:
        """Run a lone worker for about so long, or to the end of a phase. True once the run is over."""

    def instruction(self) -> bytes | None: ...
    def receive(self, reports: Sequence[bytes], threads: Threads) -> None: ...
    def progress(self) -> tuple[str, float]:
        """The phase, and the share of the sweeps that is done."""

    def store(self) -> bytes: ...
    def restore(self, state: bytes) -> None: ...
    def model(self) -> Model: ...
    def draws(self) -> tuple[_Floats, _Floats, float]:
        """The rates by chain and draw; each frequency's sum and sum of squares; a pair's log prior odds."""

    def classes(self) -> dict[int, int] | None:
        """Under a correction, the individuals in each class of patterns without it."""

    def warmup(self) -> int:
        """The sweeps that warm-up took, or has been given so far."""

    def unreached(self) -> list[tuple[list[int], float]]: ...
    def moves(self) -> list[tuple[str, int, int]]: ...
    def seconds(self) -> list[tuple[str, float]]: ...

@final
class Scorer:
    """A fitted model over a table, with fixed parameters."""

    def __new__(cls, table: Table, model: Model, parameters: _Floats, threads: Threads) -> Scorer: ...
    def cells(self, offsets: _Offsets, members: _Codes, threads: Threads) -> NDArray[np.float32]:
        """For each member and field, the chances that it holds the true value and that it is distorted."""

    def evidence(self, a: int, b: int) -> _Findings: ...
    def compare(self, pairs: _Codes, threads: Threads) -> tuple[NDArray[np.uint8], _Floats]:
        """For each pair, every field's level or `NOT_COMPARED`; and its log ratio."""

@final
class Lookup:
    """An index of a finished run. `variants` is a JSON list of each field's, and may name unseen values."""

    def __new__(
        cls,
        table: Table,
        model: tuple[Model, _Floats],
        variants: str,
        individuals: _Codes,
        conditions: _Conditions,
        threads: Threads,
    ) -> Lookup: ...
    def answer(
        self,
        rows: tuple[_Codes, Sequence[Sequence[str]], _Codes, _Conditions],
        top: int,
        explains: bool,
        threads: Threads,
    ) -> tuple[_Codes, _Codes, _Floats, list[tuple[int, _Findings]]]:
        """Each answer's row, individual (`MISSING` for nobody) and probability.

        If it `explains`, each answer with an individual also has that one's best record, and the findings.
        The rows come as their codes, the unseen values, the records that ids tie them to, and conditions.
        A row has a code for each field, and a source, which is one past the last if it is not known.
        The codes of unseen values follow the field's own.
        """

def near(
    table: Table,
    model: tuple[Model, _Floats],
    focus: NDArray[np.bool_],
    log_prior_odds: float,
    threads: Threads,
) -> _Codes:
    """The records of the pairs that may be links and have a record in focus, given a model's parameters."""

def contrasts(
    table: Table,
    model: tuple[Model, _Floats],
    classes: dict[int, int],
    pairs: _Codes,
    leaders: _Codes,
    threads: Threads,
) -> tuple[_Floats, _Codes]:
    """For each pair and way to regroup its clusters, the log weight without the correction and each feature.

    And for each pair, the records on its smaller side. The model must have a correction.
    """

def binder(
    sources: tuple[_Codes, Sequence[bool]],
    sets: tuple[_Offsets, _Codes],
    held: _Codes,
    draws: tuple[int, int],
    pairs: _Constraints,
) -> tuple[_Codes, _Floats]:
    """`draws` has their number, and the halves of a draw in which a link must hold to be made."""

def classes(catalog: Catalog, sizes: _Codes, sources: _Codes, times: _Codes) -> dict[int, int]:
    """The sets in each class of patterns, by their sizes and their records' sources. Each counts `times`."""

def log_prior_odds(catalog: Catalog, classes: dict[int, int], draws: int, sources: tuple[int, int]) -> float:
    """Of a link between two lone records of these sources, under learned patterns. -inf if forbidden."""
