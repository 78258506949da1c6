"""How a run is getting on: a bar on standard error, and lines for `logging`."""

from __future__ import annotations

import logging
import sys
import time

LOG = logging.getLogger("smered_rs")
"""It gets phases and counts, and never a cell's value."""
_WIDTH = 24


class Progress:
    """Redraws one line on a terminal. Elsewhere it prints a line for each phase, to keep logs short."""

    def __init__(self, wanted: bool | None) -> None:
        self._redraws = sys.stderr is not None and sys.stderr.isatty()
        self._wanted = sys.stderr is not None and (self._redraws if wanted is None else wanted)
        self._started = time.monotonic()
        self._phase = ""

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._wanted and self._redraws:
            print("\r" + " " * (_WIDTH + 30), end="\r", file=sys.stderr, flush=True)

    def show(self, phase: str, done: float = 0) -> None:
        if phase != self._phase:
            LOG.info("%s, after %.2f seconds", phase, time.monotonic() - self._started)
        if self._wanted and (self._redraws or phase != self._phase):
            bar = "#" * round(done * _WIDTH)
            line = f"{phase:<10} [{bar:<{_WIDTH}}] {done:4.0%} {time.monotonic() - self._started:5.0f} s"
            print(line, end="\r" if self._redraws else "\n", file=sys.stderr, flush=True)
        self._phase = phase
