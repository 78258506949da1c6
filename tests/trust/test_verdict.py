"""The verdict names each kind of failure, its advice mends it, and a sound result gets no warning."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from catalogues import companies, table
from drawn import distinct, quiet_link, with_draws
from example import linked
from people import people
from registers import THIN, two, words, world
from smered_rs.analysis.convergence import r_hat

ADDRESS = ("street", "city", "postcode")
NOISE = np.random.default_rng(0).integers(0, 4, (2, 40))


def link(sources, **arguments):
    return quiet_link(sources, **{"draws": 30, "thin": 2} | arguments)


def says(post, *phrases):
    return all(any(phrase in reason for reason in post.verdict.reasons) for phrase in phrases)


def f1(post):
    return sm.evaluate(post, "true_id").f1


def with_links(counts, rates=None):
    """A run on 200 records whose draws link the first `counts[chain][draw]` pairs of twins."""
    codes = {name: [f"{name}{record // 2}" for record in range(200)] for name in "ab"}
    post = quiet_link(pl.DataFrame({"true_id": range(200)} | codes), model="paper", draws=4, warmup=2)
    records = np.arange(200)
    labels = np.where(records < 2 * np.array(counts)[..., None], records // 2, records + 200)
    return with_draws(post, labels, rates)


def test_a_sound_result_is_good_and_raises_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sm.SmeredWarning)
        post = sm.link(people(1000, households=0.2), ignore="who", seed=1)
    assert (post.verdict.level, post.verdict.reasons) == ("good", [])
    assert str(post).splitlines()[1].split()[:2] == ["Verdict", "good:"]
    assert "holds only if the model does" in " ".join(str(post).split())


@pytest.mark.parametrize("sizes", [[3, 3], [500, 500]])
@pytest.mark.parametrize("model", ["paper", "adaptive"])
def test_data_from_the_papers_model_are_good(sizes, model):
    assert quiet_link(sm.simulate(sizes=sizes, seed=2), model=model).verdict.reasons == []


@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_things_are_held_to_a_higher_expected_f1(model):
    """Each draw lacks a seventh of the links. Under the paper's model the name is no thing's."""
    post = quiet_link(companies(300).head(200), model=model, draws=20, warmup=2)
    records, is_linked = np.arange(200), np.random.default_rng(0).random((2, 20, 100)) > 1 / 7
    post = with_draws(post, np.where(is_linked.repeat(2, axis=2), records // 2, records + 200))
    assert 0.9 < post.quality().filter(quantity="f1")["estimate"].item() < 0.95
    assert says(post, "leave many links in doubt") == (model == "adaptive")


def test_each_reason_is_a_warning_and_heads_the_summary():
    sources = sm.simulate(sizes=[300], fields={"sex": 2, "month": 12}, seed=1)
    with pytest.warns(sm.SmeredWarning) as caught:
        post = sm.link(sources, ignore="true_id", draws=10, seed=1)
    assert post.verdict.level == "poor"
    assert [str(each.message) for each in caught] == post.verdict.reasons
    assert post.verdict.reasons[0] in " ".join(str(post).split()).partition("Individuals")[0]


def test_a_saved_or_pickled_run_has_the_same_verdict(tmp_path):
    post = link(list(two(("first_name", "sex"), size=300)))
    post.save(tmp_path / "run")
    assert post.verdict.reasons
    assert sm.load(tmp_path / "run").verdict == post.verdict
    assert pickle.loads(pickle.dumps(post)).explain(0, 1).equals(post.explain(0, 1))


def test_steady_chains_are_good_whatever_the_error_rates_do():
    assert with_links(60 + NOISE, rates=np.tile(np.linspace(0.1, 0.3, 40), 2)).verdict.reasons == []


def test_a_count_that_hardly_varies_is_good():
    post = with_links([[60] * 40, [60] * 25 + [61] * 15])
    assert r_hat(post.n_entities()) > 1.1
    assert post.verdict.reasons == []


@pytest.mark.parametrize("counts", [NOISE + np.array([[60], [64]]), 50 + NOISE + np.arange(40)])
def test_chains_that_disagree_or_drift_have_not_settled(counts):
    post = with_links(counts)
    assert says(post, "still moved", "Leave out `warmup`")
    by_default = sm.Posterior(replace(post._run, settings=replace(post._run.settings, most_warmup=16)))
    assert says(by_default, "did not settle")
    assert not says(by_default, "warmup")


def test_too_few_draws_cannot_be_judged():
    assert says(with_links([[60, 60]]), "Raise `draws`")


def test_links_that_change_from_draw_to_draw_are_poor():
    rng = np.random.default_rng(0)
    post = with_draws(distinct(200), [[rng.permutation(200) // 2 for _ in range(6)]])
    assert post.verdict.level == "poor"
    assert says(post, "leave many links in doubt")


def test_links_as_weak_as_chance_are_found_though_the_draws_are_sure_of_them():
    post = with_draws(distinct(200), [[np.arange(200) // 2] * 6])
    assert post.verdict.level == "poor"
    assert says(post, "shuffled")


def families(**renamed):
    """Everyone twice, in families of three that share all but a first name."""
    everyone = world(450).select(
        "true_id", "first_name", pl.col("surname", *ADDRESS).first().over(pl.col("true_id") // 3)
    )
    return pl.concat([everyone] * 2).rename(renamed)


def test_relatives_linked_over_a_name_without_a_role_are_found_and_its_role_parts_them():
    hidden = families(first_name="v1", surname="v2").with_columns(pl.col("v1").str.reverse())
    post = link(hidden)
    assert f1(post) < 0.7
    assert says(post, "differ wholly in 'v1'", "given_name")
    mended = link(hidden, fields={"v1": "given_name"} | dict.fromkeys(("v2", *ADDRESS)))
    assert f1(mended) > 0.95
    assert mended.verdict.level == "good"


def test_a_table_with_nothing_of_a_persons_own_is_to_be_checked():
    post = link(families().drop("first_name"))
    assert f1(post) < 0.7
    assert says(post, "household")


def test_a_few_links_between_households_are_to_be_checked_too():
    homes = {"surname": ["Okafor", "Okafor", "Pryce", "Tanaka"], "city": ["Leeds", "Leeds", "York", "Bath"]}
    assert says(link(pl.DataFrame(homes | {"true_id": range(4)})), "household")


def test_a_given_name_and_a_sex_alone_are_to_be_checked():
    names = people(300).select("given", "sex", "family", true_id="who")
    weak = link(names.drop("family"))
    assert f1(weak) < 0.7
    assert says(weak, "Little but 'given'")
    assert link(names).verdict.level == "good"


def test_a_name_that_always_differs_a_little_is_no_reason():
    first, second = two(THIN, size=400)
    post = link([first, second.with_columns(pl.col("surname") + "x")])
    assert f1(post) > 0.95
    assert post.verdict.reasons == []


def test_variants_within_a_source_are_found_and_the_advice_helps():
    names = [
        f"{a} {b} shirt"
        for a, b in zip(*(words(np.random.default_rng(seed), 150) for seed in (1, 2)), strict=True)
    ]
    rows = [
        (2 * at + size, f"{name} {colour}")
        for at, name in enumerate(names)
        for size, colour in enumerate(("", "slim"))
    ]
    shops = [table(rows, "title"), table(rows, "title")]
    post = link(shops)
    assert says(post, "duplicates=False")
    assert f1(post) < 0.7 < 0.95 < f1(link(shops, duplicates=False))


def test_one_individual_made_of_placeholders_is_found_and_the_advice_helps():
    everyone = pl.concat(two(THIN, size=200))
    is_blank = pl.int_range(pl.len()) % 5 == 0
    placeholders = {"first_name": "Zed", "surname": "Tester", "dob": "1971-03-03"}
    blanked = everyone.with_columns(
        pl.when(is_blank).then(pl.lit(text)).otherwise(name).alias(name)
        for name, text in placeholders.items()
    )
    post = link(blanked)
    assert says(post, "null_values")
    assert f1(link(blanked, null_values=list(placeholders.values()))) > f1(post) + 0.5


def test_no_links_among_near_identical_records_names_the_field_that_differs():
    everyone = world(150).select("true_id", *THIN, "city")
    twice = pl.concat([everyone] * 2).with_columns(batch=pl.int_range(pl.len()) // 150)
    post = link(twice, block_on="batch")
    assert f1(post) == 0
    assert says(post, "the same in every field but 'batch'")
    assert f1(link(twice, ignore=["true_id", "batch"])) > 0.95


def test_different_people_alone_are_good():
    assert link(world(1000, 0.4).select("true_id", *THIN, *ADDRESS)).verdict.reasons == []


def test_sources_that_share_nobody_are_to_be_checked():
    everyone = world(600).select("true_id", *THIN)
    assert says(link({"a": everyone[:300], "b": everyone[300:]}), "Next to no record of 'a', 'b'")


def test_the_example_is_good():
    assert str(linked().verdict) == "good: The checks found nothing wrong."
