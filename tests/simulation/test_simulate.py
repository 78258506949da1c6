import numpy as np
import polars as pl
import pytest

import smered_rs as sm

PEOPLE = pl.DataFrame({"name": [f"person {n:04}" for n in range(4000)], "age": np.arange(4000) % 100})


def beside_truth(sources):
    records = pl.concat(sources.values())
    return records, PEOPLE[records["true_id"]]


def test_a_seed_repeats_the_sources():
    one, again, other = (pl.concat(sm.simulate(seed=seed).values()) for seed in (1, 1, 2))
    assert one.equals(again)
    assert not one.equals(other)


def test_labels_are_uniform_over_the_population():
    sources = sm.simulate(sizes={"x": 6000, "y": 4000}, seed=1)
    assert {name: table.height for name, table in sources.items()} == {"x": 6000, "y": 4000}
    assert pl.concat(sources.values())["true_id"].n_unique() == pytest.approx(
        10_000 * (1 - np.exp(-1)), rel=0.02
    )


def test_sources_without_duplicates():
    for table in sm.simulate(sizes=[90, 100], population=100, duplicates=False, seed=1).values():
        assert table["true_id"].is_unique().all()


def test_two_records_of_an_individual_agree_as_the_model_says():
    sources = sm.simulate(
        sizes=[20_000] * 2,
        population=20_000,
        fields={"x": 4, "y": 4},
        distortion={"x": 0.3},
        duplicates=False,
        mu=1e4,
        seed=1,
    )
    one, other = (table.sort("true_id") for table in sources.values())
    assert (one["x"] == other["x"]).mean() == pytest.approx(0.49 + 0.51 / 4, abs=0.01)
    assert one["y"].equals(other["y"])


def test_a_table_is_distorted_only_in_the_named_fields():
    records, truth = beside_truth(sm.simulate(PEOPLE, fields=["name"], distortion=0.2, seed=1))
    assert records.drop("true_id").schema == PEOPLE.schema
    assert (records["name"] != truth["name"]).mean() == pytest.approx(0.2, abs=0.02)
    assert set(records["name"]) <= set(PEOPLE["name"])
    assert records["age"].equals(truth["age"])


def test_typos_change_a_character_or_two_neighbours():
    records, truth = beside_truth(sm.simulate(PEOPLE, distortion=1, typos=1, seed=1))
    for typed, real in zip(records["name"], truth["name"], strict=True):
        assert typed != real
        assert any(typed.startswith(real[:at]) and typed.endswith(real[at + 2 :]) for at in range(len(real)))


def test_cells_go_missing_and_a_file_keeps_its_text(tmp_path):
    (tmp_path / "people.csv").write_text("code\n" + "".join(f"{n:05}\n" for n in range(2000)))
    codes = pl.concat(sm.simulate(tmp_path / "people.csv", missing=0.3, seed=1).values())["code"]
    assert codes.is_null().mean() == pytest.approx(0.3, abs=0.03)
    assert codes.drop_nulls().str.starts_with("0").all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": 5}, "sizes must"),
        ({"sizes": [5, 0]}, "size must"),
        ({"distortion": 1.5}, "distortion must"),
        ({"distortion": {"nose": 0.1}}, "no column 'nose'"),
        ({"fields": ["sex"]}, "categories"),
        ({"mu": 0}, "mu must"),
        ({"seed": -1}, "seed must"),
        ({"sizes": [9], "population": 5, "duplicates": False}, "without duplicates"),
        ({"table": PEOPLE, "population": 5000}, "only 4,000 rows"),
        ({"table": PEOPLE.rename({"age": "true_id"})}, "rename yours"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.simulate(**options)
