"""Chains of shops, in which only a user can say whether two branches are one thing."""

from functools import cache

import numpy as np
import polars as pl

import smered_rs as sm
from catalogues import typo
from drawn import quiet_link
from registers import words


def shops(chains=150, seed=0):
    """Half of the chains have several branches. `true_id` is the branch, and `chain` its chain."""
    rng = np.random.default_rng(seed)
    names, streets, towns, rows = words(rng, 2 * chains), words(rng, 3 * chains), words(rng, 6), []
    for chain in range(chains):
        name, town = f"{names[2 * chain]} {names[2 * chain + 1]} Store", rng.choice(towns)
        for branch in range(rng.choice([1, 1, 2, 3])):
            address = f"{rng.integers(1, 400)} {streets[(3 * chain + branch) % len(streets)]} Street"
            for _ in range(rng.choice([1, 2, 2])):
                spelled = [typo(rng, text) if rng.random() < 0.6 else text for text in (name, address)]
                rows.append((4 * chain + branch, chain, *spelled, town))
    table = pl.DataFrame(rows, ["true_id", "chain", "name", "remarks", "town"], orient="row")
    return table.sample(fraction=1, shuffle=True, seed=seed)


@cache
def untaught():
    return quiet_link(shops(), ignore=["true_id", "chain"], seed=1)


def answered(post, sheet, truth="true_id"):
    known = post._run.records.table[truth]
    return sheet.with_columns(decision=known.gather(sheet["record_a"]) == known.gather(sheet["record_b"]))


@cache
def taught(truth="true_id"):
    """After three rounds, with the sheets of those."""
    post, sheets = untaught(), []
    for _ in range(3):
        sheets.append(answered(post, post.questions(), truth))
        post = post.learn(sheets[-1])
    return post, pl.concat(sheets)


def f1(post, truth="true_id"):
    return sm.evaluate(post, truth).f1


def correction(post):
    return post._run.settings.model.get("correction")
