"""Whatever dies, the result is that of an undisturbed run."""

import json
import signal
import subprocess
import sys
import time

import psutil
import pytest

import smered_rs as sm
from drawn import quiet_link
from on_ray import people
from smered_rs.engine import checkpoint, crate
from smered_rs.engine.progress import Progress
from smered_rs.engine.ray import sampling
from smered_rs.engine.ray.session import LOCAL_NODE


@pytest.fixture(scope="module")
def undisturbed(cluster, tmp_path_factory):
    return quiet_link(people.sources(), engine="ray", workdir=tmp_path_factory.mktemp("work"), **people.SHORT)


def actors(kind):
    """The live processes of this test's own cluster that hold such an actor."""
    found = []
    for process in psutil.Process().children(recursive=True):
        try:
            if " ".join(process.cmdline()).startswith(f"ray::{kind}"):
                found.append(process)
        except psutil.Error:
            continue
    return sorted(found, key=psutil.Process.create_time)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def strike(monkeypatch, *blows):
    """Deal each `(phase, share done, blow)` in turn, as the run comes to it. Gives what the bar was shown."""
    waiting, shown = list(blows), []

    def show(_, phase, done=0):
        shown.append((phase, done))
        if waiting and phase == waiting[0][0] and done >= waiting[0][1]:
            waiting.pop(0)[2]()

    monkeypatch.setattr(Progress, "show", show)
    monkeypatch.setattr(checkpoint, "LEAST_INTERVAL", 0)
    return shown


def kill(kind):
    return lambda: actors(kind)[-1].kill()


def restarts(workdir):
    return json.loads((workdir / "smered.json").read_text())["restarts"]


@pytest.mark.slow
def test_killed_workers_and_a_killed_leader_change_nothing(link, undisturbed, monkeypatch, tmp_path):
    shown = strike(
        monkeypatch,
        ("pilot", 0, kill("Sampler")),
        ("sampling", 0.7, kill("Head")),
        ("sampling", 0.9, kill("Sampler")),
    )
    people.assert_same_draws(link(people.sources(), **people.SHORT), undisturbed)
    assert restarts(tmp_path / "work") == 3
    # The last restart was from a checkpoint, not from the start.
    last = len(shown) - shown[::-1].index(("recovering", 0))
    assert shown[last + 1][0] != "pilot"


@pytest.mark.slow
def test_a_third_node_and_its_loss_change_nothing(cluster, link, undisturbed, monkeypatch, tmp_path):
    node = cluster.add_node(**LOCAL_NODE)

    def lose():
        samplers = actors("Head") + actors("Sampler")
        assert len(samplers) == 3
        cluster.remove_node(node, allow_graceful=False)
        # A worker outlives its node by a moment, in which this short run could end.
        patience = time.monotonic() + 30
        while all(map(is_alive, samplers)):
            assert time.monotonic() < patience, "the node held no sampler"
            time.sleep(0.05)

    strike(monkeypatch, ("sampling", 0.5, lose))
    people.assert_same_draws(link(people.sources(), threads=2, **people.SHORT), undisturbed)
    assert restarts(tmp_path / "work") >= 1


@pytest.mark.slow
def test_workers_that_keep_dying_end_the_run(link, monkeypatch):
    monkeypatch.setattr(sampling, "ATTEMPTS", 2)
    strike(monkeypatch, *[("pilot", 0, kill("Sampler"))] * 2)
    with pytest.raises(sm.SmeredError, match="died 2 times"):
        link(people.sources(), **people.SHORT)


DOOMED_DRIVER = """
import os, signal, sys
import smered_rs as sm
from smered_rs.engine import checkpoint, progress

checkpoint.LEAST_INTERVAL = 0
progress.Progress.show = lambda _, phase, done=0: done > 0.9 and os.kill(os.getpid(), signal.SIGKILL)
sm.link(sys.argv[2:], ignore="true_id", engine="ray", address=sys.argv[1], workdir="work", checkpoint="state",
        seed=1, **{})
"""


def test_a_run_resumes_after_its_driver_is_killed(cluster, link, undisturbed, monkeypatch, tmp_path):
    paths = [tmp_path / f"{name}.parquet" for name in people.sources()]
    for path, table in zip(paths, people.sources().values(), strict=True):
        table.write_parquet(path)
    command = [sys.executable, "-c", DOOMED_DRIVER.format(people.SHORT), cluster.address, *paths]
    assert subprocess.run(command, cwd=tmp_path, timeout=120).returncode == -signal.SIGKILL

    options = people.SHORT | {"checkpoint": tmp_path / "state", "seed": None}
    with pytest.raises(sm.InputError, match="other data"):
        link(paths, must_link=[(0, 0)], **options)
    with pytest.raises(sm.InputError, match="missing or damaged"):
        link(paths, workdir=tmp_path / "elsewhere", **options)
    shown = strike(monkeypatch)
    people.assert_same_draws(link(paths, **options), undisturbed)
    assert ("pilot", 0) not in shown
    assert len(list((tmp_path / "work").glob("smered-parts-*"))) == 1


def test_a_node_with_another_version_is_refused(link, monkeypatch):
    monkeypatch.setattr(crate, "VERSION", "0.0.0")
    with pytest.raises(sm.SmeredError, match="All need the same"):
        link(people.sources(), **people.SHORT)
