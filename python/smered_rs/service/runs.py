"""The run that is being served, and its successor once one is saved."""

from __future__ import annotations

import gc
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timezone
from typing import Final

import polars as pl

from smered_rs.api.loading import load
from smered_rs.api.posterior import Posterior
from smered_rs.engine.progress import LOG
from smered_rs.errors import InputError
from smered_rs.storage.folder import MANIFEST

_LOOK_EVERY: Final = 0.25
"""In seconds."""

Golden = Callable[[Posterior], pl.DataFrame]


class Served:
    """One run, with its index built. A request keeps to the one that it began with."""

    def __init__(self, post: Posterior, golden: Golden) -> None:
        post._lookup.prepare(post._results)
        self.post, self.loaded_at = post, datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        self.records, self.entities = len(post._run.records), pl.Series(post._clusters.entity).n_unique()
        self._golden, self._lock = golden, threading.Lock()
        self._table: pl.DataFrame | None = None

    def golden_records(self) -> pl.DataFrame:
        """They are worked out when they are first asked for."""
        with self._lock:
            if self._table is None:
                self._table = self._golden(self.post)
            return self._table


class Runs:
    def __init__(self, path: str, golden: Golden, threads: int | None) -> None:
        self._path, self._golden, self._threads = path, golden, threads
        self._seen = self._version()
        self.current = Served(load(path, threads=threads), golden)
        self.is_stale = False
        """Whether the file has changed to one that cannot be read."""

    def refresh(self) -> None:
        if (version := self._version()) == self._seen:
            return
        self._seen = version
        try:
            self.current, self.is_stale = Served(load(self._path, threads=self._threads), self._golden), False
        except Exception as error:
            self.is_stale = True
            cause = (
                str(error).partition(" (")[0].rstrip(".")
                if isinstance(error, InputError)
                else type(error).__name__
            )
            LOG.warning("kept the run that was loaded at %s: %s", self.current.loaded_at, cause)
            return
        gc.collect()
        LOG.info("took up a new run of %d records", self.current.records)

    @contextmanager
    def watched(self) -> Iterator[None]:
        stopped = threading.Event()

        def watch() -> None:
            while not stopped.wait(_LOOK_EVERY):
                self.refresh()

        watcher = threading.Thread(target=watch, name="smered-watcher")
        watcher.start()
        try:
            yield
        finally:
            stopped.set()
            watcher.join()

    def _version(self) -> tuple[int, ...]:
        path = os.path.expanduser(self._path)
        try:
            status = os.stat(os.path.join(path, MANIFEST) if os.path.isdir(path) else path)
        except (OSError, ValueError):
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
