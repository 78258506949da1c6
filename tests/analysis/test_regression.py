"""`regress` against ordinary regressions where the links are certain, and against the truth where not."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats

import smered_rs as sm
from drawn import quiet_link, with_draws

SIZE = 200


def variables(seed=0, size=SIZE):
    rng = np.random.default_rng(seed)
    x, own, noise = rng.normal(size=(3, size))
    kind = rng.choice(["north", "south", "west"], size)
    y = 1 + 2 * x - own + (kind == "west") + noise
    event = np.where(x + rng.logistic(size=size) > 0, "Yes", "no")
    return pl.DataFrame(
        {"code": [f"c{at}" for at in range(size)], "x": x, "kind": kind, "own": own, "y": y, "event": event}
    )


def linked_as(everyone, draws):
    """Each draw gives, for each row of the second source, its row of the first."""
    sources = [everyone.select("code", "x", "kind"), everyone.drop("x", "kind")]
    post = quiet_link(sources, fields={"code": "category"}, ignore=None, model="paper", draws=2, warmup=1)
    return with_draws(post, [[[*range(everyone.height), *draw] for draw in draws]])


def certain(everyone):
    return linked_as(everyone, [range(everyone.height)])


def test_certain_links_give_least_squares():
    everyone = variables()
    table, plain = certain(everyone).regress("y", "x"), stats.linregress(everyone["x"], everyone["y"])
    assert table.columns == ["term", "estimate", "std_error", "lower", "upper"]
    assert table["term"].to_list() == ["intercept", "x"]
    assert table["estimate"].to_list() == pytest.approx([plain.intercept, plain.slope])
    assert table["std_error"].to_list() == pytest.approx([plain.intercept_stderr, plain.stderr], rel=1e-4)
    assert table["upper"][1] == pytest.approx(
        plain.slope + stats.t.ppf(0.95, SIZE - 2) * plain.stderr, rel=1e-4
    )


def test_terms_may_be_words_text_or_in_the_outcomes_own_source():
    everyone = variables()
    table = certain(everyone.with_columns(pl.col("x", "y").cast(pl.String))).regress(
        "y", ["x", "own", "kind"]
    )
    design = everyone.select(1, "x", "own", south=pl.col("kind") == "south", west=pl.col("kind") == "west")
    assert table["term"].to_list() == ["intercept", "x", "own", "kind[south]", "kind[west]"]
    assert table["estimate"].to_numpy() == pytest.approx(
        np.linalg.lstsq(design.cast(float), everyone["y"], rcond=None)[0]
    )


def test_certain_links_give_the_logistic_fit():
    everyone = variables()
    x, sign = everyone["x"].to_numpy(), np.where(everyone["event"] == "Yes", 1, -1)
    plain = optimize.minimize(lambda b: np.logaddexp(0, -sign * (b[0] + b[1] * x)).sum(), [0, 0], tol=1e-10).x
    weights = stats.logistic.pdf(plain[0] + plain[1] * x)
    information = [[weights.sum(), weights @ x], [weights @ x, weights @ x**2]]
    table = certain(everyone).regress("event", "x", "logistic")
    assert table["estimate"].to_numpy() == pytest.approx(plain, abs=1e-4)
    assert table["std_error"].to_numpy() == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(information))), rel=1e-3
    )


@pytest.mark.parametrize(("outcome", "family", "slope"), [("y", "linear", 2), ("event", "logistic", 1)])
def test_links_that_are_as_likely_wrong_as_right_do_not_bias_the_slope(outcome, family, slope):
    rows = []
    for seed in range(40):
        swapped = np.random.default_rng(seed).random(SIZE // 2).repeat(2) < 0.5
        post = linked_as(variables(seed), [np.arange(SIZE) ^ swapped, np.arange(SIZE) ^ ~swapped])
        rows.append(post.regress(outcome, "x", family).row(1)[1:])
    estimate, error, lower, upper = np.transpose(rows)
    assert estimate.mean() == pytest.approx(slope, rel=0.12)
    assert error.mean() == pytest.approx(estimate.std(), rel=0.3)
    assert np.mean((lower <= slope) & (slope <= upper)) >= 0.8


def test_an_outcome_that_may_have_no_match_does_not_bias_the_slope():
    everyone = variables(size=2000)
    strangers = pl.col("y", "own").shuffle(1)
    everyone = pl.concat([everyone[:1000], everyone[1000:].with_columns(strangers)])
    _, estimate, error, *_ = (
        linked_as(everyone, [range(2000), range(2000, 4000)]).regress("y", ["x", "own"]).row(1)
    )
    assert abs(estimate - 2) < 2.5 * error < 0.15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("y", "nothing"), "no column 'nothing'"),
        (("y", ["x", "y"]), "not the column `y`"),
        (("y", []), "one or more columns"),
        (("event", "x"), 'family="logistic"'),
        (("y", "x", "logistic"), "needs an outcome of both 0 and 1"),
        (("y", "x", "poisson"), "`family` must be"),
        (("y", "code"), "2 to 50 categories"),
        (("y", "dirty"), "also '1,5'"),
        (("y", ["x", "double"]), "follows from the others"),
        (("positive", "x", "logistic"), "no bound"),
    ],
)
def test_unusable_variables_are_refused(arguments, message):
    everyone = variables().with_columns(
        dirty=pl.Series(["1,5"] + ["2"] * (SIZE - 1)), double=2 * pl.col("x"), positive=pl.col("x") > 0
    )
    with pytest.raises(sm.InputError, match=message):
        certain(everyone).regress(*arguments)


def test_too_few_links_are_refused():
    with pytest.raises(sm.InputError, match="too few"):
        linked_as(variables(), [range(SIZE, 2 * SIZE)]).regress("y", "x")


@pytest.mark.parametrize(("unit", "level"), [(1e9, 0), (1e-12, 0), (1e200, 0), (-1, 1e8)])
def test_the_outcomes_scale_and_origin_do_not_matter(unit, level):
    everyone = variables()
    draws = [range(SIZE), [*range(SIZE // 2), *reversed(range(SIZE // 2, SIZE))]]
    plain = linked_as(everyone, draws).regress("y", ["x", "own"])
    table = linked_as(everyone.with_columns(y=pl.col("y") * unit + level), draws).regress("y", ["x", "own"])
    estimates = (table["estimate"].to_numpy() - [level, 0, 0]) / unit
    assert estimates == pytest.approx(plain["estimate"].to_numpy(), rel=1e-5)
    assert table["std_error"].to_numpy() / abs(unit) == pytest.approx(plain["std_error"].to_numpy(), rel=1e-5)


@pytest.mark.parametrize("value", [0, 3e9])
def test_a_constant_outcome_is_refused(value):
    with pytest.raises(sm.InputError, match="'y' has one value"):
        certain(variables().with_columns(y=value)).regress("y", "x")
