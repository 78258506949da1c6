"""Made-up people with typos, gaps, moves and households, and their truth."""

import numpy as np
import polars as pl

import smered_rs as sm

LETTERS = np.array(list("abcdefghijklmnopqrstuvwxyz"))


def _words(rng, count):
    return ["".join(rng.choice(LETTERS, rng.integers(5, 10))) for _ in range(count)]


def _typo(rng, word):
    at = rng.integers(len(word))
    return word[:at] + rng.choice(LETTERS) + word[at + 1 :]


def people(individuals, copies=(1, 1, 2, 3), households=0.0, seed=0):
    """One shuffled table. Each individual has one of `copies` records; a share lives with the one before."""
    rng = np.random.default_rng(seed)
    givens, families, towns = _words(rng, 300), _words(rng, 3000), _words(rng, 60)

    def address():
        town = rng.integers(len(towns))
        return {"town": towns[town], "code": f"{town:02}{LETTERS[town % 26]}{rng.integers(300):03}"}

    rows, home = [], None
    for who in range(individuals):
        if home is None or rng.random() >= households:
            home = {"family": families[int(len(families) * rng.random() ** 2)], **address()}
        given, born = rng.integers(len(givens)), np.datetime64("1940-01-01") + rng.integers(25_000)
        for _ in range(rng.choice(copies)):
            row = {"given": givens[given], "sex": "fm"[given % 2], "born": str(born + (rng.random() < 0.04))}
            row |= home | (address() if rng.random() < 0.05 else {})
            row |= {name: _typo(rng, row[name]) for name in ("given", "family") if rng.random() < 0.1}
            rows.append({"who": who} | {name: None if rng.random() < 0.03 else v for name, v in row.items()})
    return pl.DataFrame(rows, infer_schema_length=None).sample(fraction=1, shuffle=True, seed=seed)


def link(sources, **arguments):
    return sm.link(sources, **{"ignore": "who", "seed": 1} | arguments)


def f1(post):
    return sm.evaluate(post, "who").f1


def same_draws(one, other):
    return one.matching_sets().equals(other.matching_sets()) and one.parameters().equals(other.parameters())
