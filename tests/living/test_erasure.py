"""What was erased is in no part of a saved file, and no other job's save brings it back."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import polars as pl
import pytest

import smered_rs as sm
from living.offices import UK, US, link, notes, person, read, saved_text, text_of

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = UK.table(range(60))
SECRET = "hushhush"
WORDS = pl.Series([SECRET, *["plain"] * 59])
ENUM = pl.lit(WORDS.cast(pl.Enum([SECRET, "plain"])))


@cache
def linked():
    return link({"a": TABLE})


@pytest.fixture
def path(tmp_path):
    linked().save(tmp_path / "run")
    return tmp_path / "run"


def ids(path):
    return sm.load(path).clusters()["id"].to_list()


def secrets_saved(secrets, before, after, tmp_path):
    """The secrets that the first run's file holds, and then those that the second's does."""
    texts = saved_text(before, tmp_path / "before"), saved_text(after, tmp_path / "after")
    return [[secret for secret in secrets if secret in text] for text in texts]


TYPES = {
    "enum": ENUM,
    "list of enums": pl.concat_list(ENUM),
    "array of enums": pl.concat_list(ENUM).list.to_array(1),
    "struct of an enum": pl.struct(tag=ENUM),
    "list of structs": pl.concat_list(pl.struct(tag=ENUM)),
    "list of categoricals": pl.concat_list(pl.lit(WORDS.cast(pl.Categorical))),
    "name in a struct": pl.lit(pl.Series([{SECRET: 1, "plain": None}, *[{SECRET: None, "plain": 1}] * 59])),
}


@pytest.mark.parametrize("cells", TYPES.values(), ids=TYPES)
def test_a_type_forgets_what_only_an_erased_record_had(cells, tmp_path):
    old = link({"a": TABLE.with_columns(extra=cells)}, ignore="extra")
    post = old.remove(0)
    assert secrets_saved([SECRET, "plain"], old, post, tmp_path) == [[SECRET, "plain"], ["plain"]]
    assert post.add({"a": TABLE.with_columns(extra=cells).head(1)}).clusters()["id"][-1] == "p0"


@pytest.mark.parametrize("verb", ["remove", "update"])
def test_a_filler_goes_with_the_last_record_that_held_it(verb, tmp_path):
    phones = ["+44 7911 123456"] * 25 + [f"07{n * 7_654_321 % 10**9:09}" for n in range(25, 200)]
    table = UK.table(range(200)).with_columns(phone=pl.Series(phones))
    old = link({"a": table}, fields=["first_name", "surname", "dob", "phone"])
    assert read(old, "phone")[:25] == [None] * 25

    def without(count):
        if verb == "remove":
            return old.remove(range(count))
        return old.update(table.head(count).with_columns(phone=None))

    assert secrets_saved(["911123456"], without(24), without(25), tmp_path) == [["911123456"], []]
    again = without(24).add({"a": table.head(1).with_columns(id=pl.lit("again"))})
    assert read(again, "phone")[-1] is None


def test_the_users_equivalents_lose_a_value_that_only_an_erased_record_had(tmp_path):
    rare, other = (person(number).first_name.lower() for number in (0, 1))
    old = link({"a": TABLE}, equivalents={"first_name": [[rare, "nickname"], [other, "petname"]]})
    post = old.remove(0)
    assert secrets_saved([rare, other], old, post, tmp_path) == [[rare, other], [other]]
    more = post.add({"a": UK.table([100]).with_columns(first_name=pl.lit("Petname"))})
    assert read(more, "first_name")[-1] == other


def test_a_note_goes_with_the_value_that_it_quotes(tmp_path):
    dates = [person(number).dob.isoformat() for number in range(1, 60)]
    old = link({"a": TABLE.with_columns(dob=pl.Series(["03/04/1931", *dates]))})
    assert "03/04/1931" in notes(old)
    assert secrets_saved(["03/04/1931"], old, old.remove(0), tmp_path) == [["03/04/1931"], []]


def test_a_note_that_names_a_row_by_its_id_goes_with_that_record(tmp_path):
    stray = US.table([100]).with_columns(id=pl.lit(SECRET))
    old = linked().add({"a": stray.rename(dict(zip(US.headers, UK.headers, strict=True)))})
    assert SECRET in notes(old)
    old.save(tmp_path / "run")
    post = sm.load(tmp_path / "run").remove(("a", SECRET))
    assert secrets_saved([SECRET], old, post, tmp_path) == [[SECRET], []]


def test_a_code_that_only_erased_records_had_is_gone_and_is_still_understood(tmp_path):
    wards = [n % 3 for n in range(60)]
    a = TABLE.with_columns(ward=pl.Series(["east", "west", "north"]).gather(wards))
    b = TABLE.with_columns(ward=pl.Series([SECRET, "zulu", "tango"]).gather(wards))
    old = link({"a": a, "b": b})
    post = old.remove(range(60, 120, 3))
    assert secrets_saved([SECRET], old, post, tmp_path) == [[SECRET], []]
    assert read(post.add({"b": b.head(1)}), "ward")[-1] == "east"


def test_a_meaning_that_only_erased_records_had_is_gone(tmp_path):
    wards = [n % 3 for n in range(60)]
    a = TABLE.with_columns(ward=pl.Series([SECRET, "west", "north"]).gather(wards))
    b = TABLE.with_columns(ward=pl.Series(["kilo", "zulu", "tango"]).gather(wards))
    old = link({"a": a, "b": b})
    assert secrets_saved([SECRET], old, old.remove(range(0, 120, 3)), tmp_path) == [[SECRET], []]


def test_a_source_takes_its_name_and_its_own_options_with_it(tmp_path):
    old = link({"a": TABLE, SECRET: US.table(range(60))}, null_values={SECRET: "withheld"})
    post = old.add({SECRET: US.table([100])}).remove(60)
    post = post.remove(post.clusters().filter(source=SECRET))
    assert secrets_saved([SECRET, "withheld"], old, post, tmp_path) == [[SECRET, "withheld"], []]


def test_a_save_over_another_jobs_erasure_is_refused(path):
    one, other = sm.load(path), sm.load(path)
    one.remove(("a", "p1")).save(path)
    with pytest.raises(sm.InputError, match=r"another job has changed it.*Load it again"):
        other.add({"a": UK.table([100])}).save(path)
    assert person(1).surname.lower() not in text_of(path)
    assert list(path.parent.iterdir()) == [path]
    sm.load(path).add({"a": UK.table([100])}).save(path)
    assert ids(path) == ["p0", *TABLE["id"][2:], "p100"]


def test_the_job_that_first_saved_a_file_is_refused_too(tmp_path):
    post = link({"a": TABLE})
    post.save(tmp_path / "run")
    sm.load(tmp_path / "run").remove(1).save(tmp_path / "run")
    with pytest.raises(sm.InputError, match="another job has changed it"):
        post.save(tmp_path / "run")
    assert "p1" not in ids(tmp_path / "run")


def test_another_path_to_the_same_file_is_refused_too(path, monkeypatch):
    stale = sm.load(path)
    sm.load(path).remove(1).save(path)
    monkeypatch.chdir(path.parent)
    with pytest.raises(sm.InputError, match="another job has changed it"):
        stale.save(f"../{path.parent.name}/run")


def test_a_run_from_before_its_own_jobs_erasure_is_refused(path):
    post = sm.load(path)
    post.remove(1).save(path)
    for older in (post, post.remove(2)):
        with pytest.raises(sm.InputError, match="erased from it that this run may still hold"):
            older.save(path)
    assert "p1" not in ids(path)


def test_saves_that_undo_nothing_go_through(path):
    post, stale = sm.load(path), sm.load(path)
    for number in (1, 2):
        post = post.remove(("a", f"p{number}"))
        post.save(path)
    stale.save(path.with_name("copy"))
    assert (len(ids(path)), len(ids(path.with_name("copy")))) == (58, 60)
    link({"a": TABLE.head(50)}).save(path)
    assert len(ids(path)) == 50


def test_of_several_threads_that_race_to_save_one_succeeds(path):
    runs = {f"p{number}": sm.load(path).remove(number) for number in range(6)}

    def is_saved(erased):
        try:
            runs[erased].save(path)
        except sm.InputError:
            return False
        return True

    with ThreadPoolExecutor(len(runs)) as pool:
        winners = {erased for erased, won in zip(runs, pool.map(is_saved, runs), strict=True) if won}
    assert len(winners) == 1
    assert set(TABLE["id"]) - set(ids(path)) == winners


RACER = """
import os, sys, time
import smered_rs as sm

