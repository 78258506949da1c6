"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest

import smered_rs as sm
from released import surface

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def then_and_now(request):
    then = json.loads((request.param / "surface.json").read_text())
    return then, surface.describe(sm.load(request.param / "ray"))


def test_every_name_stays_with_its_arguments_and_their_defaults(then_and_now):
    then, now = (each["calls"] for each in then_and_now)
    assert sorted(set(then) - set(now)) == []
    for name, arguments in then.items():
        # A call that gave a required argument does not notice that it has a default now.
        required = {each[0] for each in arguments if each[2] == "required"}
        now[name] = [[*each[:2], "required"] if each[0] in required else each for each in now[name]]
        assert [each for each in arguments if each not in now[name]] == [], name
        by_position = [each for each in arguments if each[1] == "positional_or_keyword"]
        assert now[name][: len(by_position)] == by_position, name
        added = [each for each in now[name] if each not in arguments and not each[1].startswith("var_")]
        assert [each for each in added if each[2] == "required"] == [], name


def test_every_flag_stays_with_its_choices(then_and_now):
    then, now = (each["flags"] for each in then_and_now)
    for command, flags in then.items():
        assert sorted(set(flags) - set(now[command])) == [], command


def test_no_result_gains_or_loses_a_column(then_and_now):
    then, now = (each["columns"] for each in then_and_now)
    assert {name: now[name] for name in then} == then
