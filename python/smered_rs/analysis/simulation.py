"""Sources whose truth is known: drawn from the paper's model, or made by distorting a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Final

import numpy as np
import polars as pl

from smered_rs import ingest
from smered_rs.core.arguments import check_probability, flag
from smered_rs.core.arrays import Floats, Integers
from smered_rs.core.tables import columns_of
from smered_rs.errors import InputError

TRUTH: Final = "true_id"
_LEVELS: Final = (2, 12, 31, 50, 80, 200)


def simulate(
    table: Any = None,
    *,
    sizes: Sequence[int] | Mapping[str, int] | None = None,
    population: int | None = None,
    fields: Sequence[str] | Mapping[str, int] | None = None,
    distortion: float | Mapping[str, float] = 0.01,
    typos: float = 0,
    missing: float = 0,
    duplicates: bool = True,
    mu: float = 1,
    seed: int | None = None,
) -> dict[str, pl.DataFrame]:
    """Make `{name: source}`, as `link` takes it. The column `true_id` is each record's individual.

    Each record copies an individual drawn evenly from the population. A distorted cell is drawn anew
    from its field's frequencies, so it may keep its value.

    Args:
        table: A path or a frame with one row per individual. Without it the individuals are drawn from
            the paper's model: independent categories, with frequencies from a Dirichlet(`mu`).
        sizes: The records of each source, as a list or `{name: size}`. By default, two sources of half
            the population each.
        population: How many individuals there are to draw from. By default, the table's rows, or as many
            as there are records, or 1,000.
        fields: With a table, the columns to distort; the rest are copied. Without, `{name: categories}`.
        distortion: The chance that a cell is distorted (β), for all fields or by field.
        typos: The share of distorted text cells that get a slip of one character instead.
        missing: The chance that a field's cell is left empty.
        duplicates: Whether a source may hold an individual twice.

    >>> sources = sm.simulate(sizes=[500, 500], distortion=0.02, seed=1)
    >>> sm.evaluate(sm.link(sources, ignore=["true_id"]), "true_id").f1
    """
    check_probability("typos", typos)
    check_probability("missing", missing)
    duplicates = flag("duplicates", duplicates)
    rng = np.random.default_rng(None if seed is None else _whole("seed", seed, least=0))
    named = None if sizes is None else _read_sizes(sizes)
    if population is not None:
        _whole("population", population)
    if table is None:
        count = population or (sum(named.values()) if named else 1000)
        people, frequencies = _draw_people(rng, count, fields, mu)
        rates = _read_rates(distortion, people.columns)
    else:
        people, frequencies = _read_people(rng, table, population), {}
        wanted = [fields] if isinstance(fields, str) else people.columns if fields is None else fields
        rates = _read_rates(distortion, [ingest.find_column(people.columns, name) for name in wanted])
    if TRUTH in people.columns:
        raise InputError(f"simulate adds the column {TRUTH!r}. Drop or rename yours.")

    sources = {}
    for name, size in (named or _read_sizes([max(people.height // 2, 1)] * 2)).items():
        if not duplicates and size > people.height:
            raise InputError(
                f"Source {name!r} cannot hold {size:,} of {people.height:,} individuals without duplicates."
            )
        drawn = rng.choice(people.height, size, replace=duplicates)
        observed = {
            header: _observe(rng, cells, drawn, frequencies.get(header), rates[header], typos, missing)
            if header in rates
            else cells.gather(drawn)
            for header, cells in columns_of(people)
        }
        sources[name] = pl.DataFrame({TRUTH: drawn} | observed)
    return sources


def _whole(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def _read_sizes(sizes: Sequence[int] | Mapping[str, int]) -> dict[str, int]:
    if not isinstance(sizes, Sequence | Mapping | np.ndarray) or len(sizes) == 0:
        raise InputError(f"sizes must give the records of each source, such as [500, 500], not {sizes!r}.")
    items = (
        sizes.items() if isinstance(sizes, Mapping) else ((f"source_{i + 1}", n) for i, n in enumerate(sizes))
    )
    return {str(name): _whole("A source's size", size) for name, size in items}


def _read_rates(distortion: float | Mapping[str, float], names: Sequence[str]) -> dict[str, float]:
    given = distortion if isinstance(distortion, Mapping) else dict.fromkeys(names, distortion)
    for rate in given.values():
        check_probability("distortion", rate)
    return dict.fromkeys(names, 0.0) | {ingest.find_column(names, name): rate for name, rate in given.items()}


def _draw_people(
    rng: np.random.Generator, count: int, fields: Sequence[str] | Mapping[str, int] | None, mu: float
) -> tuple[pl.DataFrame, dict[str, tuple[pl.Series, Floats]]]:
    """The true values, y, and each field's values with their frequencies, θ."""
    if fields is None:
        fields = {f"field_{index + 1}": levels for index, levels in enumerate(_LEVELS)}
    if not isinstance(fields, Mapping) or not fields:
        raise InputError(
            f'Without a table, fields gives the categories of each, as in {{"sex": 2}}, not {fields!r}.'
        )
    if not isinstance(mu, Real) or not 0 < float(mu) < np.inf:
        raise InputError(f"mu must be a positive number, not {mu!r}.")
    frequencies = {}
    for name, levels in fields.items():
        values = pl.int_range(1, _whole(f"The categories of {name!r}", levels) + 1, eager=True)
        frequencies[name] = values, rng.dirichlet(np.full(levels, mu))
    people = {
        name: values.gather(rng.choice(len(values), count, p=theta))
        for name, (values, theta) in frequencies.items()
    }
    return pl.DataFrame(people), frequencies


