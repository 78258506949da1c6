"""The cluster samples the posterior that one machine does."""

import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import shops
import smered_rs as sm
from catalogues import products
from drawn import quiet_link
from on_ray import people
from smered_rs.engine.request import FEWEST_HELD

NLTCS = Path(os.environ.get("SMERED_DATA", Path(__file__).parents[3] / "shared" / "data")) / "nltcs"


def distance(one, other):
    """The differences between two runs' probabilities, summed over all pairs."""
    both = one.pairs(0).join(other.pairs(0), on=["record_a", "record_b"], how="full")
    return both.select(
        (pl.col("probability").fill_null(0) - pl.col("probability_right").fill_null(0)).abs().sum()
    ).item()


def assert_links_agree(post, one, other):
    assert (distance(post, one) + distance(post, other)) / 2 < 1.15 * distance(one, other)
    local = np.concatenate([one.n_entities(), other.n_entities()])
    assert abs(post.n_entities().mean() - local.mean()) < local.std()


def assert_agree(post, one, other):
    assert_links_agree(post, one, other)
    ours, theirs = (run.parameters().filter(pl.col("parameter") != "theta") for run in (post, one))
    assert ((ours["mean"] - theirs["mean"]).abs() <= 3 * theirs["sd"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"duplicates": ["x"]}, {"model": "paper"}])
def test_simulated_records_agree_as_two_seeds_do(link, options):
    options = options | {"block_on": "region", "draws": 100, "warmup": 30, "thin": 1}
    local = [quiet_link(people.sources(), seed=seed, **options) for seed in (2, 3)]
    assert_agree(link(people.sources(), **options), *local)


@pytest.mark.slow
def test_things_are_read_as_one_text_and_agree(link):
    sources = [table.with_columns(aisle=pl.col("true_id") // 40) for table in products()]
    sources[0] = sources[0].with_columns(sources[0]["description"].scatter(0, "long " * 3000))
    options = {"block_on": "aisle", "duplicates": False, "draws": 40, "thin": 1}
    post, local = link(sources, **options), quiet_link(sources, **options)
    assert post._run.settings.model["text"] == {"description": "detail", "title": "name"}
    assert post._run.records.notes == local._run.records.notes
    assert sm.evaluate(post, "true_id").f1 > 0.97
    assert distance(post, local) < 3


@pytest.mark.slow
def test_the_comparison_tells_another_posterior_apart():
    options = {"block_on": "region", "draws": 100, "warmup": 30, "thin": 1, "model": "paper"}
    local = [quiet_link(people.sources(), seed=seed, **options) for seed in (2, 3)]
    with pytest.raises(AssertionError):
        assert_agree(quiet_link(people.sources(), prior=sm.UniformLabels(population=3000), **options), *local)


@pytest.mark.slow
@pytest.mark.skipif(not NLTCS.is_dir(), reason="needs NLTCS; set SMERED_DATA")
@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_nltcs_agrees_as_two_seeds_do(link, model):
    waves = sorted(NLTCS.glob("*.csv"))
    options = {"block_on": ["sex", "dob_year"], "duplicates": False, "model": model}
    if model == "adaptive":
        # The comparison goes by the spread of the rates, which is whole only where all of them are drawn.
        # A source's own take some hundreds of sweeps to mix.
        waves = [pl.read_csv(wave).filter(pl.col("dob_month") <= 4) for wave in waves]
        assert sum(map(len, waves)) < FEWEST_HELD
        options |= {"draws": 100, "warmup": 150, "thin": 6, "identity": waves[0].columns[1:]}
    else:
        options |= {"draws": 40, "warmup": 40, "thin": 1}
    local = [quiet_link(waves, seed=seed, **options) for seed in (2, 3)]
    assert_agree(link(waves, **options), *local)


@pytest.mark.slow
@pytest.mark.skipif(not NLTCS.is_dir(), reason="needs NLTCS; set SMERED_DATA")
def test_nltcs_has_the_same_context_and_links(link):
    waves = sorted(NLTCS.glob("*.csv"))
    options = {"block_on": ["sex", "dob_year"], "duplicates": False, "draws": 100, "warmup": 150, "thin": 6}
    post, local = link(waves, **options), [quiet_link(waves, seed=seed, **options) for seed in (2, 3)]
    assert post._run.fields_by_part() == local[0]._run.fields_by_part()
    assert post._run.fields_by_part()["context"] == ["office", "state"]
    assert_links_agree(post, *local)


@pytest.mark.slow
def test_the_default_model_with_fewer_labels_than_records_agrees(link):
    """The 2,000 records cannot start alone, and the workers must share out the few labels that are left."""
    prior = sm.UniformLabels(population=1500)
    options = {"block_on": "region", "draws": 100, "warmup": 60, "thin": 1, "prior": prior}
    local = [quiet_link(people.sources(), seed=seed, **options) for seed in (2, 3)]
    post = link(people.sources(), **options)
    assert post.n_entities().max() <= 1500
    assert_agree(post, *local)


@pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")
def test_a_saved_model_teaches_a_run_on_the_cluster(link, tmp_path):
    shops.taught()[0].save_model(tmp_path / "model.json")
    table, model = shops.shops(300, seed=1), sm.load_model(tmp_path / "model.json")
    post = link(table, model=model, block_on="town", seed=1)
    plain = quiet_link(table, ignore=["true_id", "chain"], block_on="town", seed=1)
    assert "From 60 answers" in repr(post)
    assert 1 - shops.f1(post) < (1 - shops.f1(plain)) / 2
    assert shops.f1(post.learn(shops.answered(post, post.questions()))) > 0.95
