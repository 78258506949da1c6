"""What only a real process shows: signals, pipes and exit statuses."""

import os
import signal
import subprocess
import sys
import time

import pytest

import smered_rs as sm
from example import FILES
from smered_rs.cli import main

SMERED = [sys.executable, "-m", "smered_rs"]
LINK = [*SMERED, "link", *FILES, "--ignore", "id,true_id,exercise,pulse", "--seed", "1"]

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and pipes")


def test_version():
    done = subprocess.run([*SMERED, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"smered {sm.__version__}\n"


@pytest.mark.parametrize("command", ["link", "add", "evaluate", "report", "simulate"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: smered {command}" in capsys.readouterr().out


def test_a_closed_pipe_is_quiet_and_the_run_is_saved(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*LINK, "-q", "--save", tmp_path / "run"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
    assert sm.load(tmp_path / "run").seed == 1


def test_ctrl_c_is_status_130_and_leaves_no_result(tmp_path):
    # The source is a pipe, so once it has been read the program is past its imports.
    os.mkfifo(source := tmp_path / "people.csv")
    command = [*SMERED, "link", source, "--ignore", "id,true_id", "--warmup", "10000000", "-o", "out.csv"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            with open(FILES[0]) as file:
                source.write_text(file.read())
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, err) == (130, b"smered: interrupted\n")
    assert os.listdir(tmp_path) == ["people.csv"]
