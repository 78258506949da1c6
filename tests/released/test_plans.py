"""A run that a release stored reads later batches and lookups as it read its sources."""

from pathlib import Path

import polars as pl
import pytest

import smered_rs as sm
from living.offices import read

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

FOLDER = Path(__file__).parent
STORED = sorted([*FOLDER.glob("*/*.smered"), *FOLDER.glob("*/ray")])
CHANGED = FOLDER / "8bd5477" / "changed.smered"
"""Its source "c" has other headers, whole names, codes for sex, and the month first."""
NEWCOMER = {"id": 9000, "given": "ottoline", "family": "quarrington", "sex": "f", "born": "03/04/1980"}
PATIENT = {"id": 9000, "patient": "quarrington, ottoline", "gender": "2", "dob": "03/04/1980"}


@pytest.fixture(params=[False, True], ids=["as stored", "saved again"])
def load(request, tmp_path):
    def saved_again(path):
        sm.load(path).save(tmp_path / "again")
        return sm.load(tmp_path / "again")

    return saved_again if request.param else sm.load


def name_of(path):
    return f"{path.parent.name}-{path.name}"


def rows_of(post, source, columns):
    """A source's rows as they came in, each with its entity."""
    table = post.map(lambda table: table, draws=1)[0].with_columns(post.clusters()["entity"])
    return table.filter(source=source).select("entity", *columns)


def best(answers):
    return answers.unique("query", keep="first", maintain_order=True)["entity"]


@pytest.mark.parametrize("path", STORED, ids=name_of)
def test_a_source_keeps_its_order_of_dates(path, load):
    with pytest.warns(sm.SmeredWarning, match="day first, which cannot be so in row 0"):
        post = load(path).add({"b": pl.DataFrame([NEWCOMER | {"id": 9001, "born": "12/25/1985"}])})
    post = post.add({"b": pl.DataFrame([NEWCOMER])})
    assert read(post, "born")[-1] == "1980-04-03"


@pytest.mark.parametrize("path", STORED, ids=name_of)
def test_rows_that_are_sent_again_change_nothing(path):
    old = sm.load(path)
    rows = rows_of(old, "b", ["id", "who", "given", "family", "sex", "born", "town", "code"]).drop("entity")
    post = old.update({"b": rows.reverse()})
    assert post.changes().is_empty()
    assert [read(post, name) for name in old.fields] == [read(old, name) for name in old.fields]


@pytest.mark.parametrize("path", STORED, ids=name_of)
def test_lookup_reads_a_date_in_the_order_of_the_source_that_has_one(path):
    post = sm.load(path).add({"b": pl.DataFrame([NEWCOMER | {"born": "1980-04-03"}])})
    found = post.lookup({"born": "03/04/1980"})
    assert found.equals(post.lookup({"born": "1980-04-03"}))
    assert best(found).item() == post.clusters()["entity"][-1]


def test_a_source_keeps_its_headers_its_codes_and_its_spellings_of_nothing(load):
    rows = pl.DataFrame([PATIENT, PATIENT | {"id": 9001, "gender": "refused"}])
    post = load(CHANGED).add({"c": rows})
    as_read = [read(post, name)[-2] for name in ("given", "family", "sex", "born")]
    assert as_read == ["ottoline", "quarrington", "f", "1980-03-04"]
    assert read(post, "sex")[-1] is None


def test_lookup_reads_rows_by_the_plan_of_the_source_whose_headers_they_have(load):
    post = load(CHANGED).add({"a": pl.DataFrame([NEWCOMER | {"born": "1980-03-04"}])})
    own = post.lookup({"gender": "2", "dob": "03/04/1980"})
    assert best(own).item() == post.clusters()["entity"][-1]
    rows = rows_of(post, "c", ["patient", "gender", "dob"]).drop_nulls()
    assert (best(post.lookup(rows.drop("entity"))) == rows["entity"]).fill_null(False).mean() > 0.9
