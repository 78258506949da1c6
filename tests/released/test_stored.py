"""What a release stored opens whole, and still takes `add`."""

import json
from pathlib import Path

import polars as pl
import pytest

import smered_rs as sm
from released.contents import contents

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

STORED = {
    path.parent / name: expected
    for path in sorted(Path(__file__).parent.glob("*/contents.json"))
    for name, expected in json.loads(path.read_text()).items()
}


@pytest.fixture(params=STORED, ids=lambda path: f"{path.parent.name}-{path.name}")
def path(request):
    return request.param


def inputs(post):
    return post.map(lambda table: table.drop("record", "row", "entity"), draws=1)[0]


def ids_by_members(entity):
    groups = entity.to_frame().with_row_index().group_by("entity").agg("index")
    return {tuple(members): number for number, members in groups.rows()}


def test_it_opens_unchanged(path):
    assert contents(sm.load(path)) == STORED[path]


def test_it_is_unchanged_by_saving_again(path, tmp_path):
    sm.load(path).save(tmp_path / "again")
    assert contents(sm.load(tmp_path / "again")) == STORED[path]


def test_what_the_model_works_out_is_there(path, tmp_path):
    post = sm.load(path)
    assert post.entities().height == post.clusters()["entity"].n_unique()
    assert post.distortions().height == post.clusters().height
    a, b, _ = post.pairs(0.99).row(0)
    assert post.explain(a, b)["log_ratio"].sum() > 0
    post.report(tmp_path / "report.html")
    assert "individuals" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("copies", [3, 80], ids=["small addition", "refit"])
def test_it_takes_more_records(path, copies):
    post = sm.load(path)
    whole = inputs(post).with_row_index().filter(pl.col("source") == "b", pl.col("code") != "unknown")
    copied = whole.select(cells for cells in whole if cells.count()).drop_nulls().head(copies)
    more = post.add({"b": copied.drop("index", "source").with_columns(pl.col("id") + 1000)})
    before, after = post.clusters()["entity"], more.clusters()["entity"]
    assert (after.tail(copies) == after.gather(copied["index"])).mean() > 0.95
    then, now = ids_by_members(before), ids_by_members(after.head(len(before)))
    unchanged = then.keys() & now.keys()
    assert len(unchanged) > len(then) / 2
    assert all(now[members] == then[members] for members in unchanged)
    for name in ("must_link", "cannot_link"):
        assert contents(more)[name] == STORED[path][name]
