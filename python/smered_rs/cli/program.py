"""Choosing the subcommand, and turning the way it ends into a message and an exit status."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, Final, NoReturn

from smered_rs.cli import (
    add,
    evaluate,
    learn,
    link,
    lookup,
    population,
    profile,
    quality,
    regress,
    remove,
    report,
    resolve,
    serve,
    simulate,
    teach,
    update,
    withdraw,
)
from smered_rs.cli.console import say
from smered_rs.cli.repeats import Once
from smered_rs.cli.results import VerdictError
from smered_rs.engine.crate import VERSION
from smered_rs.errors import InputError, SmeredError, SmeredWarning

_COMMANDS: Final = {
    "link": link,
    "profile": profile,
    "lookup": lookup,
    "serve": serve,
    "resolve": resolve,
    "add": add,
    "update": update,
    "remove": remove,
    "withdraw": withdraw,
    "learn": learn,
    "teach": teach,
    "evaluate": evaluate,
    "quality": quality,
    "population": population,
    "regress": regress,
    "report": report,
    "simulate": simulate,
}

_FAILED: Final = 1
_BAD_INPUT: Final = 2
_VERDICT: Final = 3
_INTERRUPTED: Final = 130
_PIPE_CLOSED: Final = 141


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, Once)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", SmeredWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"smered: warning: {message}")
            _dispatch(list(sys.argv[1:] if argv is None else argv))
    except SmeredError as error:
        say(f"smered: error: {error}")
        return (
            _BAD_INPUT
            if isinstance(error, InputError)
            else _VERDICT
            if isinstance(error, VerdictError)
            else _FAILED
        )
    except MemoryError:
        say("smered: error: out of memory")
        return _FAILED
    except KeyboardInterrupt:
        say("smered: interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    return 0


def _dispatch(argv: list[str]) -> None:
    parser = _Parser(prog="smered", description="Bayesian record linkage and de-duplication.")
    parser.add_argument("--version", action="version", version=f"smered {VERSION}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, command in _COMMANDS.items():
        summary = command.__doc__
        command.configure(choices.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    if argv and argv[0] in _COMMANDS:
        # Only a subcommand's own parser lets files and options come in any order.
        _COMMANDS[argv[0]].run(choices.choices[argv[0]].parse_intermixed_args(argv[1:]))
    else:
        parser.parse_args(argv or ["--help"])
        parser.error("the command must come first")
