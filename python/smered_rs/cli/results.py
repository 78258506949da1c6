"""What the commands that sample write: the options, the check before sampling, and the writing."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, BinaryIO, Final

import polars as pl

from smered_rs.api.evaluating import evaluate
from smered_rs.api.folder_posterior import FolderPosterior
from smered_rs.api.posterior import Posterior
from smered_rs.api.writing import with_inputs
from smered_rs.cli import inputs, sheets, values
from smered_rs.cli.console import say, standard_output
from smered_rs.errors import InputError, SmeredError
from smered_rs.ingest import ReadOptions, find_column, read_table
from smered_rs.ingest.files.listing import parts_of
from smered_rs.ingest.files.sources import name_sources, paths_of
from smered_rs.storage.files import is_stream
from smered_rs.storage.tables import check_fits, check_outputs, table_format, write_csv, write_table

_LEVELS: Final = ("good", "check", "poor")


class VerdictError(SmeredError):
    """The result is no better than `--fail-on` allows."""


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument_group("results (a table is .csv, .tsv, .parquet or .xlsx)").add_argument
    option("-o", "--output", metavar="FILE", help="each record's entity (default: CSV on standard output)")
    option("--with-inputs", action="store_true", help="put the input columns beside the entities")
    option(
        "--method",
        choices=["binder", "mms"],
        default="binder",
        help="binder, the default, makes the fewest expected errors; mms is the paper's",
    )
    option(
        "--min-probability",
        metavar="P",
        type=values.probability,
        default=0,
        help="unlink entities less probable",
    )
    option(
        "--precision",
        metavar="P",
        type=values.probability,
        help="the fullest linkage that is expected to be so precise",
    )
    option(
        "--save",
        metavar="FILE",
        help="the whole run, for the other commands. It holds every input column, even ignored ones",
    )
    option("--report", metavar="FILE", help="a report in one HTML file")
    sheets.configure(option)
    option(
        "--fail-on",
        choices=_LEVELS[1:],
        help="at this verdict or a worse one, write only the summary and the report, and exit with 3",
    )
    option("--raw-csv", action="store_true", help="put no apostrophe before cells that look like formulas")
    option("-q", "--quiet", action="store_true", help="no progress or summary; warnings are still shown")


def check(
    arguments: Namespace,
    files: inputs.Files,
    reading: Mapping[str, Any],
    *,
    read: Sequence[str] = (),
    records: int = 0,
    others: Sequence[str | None] = (),
    tables: Sequence[str | None] = (),
) -> None:
    """Refuse now what could not be written after sampling. `records` are those of a saved run."""
    if arguments.precision is not None and (arguments.method != "binder" or arguments.min_probability):
        raise InputError("--precision takes the place of --method and --min-probability")
    clusters = _clusters_path(arguments)
    check_outputs(
        [arguments.save, arguments.report, *sheets.pages(arguments), *others],
        [*(paths_of(files) if files else ()), *getattr(arguments, "constraints", ()), *read],
        tables=[clusters, *sheets.paths(arguments), *tables],
    )
    books = [path for path in (clusters, arguments.workbook) if path and table_format(path) == "xlsx"]
    options, rows = ReadOptions.from_keywords(reading), 0
    for name, file in name_sources(files).items() if files and books else ():
        with suppress(InputError):  # a saved run may know how to read it
            parts = (part.source for part in parts_of(file, []) if not is_stream(part.source))
            rows += sum(read_table(part, options.of(name)).height for part in parts)
    for path in books:
        check_fits(path, records + rows)


def write(post: Posterior, arguments: Namespace, others: Sequence[Callable[[], None]] = ()) -> None:
    """Every output is tried, so that one that fails costs no other. The run is saved first."""
    _stop_at_a_failure(post, arguments)
    clusters, path = _Clusters(post, arguments), _clusters_path(arguments)

    def to_standard_output() -> None:
        with standard_output() as file:
            clusters.write_csv(file)

    steps: list[Callable[[], None] | None] = [
        arguments.save and partial(post.save, arguments.save),
        None if path is None else partial(clusters.write, path),
        *others,
        *sheets.writers(post, arguments),
        arguments.report and partial(post.report, arguments.report, truth=arguments.truth),
        None if arguments.quiet else lambda: say(post._describe(reasons=False).text()),
        None if arguments.truth is None else lambda: say(_scores(post, clusters.table, arguments.truth)),
        to_standard_output if path is None else None,
    ]
    failures: list[BaseException] = []
    for step in filter(None, steps):
        try:
            step()
        except (Exception, pl.exceptions.PanicException) as error:
            failures.append(error)
    for failure in failures[:-1]:
        say(f"smered: error: {failure}")
    if failures:
        raise failures[-1]


def _stop_at_a_failure(post: Posterior, arguments: Namespace) -> None:
    if not arguments.fail_on or _LEVELS.index(post.verdict.level) < _LEVELS.index(arguments.fail_on):
        return
    if arguments.summary:
        sheets.write_summary(post, arguments.summary)
    if arguments.report:
        post.report(arguments.report, truth=arguments.truth)
    raise VerdictError(f"the verdict is {post.verdict.level}, so the run and its tables were not written")


class _Clusters:
    """The clusters that were asked for. The default ones of a run on Ray are streamed, never loaded."""

    def __init__(self, post: Posterior, arguments: Namespace) -> None:
        self._post, self._arguments, self._raw = post, arguments, arguments.raw_csv
        default = (
            arguments.method == "binder"
            and not arguments.min_probability
            and not arguments.with_inputs
            and arguments.precision is None
        )
        self._on_disk = post if default and isinstance(post, FolderPosterior) else None

    @cached_property
    def table(self) -> pl.DataFrame:
        return self._post.clusters(
            self._arguments.method, self._arguments.min_probability, precision=self._arguments.precision
        )

    def write(self, path: str) -> None:
        if self._on_disk:
            self._on_disk.write(path, raw=self._raw)
        else:
            write_table(self._widened(), path, self._raw)

    def write_csv(self, file: BinaryIO) -> None:
        if self._on_disk:
            self._on_disk._write_csv(file, ",", self._raw)
        else:
            write_csv(self._widened(), file, raw=self._raw)

    def _widened(self) -> pl.DataFrame:
        return with_inputs(self._post._run.records, self.table) if self._arguments.with_inputs else self.table


def _clusters_path(arguments: Namespace) -> str | None:
    return None if arguments.output == "-" else arguments.output


def _scores(post: Posterior, clusters: pl.DataFrame, truth: str) -> str:
    table = post._run.records.table
    scores = evaluate(clusters, table[find_column(table.columns, truth)])
    mean = evaluate(post, truth).posterior_mean
    lines = [f"Against {truth}, which has {scores.true_entities:,} individuals"]
    for label, each in (("Entities", scores), ("Mean draw", mean)):
        lines.append(
            f"  {label:<13}F1 {each.f1:.4f}, precision {each.precision:.4f}, recall {each.recall:.4f}, "
            f"FNR {each.fnr:.4f}, FPR {each.fpr:.4f}"
        )
    lines.append(
        f"  {'Links':<13}{scores.true_links:,} true, {scores.false_links:,} false, "
        f"{scores.missing_links:,} missing"
    )
    return "\n".join(lines)
