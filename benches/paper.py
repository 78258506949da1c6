"""Our figures under `model="paper"` beside those of Steorts, Hall and Fienberg (2016).

    python benches/paper.py [nltcs] [shiw]

The data are read from the folder SMERED_DATA.
"""

import sys
import time
import warnings

import polars as pl
from datasets import DATA

import smered_rs as sm

# The paper's FNR and FPR for the regions 1 to 20.
SHIW_FNR = (
    "0.37 0.34 0.38 0.62 0.50 0.36 0.42 0.43 0.56 0.39 0.54 0.40 0.40 0.46 0.56 0.51 0.42 0.36 0.50 0.45"
)
SHIW_FPR = (
    "0.14 0.02 0.15 0.19 0.15 0.08 0.10 0.17 0.22 0.15 0.18 0.12 0.12 0.07 0.25 0.17 0.08 0.08 0.16 0.11"
)
SHIW_FIELDS = ["anasc", "q", "qual", "sett", "acom4c", "nascreg", "sex", "cit", "studio"]


def read(name):
    """Each file of a data set, with its rows shuffled."""
    files = sorted((DATA / name).glob("*.csv"))
    if not files:
        print(f"Skipped: {DATA / name} is absent. Set SMERED_DATA.")
    return {
        file.stem: pl.read_csv(file, infer_schema=False).sample(fraction=1, shuffle=True, seed=0)
        for file in files
    }


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def show(name, scores, paper=""):
    counts = (f"{scores[key]:,.0f}" for key in ("true_links", "false_links"))
    row(name, *counts, *(f"{scores[key]:.3f}" for key in ("fnr", "fpr", "f1")), paper)


def nltcs(waves):
    def link(name, **options):
        start = time.perf_counter()
        post = sm.link(
            waves, ignore=["true_id"], block_on=["sex", "dob_year"], seed=1, progress=False, **options
        )
        runs[name] = post, time.perf_counter() - start
        return sm.evaluate(post, "true_id"), sm.evaluate(post.clusters("mms"), truth)

    truth, runs = pl.concat(waves.values())["true_id"], {}
    smere, smere_sets = link("SMERE", model="paper", duplicates=False)
    smered, smered_sets = link("SMERED", model="paper")
    _, pinned_sets = link("SMERED, beta held at 0.001", model=sm.PaperModel(a=1e6, b=1e9))
    confident_sets = sm.evaluate(runs["SMERED"][0].clusters("mms", 0.8), truth)

    header("NLTCS", "True links", "False links", "FNR", "FPR", "F1", "Paper's FNR, FPR")
    show("SMERE, posterior mean", smere.posterior_mean, "0.11, 0.046")
    show("SMERE, shared sets", smere_sets)
    show("SMERED, posterior mean", smered.posterior_mean, "0.09, 0.37")
    show("SMERED, shared sets", smered_sets, "0.10, 0.17")
    show("SMERED, shared sets of probability 0.8 or more", confident_sets, "0.10, 0.17")
    show("SMERED, shared sets, beta held at 0.001", pinned_sets)
    show("Exact matching", smere.baselines.row(0, named=True), "0.09, 0.09")
    show("Near-twins", smere.baselines.row(1, named=True), "0.05, 12.61")

    header("Individuals in", "Truth", "SMERE", "SMERED")
    both = smere.pattern_errors.join(smered.pattern_errors, on="pattern", maintain_order="left")
    for pattern, *counts in both.select("pattern", "true", "estimated", "estimated_right").rows():
        row(pattern, *(f"{count:,.0f}" for count in counts))

    header("Run", "Individuals", "R-hat", "Largest beta", "Seconds")
    for name, (post, seconds) in runs.items():
        _, mean, r_hat, *_ = post.diagnostics().row(0)
        beta = post.parameters().filter(parameter="beta")["mean"].max()
        row(name, f"{mean:,.0f}", f"{r_hat:.2f}", f"{beta:.3f}", f"{seconds:.1f}")
    print(f"\nTrue links lost to blocking: {smere.lost_to_blocking:,}")


def shiw(years):
    header("SHIW region", "Records", "Paper", "SMERED", "SMERE", "SMERE, beta held at 0.001", "Default model")
    variants = [
        {"model": "paper"},
        {"model": "paper", "duplicates": False},
        {"model": sm.PaperModel(a=1e6, b=1e9), "duplicates": False},
        {"duplicates": False},
    ]
    for region, printed in enumerate(zip(SHIW_FNR.split(), SHIW_FPR.split(), strict=True), start=1):
        sources = {year: table.filter(pl.col("ireg").cast(int) == region) for year, table in years.items()}
        cells = []
        for options in variants:
            post = sm.link(sources, SHIW_FIELDS, seed=1, progress=False, **options)
            clusters = post.clusters("mms" if "model" in options else "binder")
            scores = sm.evaluate(clusters, pl.concat(sources.values())["true_id"])
            cells.append(f"{scores.fnr:.2f}, {scores.fpr:.2f}")
        row(region, f"{scores.n_records:,}", ", ".join(printed), *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sm.SmeredWarning)
    for name in sys.argv[1:] or ["nltcs", "shiw"]:
        if sources := read(name):
            {"nltcs": nltcs, "shiw": shiw}[name](sources)
