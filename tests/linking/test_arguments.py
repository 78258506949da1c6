import math
import warnings

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from people import link, people

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = people(100)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"fields": ["given", "shoe"]}, "shoe"),
        ({"block_on": "shoe"}, "shoe"),
        ({"duplicates": ["elsewhere"]}, "elsewhere"),
        ({"duplicates": 3}, "duplicates"),
        ({"model": "magic"}, "magic"),
        ({"prior": "flat"}, "prior"),
        ({"proposals": "clever"}, "clever"),
        ({"engine": "steam"}, "steam"),
        ({"draws": 0}, "draws"),
        ({"warmup": -1}, "warmup"),
        ({"thin": 1.5}, "thin"),
        ({"chains": True}, "chains"),
        ({"threads": 0}, "threads"),
        ({"seed": -1}, "seed"),
        ({"draws": 10**8, "thin": 10**8}, "sweeps"),
        ({"treads": 2}, "treads"),
        ({"model": sm.PaperModel(a=[1, 2])}, "2 values"),
        ({"model": sm.PaperModel(b={"shoe": 1})}, "shoe"),
        ({"model": sm.AdaptiveModel({"town": "shoe"})}, "shoe"),
        ({"model": sm.AdaptiveModel({"town": "code", "code": "town"})}, "circle"),
        ({"prior": sm.UniformLabels(expected_entities=10**6)}, "expected_entities"),
        ({"prior": sm.UniformLabels(population=5), "duplicates": False}, "population"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises(sm.InputError, match=cause):
        link(TABLE, **arguments)


@pytest.mark.parametrize("value", [0, -1, math.nan, "5", None, {"sex": 0}])
@pytest.mark.parametrize("name", ["a", "b", "mu"])
def test_a_bad_hyperparameter_is_named(name, value):
    with pytest.raises(sm.InputError, match=f"`{name}`"):
        sm.PaperModel(**{name: value})


@pytest.mark.parametrize("sizes", [(0, None), (2.5, None), (None, 0), (10, 5)])
def test_a_bad_population_is_refused(sizes):
    with pytest.raises(sm.InputError, match=r"population|expected_entities"):
        sm.UniformLabels(*sizes)


def test_a_missing_file_and_an_empty_source_are_named(tmp_path):
    with pytest.raises(sm.InputError, match=r"nowhere\.csv"):
        sm.link(tmp_path / "nowhere.csv")
    with pytest.raises(sm.InputError, match="hollow"):
        link({"full": TABLE, "hollow": TABLE.clear()})
    assert issubclass(sm.InputError, ValueError)
    assert issubclass(sm.InputError, sm.SmeredError)


def test_the_population_is_solved_from_the_expected_individuals():
    constant = pl.DataFrame({"x": ["same"] * 40})
    prior = sm.UniformLabels(expected_entities=30)
    post = sm.link(constant, model="paper", prior=prior, draws=2000, seed=1)
    assert post.n_entities().mean() == pytest.approx(30, abs=0.4)


def test_a_population_below_the_records_starts_from_likely_links():
    table = people(1500, copies=(2,))
    post = link(table, model="paper", prior=sm.UniformLabels(population=1600))
    assert post.n_entities().max() <= 1600
    assert sm.evaluate(post, "who").f1 > 0.95


def test_a_missing_blocking_value_is_left_alone_with_a_warning():
    with pytest.warns(sm.SmeredWarning, match="'town' is empty in"):
        clusters = link(TABLE, block_on="town").clusters().hstack(TABLE)
    assert clusters.filter(pl.col("town").is_null(), pl.len().over("entity") > 1).is_empty()
    assert clusters.select(pl.col("town").n_unique().over("entity").max()).item() == 1


def test_no_output_replaces_an_input(tmp_path):
    path = tmp_path / "people.csv"
    TABLE.write_csv(path)
    before, post = path.read_bytes(), link(path, draws=5)
    for write in (post.write, post.save, post.report):
        with pytest.raises(sm.InputError, match="overwrite"):
            write(path)
    assert path.read_bytes() == before


def test_progress_goes_to_standard_error_when_asked_for(capfd):
    link(TABLE, draws=5)
    assert capfd.readouterr() == ("", "")
    link(TABLE, draws=5, progress=True)
    out, err = capfd.readouterr()
    assert not out
    assert "sampling" in err


@pytest.mark.parametrize("seed", range(150))
def test_odd_tables_and_settings_give_a_result_or_an_input_error(seed):
    rng = np.random.default_rng(seed)
    cells = [
        None,
        "",
        "a",
        "ab",
        "b a",
        "1",
        "-0",
        "1e400",
        "2001-02-30",
        "2001-02-03",
        "é",
        "日本",
        ".",
        "a b c d e",
    ]

    def pick(*options):
        return options[rng.integers(len(options))]

    rows, names = pick(1, 2, 7, 60), list("uvwx")[: pick(1, 2, 4)]
    table = pl.DataFrame(
        {name: [pick(*cells[: pick(2, 4, 14)]) for _ in range(rows)] for name in names},
        dict.fromkeys(names, pl.String),
    )
    extreme = pick(1e-90, 1e-3, 1, 1e90)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            post = sm.link(
                [table] * pick(1, 2, 6),
                pick(None, {name: pick("category", "string", "text", "date", "number") for name in names}),
                block_on=pick(None, None, "u", names),
                duplicates=pick(True, False),
                model=pick(
                    "adaptive",
                    sm.AdaptiveModel({"u": "<source>"}),
                    sm.PaperModel(extreme, pick(1e-90, 5, math.inf), extreme),
                ),
                prior=pick(sm.LearnedPatterns(), sm.UniformLabels(pick(None, 1, 3, 10**18))),
                proposals=pick("informed", "uniform"),
                draws=pick(1, 8),
                warmup=pick(0, 1, None),
                seed=seed,
            )
    except sm.InputError:
        return
    assert post.clusters()["probability"].is_between(0, 1).all()
    assert post.entities().height == post.clusters()["entity"].n_unique()
    assert str(post)
