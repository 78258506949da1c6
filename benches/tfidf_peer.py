"""A baseline for text: the cosine of TF-IDF character trigrams, at its best threshold by the truth."""

from __future__ import annotations

import numpy as np
import polars as pl
from datasets import TRUTH
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.neighbors import NearestNeighbors

import smered_rs as sm


def best_f1(sources: dict[str, pl.DataFrame], duplicates: bool) -> float:
    """Two sources without duplicates link their mutual best matches. Others link all that is near enough."""
    table = pl.concat(sources.values(), how="diagonal")
    texts = table.select(pl.concat_str(pl.exclude(TRUTH), separator=" ", ignore_nulls=True)).to_series()
    vectors = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 3), sublinear_tf=True).fit_transform(texts)
    if duplicates:
        graph = (
            NearestNeighbors(n_neighbors=50, metric="cosine")
            .fit(vectors)
            .kneighbors_graph(mode="distance")
            .tocoo()
        )
        a, b, distance = graph.row, graph.col, graph.data
    else:
        size = next(iter(sources.values())).height
        first, second = (
            NearestNeighbors(n_neighbors=1, metric="cosine").fit(part)
            for part in (vectors[:size], vectors[size:])
        )
        distance, b = (found.ravel() for found in second.kneighbors(vectors[:size]))
        a = np.flatnonzero(first.kneighbors(vectors[size:][b])[1].ravel() == np.arange(size))
        b, distance = b[a] + size, distance[a]

    def f1(threshold: float) -> float:
        near = distance <= threshold
        links = coo_array((np.ones(near.sum()), (a[near], b[near])), shape=(table.height, table.height))
        clusters = pl.DataFrame({"entity": connected_components(links, directed=False)[1]}).with_row_index(
            "record"
        )
        return sm.evaluate(clusters, table[TRUTH]).f1 or 0.0

    return max(map(f1, np.arange(0.025, 1, 0.025)))
