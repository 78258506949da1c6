"""What a sentence embedding gains or costs, and how long vectors take beside people.

    python benches/vectors.py accuracy speed

The accuracy needs the package `sentence-transformers`, which downloads the model all-MiniLM-L6-v2.
"""

from __future__ import annotations

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from datasets import MADE, TRUTH, people, shuffled

import smered_rs as sm

VECTOR = {"embedding": "vector"}
DIMENSIONS = 384
SETS = {"abt_buy": ("name", False), "affiliations": ("affil1", True)}
"""The column that is embedded, and whether duplicates are allowed."""


def embedded(path: Path, column: str) -> pl.DataFrame:
    made = path.with_suffix(".embedded.parquet")
    if not made.exists():
        from sentence_transformers import SentenceTransformer

        table = pl.read_csv(path, infer_schema=False)
        vectors = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2").encode(
            table[column].to_list()
        )
        table.with_columns(embedding=vectors).write_parquet(made)
    return pl.read_parquet(made)


def best_threshold(tables: list[pl.DataFrame], one_to_one: bool) -> float:
    """The F1 of the cosine where the truth shows it to be best. One to one, the nearest are paired first."""
    first, second = tables[0], tables[-1]
    cosines = first["embedding"].to_numpy() @ second["embedding"].to_numpy().T
    same = first[TRUTH].to_numpy()[:, None] == second[TRUTH].to_numpy()
    if len(tables) == 1:
        cosines, same = np.triu(cosines, 1), np.triu(same, 1)
    pairs = np.column_stack(np.unravel_index(np.argsort(-cosines, axis=None), cosines.shape))
    if one_to_one:
        partners: dict[int, int] = {}
        taken: set[int] = set()
        for row, column in pairs.tolist():
            if row not in partners and column not in taken:
                partners[row] = column
                taken.add(column)
        pairs = np.array(list(partners.items()))
    right = np.cumsum(same[pairs[:, 0], pairs[:, 1]])
    return float((2 * right / (np.arange(1, len(right) + 1) + same.sum())).max())


def f1(tables: list[pl.DataFrame], **options: Any) -> float:
    posts = (sm.link(tables, ignore=[TRUTH], seed=seed, progress=False, **options) for seed in (1, 2, 3))
    return float(np.median([sm.evaluate(post, TRUTH).f1 for post in posts]))


def accuracy() -> None:
    print("| Set | Columns | With the vector | Vector alone | Cosine | One to one |\n" + "|---" * 6 + "|")
    for name, (column, duplicates) in SETS.items():
        tables = [embedded(path, column) for path in shuffled(name)]
        plain = dict.fromkeys(header for header in tables[0].columns if header not in (TRUTH, *VECTOR))
        scores = [
            f1(tables, fields=fields, duplicates=duplicates) for fields in (plain, plain | VECTOR, VECTOR)
        ]
        scores += [best_threshold(tables, one_to_one) for one_to_one in (False, True)[: len(tables)]]
        print(f"| {name} | {' | '.join(f'{score:.3f}' for score in scores)} |", flush=True)


def vectors(records: int) -> Path:
    """Things whose records have a cosine near 0.85. A third of the rows repeat one."""
    path, rng = MADE / f"vectors-{records}.parquet", np.random.default_rng(0)
    if not path.exists():
        things = 2 * records // 3

        def noise(rows: int) -> Any:
            return rng.standard_normal((rows, DIMENSIONS), np.float32)

        true = noise(1) + noise(things)
        ids = rng.permutation(
            np.concatenate([np.arange(things), rng.integers(things, size=records - things)])
        )
        MADE.mkdir(parents=True, exist_ok=True)
        pl.DataFrame({TRUTH: ids, "embedding": true[ids] + 0.6 * noise(records)}).write_parquet(path)
    return path


def speed() -> None:
    print("| Records | Seconds | F1 |\n|---|---|---|")
    for records, made, fields in (
        (100_000, people, None),
        (100_000, vectors, VECTOR),
        (200_000, vectors, VECTOR),
    ):
        path, started = made(records), time.perf_counter()
        post = sm.link(path, fields, ignore=[TRUTH], seed=1, progress=False)
        post.clusters()
        seconds = time.perf_counter() - started
        print(
            f"| {records:,} {made.__name__} | {seconds:.1f} | {sm.evaluate(post, TRUTH).f1:.4f} |", flush=True
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=["accuracy", "speed"])
    warnings.simplefilter("ignore", sm.SmeredWarning)
    for part in parser.parse_args().parts:
        {"accuracy": accuracy, "speed": speed}[part]()


if __name__ == "__main__":
    main()
