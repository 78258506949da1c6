"""Answer lookups against a saved run over HTTP, and take up each new version of the file."""

from __future__ import annotations

import logging
import os
import warnings
from argparse import ArgumentParser, Namespace
from functools import partial

from smered_rs.cli import sheets
from smered_rs.cli.console import say
from smered_rs.engine.progress import LOG
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.service import listening
from smered_rs.service.runs import Runs


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("saved", metavar="RUN", help="a file from --save")
    option("--host", default="127.0.0.1", help="any but loopback needs a bearer token in SMERED_TOKEN")
    option("--port", type=int, default=8000, help="(default: 8000; 0 is any that is free)")
    option("--threads", metavar="N", type=int, help="(default: every core)")
    sheets.configure_golden(option)
    parser.set_defaults(provenance=False)


def run(arguments: Namespace) -> None:
    listening.require_extra()
    from smered_rs.service.lookups import application

    token = os.environ.get("SMERED_TOKEN", "").strip() or None
    if token is None and not listening.is_loopback(arguments.host):
        raise InputError(f"{arguments.host!r} is not loopback, so set a bearer token in SMERED_TOKEN")
    runs = Runs(arguments.saved, partial(sheets.golden_records, arguments=arguments), arguments.threads)
    if arguments.rule:
        runs.current.golden_records()
    logging.basicConfig(format="smered: %(message)s")
    LOG.setLevel(logging.INFO)
    warnings.simplefilter("ignore", SmeredWarning)
    with listening.bound(arguments.host, arguments.port) as listener, runs.watched():
        say(f"Serving {runs.current.records:,} records at {listening.url_of(listener)}")
        listening.serve(application(runs, token), listener)
