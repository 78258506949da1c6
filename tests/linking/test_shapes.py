"""Files of people in shapes that a careless model links wrongly or not at all."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from people import people
from registers import CORE, THIN, joined, two, words, world

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

ADDRESS = ("street", "city", "postcode")


def link(sources, **arguments):
    return sm.link(sources, **{"ignore": "true_id", "seed": 1, "draws": 40} | arguments)


def f1(sources, **arguments):
    return sm.evaluate(link(sources, **arguments), "true_id").f1


TYPED = pl.DataFrame(
    [
        (0, "John", "Smith", "1980-04-02", "john@example.org", "Leeds"),
        (0, "Jon", "Smith", "1980-04-02", "john@example.org", "Leeds"),
        (1, "Mary", "Smith", "1982-09-17", "mary@example.org", "Leeds"),
        (2, "Ana", "Pereira", "1975-01-30", "ana.p@example.com", "York"),
        (3, "Wei", "Zhang", "1991-06-11", "wz@example.net", "Bath"),
        (4, "Omar", "Haddad", "1968-12-05", None, "York"),
        (5, "Ingrid", "Solberg", "2001-03-23", "ingrid@example.org", "Hull"),
    ],
    ["true_id", "first_name", "surname", "dob", "email", "town"],
    orient="row",
)


@pytest.mark.parametrize("rows", [3, 7])
def test_a_few_typed_rows_are_linked(rows):
    post = link(TYPED.head(rows))
    assert post.match_probability(0, 1) > 0.95
    assert post.clusters()["entity"].n_unique() == rows - 1


def test_two_rows_are_linked_if_they_are_alike_and_not_if_they_are_not():
    alike = TYPED.head(2).with_columns(
        surname=pl.Series(["Whitlock", "Whitelock"]), email=pl.Series(["jw@example.org", "jw@exmple.org"])
    )
    assert link(alike).match_probability(0, 1) > 0.5
    assert link(TYPED[[0, 3]]).match_probability(0, 1) < 0.05


def test_a_whole_name_alone_links():
    lists = [table.select("true_id", name=joined("first_name", "surname")) for table in two(THIN)]
    assert f1(lists) > 0.9


def test_a_mailing_list_keeps_households_apart():
    post = link(list(two(("first_name", "surname", *ADDRESS), size=800, households=0.4)))
    assert sm.evaluate(post, "true_id").f1 > 0.96
    assert post._run.fit.personal == ["first_name"]


@pytest.mark.parametrize("own", [THIN, THIN[:2]])
def test_different_people_with_their_households_stay_unlinked(own):
    # Namesakes at one address cannot be told apart without a birth date.
    everyone = (
        world(3000, 0.4).select("true_id", *own, *ADDRESS).unique([*own, "street"], maintain_order=True)
    )
    assert link(everyone).clusters().select((pl.len().over("entity") > 1).mean()).item() < 0.002


def test_households_stay_apart_under_headers_that_say_nothing():
    everyone = world(1000, 0.4).select("true_id", *THIN, *ADDRESS)
    unnamed = everyone.rename({name: f"V{at}" for at, name in enumerate(everyone.columns[1:])})
    assert link(unnamed).clusters()["entity"].n_unique() == 1000


def test_an_email_made_from_the_name_is_not_counted_twice():
    email = joined("first_name", "surname", (pl.col("true_id") * 37 % 99).cast(pl.String), separator=".")
    lists = two(THIN[:2], size=800)
    with_emails = [table.with_columns(email=email.str.to_lowercase() + "@example.org") for table in lists]
    assert f1(with_emails) > max(f1(list(lists)) - 0.02, 0.94)


def test_people_at_one_event_stay_apart():
    rng, everyone = np.random.default_rng(0), world(900, 0.15)
    event = np.sort(rng.integers(12, size=900) * rng.integers(12, size=900))
    places = np.array(words(rng, 200))[event % 40]
    days = (np.datetime64("1990-01-01") + 23 * event).astype(str)
    listed = everyone.select(
        "true_id", "first_name", "surname", date=pl.Series(days), place=pl.Series(places)
    )
    assert f1(pl.concat([listed, listed.sample(90, seed=1)])) > 0.9


@pytest.mark.parametrize("headers", [("date", "amount"), ("V1", "V2")])
def test_a_rows_own_date_and_amount_split_no_one(headers):
    rng, donors = np.random.default_rng(0), world(150).select("true_id", "first_name", "surname", *ADDRESS)
    gifts = donors[np.repeat(np.arange(150), np.minimum(rng.zipf(1.7, 150), 15))]
    dates = (np.datetime64("2023-01-01") + rng.integers(700, size=gifts.height)).astype(str)
    amounts = rng.choice([5, 10, 20, 25, 50, 100, 250], gifts.height)
    assert f1(gifts.hstack(pl.DataFrame(dict(zip(headers, (dates, amounts), strict=True))))) > 0.97


def test_copies_of_a_row_do_not_multiply_its_errors():
    assert f1([pl.concat([table] * 5) for table in two(size=200)]) > 0.985


def test_explain_adds_up_to_the_odds_of_a_link():
    post = link(list(two(("first_name", "surname", *ADDRESS), size=1500, households=0.4)), draws=500)
    alone = post.matching_sets().explode("records").group_by("records").len().filter(len=2)["records"]
    pairs = post.pairs().filter(
        pl.col("probability").is_between(0.1, 0.9),
        pl.col("record_a", "record_b").is_in(alone.implode()).pipe(pl.all_horizontal),
    )
    assert pairs.height >= 3
    for a, b, probability in pairs.select("record_a", "record_b", "probability").rows():
        parts = post.explain(a, b)
        assert parts["field"].to_list() == [*post.fields, "<group>", "<prior>"]
        assert 1 / (1 + np.exp(-parts["log_ratio"].sum())) == pytest.approx(probability, abs=0.12)


def test_the_prior_odds_of_a_link_do_not_count_that_link():
    """One pair in a list is linked. The odds of another go with one more than that, and its own do not."""
    table = world(300, households=0).select("true_id", *CORE)
    post = link(pl.concat([table, table.head(1)]))
    assert post.pairs(0.1).select("record_a", "record_b").rows() == [(0, 300)]
    linked, apart = (post.explain(*pair)["log_ratio"][-1] for pair in [(0, 300), (1, 2)])
    assert apart - linked == pytest.approx(np.log(2), abs=0.1)


@pytest.mark.slow
def test_the_rates_of_data_drawn_from_the_model_are_recovered():
    """Five sources hold each individual once. Errors are misses or repeats, at each source's own rate."""
    rng, size, repeat = np.random.default_rng(0), 5000, 0.3
    wrong = np.array([0.05, 0.05, 0.1, 0.2, 0.3])
    columns = {}
    for name in "abcdef":
        values = np.repeat(rng.integers(300, size=(size, 1)), 5, axis=1)
        for row in values:
            errors = []
            for source in np.flatnonzero(rng.random(5) < wrong):
                errors.append(rng.choice(errors) if errors and rng.random() < repeat else rng.integers(300))
                row[source] = errors[-1]
        columns[name] = values
    sources = {
        f"s{at}": pl.DataFrame({"true_id": np.arange(size)} | {n: v[:, at] for n, v in columns.items()})
        for at in range(5)
    }
    post = link(sources, fields=dict.fromkeys(columns, "category"), duplicates=False)
    found = post.parameters()
    pooled = found.filter(parameter="pi", level="miss")["mean"].mean()
    ratios = found.filter(parameter="source_ratio").group_by("level").agg(pl.col("mean").mean()).sort("level")
    assert pooled == pytest.approx(wrong.mean(), abs=0.007)
    assert pooled * ratios["mean"].to_numpy() == pytest.approx(wrong, abs=0.012)
    assert found.filter(parameter="repeat")["mean"].mean() == pytest.approx(repeat, abs=0.04)


