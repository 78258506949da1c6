"""Tables that have broken other linkers, from reading to clusters."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

COUNT = 40


def people(seed=0, letters="abcdefghijklmnopqrstuvwxyz"):
    rng = np.random.default_rng(seed)
    return pl.DataFrame(
        {name: ["".join(rng.choice(list(letters), 7)) for _ in range(COUNT)] for name in "wxyz"}
    )


def links(*sources, **keywords):
    clusters = sm.link(list(sources), seed=1, draws=30, progress=False, **keywords).clusters()
    assert clusters["record"].to_list() == list(range(sum(map(len, sources))))
    sets = clusters.group_by("entity").agg("record")["record"].to_list()
    return sorted(records for records in sets if len(records) > 1)


A = people()
CHINESE = people(letters="山田中川林王李张刘陈杨黄赵周吴徐")
OURS = A.rename({"w": "record", "x": "source", "y": "entity", "z": "first name"})
EACH_TO_ITS_COPY = [[row, COUNT + row] for row in range(COUNT)]

COPIES = {
    "an empty and a constant column": ([A.with_columns(e=None, c=1)] * 2, {}),
    "the same, named as fields": ([A.with_columns(e=None, c=1)] * 2, {"fields": list("wxyzec")}),
    "one field": ([A.select("w")] * 2, {"duplicates": False}),
    "a field that never agrees": ([A, A.with_columns(z=people(1)["z"])], {}),
    "a row that is all missing": ([A, pl.concat([A, A.clear(1)])], {}),
    "columns named as ours": ([OURS, OURS], {}),
    "different columns": ([A.drop("w"), A.drop("z")], {}),
    "non-Latin text": ([CHINESE, CHINESE], {}),
}


@pytest.mark.parametrize("case", COPIES)
def test_each_record_finds_its_copy(case):
    sources, keywords = COPIES[case]
    assert links(*sources, **keywords) == EACH_TO_ITS_COPY


def test_a_source_of_one_row():
    assert links(A, A[7]) == [[7, COUNT]]
    assert links(A[7]) == []


def test_no_true_match():
    assert links(A, people(1)) == []


def test_a_missing_blocking_value_leaves_its_record_alone():
    blocked = A.with_columns(region=pl.Series([None] + ["north"] * (COUNT - 1)))
    with pytest.warns(sm.SmeredWarning, match="'region' is empty in 2 records"):
        assert links(blocked, blocked, block_on="region") == EACH_TO_ITS_COPY[1:]
