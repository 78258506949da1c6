"""Print the F1 of each awkward case beside its floor: small tables in the shapes that people bring.

    python benches/awkward.py [CASE ...] [--seeds 3]

Each figure is the median over the data's seeds. The only argument of `link` is the truth to ignore.
"""

from __future__ import annotations

import argparse
import importlib
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from statistics import median
from typing import Any

import polars as pl
from accuracy import sure_pairs
from datasets import DATA, PROJECT, TRUTH

import smered_rs as sm

OWN_FLOOR = 0.96
"""That of the cases in `tests/customs.py`."""


def own_cases() -> list[tuple[str, float, Callable[[int], Any]]]:
    sys.path.append(str(PROJECT / "tests"))
    return [(case.__name__, OWN_FLOOR, case) for case in importlib.import_module("customs").CASES]


def generated_cases() -> list[tuple[str, float, Callable[[int], Any]]]:
    """Those of the generators that come with the data."""
    sys.path.append(str(DATA.parent / "tools"))
    if not find_spec("make_awkward"):
        print(f"skipped: the generators are not in {DATA.parent / 'tools'}; set SMERED_DATA")
        return []

    def make(generator: Any, case: Any, seed: int) -> Any:
        generator.SEED = seed
        return case()[0]

    return [
        (case.__name__, floor, partial(make, generator, case))
        for generator in map(importlib.import_module, ("make_awkward", "make_reported"))
        for case, floor in generator.FLOORS.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help="by default, all")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sm.SmeredWarning)
    print("| Case | F1 | Floor | Each seed | Precision less expected |\n" + "|---" * 5 + "|")
    sure = []
    for name, floor, make in generated_cases() + own_cases():
        if arguments.cases and name not in arguments.cases:
            continue
        scores, levels, gaps = [], [], []
        for seed in range(arguments.seeds):
            sources = make(seed)
            post = sm.link(sources, ignore=[TRUTH], seed=1)
            found = sm.evaluate(post, TRUTH)
            scores.append(found.f1)
            levels.append(post.verdict.level)
            gaps.append(found.precision - post.quality()["estimate"][0])
            sure.append(sure_pairs(post, pl.concat(table[TRUTH].cast(pl.Int64) for table in sources)))
        each = ", ".join(f"{score:.3f} {level}" for score, level in zip(scores, levels, strict=True))
        missed = " (missed)" if median(scores) < floor else ""
        print(
            f"| {name} | {median(scores):.3f} | {floor}{missed} | {each} | {median(gaps):.3f} |",
            flush=True,
        )
    false, all_ = map(sum, zip(*sure, strict=True))
    print(f"\nOf {all_:,} pairs stated at 0.99 or more, {false / max(all_, 1):.2%} are false.")


if __name__ == "__main__":
    main()