@pytest.mark.parametrize("columns", [("postcode",), ("sex", "postcode")])
def test_a_town_that_follows_from_the_postcode_costs_nothing(columns):
    towns = np.array(words(np.random.default_rng(0), 40))
    everyone = people(1200, copies=[1, 2], households=0.2).rename({"who": "true_id", "code": "postcode"})
    everyone = everyone.drop_nulls("postcode")
    with_towns = everyone.with_columns(city=pl.Series(towns[everyone["postcode"].rank("dense") * 17 % 40]))
    # Most of these links are near even odds, so few draws would leave the F1 to chance.
    without = f1(everyone.select("true_id", *columns), draws=400)
    assert f1(with_towns.select("true_id", *columns, "city"), draws=400) > without - 0.01


def test_neighbours_are_not_linked_for_the_town_in_their_whole_addresses():
    rng = np.random.default_rng(0)
    streets, towns = words(rng, 300), words(rng, 30)
    everyone = people(400, copies=[1], households=0).rename({"who": "true_id"})
    address = [
        f"{rng.integers(1, 200)} {rng.choice(streets)} Road, {towns[town]}, {10_000 + 997 * town}"
        for town in rng.integers(30, size=everyone.height)
    ]
    table = everyone.select("true_id", "given", "family", "born").with_columns(address=pl.Series(address))
    assert sm.link(table, ignore=["true_id"], seed=1).clusters()["entity"].n_unique() == table.height
