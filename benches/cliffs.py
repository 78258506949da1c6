"""Look for cliffs: inputs beside ordinary ones on which the links collapse.

    python benches/cliffs.py [--sizes 10 100 1000 10000 100000] [--overlaps 0 0.5 1]

Each case is two files of the people benchmark's records, with every subset of two or more columns. The
table gives the most F1 that one more column costs, and the most by which F1 is below that of an exact join
where at least half of that join's links are right. With no overlap it gives the most rows that are linked.
"""

from __future__ import annotations

import argparse
import warnings
from itertools import combinations

import polars as pl
from datasets import TRUTH, people

import smered_rs as sm

Columns = tuple[str, ...]


def two_files(rows: int, overlap: float) -> list[pl.DataFrame]:
    """So many rows in all. The share `overlap` of each file's people are in the other too."""
    table = pl.read_parquet(people(1_000_000 if rows > 10_000 else 100_000))
    table = table.filter(pl.len().over(TRUTH) > 1).sort(TRUTH, maintain_order=True)
    first, second = (table.filter(pl.int_range(pl.len()).over(TRUTH) == nth) for nth in (0, 1))
    size = rows // 2
    files = [first[:size], second.slice(size - round(overlap * size), size)]
    return [file.sample(fraction=1, shuffle=True, seed=1) for file in files]


def exact_join(files: list[pl.DataFrame], columns: Columns) -> tuple[float, float]:
    """The precision and the F1 of linking the rows that are equal in `columns`, and have them all."""

    def pairs(table: pl.DataFrame, *by: str) -> int:
        return int(
            table.group_by(by).len().select((pl.col("len").cast(int) * (pl.col("len") - 1)).sum()).item()
        )

    everyone = pl.concat(files)
    full = everyone.drop_nulls(columns)
    made, right = pairs(full, *columns), pairs(full, *columns, TRUTH)
    return right / max(made, 1), 2 * right / max(made + pairs(everyone, TRUTH), 1)


def study(rows: int, overlap: float) -> list[str]:
    files = two_files(rows, overlap)
    names = [name for name in files[0].columns if name != TRUTH]
    scores: dict[Columns, float] = {}
    for columns in (each for size in range(2, len(names) + 1) for each in combinations(names, size)):
        post = sm.link(files, list(columns), seed=1, draws=30, progress=False)
        linked = post.clusters().select((pl.len().over("entity") > 1).mean()).item()
        scores[columns] = (sm.evaluate(post, TRUTH).f1 or 0.0) if overlap else linked

    def worst(cases: list[tuple[float, str]]) -> str:
        loss, where = max(cases, default=(0.0, ""))
        return f"{loss:.3f} ({where})" if loss > 0 else "0"

    if not overlap:
        return ["", "", worst([(linked, ", ".join(columns)) for columns, linked in scores.items()])]
    added = [
        (scores[fewer] - score, f"{(set(more) - set(fewer)).pop()} to {', '.join(fewer)}")
        for more, score in scores.items()
        for fewer in combinations(more, len(more) - 1)
        if fewer in scores
    ]
    joins = {columns: exact_join(files, columns) for columns in scores}
    below = [(f1 - scores[each], ", ".join(each)) for each, (right, f1) in joins.items() if right > 0.5]
    return [worst(added), worst(below), ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 100, 1000, 10_000, 100_000])
    parser.add_argument("--overlaps", type=float, nargs="+", default=[0, 0.5, 1])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sm.SmeredWarning)
    print("| Rows | Overlap | One more column costs | Below an exact join | Linked |\n" + "|---" * 5 + "|")
    for rows in arguments.sizes:
        for overlap in arguments.overlaps:
            print(f"| {rows:,} | {overlap:.0%} |", " | ".join(study(rows, overlap)), "|", flush=True)


if __name__ == "__main__":
    main()
