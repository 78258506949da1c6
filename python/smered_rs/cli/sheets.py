"""The further tables and pages that `link`, `add` and `report` can write."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Final

import polars as pl

from smered_rs.api.posterior import Posterior
from smered_rs.cli import values
from smered_rs.cli.columns import AddOption
from smered_rs.cli.repeats import as_dict
from smered_rs.display.workbook.tabs import tabs
from smered_rs.storage.files import atomic_write
from smered_rs.storage.tables import check_workbook, write_workbook


def _audit(post: Posterior, arguments: Namespace) -> pl.DataFrame:
    return post.audit(arguments.audit_size, post.seed, arguments.audit_by)


def golden_records(post: Posterior, arguments: Namespace) -> pl.DataFrame:
    """A single word is a rule's name unless it is a source's."""
    sources = post._run.records.source_names
    rules = {
        name: listed if listed[0] in sources or listed[1:] else listed[0]
        for name, listed in as_dict(arguments.rule, "--rule").items()
    }
    return post.golden_records(rules, arguments.as_of, arguments.provenance)


def _questions(post: Posterior, arguments: Namespace) -> pl.DataFrame:
    return post.questions(arguments.questions_size)


_TABLES: Final[dict[str, tuple[str, Callable[[Posterior, Namespace], pl.DataFrame]]]] = {
    "review": ("a sheet of doubtful pairs to fill in, for --constraints", lambda post, _: post.review()),
    "questions": ("a sheet of the pairs that teach most, to fill in for smered learn", _questions),
    "audit": ("a sheet of random pairs to fill in, for smered quality", _audit),
    "confidence": ("how sure each record's own place is", lambda post, _: post.confidence()),
    "pairs": ("every likely pair, with its ids", lambda post, _: post.pairs(ids=True, stuck=True)),
    "golden_records": ("a row of clean values for each entity", golden_records),
    "matches": ("two sources side by side", lambda post, _: post.matches()),
    "column_table": ("how each input column was used", lambda post, _: post.columns()),
}


def configure(option: AddOption) -> None:
    option("--review-page", metavar="FILE", help="an HTML page on which to answer the doubtful pairs")
    option("--audit-page", metavar="FILE", help="the same for random pairs, without the model's opinion")
    option("--questions-page", metavar="FILE", help="the same for the pairs that teach most")
    option(
        "--workbook",
        metavar="FILE",
        help="tabs of matches, of what is only in each source, of golden records and of questions",
    )
    option("--save-model", metavar="FILE", help="what was decided and learned, as JSON for --model")
    for name, (meaning, _) in _TABLES.items():
        option(f"--{name.replace('_', '-')}", metavar="FILE", help=meaning)
    option(
        "--audit-size", metavar="N", type=values.count, default=200, help="an audit's pairs (default: 200)"
    )
    option("--audit-by", metavar="C", help="share an audit's pairs equally among its values")
    configure_golden(option)
    option("--provenance", action="store_true", help="add the record that gave each golden value")
    option("--summary", metavar="FILE", help="the summary as JSON")
    option("--questions-size", metavar="N", type=values.count, default=20, help="the questions (default: 20)")


def configure_golden(option: AddOption) -> None:
    option(
        "--rule",
        metavar="C=RULE",
        type=values.group,
        action="append",
        default=[],
        help="for a golden record's column: likeliest, newest, longest, or sources in order of trust",
    )
    option("--as-of", metavar="C", help="when each row was written: for the rule newest, and in update")


def paths(arguments: Namespace) -> list[str | None]:
    if arguments.workbook:
        check_workbook(arguments.workbook)
    return [getattr(arguments, name) for name in (*_TABLES, "workbook")]


def pages(arguments: Namespace) -> list[str | None]:
    return [
        arguments.review_page,
        arguments.audit_page,
        arguments.questions_page,
        arguments.save_model,
        arguments.summary,
    ]


def writers(post: Posterior, arguments: Namespace) -> list[Callable[[], None]]:
    def write(name: str) -> None:
        post.write(getattr(arguments, name), _TABLES[name][1](post, arguments), raw=arguments.raw_csv)

    steps: list[Callable[[], None]] = [partial(write, name) for name in _TABLES if getattr(arguments, name)]
    if arguments.review_page:
        steps.append(partial(post.review_page, arguments.review_page))
    if arguments.audit_page:
        steps.append(lambda: post.review_page(arguments.audit_page, _audit(post, arguments)))
    if arguments.questions_page:
        steps.append(lambda: post.review_page(arguments.questions_page, _questions(post, arguments)))
    if arguments.workbook:
        steps.append(partial(_write_workbook, post, arguments))
    if arguments.save_model:
        steps.append(partial(post.save_model, arguments.save_model))
    if arguments.summary:
        steps.append(partial(write_summary, post, arguments.summary))
    return steps


def _write_workbook(post: Posterior, arguments: Namespace) -> None:
    """A model that cannot learn has its doubtful pairs for questions."""
    can_learn = post._run.settings.is_default_model
    questions = _questions(post, arguments) if can_learn else post.review().head(arguments.questions_size)
    write_workbook(tabs(post._results, golden_records(post, arguments), questions), arguments.workbook)


def write_summary(post: Posterior, path: str) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps(post.summary(), indent=1).encode() + b"\n")
