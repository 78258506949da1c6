"""What the default model must get right with no help."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from people import f1, link, people

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = people(3000)


def rate(post, field, level):
    return post.parameters().filter(parameter="pi", field=field, level=level)["mean"].item()


def test_it_links_well_and_recovers_the_error_rates():
    post = link(TABLE)
    assert f1(post) > 0.985 > f1(link(TABLE, model="paper"))
    assert post.fields["born"] == "date"
    assert rate(post, "given", "one typo") == pytest.approx(0.1, abs=0.02)
    assert sm.evaluate(post, "who").calibration_gap < 0.02


def test_it_learns_which_fields_depend_on_which():
    assert link(TABLE)._run.fit.parents == {"sex": "given", "town": "code"}


def test_stated_parents_overrule_learned_ones():
    model = sm.AdaptiveModel(parents={"sex": None, "family": "code", "born": "<source>"})
    assert link(TABLE, model=model)._run.fit.parents == {"family": "code", "born": "<source>", "town": "code"}


def test_relatives_stay_apart():
    post = link(people(3000, households=0.4))
    assert post._run.fit.personal == ["given", "born"]
    assert sm.evaluate(post, "who").precision > 0.98


def test_relatives_with_few_rows_stay_out_of_an_individual_with_many():
    gifts = people(150, copies=(1, 1, 2, 50), households=0.6, seed=1).drop("born", "sex")
    gifts = gifts.with_columns(amount=pl.int_range(pl.len()).shuffle(1) % 97)
    post = link(gifts, draws=800)  # A row without a given name moves slowly between two large relatives.
    sure, who = post.pairs(0.99), gifts["who"]
    assert (who.gather(sure["record_a"]) != who.gather(sure["record_b"])).mean() < 0.01
    assert f1(post) > 0.97


def test_a_town_beside_its_postcode_loses_no_one_who_moved():
    born, nth = pl.col("born").str.replace(r"^\d{3}", "197"), pl.int_range(pl.len()).over("who")
    table = people(3000, copies=(2,), households=0.4).select("who", born, "town", postcode="code")
    assert f1(link([table.filter(nth == 0), table.filter(nth == 1)], draws=30)) > 0.97


@pytest.mark.parametrize("households", [0, 0.4])
def test_different_people_stay_unlinked(households):
    clusters = link(people(5000, copies=(1,), households=households)).clusters()
    assert clusters.select((pl.len().over("entity") > 1).mean()).item() < 0.002


def test_fillers_chain_no_one_together():
    blank = pl.int_range(pl.len()) % 10 == 0
    fillers = {"given": "anon", "born": "1900-01-01"}
    table = TABLE.with_columns(
        pl.when(blank).then(pl.lit(v)).otherwise(name).alias(name) for name, v in fillers.items()
    )
    assert sm.evaluate(link(table), "who").precision > 0.98


def test_case_spacing_and_unicode_form_are_no_disagreement():
    plain = TABLE.with_columns(pl.col("family") + "é")
    odd = pl.int_range(pl.len()) % 2 == 0
    loud = plain.with_columns(
        family=pl.when(odd)
        .then(" " + pl.col("family").str.replace("é", "e\u0301").str.to_uppercase())
        .otherwise("family")
    )
    assert link(loud).clusters().equals(link(plain).clusters())


@pytest.mark.parametrize("prior", [sm.LearnedPatterns(), sm.UniformLabels(population=900)])
@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_either_model_with_either_prior_links_fifty_sources(model, prior):
    table = people(600, copies=(1, 3, 6)).with_columns(
        file=(pl.int_range(pl.len()).over("who") * 7 + pl.col("who")) % 50
    )
    post = link(table, source_column="file", duplicates=False, model=model, prior=prior)
    assert post.clusters().select(pl.struct("entity", "source").is_unique().all()).item()
    assert f1(post) > 0.95


def test_a_column_that_one_source_lacks_is_missing_there():
    assert f1(link([TABLE.head(2500), TABLE.slice(2500).drop("code")])) > 0.97


@pytest.mark.parametrize("sources", [1, 6])
def test_a_huge_individual_is_found_whole(sources):
    one = TABLE.drop_nulls().head(1).with_columns(who=pl.lit(-1, pl.Int64))[np.zeros(1500, np.uint32)]
    slips = pl.when(pl.int_range(1500) % 9 == 0).then(
        pl.col("given") + pl.int_range(1500).mod(7).cast(pl.String)
    )
    table = pl.concat([one.with_columns(given=slips.otherwise("given")), TABLE])
    table = table.with_columns(file=pl.int_range(pl.len()).mod(100).clip(0, sources - 1))
    entities = link(table, source_column="file", cannot_link=[(1, 2)], draws=20).clusters()["entity"]
    assert entities.slice(3, 1497).n_unique() == 1


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_fields_that_tell_no_one_apart_bring_a_warning(seed):
    with pytest.warns(sm.SmeredWarning, match="too few to prove a link"):
        link(TABLE, fields=["sex", "town"], draws=20, seed=seed)


@pytest.mark.slow
def test_columns_that_are_beside_the_point_do_no_harm():
    rng = np.random.default_rng(1)
    visits = {
        "seen": np.datetime64("2021-01-01") + rng.integers(900, size=TABLE.height),
        "cost": rng.integers(10, 900, size=TABLE.height),
        "doctor": rng.choice(TABLE["family"].drop_nulls().unique(maintain_order=True).head(40), TABLE.height),
    }
    flags = {f"flag {number}": rng.random(TABLE.height) < 0.3 for number in range(20)}
    for noise in (visits, flags):
        assert f1(link(TABLE.hstack(pl.DataFrame(noise)))) > 0.98


def test_a_name_that_is_beside_the_point_brings_no_warning_while_the_links_are_sound():
    doctors = TABLE["given"].drop_nulls().unique(maintain_order=True).head(40)
    table = TABLE.with_columns(doctor=doctors.sample(TABLE.height, with_replacement=True, seed=1))
    post = link(table, draws=20)
    assert (post.verdict.level, f1(post) > 0.98) == ("good", True)
