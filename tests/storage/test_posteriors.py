"""Saving and loading through the public interface."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm

VERSION_1 = Path(__file__).with_name("version1.smered")
"""Seven made-up records of five people. Every later release must open this file: never remake it."""


def test_a_file_of_version_1_opens():
    post = sm.load(VERSION_1)
    clusters = post.clusters()
    assert post.seed == 7
    assert clusters["id"].to_list() == ["01", "02", "03", "04", "01", "02", "03"]
    assert sorted(clusters.group_by("entity").agg("record")["record"].to_list()) == [
        [0, 5],
        [1, 4],
        [2],
        [3],
        [6],
    ]
    assert post.entities().height == 5
    assert clusters["entity"].to_list() == [0, 1, 2, 3, 1, 0, 4]
    assert post.changes().select("entity", "change").rows() == [(4, "new")]


def test_a_file_of_version_1_takes_more_records():
    post = sm.load(VERSION_1)
    again = post._run.records.table.head(1).with_columns(id=pl.lit("99"))
    assert post.add({"later": again}).clusters()["entity"].to_list() == [0, 1, 2, 3, 1, 0, 4, 0]


@pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")
@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_every_analysis_is_the_same_after_loading(tmp_path, model):
    rng = np.random.default_rng(0)
    people = rng.integers(30, size=(60, 4))
    sources = [
        pl.DataFrame(people[rng.permutation(60)[:40]], schema=list("abcd"), orient="row") for _ in range(2)
    ]
    post = sm.link(sources, model=model, draws=20, seed=1, progress=False)
    post.save(tmp_path / "run")
    loaded = sm.load(tmp_path / "run")
    for analysis in (
        *("clusters", "pairs", "matching_sets", "most_probable_sets", "patterns"),
        *("parameters", "entities", "distortions", "review"),
    ):
        assert_frame_equal(getattr(loaded, analysis)(), getattr(post, analysis)())
    assert_frame_equal(loaded.explain(0, 41), post.explain(0, 41))
    assert np.array_equal(loaded.n_entities(), post.n_entities())
    assert str(loaded) == str(post)
