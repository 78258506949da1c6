"""Neither the tests' cluster nor the one that the product starts uses any address but loopback."""

import ipaddress
import os
import sys
import time

import polars as pl
import psutil
import pytest

import smered_rs as sm
from on_ray import people
from smered_rs.engine.ray import session


def look(root):
    """The commands of a process's family, and every address on which they listen or talk."""
    commands, addresses = set(), set()
    for process in (root, *root.children(recursive=True)):
        try:
            commands.add(" ".join(process.cmdline()))
            for socket in process.net_connections("inet"):
                addresses |= {end.ip for end in (socket.laddr, socket.raddr) if end}
        except psutil.Error:
            continue
    return commands, addresses


def assert_private(commands, addresses):
    assert any("gcs_server" in command for command in commands)
    assert not any("dashboard.py" in command for command in commands)
    assert addresses
    assert [ip for ip in addresses if not ipaddress.ip_address(ip.removeprefix("::ffff:")).is_loopback] == []


def test_the_shared_cluster_keeps_to_loopback(cluster):
    assert len(cluster.list_all_nodes()) == 2
    assert_private(*look(psutil.Process()))


COMMAND = """
import os, sys
import ray
from smered_rs.cli import main
from smered_rs.storage import folder

del folder.read_run  # the command must stream
before = dict(os.environ)
status = main(sys.argv[1:])
assert dict(os.environ) == before and not ray.is_initialized()
sys.exit(status)
"""


@pytest.mark.slow
def test_the_command_starts_a_private_cluster_and_leaves_nothing_behind(cluster, tmp_path):
    pl.concat(people.sources().values()).write_parquet(tmp_path / "people.parquet")
    words = "link people.parquet --ignore true_id --block-on region --engine ray --draws 5 -o out.parquet"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    environment |= {"RAY_AUTH_TOKEN": os.environ["RAY_AUTH_TOKEN"]}
    command = psutil.Popen([sys.executable, "-c", COMMAND, *words.split()], cwd=tmp_path, env=environment)
    commands, addresses, family = set(), set(), set()
    while command.poll() is None:
        running, used = look(command)
        commands, addresses = commands | running, addresses | used
        family |= set(command.children(recursive=True))
        time.sleep(0.1)
    assert command.returncode == 0
    assert any(running.startswith("ray::Head") for running in commands)
    assert_private(commands, addresses)
    assert pl.read_parquet(tmp_path / "out.parquet")["record"].to_list() == list(range(2000))
    alive = psutil.wait_procs(family, timeout=10)[1]
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []


def test_a_ray_without_the_private_settings_is_refused_clearly(monkeypatch):
    monkeypatch.delattr(session.import_ray()._private.services, "start_api_server")
    before = dict(os.environ)
    with pytest.raises(sm.SmeredError, match="Install an earlier Ray"), session.loopback():
        pass
    assert dict(os.environ) == before
