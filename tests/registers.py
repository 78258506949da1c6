"""Two made-up lists of people that overlap by half, in plain columns that the tests then disguise."""

from functools import cache

import numpy as np
import polars as pl

SYLLABLES = [c + v + e for c in "bdfgklmnprstvz" for v in "aeiou" for e in ("", "n", "r", "l")]
CORE = ("first_name", "surname", "dob", "sex", "city", "postcode")
THIN = ("first_name", "surname", "dob")


def words(rng, count):
    return list(
        dict.fromkeys("".join(rng.choice(SYLLABLES, rng.integers(2, 4))).title() for _ in range(count))
    )


def _common_first(rng, values, size):
    weights = 1 / (np.arange(len(values)) + 8)
    return rng.choice(len(values), size, p=weights / weights.sum())


@cache
def world(size, households=0.2, seed=0):
    """One row for each person. A share of them live with the one before, whose surname they have."""
    rng = np.random.default_rng(seed)
    givens, families, towns, roads = (words(rng, count) for count in (300, 3000, 25, 200))
    home = np.maximum.accumulate(np.arange(size) * (rng.random(size) >= households))
    given, town = _common_first(rng, givens, size), _common_first(rng, towns, size)[home]
    return pl.DataFrame(
        {
            "true_id": np.arange(size),
            "first_name": np.array(givens)[given],
            "surname": np.array(families)[_common_first(rng, families, size)[home]],
            "dob": (np.datetime64("1940-01-01") + rng.integers(23_000, size=size)).astype(str),
            "sex": np.array(["F", "M"])[given % 2],
            "number": rng.integers(1, 200, size)[home].astype(str),
            "road": np.char.add(np.array(roads)[rng.integers(len(roads), size=size)[home]], " Road"),
            "city": np.array(towns)[town],
            "postcode": (20_000 + 1000 * town + rng.integers(12, size=size)[home]).astype(str),
            "phone": np.char.add("07", rng.integers(10**8, 10**9, size).astype(str)),
        }
    ).with_columns(street=pl.col("number") + " " + pl.col("road"))


def observe(people, seed):
    """With a few typos and gaps, in random order."""
    rng = np.random.default_rng(seed)
    for name in ("first_name", "surname"):
        slipped = pl.col(name).str.head(2) + pl.col(name).str.slice(3)
        people = people.with_columns(
            pl.when(some(people, 0.04, rng)).then(slipped).otherwise(name).alias(name)
        )
    gaps = (pl.when(~some(people, 0.01, rng)).then(name).alias(name) for name in people.columns[1:])
    return people.with_columns(gaps)[rng.permutation(people.height)]


def some(table, share, rng=3):
    return pl.Series(np.random.default_rng(rng).random(table.height) < share)


def two(columns=CORE, size=400, households=0.2):
    people = world(size * 3 // 2, households).sample(fraction=1, shuffle=True, seed=1)
    return [
        observe(part, seed).select("true_id", *columns)
        for seed, part in enumerate((people[:size], people[-size:]))
    ]


def joined(*columns, separator=" "):
    return pl.concat_str(*columns, separator=separator, ignore_nulls=True)
