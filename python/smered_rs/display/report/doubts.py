"""The doubtful entities, with their records side by side and the differences marked."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.analysis import review
from smered_rs.analysis.questions import MIN_DOUBT
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust import confidence
from smered_rs.core.arrays import Mask
from smered_rs.core.fields import Field
from smered_rs.core.records import MISSING, Records
from smered_rs.display.html.cells import compared, heading
from smered_rs.display.html.markup import Html, clip, counted, percent, tag

_CASES: Final = 50
_OPEN: Final = 6
_RECORDS: Final = 6
_FIELDS: Final = 20
_CHARACTERS: Final = 80
_BYTES: Final = 3_000_000


def section(results: Results, doubtful: int) -> Html:
    cards: list[Html] = []
    room = _BYTES
    sheet = review.sheet(results.clusters, _CASES, MIN_DOUBT)
    _, stuck = confidence.of_records(results)
    for questions in sheet.partition_by("entity", maintain_order=True):
        card = _card(results, questions, stuck)
        room -= len(card.encode())
        if room < 0:
            break
        cards.append(card)
    title = tag("h2", "Entities worth a second look")
    if not cards:
        return tag("section", title, tag("p", "None: no pair of records is between 10% and 90% likely."))
    guide = tag(
        "p",
        "Those that matter most come first. Each value is compared with the first in its row, and ",
        tag("mark", "differences"),
        " are marked.",
    )
    more = cards[_OPEN:] and tag("details", tag("summary", f"Show {len(cards) - _OPEN} more"), *cards[_OPEN:])
    count = f"Shown: every case ({len(cards)})."
    if len(cards) == _CASES or room < 0:
        count = f"Shown: the first {len(cards)} cases. The rest of the {doubtful:,} in doubt are left out."
    left_out = tag(
        "p.quiet",
        f"{count} Two entities that may be one make a single case. Text is cut at {_CHARACTERS} characters. ",
        tag("code", "post.review_page()"),
        " or ",
        tag("code", "--review-page FILE"),
        " makes a page on which to answer them.",
    )
    return tag("section", title, guide, *cards[:_OPEN], more or None, left_out)


def _card(results: Results, questions: pl.DataFrame, stuck: Mask) -> Html:
    records, entities = results.run.records, results.clusters.entity
    entity, probability, anchor = questions.select("entity", "set_probability", "record_a").row(0)
    members = np.flatnonzero(entities == entity)
    chances = dict(questions.select("record_b", "probability").rows())
    involved = list(dict.fromkeys([anchor, *chances, *members.tolist()]))
    shown = [anchor, *sorted(involved[1:_RECORDS], key=lambda record: entities[record] != entity)]

    outcomes = [tag("td")]
    for record in shown[1:]:
        outcome = (
            tag("span.pill.in", "linked") if entities[record] == entity else tag("span.pill", "kept apart")
        )
        chance = f" {percent(chances[record])}" if record in chances else None
        if chance and stuck[[anchor, record]].any():
            chance = " chains disagree"
        outcomes.append(tag("td", outcome, chance and tag("b", chance)))
    fields = _most_telling(records.fields, shown)
    grid = tag(
        "table.records",
        tag("thead", tag("tr", tag("td"), *(heading(records, record) for record in shown))),
        tag("tbody", *(_row(records, field, shown) for field in fields)),
        tag("tfoot", tag("tr", tag("th", "Same individual?"), *outcomes)),
        style=f"--records: {len(shown)}",
    )
    hidden = ((len(involved) - len(shown), "more record"), (len(records.fields) - len(fields), "more field"))
    left_out = " and ".join(counted(count, noun) for count, noun in hidden if count)
    claim = "has no match" if len(members) == 1 else "is exactly right"
    about = f" {counted(len(members), 'record')}, {percent(probability)} sure that it {claim}"
    return tag(
        "article",
        tag("h3", f"Entity {entity}", tag("span.quiet", about)),
        tag("div.scroll", grid),
        left_out and tag("small", f"Not shown: {left_out}."),
    )


def _most_telling(fields: tuple[Field, ...], shown: list[int]) -> list[Field]:
    """As many fields as fit, in their own order. Those that differ are the last to go."""
    agree = [len(set(field.codes[shown].tolist()) - {MISSING}) < 2 for field in fields]
    return [fields[index] for index in sorted(np.argsort(agree, kind="stable")[:_FIELDS])]


def _row(records: Records, field: Field, shown: list[int]) -> Html:
    texts = review.typed(records, field, shown).fill_null("").to_list()
    return tag(
        "tr", tag("th", clip(field.name, 40)), *compared(texts, field.codes[shown].tolist(), _CHARACTERS)
    )
