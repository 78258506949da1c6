"""Measure the sampler itself: threads, mixing, the paper's proposals, and skewed data.

python benches/sampler.py [threads] [mixing] [proposals] [skew] [large]
"""

from __future__ import annotations

import multiprocessing
import os
import resource
import sys
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
import polars as pl
from datasets import TRUTH, Absent, people, public

import smered_rs as sm
from smered_rs.analysis.convergence import ess

warnings.simplefilter("ignore", sm.SmeredWarning)
TRUE_LINKS = 24_000


def timed(sources: Any, **arguments: Any) -> tuple[sm.Posterior, float]:
    started = time.perf_counter()
    post = sm.link(sources, ignore=[TRUTH], **{"seed": 1} | arguments)
    post.clusters()
    return post, time.perf_counter() - started


def entities(post: sm.Posterior, statistic: str) -> float:
    """R-hat or the effective draws of the number of individuals."""
    return float(post.diagnostics()[statistic][0])


def _seconds(path: str, threads: int) -> float:
    return timed(path, threads=threads)[1]


def threads() -> None:
    """The whole call. Polars is held to the same number of threads."""
    seconds = []
    for count in (1, 2):
        os.environ["POLARS_MAX_THREADS"] = str(count)
        seconds.append(alone(_seconds, str(people(1_000_000)), count))
    del os.environ["POLARS_MAX_THREADS"]
    one, two = seconds
    print(f"1,000,000 people: {one:.2f} s on one thread, {two:.2f} s on two: {one / two:.2f}x")


def mixing() -> None:
    for name, sources, duplicates, seeds in (
        ("NLTCS", public("nltcs"), False, 9),
        ("historical50k", public("historical50k"), True, 5),
        ("1,000,000 people", people(1_000_000), True, 3),
    ):
        runs = [timed(sources, duplicates=duplicates, seed=seed + 1)[0] for seed in range(seeds)]
        r_hats = [entities(post, "r_hat") for post in runs]
        both = runs[0].pairs(0).join(runs[1].pairs(0), on=["record_a", "record_b"], how="full").fill_null(0)
        a, b = both["probability"], both["probability_right"]
        gap = (a - b).abs().filter(((a + b) / 2).is_between(0.1, 0.9))
        agreement = sm.evaluate(runs[0], runs[1].clusters()["entity"]).f1
        print(
            f"{name}: R-hat {median(r_hats):.2f} in the median of {seeds} seeds, {max(r_hats):.2f} at most, "
            f"over 1.1 in {sum(r > 1.1 for r in r_hats)}; "
            f"effective sample size {median(entities(post, 'ess') for post in runs):.0f}; "
            f"seeds 1 and 2 differ by {gap.mean():.3f} on {len(gap):,} pairs, "
            f"and their clusters agree to an F1 of {agreement:.4f}"
        )


def proposals() -> None:
    """One chain under the paper's model and blocks. Without blocks, uniform pairs would find no links."""
    paper = {"model": "paper", "duplicates": False, "block_on": ["sex", "dob_year"], "chains": 1}

    def sweeps_to_reach(kind: str, thin: int) -> tuple[sm.Posterior, float, int | None]:
        post, seconds = timed(public("nltcs"), proposals=kind, warmup=0, thin=thin, draws=200, **paper)
        found = sm.evaluate(post, TRUTH).draws["true_links"].to_numpy()
        print(f"{kind}: {found[-1]:,} true links after {200 * thin:,} sweeps and {seconds:.1f} s")
        return (
            post,
            seconds,
            thin * (int((found >= TRUE_LINKS).argmax()) + 1) if found.max() >= TRUE_LINKS else None,
        )

    if sweeps := sweeps_to_reach("informed", 1)[2]:
        seconds = timed(public("nltcs"), warmup=0, thin=sweeps, draws=1, **paper)[1]
        print(f"  {TRUE_LINKS:,} after {sweeps} sweeps, {seconds:.2f} s")
    post = timed(public("nltcs"), **paper)[0]
    print(f"  {entities(post, 'ess') / post._run.seconds['sampling']:.2f} effective draws a second")

    # Its sweeps all cost the same, so one long run gives both figures.
    post, seconds, sweeps = sweeps_to_reach("uniform", 150)
    if sweeps:
        print(f"  {TRUE_LINKS:,} after {sweeps:,} sweeps, {seconds * sweeps / 30_000:.0f} s")
    effective = ess(post.n_entities()[:, 100:])
    print(f"  {effective:.1f} effective draws in its second half, {2 * effective / seconds:.2f} a second")


def skewed(shape: str, records: int) -> pl.DataFrame:
    table = pl.read_parquet(people(records))
    whole = table.drop_nulls().head(1)
    if shape == "identical rows":
        return whole[np.zeros(records, np.uint32)]
    if shape == "half the rows identical":
        return pl.concat([whole[np.zeros(records // 2, np.uint32)], table.slice(records // 2)])
    if shape == "one surname in half":
        return table.with_columns(
            surname=pl.when(pl.int_range(records) % 2 == 0).then(pl.lit("lee")).otherwise("surname")
        )
    if shape == "one individual in a twentieth":
        # Each cell is the individual's own but for one in twenty, which is someone else's.
        random, size = np.random.default_rng(1), records // 20
        cells = {
            name: table[name]
            .head(size)
            .zip_with(pl.Series(random.random(size) < 0.05), whole[name].gather([0] * size))
            for name in table.columns
        }
        return pl.concat([pl.DataFrame(cells | {TRUTH: [whole[TRUTH][0]] * size}), table.slice(size)])
    return table


def _skew(shape: str, records: int) -> str:
    post, seconds = timed(skewed(shape, records))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    largest = post.clusters()["entity"].value_counts()["count"].max()
    return (
        f"{seconds:.1f} s, {peak:,.0f} MB, F1 {sm.evaluate(post, TRUTH).f1:.4f}, largest cluster {largest!s}"
    )


def skew() -> None:
    for shape in (
        "plain",
        "identical rows",
        "half the rows identical",
        "one surname in half",
        "one individual in a twentieth",
    ):
        for records in (100_000, 200_000):
            print(f"{shape}, {records:,} records: {alone(_skew, shape, records)}", flush=True)


def large(others: int = 8000, rows: int = 2000) -> None:
    """One individual with many rows, in which a seventh of the surnames, towns and postcodes are others'."""
    plain, found = pl.read_parquet(people(others + rows)), []
    for seed in range(1, 4):
        random, own = np.random.default_rng(seed), plain.tail(rows).drop_nulls()[[seed] * rows]
        own = own.with_columns(
            plain[name]
            .sample(rows, seed=seed + at)
            .zip_with(pl.Series(random.random(rows) < 1 / 7), own[name])
            for at, name in enumerate(("surname", "city", "postcode"))
        )
        post, seconds = timed(pl.concat([plain.head(others), own]), seed=seed)
        found.append((seconds / timed(plain, seed=seed)[1], sm.evaluate(post, TRUTH).f1))
    ratio, f1 = np.median(found, axis=0)
    print(f"One individual with {rows:,} rows: {ratio:.1f} times as long as plain people, F1 {f1:.4f}")


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (threads, mixing, proposals, skew, large)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    # A new process inherits its parent's peak of memory, so the part that reports that goes first.
    for name in sorted(sys.argv[1:] or parts, key=lambda name: name != "skew"):
        try:
            parts[name]()
        except Absent as reason:
            print(f"{name} skipped: {reason}")
