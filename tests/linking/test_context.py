"""The identity comes first, and more columns do not make a linkage worse."""

from functools import cache

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from catalogues import citations, companies, halves, table
from people import f1, link, people
from registers import words
from smered_rs.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

BRIEF = {"draws": 20, "thin": 2}
NAMES = people(1200).select("who", first_name="given", surname="family", sex="sex")


def spelled(numbers, seed):
    return pl.Series(words(np.random.default_rng(seed), int(numbers.max()) + 1)).gather(numbers)


def membership(who, rng):
    """Six columns that all change at once, in half of the rows."""
    party = np.where(rng.random(len(who)) < 0.5, rng.integers(20, size=len(who)), who % 20)
    return {f"party_{at}": spelled(party // (1 + at // 3), at) for at in range(6)}


def batches(who, rng):
    batch = rng.integers(len(who) // 8, size=len(who))
    return {f"load_{at}": spelled(batch % size, at) for at, size in enumerate((9999, 9999, 37, 53))}


def events(who, rng):
    event = (rng.zipf(1.5, who.max() + 1) % 80)[who]
    return {f"event_{size}": rng.integers(size, size=80)[event] for size in (9, 12, 25, 28, 40)}


def sparse(who, rng):
    values = spelled(rng.integers(30, size=len(who)), 0)
    return {
        f"extra_{at}": values.shuffle(at).set(pl.Series(rng.random(len(who)) > 0.02), None)
        for at in range(200)
    }


def widened(change, plain=NAMES):
    return plain.with_columns(**change(plain[:, 0].to_numpy(), np.random.default_rng(0)))


@cache
def linked(change=None):
    return link(widened(change) if change else NAMES, **BRIEF)


@pytest.mark.parametrize("change", [membership, batches, events, sparse])
def test_more_columns_cost_people_nothing(change):
    assert f1(linked(change)) > f1(linked()) - 0.02 > 0.85


@pytest.mark.parametrize("change", [membership, batches, events])
def test_more_columns_cost_things_nothing(change):
    firms = pl.concat([companies(), companies().head(200)])
    plain, wide = (
        sm.link(each, ignore="true_id", seed=1, **BRIEF) for each in (firms, widened(change, firms))
    )
    assert sm.evaluate(wide, "true_id").f1 > sm.evaluate(plain, "true_id").f1 - 0.02 > 0.85


def test_a_year_still_counts_among_many_columns_though_most_years_are_near_each_other():
    plain = people(600).select("who", first_name="given", surname="family", v1=1990 + pl.col("who") % 10)
    wide = widened(sparse, plain)
    post = link(wide, fields=dict.fromkeys(wide.columns[1:]) | {"v1": "number"}, **BRIEF)
    assert "v1" in post._run.fields_by_part()["context"]


def test_a_name_that_is_always_spelled_alike_links_however_many_rows_it_has():
    rng = np.random.default_rng(0)
    firsts, lasts, places = words(rng, 120), words(rng, 120), words(rng, 40)
    rows = [
        (at, f"{last}, {first}", f"{places[(at + rng.integers(3)) % 40]} University")
        for at, (first, last) in enumerate(zip(firsts, lasts, strict=True))
        for _ in range(2 + 300 // (at + 1))
    ]
    post = sm.link(table(rows, "author_name", "affiliation"), ignore="true_id", seed=1, **BRIEF)
    assert sm.evaluate(post, "true_id").f1 > 0.98
    assert not any("shuffled" in reason for reason in post.verdict.reasons)


@pytest.mark.parametrize("seed", range(4))
def test_a_firm_with_hundreds_of_rows_is_not_split_by_its_spellings(seed):
    """Firms move. Each spelling was in use at its own time, when the firm was mostly in one town."""
    rng = np.random.default_rng(seed)
    towns, name = words(rng, 30), "Kestrelmoor Quillon Electronics"
    spellings = [name, *(name[:at] + name[at + 1 :] for at in range(1, len(name), 2))]
    rows = [
        (-1, spelling, towns[(at + (rng.random() < 0.3)) % 3])
        for at, spelling in enumerate(spellings)
        for _ in range(3 + 200 // (at + 1) ** 2)
    ]
    for who, other in companies(150).rows():
        rows += [(who, other, towns[(who + (rng.random() < 0.3)) % 30]) for _ in range(rng.integers(1, 12))]
    post = sm.link(table(rows, "name", "town"), ignore="true_id", seed=1, **BRIEF)
    assert sm.evaluate(post, "true_id").f1 > 0.97


@pytest.mark.parametrize("seed", range(2))
def test_a_large_individual_is_not_split_by_wrong_values_that_recur(seed):
    """A fifth of its family names, towns and codes are those of others, so that many come twice by chance."""
    rng, others = np.random.default_rng(seed), people(1500, households=0.2, seed=seed).drop_nulls()
    own = others[[0] * 1000]
    own = own.with_columns(
        others[name]
        .gather(rng.integers(300, size=1000))
        .zip_with(pl.Series(rng.random(1000) < 0.2), own[name])
        for name in ("family", "town", "code")
    )
    post = link(pl.concat([own, others]), **BRIEF)
    # Eight rows are expected to have all three wrong, and may be a namesake's.
    assert post.clusters()["entity"].head(1000).value_counts()["count"].max() >= 995


def test_columns_that_change_with_a_career_do_not_split_it():
    """An inventor's employer, town, agent and field each change now and then."""
    rng = np.random.default_rng(0)
    firsts, lasts, rows = words(rng, 400), words(rng, 400), []
    for who in range(200):
        post = rng.integers(150, size=4)
        for _ in range(100 if who < 12 else rng.integers(1, 15)):
            post = np.where(rng.random(4) < 0.02, rng.integers(150, size=4), post)
            rows.append((who, firsts[who], lasts[who], *post.tolist()))
    careers = table(rows, "first_name", "surname", "employer", "town", "agent", "field")
    careers = careers.with_columns(
        spelled(careers[name].to_numpy(), at).set(pl.Series(rng.random(len(rows)) < 0.2), None).alias(name)
        for at, name in enumerate(careers.columns[3:])
    )
    assert sm.evaluate(sm.link(careers, ignore="true_id", seed=1, **BRIEF), "true_id").f1 > 0.97


@pytest.mark.parametrize("site", [["address"], ["lat", "lon"], ["phone"]])
def test_the_branches_of_a_chain_stay_apart(site):
    rng, size = np.random.default_rng(0), 900
    brands, roads = words(rng, 2 * size), words(rng, 2 * size)[:size]
    shops = pl.DataFrame(
        {
            "true_id": range(size),
            "name": [f"{brands[at % size]} Cafe" for at in rng.zipf(1.2, size)],
            "address": [f"{rng.integers(1, 200)} {road} Road" for road in roads],
            "lat": rng.uniform(50, 55, size),
            "lon": rng.uniform(-4, 1, size),
            "phone": rng.integers(2 * 10**9, 9 * 10**9, size).astype(str),
        }
    ).select("true_id", "name", *site)
    post = sm.link(pl.concat(halves(shops)), ignore="true_id", seed=1, **BRIEF)
    assert sm.evaluate(post, "true_id").f1 > 0.9


def clerks(who, rng):
    clerk = rng.integers(len(who) // 15, size=len(who))
    return {"clerk_name": spelled(clerk, 1) + " " + spelled(clerk, 2)}


@pytest.mark.parametrize("change", [batches, clerks])
def test_more_columns_cost_a_table_without_names_nothing(change):
    rng = np.random.default_rng(0)
    sizes = {"sex": 2, "v1": 12, "v2": 70, "v3": 50}
    panel = pl.DataFrame({"who": range(500)} | {name: rng.integers(n, size=500) for name, n in sizes.items()})
    panel = panel.with_columns(sex=pl.col("sex").replace_strict({0: "female", 1: "male"}))
    panel = panel[rng.integers(500, size=2000)]
    assert f1(link(widened(change, panel), **BRIEF)) > f1(link(panel, **BRIEF)) - 0.02 > 0.9


def test_every_account_says_which_fields_are_identity(tmp_path):
    post = linked(events)
    for described in (sm.profile(widened(events), ignore="who"), post.columns()):
        why = dict(described.select("column", "why").rows())
        assert "part of the identity" in why["surname"]
        assert "It is context" in why["event_40"]
    identity, context = post.explain(0, 1).filter(field="<group>").select("value_a", "value_b").row(0)
    assert identity == "identity: first_name, sex, surname"
    assert context.startswith("context: event_")
    assert "identity in first_name, surname, sex" in " ".join(str(post).split())
    post.report(tmp_path / "report.html")
    assert "<small>context, " in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_wide_run_lives_on(tmp_path):
    wide = widened(membership)
    link(wide[:-100], **BRIEF).save(tmp_path / "run")
    post = sm.load(tmp_path / "run")
    assert post.lookup(wide.drop("who").drop_nulls()[:1])["entity"][0] is not None
    assert f1(post.add({"source_0": wide[-100:]})) > f1(linked()) - 0.02


def nameless():
    plain = people(1000).select("who", v1=pl.col("given").rank("dense"), v2=pl.col("family").rank("dense"))
    return widened(batches, plain.with_columns(v3=pl.col("who") * 7919 % 500))


def test_a_stated_identity_serves_where_no_header_shows_one(tmp_path):
    post = link(nameless(), identity=["v1", "v2", "V3"], **BRIEF)
    assert f1(post) > 0.9 > f1(link(nameless(), **BRIEF))
    nameless().write_csv(tmp_path / "rows.csv")
    flags = ["--ignore", "who", "--identity", "v1,v2,v3", "--save", str(tmp_path / "run")]
    assert main(["link", str(tmp_path / "rows.csv"), *flags]) == 0
    assert "identity in v1, v2, v3" in " ".join(str(sm.load(tmp_path / "run")).split())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"identity": "nickname"}, "nickname"),
        ({"identity": []}, "one column or more"),
        ({"identity": 3}, "one column or more"),
        ({"identity": "surname", "model": "paper"}, "takes no `identity`"),
    ],
)
def test_an_identity_that_cannot_be_used_is_refused(options, cause):
    with pytest.raises(sm.InputError, match=cause):
        link(NAMES, **options)


def test_the_verdict_says_where_a_plain_linkage_differs():
    """Each whole name is that of three people, who differ in everything else."""
    everyone = people(900, copies=(2,))
    names = (spelled(everyone["who"].to_numpy() // 3, seed) for seed in (1, 2))
    rows = everyone.select(
        "who", "born", "code", "town", full_name=pl.concat_str(*map(pl.lit, names), separator=" ")
    )
    post = link(rows, **BRIEF)
    assert f1(post) > 0.9
    assert not any("are kept apart" in reason for reason in post.verdict.reasons)
    post = link(rows, identity="full_name", **BRIEF)
    assert any("the same in 'full_name' are kept apart" in reason for reason in post.verdict.reasons)


def test_namesakes_with_dozens_of_rows_are_parted():
    """The rows of one name start together, and all the facts of each of the two differ from the other's."""
    names = {"title": "full_name", "year": "unit", "page": "room", "volume": "grade", "venue": "city"}
    table = citations(titles=200, length=2).rename(names | {"publisher": "employer"})
    assert sm.evaluate(sm.link(table, ignore="true_id", seed=1), "true_id").f1 > 0.99
