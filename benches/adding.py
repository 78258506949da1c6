"""Set `Posterior.add` against one run over the same records.

python benches/adding.py
"""

from __future__ import annotations

import tempfile
import time
import warnings
from pathlib import Path
from statistics import median

import polars as pl
from datasets import TRUTH, Absent, people, public

import smered_rs as sm


def f1(post: sm.Posterior) -> float:
    return sm.evaluate(post, TRUTH).f1


def lost_ids(old: sm.Posterior, new: sm.Posterior) -> int:
    """The individuals whose old records are unchanged, and whose id is not."""
    was = old.clusters()["entity"]
    both = pl.DataFrame({"was": was, "now": new.clusters()["entity"].head(len(was))})
    unchanged = both.filter(
        pl.col("now").n_unique().over("was") == 1, pl.col("was").n_unique().over("now") == 1
    )
    return unchanged.filter(pl.col("was") != pl.col("now"))["was"].n_unique()


def nightly(folder: Path) -> None:
    table = pl.read_parquet(people(1_010_000))
    table.slice(1_000_000).write_parquet(folder / "today.parquet")
    old = sm.link({"people": table.head(1_000_000)}, ignore=[TRUTH], seed=1)
    old.save(folder / "old.smered")
    adding, anew = [], []
    for _ in range(3):
        started = time.perf_counter()
        added = sm.load(folder / "old.smered").add({"people": folder / "today.parquet"})
        added.clusters()
        adding.append(time.perf_counter() - started)
        started = time.perf_counter()
        whole = sm.link(people(1_010_000), ignore=[TRUTH], seed=1)
        whole.clusters()
        anew.append(time.perf_counter() - started)
    print(
        f"10,000 added to 1,000,000: {median(adding):.2f} s against {median(anew):.2f} s "
        f"({median(adding) / median(anew):.2f}), F1 {f1(added):.4f} against {f1(whole):.4f}, "
        f"{lost_ids(old, added)} ids lost"
    )
    print("  " + ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in added._run.seconds.items()))


def in_batches(name: str, batches: list[tuple[str, pl.DataFrame]], duplicates: bool) -> None:
    post, lost = sm.link(dict(batches[:1]), ignore=[TRUTH], duplicates=duplicates, seed=1), 0
    for batch in batches[1:]:
        old, post = post, post.add(dict([batch]))
        lost += lost_ids(old, post)
    sources = {source: pl.concat(table for each, table in batches if each == source) for source, _ in batches}
    whole = sm.link(sources, ignore=[TRUTH], duplicates=duplicates, seed=1)
    print(f"{name}: F1 {f1(post):.4f} against {f1(whole):.4f}, {lost} ids lost")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sm.SmeredWarning)
    try:
        tenths = pl.read_parquet(people(100_000)).iter_slices(10_000)
        in_batches("100,000 people in ten batches", [("people", tenth) for tenth in tenths], True)
        waves = [(path.stem, pl.read_csv(path, infer_schema=False)) for path in public("nltcs")]
        in_batches(
            "NLTCS wave by wave", [(s, t.sample(fraction=1, shuffle=True, seed=1)) for s, t in waves], False
        )
        with tempfile.TemporaryDirectory() as scratch:
            nightly(Path(scratch))
    except Absent as reason:
        print(f"skipped: {reason}")
