"""Posteriors for testing the analyses, and plain computations to hold them to."""

import warnings
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import polars as pl

import smered_rs as sm
from smered_rs.core.trace import Trace

FIELDS = {"colour": 6, "shape": 8, "size": 10, "town": 12}


def quiet_link(sources, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sm.SmeredWarning)
        return sm.link(sources, **{"ignore": ["true_id"], "seed": 1, "progress": False} | options)


def doubtful_sources():
    sizes = {"a": 40, "b": 30, "c": 30}
    return sm.simulate(sizes=sizes, population=60, fields=FIELDS, distortion=0.1, missing=0.05, seed=3)


@cache
def doubtful(model="paper"):
    """A hundred records with few fields, so that many sets are in doubt."""
    chosen = sm.PaperModel(a=1, b=10) if model == "paper" else model
    return quiet_link(doubtful_sources(), model=chosen, draws=30, chains=2)


def all_labels(post):
    chains, draws = post.n_entities().shape
    return [post.labels(draw, chain) for chain in range(chains) for draw in range(draws)]


def groups(labels):
    found = {}
    for record, label in enumerate(list(labels)):
        found.setdefault(label, []).append(record)
    return [tuple(members) for members in found.values()]


def links(labels):
    return {pair for members in groups(labels) for pair in combinations(members, 2)}


def frequencies(post, items_of):
    """The share of draws in which each of `items_of(labels)` turns up."""
    draws = all_labels(post)
    counts = Counter(item for labels in draws for item in items_of(labels))
    return {item: count / len(draws) for item, count in counts.items()}


def trace_of(labels):
    """The trace of an array of labels, of shape (chain, draw, record)."""
    chains, draws, n_records = np.shape(labels)
    numbers, spans = {}, []
    for index, draw in enumerate(np.reshape(labels, (-1, n_records)).tolist()):
        spans += [(numbers.setdefault(members, len(numbers)), index, index + 1) for members in groups(draw)]
    offsets = np.cumsum([0, *map(len, numbers)], dtype=np.int64)
    members = np.array([record for members in numbers for record in members], np.uint32)
    return Trace(n_records, chains, draws, offsets, members, *np.array(spans, np.uint32).T.copy())


def with_draws(post, labels, rates=None):
    """`post` as if it had drawn these labels, and these draws of every error rate."""
    run, trace = post._run, trace_of(labels)
    rates = [0.01] * (trace.chains * trace.draws) if rates is None else list(rates)
    table = run.fit.rates.with_columns(draws=pl.Series([rates] * run.fit.rates.height))
    settings = replace(run.settings, chains=trace.chains, draws=trace.draws)
    return sm.Posterior(replace(run, trace=trace, settings=settings, fit=replace(run.fit, rates=table)))


def distinct(size, **options):
    """A short run on records that are all different, to be given draws by `with_draws`."""
    table = pl.DataFrame({"true_id": range(size), "code": [f"c{record}" for record in range(size)]})
    quick = {"fields": {"code": "category"}, "model": "paper", "draws": 4, "warmup": 2, "chains": 1}
    return quiet_link(table, **quick | options)
