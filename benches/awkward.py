"""Print the F1 of each awkward case beside its floor: small tables in the shapes that people bring.

    python benches/awkward.py [CASE ...] [--seeds 3]

Each figure is the median over the data's seeds. The only argument of `link` is the truth to ignore.
"""

from __future__ import annotations

import argparse
import importlib
import sys
import warnings
from statistics import median

import polars as pl
from accuracy import sure_pairs
from datasets import DATA, TRUTH

import smered_rs as sm

REPORTED = ("orders", "family_contacts", "prolific_authors", "repeated_merchants")
"""The cases of the second generator in which individuals have many rows, or much in common."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help="by default, all")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    tools = DATA.parent / "tools"
    if not (tools / "make_awkward.py").exists():
        print(f"skipped: {tools / 'make_awkward.py'} is missing; set SMERED_DATA")
        return
    sys.path.append(str(tools))
    awkward, reported = map(importlib.import_module, ("make_awkward", "make_reported"))
    cases = [(awkward, case) for case in awkward.FLOORS]
    cases += [(reported, case) for case in reported.FLOORS if case.__name__ in REPORTED]
    warnings.simplefilter("ignore", sm.SmeredWarning)
    print("| Case | F1 | Floor | Each seed | Precision less expected |\n" + "|---" * 5 + "|")
    sure = []
    for generator, case in cases:
        if arguments.cases and case.__name__ not in arguments.cases:
            continue
        scores, levels, gaps, floor = [], [], [], generator.FLOORS[case]
        for generator.SEED in range(arguments.seeds):
            sources = case()[0]
            post = sm.link(sources, ignore=[TRUTH], seed=1)
            found = sm.evaluate(post, TRUTH)
            scores.append(found.f1)
            levels.append(post.verdict.level)
            gaps.append(found.precision - post.quality()["estimate"][0])
            sure.append(sure_pairs(post, pl.concat(table[TRUTH] for table in sources)))
        each = ", ".join(f"{score:.3f} {level}" for score, level in zip(scores, levels, strict=True))
        missed = " (missed)" if median(scores) < floor else ""
        print(
            f"| {case.__name__} | {median(scores):.3f} | {floor}{missed} | {each} | {median(gaps):.3f} |",
            flush=True,
        )
    false, all_ = map(sum, zip(*sure, strict=True))
    print(f"\nOf {all_:,} pairs stated at 0.99 or more, {false / max(all_, 1):.2%} are false.")


if __name__ == "__main__":
    main()
