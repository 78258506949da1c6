"""Time the linking of generated company names beside that of as many people, and give its F1.

    python benches/things.py [--records 1000000]

A third of the records repeat a company, perhaps with a typo, another legal form or a word left out.
"""

from __future__ import annotations

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from datasets import MADE, TRUTH, people

import smered_rs as sm

SYLLABLES = [
    c + v + end for c in "bcdfghklmnprstvwz" for v in "aeiou" for end in ("", "n", "r", "l", "s", "x")
]
TRADES = "Holdings Systems Trading Foods Motors Logistics Partners Media Consulting Energy Textiles Labs"
FORMS = ["Limited", "Ltd", "Inc.", "Incorporated", "GmbH", "B.V.", "Corp", ""]


def companies(records: int) -> Path:
    """A Parquet file of so many names, made on first use."""
    path, rng = MADE / f"companies-{records}.parquet", np.random.default_rng(0)
    if path.exists():
        return path

    def drawn(values: list[str] | pl.Series, size: int) -> pl.Series:
        return pl.Series(values).gather(rng.integers(len(values), size=size))

    def some(share: float) -> pl.Series:
        return pl.Series(rng.random(records) < share)

    size = 2 * records // 3
    words = (drawn(SYLLABLES, size) + drawn(SYLLABLES, size) + drawn(SYLLABLES, size)).str.to_titlecase()
    second = drawn(pl.concat([words[:5000], pl.Series([None] * 5000, dtype=pl.String)]), size)
    firms = pl.DataFrame(
        {"brand": drawn(words, size), "second": second, "trade": drawn(TRADES.split(), size)}
    )
    firms = firms.unique(maintain_order=True).with_row_index(TRUTH)
    rows = firms[
        np.concatenate([np.arange(firms.height), rng.integers(firms.height, size=records - firms.height)])
    ]
    at, brand = pl.lit(pl.Series(rng.integers(1, 6, records))), pl.col("brand")
    name = pl.concat_str(
        pl.when(some(0.05)).then(brand.str.head(at) + brand.str.slice(at + 1)).otherwise(brand),
        "second",
        pl.when(~some(0.05)).then("trade"),
        pl.lit(drawn(FORMS, records)),
        separator=" ",
        ignore_nulls=True,
    )
    MADE.mkdir(parents=True, exist_ok=True)
    rows.select(TRUTH, company=name).sample(fraction=1, shuffle=True, seed=0).write_parquet(path)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--records", type=int, default=1_000_000)
    records = parser.parse_args().records
    warnings.simplefilter("ignore", sm.SmeredWarning)
    print("| Records | Seconds | F1 |\n|---|---|---|")
    for label, path in (("people", people(records)), ("company names", companies(records))):
        started = time.perf_counter()
        post = sm.link(path, ignore=[TRUTH], seed=1, progress=False)
        post.clusters()
        seconds = time.perf_counter() - started
        print(f"| {records:,} {label} | {seconds:.1f} | {sm.evaluate(post, TRUTH).f1:.4f} |", flush=True)


if __name__ == "__main__":
    main()
