"""Runs the examples on a page of the manual, as a reader would from the top of the project."""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path

from servers import started
from smered_rs.cli import main

PROJECT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SET_UP = ("pip", "make")
"""CI has run these by the time that it runs a test."""


def words(output):
    """What is printed, without its layout or its timings."""
    return re.findall(r"[\w.]+", re.sub(r"^ +Seconds .*?\)$", "", output, flags=re.MULTILINE | re.DOTALL))


def shell(block):
    for line in block.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "mv":
            shutil.move(*arguments)
        elif arguments[0] in ("serve", "teach"):
            with started(*arguments) as server:
                assert server.ask("/health" if arguments[0] == "serve" else "/state")[0] == 200
                assert server.stop()[0] == 0
        elif program not in SET_UP:
            assert (program, main(arguments)) == ("smered", 0), line


def run(page, folder):
    """Each block of text that follows an example, with what that example printed."""
    shutil.copytree(PROJECT / "examples", folder / "examples")
    names, printed, outputs = {}, None, []
    for language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "text":
            outputs.append((block, printed))
            continue
        if language == "py":  # It needs a model that the project does not install.
            compile(block, page.name, "exec")
            continue
        with io.TextIOWrapper(io.BytesIO(), "utf-8") as out, contextlib.redirect_stdout(out):
            if language == "python":
                exec(compile(block, page.name, "exec"), names)
            else:
                assert language == "sh"
                shell(block)
            out.seek(0)
            printed = out.read()
    return outputs
