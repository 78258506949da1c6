"""Answer questions in a browser, while a saved run learns from them."""

from __future__ import annotations

import os
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from smered_rs.api.loading import load
from smered_rs.cli.console import say
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.service import listening
from smered_rs.service.lesson import Lesson
from smered_rs.storage.tables import check_outputs


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("saved", metavar="RUN", help="a file from --save, which stays as it is")
    option("--save", metavar="NEW", required=True, help="the taught run. The answers go to NEW.answers.csv")
    option("--host", default="127.0.0.1", help="a loopback address")
    option("--port", type=int, default=8000, help="(default: 8000; 0 is any that is free)")
    option("--threads", metavar="N", type=int, help="(default: every core)")


def run(arguments: Namespace) -> None:
    listening.require_extra()
    from smered_rs.service.teaching import application

    if not listening.is_loopback(arguments.host):
        raise InputError("the page shows the records, so it listens only on loopback; use an SSH tunnel")
    answers = f"{arguments.save}.answers.csv"
    check_outputs([arguments.save, answers], [arguments.saved])
    base = load(arguments.saved, threads=arguments.threads)
    if os.path.exists(os.path.expanduser(arguments.save)):
        before, now = (each._run.records for each in (load(arguments.save), base))
        if not (before.table.equals(now.table) and before.source_names == now.source_names):
            raise InputError(
                f"{arguments.save} holds other records than {arguments.saved}; --save to another name"
            )
    # Each round would repeat the verdict's reasons.
    warnings.simplefilter("ignore", SmeredWarning)
    with listening.bound(arguments.host, arguments.port) as listener:
        lesson = Lesson(base, arguments.save, answers)
        with lesson.learning(), suppress(KeyboardInterrupt):
            say(f"Open {listening.url_of(listener)} and answer with the keys Y and N. Ctrl-C ends it.")
            listening.serve(application(lesson), listener)
    say(f"The taught run is in {arguments.save}, and the answers are in {answers}.")
