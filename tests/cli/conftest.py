"""Running the command within the tests' own process."""

import shutil

import pytest

from example import FILES, linked
from smered_rs.cli import main


@pytest.fixture
def smered(tmp_path, monkeypatch, capsys):
    """Runs a command among copies of the example's files, and gives its standard output and error."""
    for file in FILES:
        shutil.copy(file, tmp_path)
    linked().save(tmp_path / "run.smered")
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        ended = main(command.split() if isinstance(command, str) else command)
        out, err = capsys.readouterr()
        assert ended == status, err
        return out, err

    return run


@pytest.fixture
def keywords(smered, monkeypatch):
    """The arguments that a command passes to `link`."""

    def run(options, files="register.csv"):
        calls = []
        monkeypatch.setattr(
            "smered_rs.cli.link.link", lambda *sources, **named: calls.append(named) or linked()
        )
        smered(f"link {files} -q {options}")
        return calls[0]

    return run
