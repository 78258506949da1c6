"""Figures by subgroup, and the assumption behind a population's size."""

import warnings

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import quiet_link, with_draws
from hospital import index, sources


def test_subgroups_go_by_fields_and_not_by_spellings():
    cities = index().quality(by="town")["city"].drop_nulls().unique()
    assert sorted(cities) == sorted(sources()["ehr"]["city"].drop_nulls().unique())
    entity, sex = index().clusters()["entity"], index()._run.records.cells("sex")
    unknown = pl.DataFrame({"entity": entity, "sex": sex}).group_by("entity").agg(pl.col("sex").count())
    counted = index().quality(by="sex").filter(pl.col("sex").is_null(), quantity="individuals")
    assert counted["estimate"].item() == pytest.approx((unknown["sex"] == 0).sum(), rel=0.03)


def test_an_audit_by_subgroup_asks_each_enough_and_is_weighed_back():
    table = pl.DataFrame({"true_id": range(2000), "code": [f"c{at}" for at in range(2000)]})
    post = quiet_link(
        table.with_columns(rare=pl.col("true_id") < 100),
        fields={"code": "category"},
        model="paper",
        draws=4,
        chains=1,
    )
    post = with_draws(post, [[np.arange(2000) // 2] * 4])
    sheet = post.audit(80, seed=1, by="rare")
    assert (sheet["record_a"] < 100).sum() == 40
    sheet = sheet.with_columns(decision=pl.col("record_a") >= 100)
    assert post.quality(sheet).row(0)[:2] == ("precision", pytest.approx(0.95, abs=0.005))
    assert post.quality(sheet, by="rare").filter(quantity="precision")["estimate"].to_list() == [1, 0]


def listed(chances, seed=0):
    """6,000 people, of whom each half is in each of three lists with its own chance. The linkage is exact."""
    half = np.arange(6000) % 2
    is_listed = np.random.default_rng(seed).random((3, 6000)) < np.array(chances)[half] * [[1], [0.8], [0.5]]
    tables = {
        name: pl.DataFrame({"true_id": np.flatnonzero(own), "half": half[own]}).with_columns(
            code=pl.format("c{}", "true_id")
        )
        for name, own in zip("abc", is_listed, strict=True)
    }
    return quiet_link(tables, identifiers="code", fields="code", draws=5)


def test_unequal_chances_bring_a_warning_and_chaos_bound():
    post = listed([0.7, 0.15])
    with pytest.warns(sm.SmeredWarning, match="Chao's lower bound"):
        row = post.population_size().row(0, named=True)
    assert row["method"] == "chao"
    assert row["observed"] < row["estimate"] < 6000
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        halves = post.population_size(by="half", interval=0.99)
    assert halves["half"].to_list() == [0, 1]
    assert ((halves["lower"] < 3000) & (halves["upper"] > 3000)).all()


@pytest.mark.filterwarnings("error::smered_rs.SmeredWarning")
@pytest.mark.parametrize("seed", range(3))
def test_equal_chances_bring_none(seed):
    assert listed([0.4, 0.4], seed).population_size()["estimate"].item() == pytest.approx(6000, rel=0.05)


@pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")
def test_a_precise_linkage_allows_for_relatives():
    assert index()._run.fit.personal
    with pytest.warns(sm.SmeredWarning, match="allowance for twins") as said:
        index().clusters(precision=0.9999)
    stated = float(str(said[-1].message).split("default one has ")[1].split()[0])
    assert 1 - stated > 1.5 * (1 - index().quality()["estimate"][0])
