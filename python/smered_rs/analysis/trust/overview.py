"""The verdict and the figures that head every account of a run. A run on Ray keeps them in its manifest."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from smered_rs.analysis.allowance import Allowance
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust import expected
from smered_rs.analysis.trust.verdict import Verdict, judge
from smered_rs.core.arrays import Integers
from smered_rs.core.run import Run
from smered_rs.engine.bridge import InCrate


@dataclass(frozen=True)
class Overview:
    verdict: Verdict
    individuals: list[float]
    """The mean, and the ends of the 90% interval."""
    precision: float
    recall: float
    """Both as the model expects them."""

    @classmethod
    def of(cls, results: Results, allowance: Allowance | None = None) -> Overview:
        links, counts = expected.links(results), (allowance or results.allowance).individuals
        scores = {name: float(draws.mean()) for name, draws in links.scores().items()}
        individuals = [float(counts.mean()), *np.quantile(counts, [0.05, 0.95]).tolist()]
        return cls(judge(results, links), individuals, scores["precision"], scores["recall"])

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Overview:
        return cls(Verdict(**stored["verdict"]), stored["individuals"], stored["precision"], stored["recall"])


def of_sample(run: Run, loaded: InCrate, n_entities: Integers) -> dict[str, Any]:
    """As JSON, for a run that holds only some blocks of the records whose individuals `n_entities` counts."""
    return asdict(
        Overview.of(Results(run, loaded), Allowance(run.fit, run.fit.learned["records"], n_entities))
    )
