"""Print what answers teach. The truth answers rounds of 20 questions.

    python benches/learning.py curves [SET ...] [--seeds 3] [--plot docs/learning.png]
    python benches/learning.py harm|mistakes|transfer|time [SET ...]

`curves` gives the F1 after 0 to 200 answers, and in brackets that of the pairs that were not asked. `harm` is
the same up to 100 answers, on the other sets. In `mistakes` one answer in twenty is wrong. `transfer` learns
on half of the individuals and links the other half. Each figure is the median over the seeds.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from accuracy import SETS, load
from datasets import TRUTH

import smered_rs as sm

HARD = ["restaurants", "patstat", "cddb", "japan", "chicago", "cora"]
HARD += ["dblp_acm-duplicates", "walmart_amazon", "notebooks"]
OTHERS = [label for label in SETS if label not in HARD and not label.startswith("no-")]
ROUND = 20
ANSWERS = (0, 20, 50, 100, 200)
MISTAKES = 0.05
warnings.simplefilter("ignore", sm.SmeredWarning)


class Lesson:
    """A run of a set, or of one `half` of its individuals, and the answers that it has had."""

    def __init__(self, label: str, seed: int, half: int | None = None, **options: Any) -> None:
        name, duplicates, _ = SETS[label]
        sources = {
            key: table.sample(fraction=1, shuffle=True, seed=seed) for key, table in load(name).items()
        }
        if half is not None:
            is_own = pl.col(TRUTH).hash(seed) % 2 == half
            sources = {key: table.filter(is_own) for key, table in sources.items()}
        self.truth = pl.concat(table[TRUTH] for table in sources.values())
        started = time.perf_counter()
        self.post = sm.link(sources, ignore=[TRUTH], duplicates=duplicates, seed=seed, **options)
        self.post.clusters()
        self.seconds, self.asked = time.perf_counter() - started, np.empty((0, 2), np.int64)

    def teach(self, answers: int, wrong: tuple[int, ...] = ()) -> None:
        """Up to so many in all. Those with these numbers are `wrong`."""
        for given in range(len(self.asked), answers, ROUND):
            sheet = self.post.questions(min(ROUND, answers - given), seed=given).select(
                "record_a", "record_b"
            )
            same = self._same(self.truth, sheet.to_numpy()) ^ np.isin(given + np.arange(sheet.height), wrong)
            self.post = self.post.learn(sheet.with_columns(decision=same))
            self.asked = np.concatenate([self.asked, sheet.to_numpy()])

    @staticmethod
    def _same(labels: pl.Series, pairs: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
        return (labels.gather(pairs[:, 0]) == labels.gather(pairs[:, 1])).fill_null(False).to_numpy()

    def f1(self, *, unasked: bool = False) -> float:
        table = pl.DataFrame({"true": self.truth, "linked": self.post.clusters()["entity"]}).drop_nulls()
        true, linked = (self._same(each, self.asked) for each in (self.truth, self.post.clusters()["entity"]))
        counts = []
        for by, asked in ((["true", "linked"], true & linked), (["true"], true), (["linked"], linked)):
            sizes = table.group_by(by).len()["len"].cast(pl.Int64)
            counts.append((sizes * (sizes - 1) // 2).sum() - unasked * asked.sum())
        return float(2 * counts[0] / (counts[1] + counts[2]))


def curves(label: str, seed: int) -> list[float]:
    """The half round that makes 50 answers is a side branch, so that 100 are five whole rounds."""
    lesson, figures, precisions = Lesson(label, seed), [], []
    for answers in ANSWERS:
        lesson.teach(answers - answers % ROUND)
        before = lesson.post, lesson.asked
        lesson.teach(answers)
        figures += [lesson.f1(), lesson.f1(unasked=True)]
        if answers == 100:
            expected = lesson.post.quality().filter(quantity="precision")["estimate"].item()
            precisions = [sm.evaluate(lesson.post, TRUTH).precision, expected]
        lesson.post, lesson.asked = before
    return figures + precisions


def harm(label: str, seed: int) -> list[float]:
    lesson, figures = Lesson(label, seed), []
    for answers in (0, 20, 100):
        lesson.teach(answers)
        figures.append(lesson.f1())
    return figures


def mistakes(label: str, seed: int) -> list[float]:
    lesson = Lesson(label, seed)
    before = lesson.f1()
    lesson.teach(100, tuple(np.random.default_rng(seed).choice(100, round(100 * MISTAKES), replace=False)))
    return [before, lesson.f1()]


def transfer(label: str, seed: int) -> list[float]:
    lesson = Lesson(label, seed, 0)
    before = lesson.f1()
    lesson.teach(100)
    with tempfile.TemporaryDirectory() as folder:
        lesson.post.save_model(path := Path(folder) / "model.json")
        taught = Lesson(label, seed, 1, model=sm.load_model(path))
    return [before, lesson.f1(), Lesson(label, seed, 1).f1(), taught.f1()]


def timed(label: str, seed: int) -> list[float]:
    lesson, started = Lesson(label, seed), time.perf_counter()
    lesson.teach(100)
    return [lesson.seconds, (time.perf_counter() - started) * ROUND / 100]


TABLES: dict[str, tuple[Callable[[str, int], list[float]], list[str]]] = {
    "curves": (curves, [*(f"{answers} answers" for answers in ANSWERS), "Precision at 100 (expected)"]),
    "harm": (harm, ["0 answers", "20 answers", "100 answers"]),
    "mistakes": (mistakes, ["0 answers", "100 answers"]),
    "transfer": (transfer, ["First half", "Taught", "Second half", "With the saved model"]),
    "time": (timed, ["Seconds for a new run", "For a round"]),
}


def plot(rows: dict[str, list[float]], path: Path) -> None:
    figure, axes = import_module("matplotlib.pyplot").subplots(figsize=(7, 3.8), layout="constrained")
    for label, row in rows.items():
        axes.plot(ANSWERS, row[: 2 * len(ANSWERS) : 2], marker="o", markersize=3, label=label)
    axes.set(xlabel="Answers", ylabel="Pairwise F1", xticks=ANSWERS)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    (measure, headers), rows = TABLES[arguments.table], {}
    labels = arguments.sets or (OTHERS if measure is harm else HARD)
    if measure is not timed:
        os.environ.update(RAYON_NUM_THREADS="1", POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")
    print(f"| Set | {' | '.join(headers)} |\n" + "|---" * (1 + len(headers)) + "|")
    with multiprocessing.get_context("spawn").Pool(1 if measure is timed else None) as pool:
        seeds = range(1, arguments.seeds + 1)
        jobs = {label: [pool.apply_async(measure, (label, seed)) for seed in seeds] for label in labels}
        for label, own in jobs.items():
            rows[label] = np.median([job.get() for job in own], axis=0).tolist()
            cells = [f"{figure:.3f}" for figure in rows[label]]
            if measure is curves:
                cells = [f"{one} ({other})" for one, other in zip(cells[::2], cells[1::2], strict=True)]
            print(f"| {label} | {' | '.join(cells)} |", flush=True)
    if arguments.plot:
        plot(rows, arguments.plot)


if __name__ == "__main__":
    main()