def slowly(*paths, replace=os.replace):
    time.sleep(0.3)
    replace(*paths)

os.replace = slowly
post = sm.load(sys.argv[1]).remove(("a", sys.argv[2]))
print("ready", flush=True)
sys.stdin.read()
try:
    post.save(sys.argv[1])
    print("saved")
except sm.InputError:
    print("refused")
"""


def test_of_two_processes_that_race_to_save_one_succeeds(path):
    """Each lingers between its check and its rename, so that without a lock both would pass the check."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-W", "ignore", "-c", RACER, path]
    with (
        subprocess.Popen([*command, "p1"], **pipes) as one,
        subprocess.Popen([*command, "p2"], **pipes) as other,
    ):
        assert [job.stdout.readline() for job in (one, other)] == ["ready\n"] * 2
        for job in (one, other):
            job.stdin.close()
        erased = {one.stdout.read(): "p1", other.stdout.read(): "p2"}
    assert set(erased) == {"saved\n", "refused\n"}
    assert set(TABLE["id"]) - set(ids(path)) == {erased["saved\n"]}


@pytest.mark.parametrize("change", ["remove", "update"])
@pytest.mark.parametrize(("kind", "layout"), [("string", "{}"), ("text", "the {} company")])
@pytest.mark.parametrize("place", [0, 1])
def test_an_erased_value_no_longer_spells_its_equivalents(kind, layout, place, change, tmp_path):
    names = [SECRET.title(), "acme", "apex", *(f"firm{number}" for number in range(57))]
    table, group = TABLE.with_columns(firm=pl.Series(map(layout.format, names))), ["acme", "apex"]
    group.insert(place, SECRET.upper())
    old = link({"a": table}, fields={"firm": kind, "surname": None}, equivalents={"firm": [group]})
    post = old.remove(0) if change == "remove" else old.update({"a": table[:1].with_columns(firm=None)})
    assert secrets_saved([SECRET], old, post, tmp_path) == [[SECRET], []]
    firms = read(post.add({"a": table[2:3].with_columns(id=pl.lit("new"))}), "firm")
    assert [firms[-60], firms[-59], firms[-1]] == [layout.format("acme")] * 3


def test_a_link_that_another_job_pointed_at_a_new_file_is_refused(path):
    (current := path.with_name("current")).symlink_to(path)
    stale = sm.load(current)
    stale.save(path)
    stale.save(current)
    sm.load(current).remove(1).save(newer := path.with_name("newer"))
    current.unlink()
    current.symlink_to(newer)
    with pytest.raises(sm.InputError, match="another job has changed it"):
        stale.save(current)
    assert "p1" not in ids(current)
