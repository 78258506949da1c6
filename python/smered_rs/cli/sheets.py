"""The further tables and pages that `link`, `add` and `report` can write."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Final

import polars as pl

from smered_rs.api.posterior import Posterior
from smered_rs.cli import values
from smered_rs.cli.columns import AddOption


def _audit(post: Posterior, arguments: Namespace) -> pl.DataFrame:
    return post.audit(arguments.audit_size, post.seed)


def _questions(post: Posterior, arguments: Namespace) -> pl.DataFrame:
    return post.questions(arguments.questions_size)


_TABLES: Final[dict[str, tuple[str, Callable[[Posterior, Namespace], pl.DataFrame]]]] = {
    "review": ("a sheet of doubtful pairs to fill in, for --constraints", lambda post, _: post.review()),
    "questions": ("a sheet of the pairs that teach most, to fill in for smered learn", _questions),
    "audit": ("a sheet of random pairs to fill in, for smered quality", _audit),
    "confidence": ("how sure each record's own place is", lambda post, _: post.confidence()),
    "pairs": ("every likely pair, with its ids", lambda post, _: post.pairs(ids=True, stuck=True)),
    "column_table": ("how each input column was used", lambda post, _: post.columns()),
}


def configure(option: AddOption) -> None:
    option("--review-page", metavar="FILE", help="an HTML page on which to answer the doubtful pairs")
    option("--audit-page", metavar="FILE", help="the same for random pairs, without the model's opinion")
    option("--questions-page", metavar="FILE", help="the same for the pairs that teach most")
    option("--save-model", metavar="FILE", help="what was decided and learned, as JSON for --model")
    for name, (meaning, _) in _TABLES.items():
        option(f"--{name.replace('_', '-')}", metavar="FILE", help=meaning)
    option(
        "--audit-size", metavar="N", type=values.count, default=200, help="an audit's pairs (default: 200)"
    )
    option("--questions-size", metavar="N", type=values.count, default=20, help="the questions (default: 20)")


def paths(arguments: Namespace) -> list[str | None]:
    return [getattr(arguments, name) for name in _TABLES]


def pages(arguments: Namespace) -> list[str | None]:
    return [arguments.review_page, arguments.audit_page, arguments.questions_page, arguments.save_model]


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
    if arguments.save_model:
        steps.append(partial(post.save_model, arguments.save_model))
    return steps
