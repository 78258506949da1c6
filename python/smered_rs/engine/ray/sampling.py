"""The messages between the head and the samplers, and going back to a checkpoint when one dies.

Every step is deterministic and waits for the slowest sampler. So after a death nothing is gained by keeping
the survivors' lead: all start again from the last state, on whichever nodes are then alive.
"""

from __future__ import annotations

import json
import secrets
import shutil
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any, Final

import numpy as np

from smered_rs.engine.checkpoint import Checkpoint
from smered_rs.engine.progress import Progress
from smered_rs.engine.ray.actors import Head, Job, Sampler
from smered_rs.engine.ray.grouping import even_runs
from smered_rs.engine.ray.results import Totals
from smered_rs.engine.ray.session import Lost, gather, import_ray
from smered_rs.errors import SmeredError
from smered_rs.storage.folder import Manifest

ATTEMPTS: Final = 4
"""The run gives up after so many deaths with no new state between them."""


class States:
    """Folders of the actors' states. The checkpoint file names the latest whole one."""

    def __init__(self, checkpoint: Checkpoint, root: Path, stored: list[bytes], lasting: bool) -> None:
        self._checkpoint, self._root, self._lasting = checkpoint, root, lasting
        step, name = json.loads(stored[0]) if stored else (0, None)
        self.step: int = step
        self.latest: Path | None = name and root / name

    def offer(self, step: int, store: Callable[[Path], object], last: bool) -> None:
        """Have the state after so many exchanges stored, if it is time to."""
        if step == self.step:
            return
        fresh = self._root / secrets.token_hex(4)

        def write() -> list[bytes]:
            fresh.mkdir(parents=True)
            store(fresh)
            return [json.dumps([step, fresh.name]).encode()]

        self._checkpoint.offer(write, last and self._lasting)
        if fresh.exists():
            self.step, self.latest = step, fresh
            for older in set(self._root.iterdir()) - {fresh}:
                shutil.rmtree(older, ignore_errors=True)


class Meter:
    """The seconds of each phase, and its exchanges and their bytes. What was redone counts again."""

    def __init__(self) -> None:
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.exchanged: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.restarts = 0
        self._clock = time.perf_counter()

    def lap(self, phase: str) -> None:
        started, self._clock = self._clock, time.perf_counter()
        self.seconds[phase] += self._clock - started


class Samplers:
    """A sampler on each node that has cores. The first is the head.

    Each is a new process, so they are started before they are needed. They reserve no core, so that they can
    start on the nodes that are left, however those are booked.
    """

    def __init__(self) -> None:
        self._actors: list[Any] = []
        self._cores: list[float] = []

    def start(self) -> None:
        self.close()
        ray = import_ray()
        cores = {node["NodeID"]: node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]}
        for node in sorted(filter(cores.get, cores), key=lambda node: -cores[node]):
            # Given leave to choose, Ray may put several samplers on one node while another is briefly busy.
            there = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node, soft=False)
            kind = ray.remote(num_cpus=0, scheduling_strategy=there)(Sampler if self._actors else Head)
            self._actors.append(kind.remote())
            self._cores.append(cores[node])

    def open(self, job: Job, threads: int | None, state: Path | None) -> list[Any]:
        """Deal out the groups, in proportion to the cores. Gives the samplers that have any."""
        if not self._actors:
            raise SmeredError("The Ray cluster has no node with a CPU left.")
        runs = even_runs(np.array([group.size for group in job.groups]), self._cores[: len(job.groups)])
        dealt = [each for each in zip(self._actors, runs, self._cores, strict=False) if each[1]]
        gather(
            [actor.open.remote(job, own, threads or max(int(cores), 1), state) for actor, own, cores in dealt]
        )
        return [actor for actor, *_ in dealt]

    def close(self) -> None:
        for actor in self._actors:
            import_ray().kill(actor)
        self._actors, self._cores = [], []


def sample(
    job: Job, samplers: Samplers, states: States, threads: int | None, bar: Progress, meter: Meter
) -> tuple[Manifest, Totals]:
    """Run to the end, and have the parts written. Gives the fit's entries of the manifest, and the totals."""
    deaths: Counter[int] = Counter()
    while True:
        try:
            actors = samplers.open(job, threads, states.latest)
            _exchange(actors, states, bar, meter)
            bar.show("writing", 1)
            fit, *totals = gather([actors[0].write_fit.remote(), *(each.finish.remote() for each in actors)])
            return fit, Totals.sum([group for groups in totals for group in groups])
        except Lost as error:
            meter.restarts += 1
            deaths[states.step] += 1
            if deaths[states.step] == ATTEMPTS:
                raise SmeredError(
                    f"Workers died {ATTEMPTS} times at one point of the run. If they lack memory, add nodes "
                    f"or block more finely. {error}"
                ) from error
            bar.show("recovering")
            samplers.start()


def _exchange(samplers: list[Any], states: States, bar: Progress, meter: Meter) -> None:
    """Instructions and reports go by reference, so the driver fetches only the status."""

    def store(state: Path) -> None:
        gather([each.store.remote(state) for each in samplers])

    receive = samplers[0].receive.options(num_returns=2)
    instruction, news = samplers[0].lead.options(num_returns=2).remote(states.latest)
    [status] = gather([news])
    meter.lap("setting up")
    for step in count(states.step):
        bar.show(status.phase, status.done)
        states.offer(step, store, last=not status.order_bytes)
        meter.lap("checkpoints")
        if not status.order_bytes:
            return
        instruction, news = receive.remote(*(sampler.execute.remote(instruction) for sampler in samplers))
        asked, [status] = status, gather([news])
        sent = asked.order_bytes * len(samplers)
        meter.exchanged[asked.phase].update(rounds=1, order_bytes=sent, report_bytes=status.report_bytes)
        meter.lap(asked.phase)
