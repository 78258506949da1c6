"""The Ray engine on a cluster of two nodes, of one core each, on this machine.

    python benches/on_ray.py agreement
    python benches/on_ray.py overhead RECORDS
    python benches/on_ray.py memory RECORDS...

`overhead` and `memory` block the synthetic people on their date of birth. Each run has a process of its own.
"""

import json
import os
import secrets
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from pathlib import Path

import datasets
import polars as pl
import psutil

import smered_rs as sm
from smered_rs.engine.ray.session import LOCAL_NODE, loopback

COMMON = {"ignore": datasets.TRUTH, "progress": False}
SWEEPS = ("warm-up", "sampling")
MB = 1e6


@contextmanager
def two_nodes():
    """The arguments with which `link` uses a new cluster."""
    from ray.cluster_utils import Cluster

    os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    with loopback(), tempfile.TemporaryDirectory() as workdir:
        cluster = Cluster()
        try:
            for _ in range(2):
                cluster.add_node(**LOCAL_NODE, object_store_memory=10**9)
            yield {"engine": "ray", "address": cluster.address, "workdir": workdir}
        finally:
            cluster.shutdown()


def distance(one, other):
    """The differences between two tables of pairs' probabilities, summed."""
    both = one.join(other, on=["record_a", "record_b"], how="full").fill_null(0)
    return (both["probability"] - both["probability_right"]).abs().sum()


def agreement(ray):
    waves = datasets.public("nltcs")
    options = COMMON | {"block_on": ["sex", "dob_year"], "duplicates": False}
    for model in ("adaptive", "paper"):
        pairs = []
        for seed, engine in ((1, {}), (2, {}), (3, ray)):
            post = sm.link(waves, model=model, seed=seed, **options, **engine)
            pairs.append(post.pairs(0))
            counts, f1 = post.n_entities(), sm.evaluate(post, datasets.TRUTH).f1
            print(
                f"{model}, {engine.get('engine', 'local')}, seed {seed}: {counts.mean():,.0f} individuals "
                f"(sd {counts.std():.0f}), F1 {f1:.4f}, parents {post._run.fit.parents}"
            )
        between = (distance(pairs[2], pairs[0]) + distance(pairs[2], pairs[1])) / 2
        print(f"  distance: local to local {distance(*pairs[:2]):,.0f}, Ray to local {between:,.0f}")


def link_and_write(path, options):
    """The seconds, and each phase's."""
    warnings.simplefilter("ignore", sm.SmeredWarning)
    started = time.perf_counter()
    post = sm.link(path, block_on="dob", seed=1, **COMMON, **options)
    linked = time.perf_counter()
    if "workdir" in options:
        return linked - started, post._manifest["seconds"]
    post.clusters()
    return time.perf_counter() - started, post._run.seconds | {"clusters": time.perf_counter() - linked}


def measure(path, options):
    """Print a run's times, and the peak resident memory of its driver and of each kind of actor."""
    peaks = {}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        driver, run = pool.submit(os.getpid).result(), pool.submit(link_and_write, path, options)
        while True:
            for process in psutil.Process().children(recursive=True):
                with suppress(psutil.Error, OSError, IndexError):
                    role = "driver" if process.pid == driver else process.cmdline()[0].partition(".")[0]
                    if role in ("driver", "ray::Head", "ray::Sampler"):
                        peaks[role] = max(peaks.get(role, 0), peak_memory(process.pid))
            if run.done():
                peaks["driver"] = peak_memory(driver)
                break
            wait([run], 1)
    seconds, phases = run.result()
    print(f"{path.name}, {options.get('engine', 'local')}: {seconds:.1f} s")
    print("  seconds:", ", ".join(f"{phase} {taken:.1f}" for phase, taken in phases.items()))
    print("  peak MB:", ", ".join(f"{role} {peak / MB:,.0f}" for role, peak in peaks.items()))
    if "workdir" in options:
        describe(Path(options["workdir"]))


def peak_memory(pid):
    """As Linux records it."""
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])


def describe(workdir):
    manifest = json.loads((workdir / "smered.json").read_text())
    values = pl.scan_parquet(workdir / "*" / "fields" / "*.parquet").select(pl.len()).collect().item()
    size = sum(path.stat().st_size for path in workdir.rglob("*.parquet"))
    print(f"  {manifest['groups']} groups, {values:,} distinct values, {size / MB:,.0f} MB in the folder")
    for phase, sums in manifest["exchanged"].items():
        rounds = sums["rounds"] if phase in SWEEPS else 1
        print(
            f"  {phase}, {sums['rounds']} rounds: {sums['order_bytes'] / rounds:,.0f} bytes of orders and "
            f"{sums['report_bytes'] / rounds:,.0f} of reports {'a sweep' if phase in SWEEPS else 'in all'}"
        )


def main(task, *sizes):
    warnings.simplefilter("ignore", sm.SmeredWarning)
    paths = [datasets.people(int(size)) for size in sizes]
    if task == "overhead":
        measure(paths[0], {"threads": 2})
    with two_nodes() as ray:
        if task == "agreement":
            agreement(ray)
        for path in paths:
            measure(path, ray | ({"draws": 5, "warmup": 5, "thin": 1} if task == "memory" else {}))


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in ("agreement", "overhead", "memory"):
        sys.exit(__doc__)
    main(*sys.argv[1:])
