"""An argument of an unexpected kind is refused by name, and never with one of Python's own errors."""

from functools import cache

import numpy as np
import pytest

import smered_rs as sm
from living.offices import UK, link, read

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE, NEW = UK.table(range(20)), {"a": UK.table([30])}
ARRAY = np.array([True, False])
READING = ["default_nulls", "encoding", "separator", "decimal", "date_order", "header_row", "sheet"]


@cache
def linked():
    return link({"a": TABLE, "b": TABLE.head(12)})


FLAGS = {
    "link": (lambda **flag: link(TABLE, **flag), ["align", "duplicates", "progress"]),
    "profile": (lambda **flag: sm.profile(TABLE, **flag), ["align"]),
    "simulate": (sm.simulate, ["duplicates"]),
    "add": (lambda **flag: linked().add(NEW, **flag), ["align", "progress"]),
    "update": (lambda **flag: linked().update(NEW, **flag), ["align", "progress"]),
    "remove": (lambda **flag: linked().remove(0, **flag), ["progress"]),
    "pairs": (lambda **flag: linked().pairs(**flag), ["ids", "stuck"]),
    "write": (lambda **flag: linked().write("clusters.csv", **flag), ["inputs", "raw"]),
}


@pytest.mark.parametrize(("call", "name"), [(call, name) for call in FLAGS for name in FLAGS[call][1]])
def test_an_array_is_no_flag(call, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sm.InputError, match=f"`{name}`"):
        FLAGS[call][0](**{name: ARRAY})


def test_whatever_is_true_or_false_serves_as_a_flag():
    assert linked().pairs(ids=1, stuck=np.True_).equals(linked().pairs(ids=True, stuck=True))
    assert linked().pairs(ids=None, stuck=0).equals(linked().pairs())


@pytest.mark.parametrize("name", READING)
@pytest.mark.parametrize("array", [ARRAY, np.array([","]), np.array(","), np.array([])], ids=repr)
def test_an_array_is_no_reading_option(name, array):
    for given in (array, {"a": array}):
        with pytest.raises(sm.InputError, match=f"`{name}`"):
            link({"a": TABLE}, **{name: given})


@pytest.mark.parametrize("name", ["null_values", "duplicates"])
def test_an_array_without_dimensions_is_no_list(name):
    with pytest.raises(sm.InputError, match=f"`{name}`"):
        link(TABLE, **{name: np.array("a")})


def test_an_array_serves_as_a_list_of_spellings():
    post = link(TABLE, null_values=TABLE["surname"].head(2).to_numpy())
    assert read(post, "surname")[:3] == [None, None, TABLE["surname"][2].lower()]


@pytest.mark.parametrize("method", ["map", "pool"])
@pytest.mark.parametrize("fn", [None, "mean", ARRAY], ids=repr)
def test_what_is_not_a_function_is_refused(method, fn):
    with pytest.raises(sm.InputError, match="fn must be a function"):
        getattr(linked(), method)(fn)


def test_none_stands_for_no_interactions():
    assert linked().population_size(interactions=None).equals(linked().population_size())


@pytest.mark.parametrize("interactions", [3, ARRAY, [(["a"], "b")], "all"], ids=repr)
def test_interactions_that_are_no_pairs_are_refused(interactions):
    with pytest.raises(sm.InputError, match="pairs of the sources"):
        linked().population_size(interactions)


@pytest.mark.parametrize("path", ["run\0.smered", "run\ud800.smered"], ids=["nul", "surrogate"])
def test_a_path_that_no_file_can_have_is_refused(path):
    with pytest.raises(sm.InputError, match="no file can have that name"):
        sm.load(path)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("null_values", "n\udce9ant"),
        ("null_values", {"a": ["-", "n\udce9ant"]}),
        ("equivalents", {"first_name": [["Rene", "Ren\udce9"]]}),
    ],
    ids=["one spelling", "by source", "equivalents"],
)
def test_a_lone_surrogate_is_refused(name, given):
    with pytest.raises(sm.InputError, match=f"`{name}` holds .* not Unicode"):
        link({"a": TABLE}, **{name: given})


def test_a_list_of_sources_that_contains_itself_is_refused():
    sources = [TABLE]
    sources.append([sources])
    for call in (link, sm.profile, linked().add, linked().lookup):
        with pytest.raises(sm.InputError, match="contains itself"):
            call(sources)


def test_a_list_may_be_among_the_parts_of_a_source_twice():
    part = [TABLE.drop("id")]
    assert link({"a": [part, part]}, id_column=None).clusters().height == 2 * TABLE.height
