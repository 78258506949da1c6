"""What it costs to add columns that should cost nothing: the F1 of each set, plain and after each change.

    python benches/widening.py [SET ...] [--seeds 3]
    python benches/widening.py --time

Each figure is the median over the seeds. A seed draws the columns, shuffles the rows and drives the sampler.
"""

from __future__ import annotations

import argparse
import importlib
import sys
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np
import polars as pl
from accuracy import load
from datasets import DATA, TRUTH

import smered_rs as sm

Sources = list[pl.DataFrame]
Change = Callable[[Sources, np.random.Generator], Sources]

TIMED_RUNS = 5
WITHOUT_DUPLICATES = ("titles-and-years", "febrl4", "congress", "dblp_acm", "abt_buy", "japan")
WITH_DUPLICATES = (
    "people",
    "names",
    "rldata10000",
    "sipp",
    "italy",
    "cora",
    "chicago",
    "affiliations",
    "restaurants",
    "patstat",
    "cddb",
    "notebooks",
)


def plain(name: str) -> Sources:
    if name == "titles-and-years":
        return [table.select(TRUTH, "title", "year") for table in plain("dblp_acm")]
    if name == "names":
        return [table.select(TRUTH, "first_name", "surname", "sex") for table in plain("people")]
    tables = list(load(name).values())
    return [tables[0].filter(pl.col(TRUTH) < 4000)] if name == "people" else tables


def clerks(sources: Sources, random: np.random.Generator) -> Sources:
    """Each row names the clerk who entered it, and that clerk's office. A clerk enters about twenty."""
    count = sum(map(len, sources)) // 20 + 2

    def words(size: int) -> pl.Series:
        return pl.Series(
            [
                "".join(random.choice(["ka", "lo", "mi", "ser", "tun", "ba", "vel"], 4)).title()
                for _ in range(size)
            ]
        )

    staff = pl.DataFrame({"office": random.integers(count // 5 + 1, size=count)}).select(
        clerk_name=words(count) + " " + words(count),
        office_city=pl.lit(words(count)).gather("office"),
        office_zip=(pl.col("office") + 20_000).cast(pl.String),
        office_phone=(pl.col("office") * 37 + 2_025_550_000).cast(pl.String),
    )
    return [source.hstack(staff[random.integers(count, size=len(source))]) for source in sources]


def answers(sources: Sources, random: np.random.Generator) -> Sources:
    """Thirty answers on a scale of five, which all follow the mood in which that row was filled in."""

    def answered(rows: int) -> pl.DataFrame:
        scores = np.digitize(
            random.normal(size=(rows, 1)) + 0.5 * random.normal(size=(rows, 30)), [-1.2, -0.4, 0.4, 1.2]
        )
        return pl.DataFrame(scores, [f"question_{number}" for number in range(30)])

    return [source.hstack(answered(len(source))) for source in sources]


class Outcome(NamedTuple):
    f1: float
    is_good: bool


def linked(name: str, change: Change | None, seed: int) -> Outcome:
    sources = change(plain(name), np.random.default_rng(seed)) if change else plain(name)
    shuffled = [table.sample(fraction=1, shuffle=True, seed=seed) for table in sources]
    post = sm.link(shuffled, ignore=[TRUTH], duplicates=name in WITH_DUPLICATES, seed=seed)
    return Outcome(sm.evaluate(post, TRUTH).f1 or 0.0, post.verdict.level == "good")


def share_good(runs: list[Outcome]) -> str:
    return f"{sum(run.is_good for run in runs)} of {len(runs)}"


def timed(changes: list[Change]) -> None:
    sources = wide = list(load("people").values())
    for change in changes:
        wide = change(wide, np.random.default_rng(0))
    seconds: list[list[float]] = [[], []]
    for _ in range(TIMED_RUNS):
        for tables, own in zip((sources, wide), seconds, strict=True):
            started = time.perf_counter()
            sm.link(tables, ignore=[TRUTH], seed=1).clusters()
            own.append(time.perf_counter() - started)
    before, after = map(median, seconds)
    print(f"{before:.1f} s, and {after:.1f} s with {wide[0].width - 1} columns: {after / before:.1f} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="*", default=[*WITH_DUPLICATES, *WITHOUT_DUPLICATES])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--time", action="store_true", help="time 100,000 people, with all six shared changes"
    )
    arguments, tools = parser.parse_args(), DATA.parent / "tools"
    if not (tools / "widen.py").exists():
        return print(f"skipped: {tools / 'widen.py'} is missing; set SMERED_DATA")
    sys.path.append(str(tools))
    warnings.simplefilter("ignore", sm.SmeredWarning)
    shared: list[Change] = list(importlib.import_module("widen").CHANGES)
    if arguments.time:
        return timed(shared)
    changes = [*shared, clerks, answers]
    headers = ["Set", "Plain", *(each.__name__ for each in changes), "Worst cost"]
    headers += ["Good under 0.8", "Good over 0.97"]
    print(f"| {' | '.join(headers)} |\n" + "|---" * len(headers) + "|")
    for name in arguments.sets:
        runs = [
            [linked(name, each, seed + 1) for seed in range(arguments.seeds)] for each in (None, *changes)
        ]
        scores, every = [median(run.f1 for run in own) for own in runs], [run for own in runs for run in own]
        cells = [f"{each:.3f}" for each in (*scores, scores[0] - min(scores))]
        cells.append(share_good([run for run in every if run.f1 < 0.8]))
        cells.append(share_good([run for run in every if run.f1 > 0.97]))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
