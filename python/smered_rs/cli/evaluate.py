"""Score a saved run, or a table of clusters, against the truth."""

from __future__ import annotations

import json
import math
import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any, Final

import polars as pl

from smered_rs.api.evaluating import evaluate
from smered_rs.api.loading import load
from smered_rs.api.posterior import Posterior
from smered_rs.cli.console import show, standard_output
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.ingest import find_column, read_table
from smered_rs.ingest.spelling import spelled
from smered_rs.storage.tables import write_csv

_TABLE_SUFFIXES: Final = {".csv", ".tsv", ".txt", ".gz", ".parquet", ".pq", ".arrow", ".jsonl", ".xlsx"}
_TABLES: Final = ("confusion", "pattern_errors", "thresholds", "calibration", "baselines", "draws")


def configure(parser: ArgumentParser) -> None:
    option = parser.add_argument
    option("result", metavar="RESULT", help="a file from --save, or a table with an entity column")
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("--truth", metavar="C", help="the column that names each record's true individual")
    either("--pairs", metavar="FILE", help="or a sheet of labelled pairs, as for --constraints")
    option(
        "--truth-from",
        metavar="FILE",
        nargs="+",
        help="the files that have that column, one row per record, in the order linked (default: RESULT)",
    )
    option = parser.add_mutually_exclusive_group().add_argument
    option("--json", action="store_true", help="print the scores as JSON")
    option("--table", choices=_TABLES, help="print this table as CSV instead")


def run(arguments: Namespace) -> None:
    is_table = Path(arguments.result).suffix.lower() in _TABLE_SUFFIXES
    result = read_table(arguments.result) if is_table else load(arguments.result)
    if arguments.pairs:
        if not isinstance(result, Posterior) or arguments.table or arguments.truth_from:
            raise InputError("--pairs needs a saved run, and takes neither --table nor --truth-from")
        _show(dict(evaluate(result, pairs=arguments.pairs)), arguments.json)
        return
    evaluation = evaluate(result, _truth(result, arguments))
    if arguments.table:
        with standard_output() as file:
            write_csv(getattr(evaluation, arguments.table), file)
        return
    scores = dict(evaluation)
    if not is_table:
        scores |= {f"mean_{name}": value for name, value in evaluation.posterior_mean.items()}
        scores |= {
            "calibration_gap": evaluation.calibration_gap,
            "lost_to_blocking": evaluation.lost_to_blocking,
        }
    _show(scores, arguments.json)


def _show(scores: dict[str, float], as_json: bool) -> None:
    if as_json:
        show(json.dumps({name: value if math.isfinite(value) else None for name, value in scores.items()}))
    else:
        show("\n".join(f"{name:<20}{_figure(value):>14}" for name, value in scores.items()))


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.4f}"


def _truth(result: Posterior | pl.DataFrame, arguments: Namespace) -> Any:
    if not arguments.truth_from:
        if isinstance(result, Posterior):
            warn_if_matched(result, arguments.truth)
        return arguments.truth
    tables = map(read_table, arguments.truth_from)
    labels = pl.concat(
        [spelled(table[find_column(table.columns, arguments.truth)]).alias("") for table in tables]
    )
    if isinstance(result, pl.DataFrame) and "record" in result.columns:  # it may have been sorted or filtered
        record = result["record"].cast(pl.UInt32, strict=False)
        if record.has_nulls() or (record >= len(labels)).any():
            raise InputError(f"{arguments.result} names records beyond the {len(labels):,} of --truth-from")
        return labels.gather(record)
    return labels


def warn_if_matched(post: Posterior, truth: str) -> None:
    if find_column(post._run.records.table.columns, truth) in post.fields:
        warnings.warn(f"the run matched on {truth!r}, so its scores mean nothing", SmeredWarning, 1)
