"""A run under another correction. The rest of the model stays, and every record is drawn again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from smered_rs.core.correction import Correction
from smered_rs.core.run import Run
from smered_rs.engine import fitting, regional
from smered_rs.engine.bridge import InCrate
from smered_rs.engine.progress import Progress
from smered_rs.engine.scorer import Scorer


def corrected(
    run: Run, scorer: Scorer, correction: Correction, threads: int | None, bar: Progress
) -> tuple[Run, InCrate]:
    """`scorer` is of the same records. A correction without any weight is taken out."""
    stored = correction.as_json() if correction.weights.any() else None
    settings = replace(run.settings, model=run.settings.model | {"correction": stored})
    fit = fitting.with_correction(run.fit, run.records, settings, correction if stored else None)
    fit = replace(fit, learned=fit.learned | {"classes": list(map(list, scorer.classes.items()))})
    everyone = np.ones(len(run.records), np.bool_)
    done = regional.sample(
        replace(run, fit=fit), run.records, settings, run.constraints, everyone, threads, bar, scorer.loaded
    )
    learned = {name: part for name, part in fit.learned.items() if stored or name != "classes"}
    fit = replace(done.fit, learned=learned)
    return replace(
        run, settings=settings, trace=done.trace, fit=fit, seconds=done.seconds, clusters=None
    ), done.loaded
