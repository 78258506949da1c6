"""Estimated linkage patterns against the true ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from smered_rs.analysis.evaluation.truth import Truth
from smered_rs.analysis.patterns import classify
from smered_rs.core.arrays import Integers, pack, unpack
from smered_rs.core.sets import Sets


def tables(
    sets: Sets, truth: Truth, source: Integers, names: Sequence[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The confusion matrix, which counts records, and the errors by pattern, which count individuals."""
    found = classify(sets, source, len(names))
    real = classify(Sets.of(truth.labels), source, len(names))
    found_names, real_names = found.table(names)["pattern"], real.table(names)["pattern"]

    real_of_record = real.of_set[truth.labels]
    keys, cell = np.unique(pack(found.of_set[sets.owner], real_of_record[sets.members]), return_inverse=True)
    records = np.bincount(cell, sets.counts[sets.owner]) / sets.n_draws
    estimated, true = unpack(keys)
    confusion = pl.DataFrame(
        {
            "estimated": found_names.gather(estimated),
            "true": real_names.gather(true),
            "records": records,
            "share": records / np.bincount(real_of_record)[true],
        }
    )

    means = np.bincount(found.of_set, sets.counts) / sets.n_draws
    errors = (
        pl.DataFrame({"pattern": real_names, "true": np.bincount(real.of_set)})
        .join(
            pl.DataFrame({"pattern": found_names, "estimated": means}),
            on="pattern",
            how="full",
            coalesce=True,
            maintain_order="left_right",
        )
        .select(
            "pattern",
            pl.col("estimated").fill_null(0),
            pl.col("true").fill_null(0),
            relative_error=pl.col("estimated").fill_null(0) / pl.col("true") - 1,
        )
    )
    return confusion, errors
