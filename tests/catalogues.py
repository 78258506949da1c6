"""Made-up lists of things: companies, flats, products, songs and patents."""

import itertools

import numpy as np
import polars as pl

from registers import words

TRADES = ["Holdings", "Systems", "Foods", "Motors", "Logistics", "Media"]
FORMS = {"Limited": "Ltd", "Incorporated": "Inc.", "Company": "Co", "B.V.": ""}


def table(rows, *names):
    return pl.DataFrame(rows, ["true_id", *names], orient="row").sample(fraction=1, shuffle=True, seed=1)


def halves(everything):
    """Two lists that share half of their rows."""
    size = 2 * everything.height // 3
    return [everything.head(size), everything.tail(size)]


def typo(rng, text):
    at = rng.integers(1, len(text))
    return text[:at] + text[at + 1 :]


def companies(size=600):
    """Many brands have firms in several trades."""
    rng = np.random.default_rng(0)
    brands = words(rng, size)
    names = dict.fromkeys(f"{rng.choice(brands)} {rng.choice(TRADES)}" for _ in range(size))
    return table([(at, f"{name} {rng.choice(list(FORMS))}") for at, name in enumerate(names)], "name")


def flats(buildings=80):
    rng = np.random.default_rng(0)
    roads = words(rng, 25)
    homes = dict.fromkeys(f"{rng.integers(1, 60)} {rng.choice(roads)} Road" for _ in range(buildings))
    return table(list(enumerate(f"Flat {letter}, {home}" for home in homes for letter in "ABCDE")), "address")


def grid(styles, *parts):
    """Every combination of some parts and 40 brands, in two styles. The lists share half their rows."""
    items = list(itertools.product(words(np.random.default_rng(0), 40), *parts))
    lists = [table([(at, style.format(*item)) for at, item in enumerate(items)], "title") for style in styles]
    return [halves(each)[side] for side, each in enumerate(lists)]


def products(lines=120):
    """Two shops word the same products apart. Those of one line differ only in their model's number."""
    rng = np.random.default_rng(0)
    brands, kinds, blurb = words(rng, 12), words(rng, 20), words(rng, 300)
    first, second = [], []
    for _ in range(lines):
        brand, kind, series = rng.choice(brands), rng.choice(kinds), "".join(rng.choice(list("KPTXZ"), 2))
        number, features = rng.integers(100, 990), list(rng.choice(blurb, 2))
        for model in range(number, number + rng.integers(1, 4)):
            title, about = (
                f"{brand} {' '.join(features)} {kind} {series}{model}U",
                " ".join(rng.choice(blurb, 25)),
            )
            first.append((len(first), title, f"{title} / {about}"))
            reworded = f"{series}-{model}U {kind}, {features[0]}, by {brand}"
            second.append((len(second), reworded, " ".join(rng.choice(blurb, 8))))
    return [table(rows, "title", "description") for rows in (first, second)]


def songs(size=500):
    """Titles recur between artists, and one source writes the artist inside the title."""
    rng = np.random.default_rng(0)
    artists, vocabulary = (
        [f"{a} {b}" for a, b in zip(words(rng, 90), words(rng, 120), strict=False)],
        words(rng, 150),
    )
    titles = [" ".join(rng.choice(vocabulary, rng.integers(2, 4))) for _ in range(size // 2)]
    rows = list(enumerate(dict.fromkeys((rng.choice(titles), rng.choice(artists)) for _ in range(size))))
    apart, joined = halves(table([(at, *song) for at, song in rows], "title", "artist"))
    inside = pl.concat_str("artist", "title", separator=" - ")
    return [
        apart,
        joined.with_columns(title=inside, artist=pl.when(pl.col("true_id") % 4 == 0).then("artist")),
    ]


def patents(firms=120, largest=150):
    """A row for each patent. Its firm is spelled in many ways, and has many co-authors."""
    rng = np.random.default_rng(0)
    brands, people, rows = words(rng, 2 * firms), words(rng, 2000), []
    for at in range(firms):
        trade, staff = rng.choice(TRADES), rng.choice(people, (12, 2))
        for _ in range(largest if at == 0 else min(rng.zipf(1.8), 20)):
            name = f"{brands[at]} {trade}{rng.choice([' B.V.', ' BV', ' N.V.', '', ' International'])}"
            team = " ** ".join(
                " ".join(person) for person in staff[rng.integers(12, size=rng.integers(1, 4))]
            )
            rows.append((at, typo(rng, name) if rng.random() < 0.2 else name, team))
    return table(rows, "name", "coauthor")


def citations(titles=60, length=5):
    """Every third title has two editions, which only their other facts tell apart."""
    rng = np.random.default_rng(0)
    vocabulary, venues, rows = words(rng, 150), words(rng, 12), []
    for work in range(titles):
        title = " ".join(rng.choice(vocabulary, length))
        for edition in range(1 + (work % 3 == 0)):
            numbers = (str(number) for number in rng.integers([1970, 1, 1], [2000, 500, 40]))
            facts = [*numbers, str(rng.choice(venues)), f"{rng.choice(vocabulary)} Press"]
            for _ in range(rng.integers(2, 40)):
                name, *rest = (
                    typo(rng, each) if len(each) > 4 and rng.random() < 0.2 else each
                    for each in [title, *facts]
                )
                rows.append(
                    (2 * work + edition, name, *(each if rng.random() > 0.2 else None for each in rest))
                )
    return table(rows, "title", "year", "page", "volume", "venue", "publisher")
