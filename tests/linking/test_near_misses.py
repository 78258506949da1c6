"""A near miss counts for no more than an exact match, in any field that is compared by itself."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from people import link, people
from registers import THIN, some, words, world

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

SIZE = 3000


def mistyped(name):
    letters = pl.Series(np.random.default_rng(1).choice(list("cjqwxy"), SIZE))
    return pl.col(name).str.head(4) + letters + pl.col(name).str.slice(4)


def lists(name, values, changed, share):
    """Two lists of the same people. A share of the second has the column changed."""
    first = world(SIZE, 0).select("true_id", *THIN).with_columns(pl.Series(name, values))
    return [first, first.with_columns(pl.when(some(first, share)).then(changed).otherwise(name).alias(name))]


def drawn(values):
    return np.random.default_rng(2).choice(values, SIZE)


def estates():
    names = words(np.random.default_rng(0), 900)
    return drawn([f"{one} {other} Lodge" for one, other in zip(names[::2], names[1::2], strict=False)])


def heights():
    return drawn(np.arange(1000, 2200, 4))


CASES = {
    "typos in a name": lambda: lists("first_name", world(SIZE, 0)["first_name"], mistyped("first_name"), 0.2),
    "typos in text": lambda: lists("estate", estates(), mistyped("estate"), 0.2),
    "text in another style": lambda: lists("estate", estates(), pl.col("estate").str.head(-6), 0.97),
    "a measurement taken again": lambda: lists("height", heights(), pl.col("height") + 1, 0.97),
}


def evidence_by_value(post, first, second):
    """For two people with one value in the first list: a near miss, and an exact match."""
    name = next(name for name in first.columns if not first[name].equals(second[name]))
    rows = pl.DataFrame({"value": first[name], "is_exact": first[name] == second[name]}).with_row_index()
    exact = rows.filter("is_exact").unique("value", keep="first", maintain_order=True)
    pairs = rows.filter(~pl.col("is_exact")).join(exact, on="value", maintain_order="left").head(100)

    def evidence(row):
        return post.explain(row, SIZE + row).filter(field=name)["log_ratio"].item()

    return np.array([[evidence(row) for row in pair] for pair in pairs.select("index", "index_right").rows()])


@pytest.mark.parametrize("case", CASES)
def test_an_exact_match_counts_for_most_and_a_near_miss_still_counts(case, tmp_path):
    first, second = CASES[case]()
    post = sm.link([first, second], ignore="true_id", duplicates=False, seed=1, draws=20)
    near, exact = evidence_by_value(post, first, second).T
    assert len(near) == 100
    assert (near <= exact).all()
    assert np.median(near) > 2

    post.save(tmp_path / "run.smered")
    np.testing.assert_allclose(
        evidence_by_value(sm.load(tmp_path / "run.smered"), first, second).T, [near, exact]
    )


def test_the_frequencies_of_names_allow_for_the_share_that_are_misspelt():
    post = link(people(3000))
    names = [field.name for field in post._run.settings.ordered(post._run.records.fields)]
    urns = post._run.fit.learned["model"]["adaptive"]["urns"]
    misspelt = {name: urn["misspelt"] for name, urn in zip(names, urns, strict=True) if urn["misspelt"]}
    assert misspelt == pytest.approx({"given": 0.1, "family": 0.1}, abs=0.02)
