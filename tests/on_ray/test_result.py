"""The result in its folder: scanned, streamed, loaded and opened again."""

import json
import re
import shutil
import warnings

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from on_ray import people

OPTIONS = people.SHORT | {"ignore": "true_id", "id_column": "row", "seed": 1, "progress": False}


def with_ids():
    return {
        name: table.with_columns(row=pl.format("={}", pl.int_range(pl.len())))
        for name, table in people.sources().items()
    }


def warned(**options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        post = sm.link(with_ids(), **OPTIONS | options)
    ours = [warning for warning in caught if warning.category is sm.SmeredWarning]
    assert {warning.filename for warning in ours} == {__file__}
    return post, [str(warning.message) for warning in ours]


@pytest.fixture(scope="module")
def run(cluster, tmp_path_factory):
    """The folder of a run that had no warm-up, and its warnings."""
    workdir = tmp_path_factory.mktemp("work")
    return workdir, warned(engine="ray", workdir=workdir, warmup=0, draws=8)[1]


def test_what_needs_no_records_loads_none_and_agrees_with_what_does(run, tmp_path):
    post = sm.load(run[0])
    clusters, sets, counts = (
        post.scan_clusters().collect(),
        post.scan_matching_sets().collect(),
        post.n_entities(),
    )
    assert "Posterior of 2,000 records" in repr(post)
    assert (post.seed, list(post.fields)) == (1, list(people.FIELDS))
    for name in ("streamed.csv", "streamed.tsv", "streamed.parquet"):
        post.write(tmp_path / name)
    assert "_run" not in vars(post)

    post.save(tmp_path / "run.smered")
    loaded = sm.load(tmp_path / "run.smered")
    assert type(loaded) is sm.Posterior
    assert_frame_equal(clusters, loaded.clusters())
    assert sorted(sets.rows()) == sorted(loaded.matching_sets().rows())
    assert np.array_equal(counts, loaded.n_entities())
    assert counted(post) == counted(loaded)
    assert_frame_equal(pl.read_parquet(tmp_path / "streamed.parquet"), clusters)
    for suffix in ("csv", "tsv"):
        loaded.write(tmp_path / f"whole.{suffix}")
        assert (tmp_path / f"streamed.{suffix}").read_text() == (tmp_path / f"whole.{suffix}").read_text()
    assert_frame_equal(post.entities(), loaded.entities())
    assert sm.evaluate(post, "true_id").f1 > 0.5


def counted(post):
    return [line for line in repr(post).splitlines() if line.split()[0] in ("Individuals", "Entities")]


def test_warnings_are_those_of_one_machine(run):
    post, (blocking, *others) = sm.load(run[0]), run[1]
    assert "'region' is empty" in blocking
    assert blocking == warned()[1][0]
    assert others == post.verdict.reasons
    assert "_results" not in vars(post)
    # The figures in the reasons come from one group alone.
    whole = sm.Posterior(post._run).verdict
    assert post.verdict.level == whole.level != "good"
    assert re.sub(r"\d+", "", others[0]) == re.sub(r"\d+", "", whole.reasons[0])
    sizes = post.clusters().select(pl.len().over("entity")).to_series()
    assert (sizes.filter(post._run.records.table["region"].is_null()) == 1).all()


@pytest.mark.slow
def test_constraints_hold_in_every_draw(run, link):
    post = sm.load(run[0])
    sure = post.pairs(1).select("record_a", "record_b").gather_every(40)
    regions = post._run.records.table.with_row_index("record").drop_nulls("region").group_by("region")
    strangers = (
        regions.agg(a=pl.col("record").first(), b=pl.col("record").last()).sort("a").head(10).drop("region")
    )
    names = post.clusters().select("source", "input_row").rows()
    across = pl.DataFrame({"record_a": strangers["a"][:5], "record_b": strangers["a"][5:]})
    must_link = [(a, names[b]) for a, b in strangers.rows()]
    bound = link(with_ids(), must_link=must_link, cannot_link=pl.concat([sure, across]), **OPTIONS)
    assert {bound.match_probability(*pair) for pair in strangers.rows()} == {1}
    assert {bound.match_probability(*pair) for pair in sure.rows()} == {0}
    assert_frame_equal(bound.scan_clusters().collect(), bound.clusters())


def test_a_run_replaces_the_earlier_one_only_by_finishing(run, link, tmp_path):
    workdir = shutil.copytree(run[0], tmp_path / "work")
    (workdir / "mine.txt").touch()
    earlier = sm.load(workdir)
    with pytest.raises(sm.InputError):
        link(with_ids(), block_on="nothing")
    assert earlier.scan_clusters().collect().height == 2000

    link(with_ids()["z"].head(1), **OPTIONS)
    assert sm.load(workdir).clusters()["entity"].to_list() == [0]
    assert (workdir / "mine.txt").exists()
    for use in (earlier.scan_clusters, earlier.clusters):
        with pytest.raises(sm.InputError, match="has been replaced"):
            use()


def test_a_damaged_or_newer_folder_is_refused(run, tmp_path):
    with pytest.raises(sm.InputError, match="no finished run"):
        sm.load(tmp_path)
    workdir = shutil.copytree(run[0], tmp_path / "work")
    spans = next(workdir.glob("*/spans/*.parquet"))
    pl.read_parquet(spans)[1:].write_parquet(spans)
    with pytest.raises(sm.InputError, match="does not hold each record once"):
        sm.load(workdir).clusters()
    manifest = json.loads((workdir / "smered.json").read_text())
    (workdir / "smered.json").write_text(json.dumps(manifest | {"version": manifest["version"] + 1}))
    with pytest.raises(sm.InputError, match="Upgrade"):
        sm.load(workdir)


@pytest.mark.slow
def test_no_output_replaces_an_input(link, tmp_path):
    path = tmp_path / "x.parquet"
    people.sources()["x"].write_parquet(path)
    post = link(path, ignore="true_id", **people.SHORT)
    for write in (post.write, post.save):
        with pytest.raises(sm.InputError, match="overwrite"):
            write(path)
    assert pl.read_parquet(path).equals(people.sources()["x"])
