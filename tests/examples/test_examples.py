import runpy
import sqlite3
from contextlib import closing
from pathlib import Path

import polars as pl

import smered_rs as sm
from drawn import quiet_link

FOLDER = Path(__file__).parents[2] / "examples"
FILES = [FOLDER / f"{name}.csv" for name in ("register", "survey", "clinic")]


def test_the_script_makes_the_files_that_ship(tmp_path):
    runpy.run_path(FOLDER / "make_data.py")["main"](tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.iterdir()}
    shipped = [path for path in FOLDER.glob("*.csv") if path.name != "answers.csv"]
    assert made == {path.name: path.read_text() for path in shipped}


def test_the_example_links_well_under_its_different_headers():
    post = quiet_link(FILES, id_column="id", ignore=["exercise", "pulse", "true_id"])
    assert sm.evaluate(post, "true_id").f1 > 0.95
    assert list(post.fields) == ["first_name", "last_name", "sex", "born", "town", "postcode"]


def test_the_answers_that_ship_are_true():
    tables = {path.stem: pl.read_csv(path, infer_schema=False) for path in [*FILES, FOLDER / "shops.csv"]}
    same, different = sm.read_decisions(FOLDER / "answers.csv")
    truth = lambda source, id_: tables[source].filter(id=id_)["true_id"].item()  # noqa: E731
    assert [truth(*a) == truth(*b) for a, b in same + different] == [True] * len(same) + [False] * len(
        different
    )
    assert same


def test_the_regressions_are_close_to_that_on_the_true_links():
    fitted, pooled, perfect = runpy.run_path(FOLDER / "regression.py")["main"]()
    slope, (true_slope, true_variance) = (
        pooled.filter(term="exercise").row(0, named=True),
        perfect["exercise"],
    )
    assert abs(slope["estimate"] - true_slope) < 0.5 * true_variance**0.5
    assert abs(fitted.filter(term="exercise")["estimate"].item() - true_slope) < 0.5 * true_variance**0.5
    assert slope["linkage_share"] > 0


def test_the_entities_of_a_database_follow_its_table(tmp_path):
    refresh = runpy.run_path(FOLDER / "database.py")["refresh"]
    register = pl.read_csv(FOLDER / "register.csv", infer_schema=False)
    people, (first, second) = register.drop("true_id"), register["id"][:2]
    with closing(sqlite3.connect(tmp_path / "people.db")) as database:
        people.to_pandas().to_sql("people", database, index=False)
        refresh(database, tmp_path / "run")
        before = dict(database.execute("SELECT id, entity FROM entities"))
        scores = sm.evaluate(pl.DataFrame({"entity": list(before.values())}), register["true_id"])
        assert (scores.false_links, scores.true_links > 10) == (0, True)

        people[1].with_columns(id=pl.lit("again")).to_pandas().to_sql(
            "people", database, index=False, if_exists="append"
        )
        database.execute("DELETE FROM people WHERE id = ?", [first])
        refresh(database, tmp_path / "run")
        after = dict(database.execute("SELECT id, entity FROM entities"))
    del before[first]
    assert after == before | {"again": before[second]}