def _read_people(rng: np.random.Generator, table: Any, population: int | None) -> pl.DataFrame:
    people = ingest.read_table(table)
    if people.is_empty():
        raise InputError("The table has no rows to take individuals from.")
    if population is None:
        return people
    if population > people.height:
        raise InputError(f"population is {population:,}, but the table has only {people.height:,} rows.")
    return people[np.sort(rng.choice(people.height, population, replace=False))]


def _observe(
    rng: np.random.Generator,
    truth: pl.Series,
    drawn: Integers,
    frequencies: tuple[pl.Series, Floats] | None,
    distortion: float,
    typos: float,
    missing: float,
) -> pl.Series:
    """One source's cells of a field. Without stated frequencies, the column's own serve."""
    values, theta = frequencies or (truth.drop_nulls(), None)
    cells = truth.gather(drawn)
    if values.is_empty():
        return cells
    distorted = (rng.random(len(cells)) < distortion) & cells.is_not_null().to_numpy()
    slipped = distorted & (rng.random(len(cells)) < typos) & (cells.dtype == pl.String)
    strangers = values.gather(rng.choice(len(values), len(cells), p=theta))
    cells = strangers.zip_with(pl.Series(distorted & ~slipped), cells)
    if slipped.any():
        places = np.flatnonzero(slipped)
        texts = zip(cells.gather(places), strangers.gather(places), strict=True)
        cells = cells.scatter(places, [_slip(rng, text, letters) for text, letters in texts])
    return cells.gather(
        pl.Series(np.where(rng.random(len(cells)) < missing, -1, np.arange(len(cells)))).replace(-1, None)
    )


def _slip(rng: np.random.Generator, text: str, letters: str) -> str:
    """Insert, change, drop or swap one character. A new one comes from another value of the field."""
    letter = letters[rng.integers(len(letters))] if letters else "x"
    at = int(rng.integers(max(len(text) - 1, 1)))
    head, pair, tail = text[:at], text[at : at + 2], text[at + 2 :]
    edits = {pair + letter, pair[:1] + letter, pair[:1], pair[::-1]} - {pair}
    return head + sorted(edits)[rng.integers(len(edits))] + tail
