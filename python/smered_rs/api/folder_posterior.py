"""The result of a run on a cluster, which stays on disk until it is asked for."""

from __future__ import annotations

import io
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.analysis.lookup import Lookup
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.overview import Overview
from smered_rs.api.posterior import Posterior
from smered_rs.core.arguments import flag
from smered_rs.core.fields import Field, Kind
from smered_rs.display import facts
from smered_rs.display.summary import Summary, describe_folder
from smered_rs.storage import folder, tables
from smered_rs.storage.files import atomic_write, check_writable
from smered_rs.storage.history import History


class FolderPosterior(Posterior):
    """A `Posterior` in a `workdir`.

    Printing it, `summary`, `verdict`, `seed`, `fields`, `n_entities`, the two scans and a plain `write`
    load no records. Any other method first loads the whole run into memory.

    >>> post = sm.link("people/", block_on="birth_year", engine="ray", workdir="run")
    >>> post.scan_clusters().filter(pl.col("probability") < 0.9).collect()
    """

    def __init__(
        self, workdir: str | PathLike[str], inputs: tuple[str, ...] = (), threads: int | None = None
    ) -> None:
        self._inputs, self._threads, self._lookup = inputs, threads, Lookup()
        self._history = History()
        self._workdir = Path(workdir).expanduser().resolve()
        self._parts, self._manifest = folder.read_manifest(self._workdir)

    @cached_property
    def _results(self) -> Results:  # type: ignore[override]
        run = folder.read_run(self._parts, self._manifest)
        return Results(replace(run, records=replace(run.records, paths=self._inputs)), None, self._threads)

    @cached_property
    def _overview(self) -> Overview:
        stored = self._manifest["overview"]
        return Overview.from_json(stored) if stored else Overview.of(self._results)

    def _describe(self, reasons: bool) -> Summary:
        overview = self._manifest["overview"] and self._overview
        return describe_folder(self._workdir, self._manifest, overview, reasons)

    def summary(self) -> dict[str, Any]:
        """As `Posterior.summary`. A folder of format 1 has to be loaded for it."""
        return facts.of_folder(self._manifest, self._overview)

    @property
    def seed(self) -> int:
        """The seed that repeats this run, on any cluster."""
        return int(self._manifest["settings"]["seed"])

    @property
    def fields(self) -> dict[str, Kind]:
        """The kind of each column that was matched on."""
        return {
            name: field.kind
            for field in map(Field.from_json, self._manifest["fields"])
            for name in field.shown
        }

    def n_entities(self) -> NDArray[np.int64]:
        """The number of individuals in each draw, of shape (chain, draw)."""
        return np.array(self._manifest["n_entities"], np.int64)

    def scan_clusters(self) -> pl.LazyFrame:
        """The table of `clusters()`, to be read lazily."""
        return self._scan("clusters", self._manifest["pieces"])

    def scan_matching_sets(self) -> pl.LazyFrame:
        """The rows of `matching_sets()`, in no promised order, to be read lazily."""
        return self._scan("sets", self._manifest["groups"])

    def write(
        self,
        path: str | PathLike[str],
        table: pl.DataFrame | None = None,
        *,
        inputs: bool = False,
        raw: bool = False,
    ) -> None:
        """As `Posterior.write`. The clusters alone are streamed, unless to a workbook."""
        kind, inputs, raw = tables.table_format(path), flag("inputs", inputs), flag("raw", raw)
        if table is not None or inputs or kind == "xlsx":
            super().write(path, table, inputs=inputs, raw=raw)
            return
        check_writable([path], self._inputs)
        with atomic_write(path) as file:
            if kind != "parquet":
                self._write_csv(file, "\t" if kind == "tsv" else ",", raw)
                return
            try:
                self.scan_clusters().sink_parquet(file, maintain_order=True)
            except pl.exceptions.ComputeError as error:  # how Polars reports a failed write
                raise OSError(str(error)) from error

    def _write_csv(self, file: BinaryIO, separator: str, raw: bool) -> None:
        def text(table: pl.DataFrame) -> bytes:
            buffer = io.BytesIO()
            tables.write_csv(table, buffer, separator=separator, raw=raw)
            return buffer.getvalue()

        for piece in range(self._manifest["pieces"]):
            with folder.reading(self._workdir):
                table = self._parts.read("clusters", piece)
            file.write(text(table).removeprefix(text(table.clear()) if piece else b""))

    def _scan(self, kind: str, count: int) -> pl.LazyFrame:
        with folder.reading(self._workdir):
            for number in range(count):
                self._parts.path(kind, number).stat()
        return self._parts.scan(kind, range(count))
