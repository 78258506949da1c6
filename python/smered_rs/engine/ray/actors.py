"""The processes that last through the sampling: a `Sampler` on each node, of which one is the `Head`.

They write their state to files on request, and can be opened from those files on any node.
"""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from smered_rs.core.blocking import number_blocks
from smered_rs.core.run import Constraints, Settings
from smered_rs.core.trace import Trace
from smered_rs.engine import bridge, crate
from smered_rs.engine.fitting import fit_of
from smered_rs.engine.ray import results
from smered_rs.engine.ray.conditions import constraints_of
from smered_rs.engine.ray.grouping import Buckets
from smered_rs.engine.ray.reading import Register
from smered_rs.engine.ties import counterparts
from smered_rs.errors import InputError, SmeredError
from smered_rs.storage import folder
from smered_rs.storage.files import atomic_write


@dataclass(frozen=True)
class Job:
    """All that decides the result."""

    register: Register
    groups: list[Buckets]
    settings: Settings
    version: str

    def catalog(self) -> tuple[crate.Catalog, dict[str, int]]:
        """The catalog, and each field's number of values."""
        if self.version != crate.VERSION:
            raise SmeredError(f"A node has smered_rs {crate.VERSION}, not {self.version}. All need the same.")
        fields = self.settings.ordered(self.register.fields)
        return self.register.catalog(self.settings), {field["name"]: field["levels"] for field in fields}


class Status(NamedTuple):
    """What the driver sees of an exchange."""

    phase: str
    done: float
    order_bytes: int
    """Zero once the run is over."""
    report_bytes: int


class _GroupWorker(NamedTuple):
    number: int
    worker: crate.Worker
    places: pl.DataFrame
    constraints: Constraints


class Sampler:
    """Holds a worker for each of some groups. They take turns, each on all of the threads."""

    def open(self, job: Job, groups: range, threads: int, state: Path | None) -> None:
        self._job, self._pool = job, crate.Threads(threads)
        self._catalog, self._levels = job.catalog()
        self._workers = [self._load(job.groups[number]) for number in groups]
        if state is not None:
            for each in self._workers:
                each.worker.restore(_read_state(state / str(each.number)), self._pool)

    def execute(self, instruction: bytes) -> list[bytes]:
        return [each.worker.execute(instruction, self._pool) for each in self._workers]

    def store(self, state: Path) -> None:
        for each in self._workers:
            _write_state(state / str(each.number), each.worker.store(self._pool))

    def finish(self) -> list[results.Totals]:
        parts, settings, totals = self._job.register.parts, self._job.settings, []
        while self._workers:
            number, worker, places, constraints = self._workers.pop()
            trace = Trace(len(places), settings.chains, settings.draws, *worker.finish(self._pool))
            totals.append(results.write_group(parts, number, places, trace, settings, constraints))
        return totals

    def _load(self, group: Buckets) -> _GroupWorker:
        register = self._job.register
        rows = group.read(register.parts, "codes", register.pieces)
        codes = {name: rows[str(number)].to_numpy() for number, name in enumerate(register.names)}
        blocks = number_blocks([codes[name] for name in self._job.settings.block_on], len(rows))
        table = crate.Table(
            self._catalog,
            self._job.settings.ordered(list(codes.values())),
            rows["source"].to_numpy(),
            blocks,
            self._pool,
        )
        own = constraints_of(register, self._job.settings, rows["record"])
        worker = crate.Worker(group.number, table, bridge.pairs(own), [])
        found = counterparts(codes.values(), rows["source"].to_numpy(), self._job.settings.duplicates, own)
        return _GroupWorker(group.number, worker, rows.select("record", "source", counterpart=found), own)


class Head(Sampler):
    """Also holds the leader, whose counts of dependent values can be too many for the driver.

    The leader and the workers take turns, so a process of its own would only be slow to start.
    """

    def lead(self, state: Path | None) -> tuple[bytes | None, Status]:
        settings, names = self._job.settings, list(self._levels)
        model, sizes = bridge.unfitted_model(names, settings), [group.size for group in self._job.groups]
        self._leader = bridge.leader(self._catalog, model, names, settings, sizes)
        if state is not None:
            self._leader.restore(_read_state(state / "leader"))
        return self._next(0)

    def receive(self, *by_sampler: list[bytes]) -> tuple[bytes | None, Status]:
        reports = [report for reports in by_sampler for report in reports]
        self._leader.receive(reports, self._pool)
        return self._next(sum(map(len, reports)))

    def store(self, state: Path) -> None:
        super().store(state)
        _write_state(state / "leader", self._leader.store())

    def write_fit(self) -> folder.Manifest:
        job = self._job
        fit = fit_of(self._leader, self._catalog, self._levels, job.settings, job.register.size)
        return folder.write_fit(job.register.parts, fit)

    def _next(self, received: int) -> tuple[bytes | None, Status]:
        instruction = self._leader.instruction()
        return instruction, Status(*self._leader.progress(), len(instruction or b""), received)


def _write_state(path: Path, state: bytes) -> None:
    with atomic_write(path) as file:
        file.write(zlib.crc32(state).to_bytes(4, "little"))
        file.write(state)


def _read_state(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            checksum, state = file.read(4), file.read()
        if zlib.crc32(state).to_bytes(4, "little") == checksum:
            return state
    except OSError:
        pass
    raise InputError(
        f"The checkpoint's part {str(path)!r} is missing or damaged. Give the `workdir` that the run began "
        "with, or delete the checkpoint to start afresh."
    )
