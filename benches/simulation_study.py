"""The paper's simulation study: SMERE on NLTCS-like waves at six levels of distortion.

    python benches/simulation_study.py [PERCENT ...]

The individuals follow the paper's model with the frequencies of NLTCS, which is read from the folder
SMERED_DATA. The two blocking fields are not distorted.
"""

import sys

import numpy as np
import polars as pl
from datasets import DATA

import smered_rs as sm

WAVES = sorted((DATA / "nltcs").glob("*.csv"))
BLOCKS = ["sex", "dob_year"]


def main(percents):
    waves = [pl.read_csv(file, infer_schema=False) for file in WAVES]
    people = pl.concat(waves).unique("true_id", keep="first", maintain_order=True).drop("true_id")
    # Shuffled apart, the columns are independent, as the model has them.
    people = pl.DataFrame([column.shuffle(seed) for seed, column in enumerate(people)])
    design = {"sizes": [wave.height for wave in waves], "fields": people.drop(BLOCKS).columns}
    options = {"model": "paper", "block_on": BLOCKS, "duplicates": False}

    print("| Distortion | FNR | FPR | Individuals | Posterior mean | 90% interval |")
    print("|---|---|---|---|---|---|")
    for percent in percents:
        sources = sm.simulate(people, **design, distortion=percent / 100, duplicates=False, seed=1)
        post = sm.link(sources, ignore=["true_id"], **options, seed=1, progress=False)
        scores, counts = sm.evaluate(post, "true_id"), post.n_entities()
        lower, upper = np.quantile(counts, [0.05, 0.95])
        print(
            f"| {percent:g}% | {scores.posterior_mean.fnr:.3f} | {scores.posterior_mean.fpr:.3f} "
            f"| {scores.true_entities:,} | {counts.mean():,.0f} | {lower:,.0f} to {upper:,.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    if WAVES:
        main([float(percent) for percent in sys.argv[1:]] or [0, 0.25, 0.5, 1, 2, 5])
    else:
        print("Skipped: NLTCS is absent. Set SMERED_DATA.")
