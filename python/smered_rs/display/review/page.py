"""The whole page, and the file of answers that it offers."""

from __future__ import annotations

import io
import json
import re
from collections.abc import Callable, Sequence
from hashlib import sha256
from itertools import compress
from typing import Final

import polars as pl

from smered_rs.analysis import questions, review
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.audit import DESIGN, Frame
from smered_rs.core.arrays import Integers
from smered_rs.core.records import Records
from smered_rs.display.html.document import asset, document, write_document
from smered_rs.display.html.markup import Html, join, some, tag
from smered_rs.display.review.cards import cards
from smered_rs.errors import InputError
from smered_rs.ingest.decisions.pairs import find_or_warn
from smered_rs.ingest.decisions.sheets import read_questions
from smered_rs.storage.files import StrPath, check_writable
from smered_rs.storage.tables import write_csv

FIRST_QUESTIONS: Final = 500
"""Without a table, the page holds so many of the review's questions."""
MOST_QUESTIONS: Final = 10_000

_LINE: Final = re.compile(r'((?:"[^"]*"|[^"\n])*)\n')
"""A line of CSV, whose quoted cells may hold line breaks."""
_USES: Final = {
    "review": "sm.read_decisions, or to smered add --constraints",
    "questions": "post.learn, or to smered learn",
    "audit": "post.quality, or to smered quality --audit",
}
_BLIND: Final = (
    "This page does not show the model's opinion, so that it cannot sway you. Skip as little as you can."
)
_BUTTONS: Final = (("yes", "Yes", "Y"), ("no", "No", "N"), ("skip", "Skip", "S"), ("undo", "Undo", "U"))


def write_page(
    results: Results, path: StrPath, table: pl.DataFrame | None, frame: Callable[[], Frame]
) -> None:
    records = results.run.records
    check_writable([path], records.paths)
    is_default = table is None
    if table is None:
        table = review.sheet(results.clusters, None, questions.MIN_DOUBT).head(FIRST_QUESTIONS)
    if not isinstance(table, pl.DataFrame):
        raise InputError(
            f"table must be a Polars table from review(), questions() or audit(), not {type(table).__name__}."
        )
    if table.height > MOST_QUESTIONS:
        raise InputError(
            f"A page holds {MOST_QUESTIONS:,} questions, and the table has {table.height:,}. "
            "Make a page of each part, such as table.head(500)."
        )
    asked = read_questions(table)
    pairs, is_left = find_or_warn(records, [pair for pair, _ in asked])
    is_review = is_default or questions.are_a_review(results.clusters, *pairs.T)
    kind = "review" if is_review else "questions" if frame().are_questions(pairs) else "audit"
    header, lines = _lines(records, pairs, table[DESIGN].head(1) if DESIGN in table.columns else None)
    answers = [None if same is None else "yes" if same else "no" for _, same in compress(asked, is_left)]
    shown = list(cards(results, pairs, with_opinion=is_review))
    # A browser keeps the answers under this key, so they never turn up beside other questions.
    key = sha256(json.dumps([shown, lines, answers]).encode()).hexdigest()[:32]
    data = {
        "key": f"smered-{key}",
        "file": f"{kind}-answers.csv",
        "header": header,
        "lines": lines,
        "answers": answers,
    }
    title = f"{kind.capitalize()}: {some(records.source_names, 3)}"
    body = _body(title, kind, shown, json.dumps(data).replace("<", r"\u003c"))
    write_document(path, title, asset("review", "style.css"), body, _script("answers.js"))


def _lines(records: Records, pairs: Integers, design: pl.Series | None) -> tuple[str, list[str]]:
    """The header and each line of the file of answers, without the decision, which comes first."""
    table = review.to_answer(records, pairs)
    if design is not None and table.height:
        table = table.with_columns(pl.lit(design[0]).alias(DESIGN))
    write_csv(table, file := io.BytesIO())
    header, *lines = _LINE.findall(file.getvalue().decode())
    return header, lines


def live_page(records: Records) -> str:
    """The same page, which gets its questions from the server that sends it."""
    title = f"Teaching: {some(records.source_names, 3)}"
    middle = [tag("div", id="question"), tag("section", tag("h2", id="ending"), id="end", hidden="")]
    below = [
        tag("p.warning", id="problem", role="alert"),
        tag("p", id="effect", role="status"),
        tag("p.quiet", _BLIND),
        tag("p.quiet", "Each answer is written to disk. Stop the command with Ctrl-C when you are done."),
    ]
    return document(
        title,
        asset("review", "style.css"),
        _frame(title, middle, [], below),
        _script("live.js"),
        may_connect=True,
    )


def _script(own: str) -> Html:
    return join(asset("review", "keys.js"), asset("review", own))


def _button(action: str, words: str, key: str) -> Html:
    return tag("button", words, " ", tag("kbd", key), id=action, type="button", data_key=key.lower())


def _frame(title: str, middle: list[Html], buttons: list[Html], below: Sequence[Html | None]) -> Html:
    return tag(
        "main",
        tag("p.eyebrow", title),
        tag("h1", "Are these the same individual?"),
        tag("div.status", tag("span", id="place", role="status"), tag("span.quiet", id="tally")),
        tag("progress", value=0, aria_label="Questions done"),
        tag("noscript", "This page needs JavaScript. Without it, fill in the sheet from post.review()."),
        *middle,
        tag("div.buttons", *(_button(*each) for each in _BUTTONS), *buttons),
        *below,
    )


def _body(title: str, kind: str, shown: list[Html], data: str) -> Html:
    ending = tag(
        "section",
        tag(
            "h2", "That was the last question." if shown else "There is nothing to ask: no pair is in doubt."
        ),
        tag("p", f"Download the answers, and pass the file to {_USES[kind]}.") if shown else None,
        _button("again", "Go through the skipped ones", "R"),
        id="end",
        hidden="",
    )
    kept = "This browser keeps your answers. Nothing is sent anywhere, so download them when you stop."
    below = [
        None if kind == "review" else tag("p.quiet", _BLIND),
        tag("p.quiet", kept, id="kept"),
        tag("script", Html(data), type="application/json", id="data"),
    ]
    return _frame(title, [*shown, ending], [_button("download", "Download", "D")], below)
