"""Print the accuracy table: pairwise F1 of `clusters()` with the defaults, on shuffled rows.

    python benches/accuracy.py [SET ...] [--seeds 3]

Each figure is the median over the seeds. A seed shuffles the rows and drives the sampler.
"""

from __future__ import annotations

import argparse
import time
import warnings
from statistics import median

import polars as pl
from datasets import TRUTH, Absent, people, public

import smered_rs as sm

# The set, whether its sources may hold duplicates, and the F1 of Splink with hand-written settings.
SETS: dict[str, tuple[str, bool, str]] = {
    "nltcs": ("nltcs", False, "0.926"),
    "nltcs-duplicates": ("nltcs", True, ""),
    "shiw": ("shiw", False, "0.641"),
    "rldata10000": ("rldata10000", True, "0.933"),
    "febrl4": ("febrl4", False, "0.9993"),
    "historical50k": ("historical50k", True, "0.829"),
    "people": ("people", True, "0.981"),
    "cora": ("cora", True, ""),
    "congress": ("congress", False, ""),
    "census_w2": ("census_w2", True, ""),
    "sipp": ("sipp", True, ""),
    "chicago": ("chicago", True, ""),
    "affiliations": ("affiliations", True, ""),
    "dblp_acm": ("dblp_acm", False, ""),
    "abt_buy": ("abt_buy", False, ""),
    "walmart_amazon": ("walmart_amazon", False, ""),
    "no-duplicates": ("strangers", True, ""),
}


def load(name: str) -> dict[str, pl.DataFrame]:
    if name == "people":
        return {name: pl.read_parquet(people(100_000))}
    if name == "strangers":
        # The first people of the file, so that households stay together.
        everyone = pl.read_parquet(people(100_000)).unique(TRUTH, keep="first", maintain_order=True)
        return {name: everyone.filter(pl.col(TRUTH) < 10_000)}
    return {path.stem: pl.read_csv(path, infer_schema=False) for path in public(name)}


def measure(sources: dict[str, pl.DataFrame], duplicates: bool, seed: int) -> dict[str, float]:
    shuffled = {name: table.sample(fraction=1, shuffle=True, seed=seed) for name, table in sources.items()}
    started = time.perf_counter()
    post = sm.link(shuffled, ignore=[TRUTH], duplicates=duplicates, seed=seed)
    clusters = post.clusters()
    seconds = time.perf_counter() - started
    scores = sm.evaluate(post, TRUTH)
    return {name: getattr(scores, name) for name in ("f1", "precision", "recall", "calibration_gap")} | {
        "individuals": float(post.n_entities().mean()),
        "linked": clusters.select((pl.len().over("entity") > 1).mean()).item(),
        "seconds": seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=", ".join(SETS))
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sm.SmeredWarning)
    print("| Set | Splink | F1 | Precision | Recall | Calibration | Individuals (true) | Linked | Seconds |")
    print("|---" * 9 + "|")
    for label in arguments.sets:
        name, duplicates, splink = SETS[label]
        try:
            sources = load(name)
        except Absent as reason:
            print(f"| {label} | skipped: {reason} |")
            continue
        runs = [measure(sources, duplicates, seed) for seed in range(1, arguments.seeds + 1)]
        row = {key: median(run[key] for run in runs) for key in runs[0]}
        true = pl.concat(table[TRUTH] for table in sources.values()).n_unique()
        print(
            f"| {label} | {splink} | {row['f1']:.4f} | {row['precision']:.4f} | {row['recall']:.4f} "
            f"| {row['calibration_gap']:.3f} | {row['individuals']:,.0f} ({true:,}) | {row['linked']:.2%} "
            f"| {row['seconds']:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
