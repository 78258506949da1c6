"""Print the accuracy table: pairwise F1 of `clusters()` with the defaults, on shuffled rows.

    python benches/accuracy.py [SET ...] [--seeds 3] [--longer 10]

Each figure is the median over the seeds. A seed shuffles the rows and drives the sampler. `--longer` makes
the warm-up and the sampling so many times as long. Things are set beside TF-IDF, with the extra `bench`.
"""

from __future__ import annotations

import argparse
import time
import warnings
from importlib import import_module
from importlib.util import find_spec
from statistics import median

import polars as pl
from datasets import TRUTH, Absent, people, public

import smered_rs as sm
from smered_rs.engine.request import FEWEST_HELD, default_thin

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
    "dblp_acm-duplicates": ("dblp_acm", True, ""),
    "dblp_acm-title": ("titles", False, ""),
    "dblp_acm-title-duplicates": ("titles", True, ""),
    "abt_buy": ("abt_buy", False, ""),
    "abt_buy-duplicates": ("abt_buy", True, ""),
    "walmart_amazon": ("walmart_amazon", False, ""),
    "walmart_amazon-duplicates": ("walmart_amazon", True, ""),
    "italy": ("italy", True, ""),
    "restaurants": ("restaurants", True, ""),
    "patstat": ("patstat", True, ""),
    "cddb": ("cddb", True, ""),
    "notebooks": ("notebooks", True, ""),
    "japan": ("japan", False, ""),
    "films": ("films", False, ""),
    "no-duplicates": ("strangers", True, ""),
    "no-duplicates-or-birth-dates": ("undated strangers", True, ""),
}
LEVELS = ("good", "check", "poor")
THINGS = ("cora", "chicago", "affiliations", "dblp_acm", "dblp_acm-title", "abt_buy", "walmart_amazon")


def load(name: str) -> dict[str, pl.DataFrame]:
    if name == "people":
        return {name: pl.read_parquet(people(100_000))}
    if name == "titles":
        return {source: table.select(TRUTH, "title") for source, table in load("dblp_acm").items()}
    if name == "undated strangers":
        return {name: load("strangers")["strangers"].drop("dob")}
    if name == "strangers":
        # The first people of the file, so that households stay together.
        everyone = pl.read_parquet(people(100_000)).unique(TRUTH, keep="first", maintain_order=True)
        return {name: everyone.filter(pl.col(TRUTH) < 10_000)}
    return {path.stem: pl.read_csv(path, infer_schema=False) for path in public(name)}


def sure_pairs(post: sm.Posterior, truth: pl.Series) -> tuple[int, int]:
    """Of the pairs stated at 0.99 or more, the false ones and all."""
    pairs = post.pairs(0.99)
    return int((truth.gather(pairs["record_a"]) != truth.gather(pairs["record_b"])).sum()), pairs.height


def measure(sources: dict[str, pl.DataFrame], duplicates: bool, seed: int, longer: int) -> dict[str, float]:
    shuffled = {name: table.sample(fraction=1, shuffle=True, seed=seed) for name, table in sources.items()}
    truth = pl.concat(table[TRUTH] for table in shuffled.values())
    thin = default_thin(len(truth), is_held=len(truth) >= FEWEST_HELD)
    length = {"thin": thin, "draws": 100 * longer, "warmup": (15 + 15 * thin) * longer} if longer > 1 else {}
    started = time.perf_counter()
    post = sm.link(shuffled, ignore=[TRUTH], duplicates=duplicates, seed=seed, **length)
    clusters = post.clusters()
    seconds = time.perf_counter() - started
    scores, (false, sure) = sm.evaluate(post, TRUTH), sure_pairs(post, truth)
    expected = post.quality().rows_by_key("quantity", named=True, unique=True)
    return {
        name: getattr(scores, name) or 0.0 for name in ("f1", "precision", "recall", "calibration_gap")
    } | {
        **{end: expected["individuals"][end] for end in ("estimate", "lower", "upper")},
        "expected": expected["precision"]["estimate"],
        "level": LEVELS.index(post.verdict.level),
        "linked": clusters.select((pl.len().over("entity") > 1).mean()).item(),
        "false": false / max(sure, 1),
        "seconds": seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="*", default=list(SETS), help=", ".join(SETS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--longer", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sm.SmeredWarning)
    print("| Set | F1 | Splink | TF-IDF | Precision (expected) | Recall | Calibration gap ", end="")
    print("| False at 0.99 | Individuals | True | Verdict | Linked | Seconds |\n" + "|---" * 13 + "|")
    for label in arguments.sets:
        name, duplicates, splink = SETS[label]
        try:
            sources = load(name)
        except Absent as reason:
            print(f"| {label} | skipped: {reason} |")
            continue
        runs = [
            measure(sources, duplicates, seed, arguments.longer) for seed in range(1, arguments.seeds + 1)
        ]
        row = {key: median(run[key] for run in runs) for key in runs[0]}
        true = pl.concat(table[TRUTH] for table in sources.values()).n_unique()
        has_peer = label in THINGS and arguments.longer == 1 and find_spec("sklearn")
        peer = f"{import_module('tfidf_peer').best_f1(sources, duplicates):.3f}" if has_peer else ""
        print(
            f"| {label} | {row['f1']:.4f} | {splink} | {peer} | {row['precision']:.3f} "
            f"({row['expected']:.3f}) | {row['recall']:.3f} | {row['calibration_gap']:.3f} "
            f"| {row['false']:.2%} | {row['estimate']:,.0f} ({row['lower']:,.0f} to {row['upper']:,.0f}) "
            f"| {true:,} | {LEVELS[round(row['level'])]} | {row['linked']:.2%} | {row['seconds']:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
