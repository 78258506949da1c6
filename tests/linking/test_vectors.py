"""Lists of floats, compared by cosine."""

from functools import cache

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import quiet_link
from embeddings import embedded
from people import people, same_draws
from smered_rs.cli import main

FIELDS = {"embedding": "vector"}
SOURCES = embedded()


def link(sources, **options):
    return quiet_link(sources, **{"fields": FIELDS, "draws": 10, "thin": 2} | options)


@cache
def linked():
    return link(SOURCES)


def f1(post):
    return sm.evaluate(post, "true_id").f1


def rewritten(cells):
    return {name: table.with_columns(embedding=cells) for name, table in SOURCES.items()}


def with_cell(cell):
    cells = SOURCES["b"]["embedding"].to_list()
    cells[7] = cell
    return SOURCES | {"b": SOURCES["b"].with_columns(embedding=pl.Series(cells, dtype=pl.List(pl.Float32)))}


@pytest.mark.parametrize(("things", "dimensions"), [(600, 48), (6000, 48), (600, 700), (30, 48)])
def test_vectors_alone_link(things, dimensions):
    assert f1(link(embedded(things, dimensions))) > 0.97


@pytest.mark.parametrize("dimensions", [2, 3, 8, 24, 300])
def test_strangers_are_left_apart(dimensions):
    table = pl.DataFrame({"embedding": np.random.default_rng(0).normal(size=(1000, dimensions))})
    assert link(table, ignore=[]).clusters()["entity"].n_unique() > 950


def test_neither_the_type_nor_the_length_counts():
    lists = pl.col("embedding").arr.to_list()
    text = "[" + lists.cast(pl.List(pl.Float64)).cast(pl.List(pl.String)).list.join(", ") + "]"
    for cells in (lists, lists.cast(pl.List(pl.Float64)) * 1024, text):
        assert same_draws(link(rewritten(cells)), linked())


@pytest.mark.parametrize("cell", [None, [], [0.0] * 48])
def test_a_null_or_zero_vector_is_missing(cell):
    assert link(with_cell(cell)).explain(0, ("b", 7))["level"][0] == "missing"


@pytest.mark.parametrize(
    ("cell", "fault"),
    [
        ([1.0] * 47, "has 47 numbers, and the others have 48"),
        ([float("nan")] + [1.0] * 47, "holds NaN"),
        ([float("inf")] * 48, "an infinity"),
        ([None] + [1.0] * 47, "a null"),
    ],
)
def test_a_faulty_vector_is_named(cell, fault):
    with pytest.raises(sm.InputError, match=f"'embedding'.*'b'.*{fault}"):
        link(with_cell(cell))
    with pytest.raises(sm.InputError, match=fault):
        linked().add({"b": with_cell(cell)["b"][7:8]})
    with pytest.raises(sm.InputError, match=fault):
        linked().lookup(with_cell(cell)["b"][7:8].drop("true_id"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "paper"}, "only categories"),
        ({"block_on": "embedding"}, "cannot be in `block_on`"),
        ({"fields": ["embedding"]}, 'give it the kind "vector"'),
    ],
)
def test_what_cannot_use_vectors_says_so(options, cause):
    with pytest.raises(sm.InputError, match=cause):
        link(SOURCES, **options)


def test_the_nearer_vector_is_the_stronger_evidence():
    own, away = (np.array(SOURCES["a"]["embedding"][row]) for row in (0, 1))
    steps = pl.DataFrame({"embedding": [own + step * away for step in (0, 0.1, 0.3, 0.6, 1, 10)]})
    post = link(SOURCES | {"c": steps})
    ratios = [post.explain(0, ("c", row))["log_ratio"][0] for row in range(6)]
    assert ratios == sorted(ratios, reverse=True)
    assert ratios[0] > 0 > ratios[-1]


def test_a_run_lives_on(tmp_path):
    known, later = SOURCES["b"][:-40], SOURCES["b"][-40:]
    link(SOURCES | {"b": known}, id_column="true_id", ignore=[]).save(tmp_path / "run")
    post = sm.load(tmp_path / "run")
    entity = dict(post.clusters().filter(source="a").select("true_id", "entity").rows())
    best = post.lookup(later.drop("true_id")).unique("query", keep="first", maintain_order=True)
    assert best["entity"].to_list() == [entity.get(each) for each in later["true_id"]]
    post = post.add({"b": later})
    assert f1(post) > 0.97
    moved = SOURCES["a"][:1].with_columns(embedding=SOURCES["a"]["embedding"][1:2])
    assert post.update({"a": moved}).match_probability(0, 1) > 0.9
    assert f1(post.remove([0, 1, 2])) > 0.97


def test_a_vector_stands_beside_other_fields(tmp_path):
    table = people(600).rename({"who": "true_id"}).select("true_id", "given", "sex")
    rng = np.random.default_rng(0)
    faces = rng.normal(size=(600, 32))[table["true_id"]] + 0.5 * rng.normal(size=(table.height, 32))
    post = link(table.with_columns(embedding=faces), fields={"given": None, "sex": None} | FIELDS)
    assert f1(post) > 0.97
    assert post.entities()["embedding"].dtype == pl.Array(pl.Float64, 32)
    post.report(tmp_path / "report.html")
    post.review_page(tmp_path / "page.html", post.audit(20))
    assert max(len(text or "") for text in post.explain(0, 1)["value_a"]) < 80
    assert "vector" in str(post)


def test_the_command_takes_vectors(tmp_path):
    for name, table in SOURCES.items():
        table.write_parquet(tmp_path / f"{name}.parquet")
    sources = [str(tmp_path / f"{name}.parquet") for name in SOURCES]
    assert main(["link", *sources, "--fields", "embedding:vector", "-o", str(tmp_path / "out.csv")]) == 0
    assert pl.read_csv(tmp_path / "out.csv")["entity"].n_unique() == pytest.approx(600, abs=10)
