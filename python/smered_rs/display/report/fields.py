"""What the run learned about each field."""

from __future__ import annotations

from typing import Final

import numpy as np
import polars as pl

from smered_rs.core.fields import Field
from smered_rs.core.run import Run
from smered_rs.display import lessons
from smered_rs.display.html.markup import Html, bullets, clip, counted, join, percent, table, tag
from smered_rs.display.report import charts

_NOTES: Final = 40


def section(run: Run) -> Html:
    rates = run.fit.rates.select("field", "level", "given", mean=pl.col("draws").list.mean())
    title, reading = "Recorded rightly", "how often a record holds the individual's true value"
    if run.settings.model["name"] == "paper":
        key = charts.legend(("same", "true value"), ("far", "distorted"))
    else:
        key = charts.legend(("same", "true value"), ("near", "nearly, as with a typo"), ("far", "unrelated"))
    rows = [_row(run, field, rates.filter(pl.col("field") == field.name)) for field in run.records.fields]
    return tag(
        "section",
        tag("h2", "What each field tells"),
        tag("p", f"A field helps most when strangers seldom share a value. The bar shows {reading}."),
        tag("div.fields", table(["Field", "Filled in", "Strangers agree", title], rows, numeric=[1, 2]), key),
        _learned(run),
        _notes(run.records.notes),
    )


def _row(run: Run, field: Field, rates: pl.DataFrame) -> list[str]:
    counts = field.counts().astype(np.float64)
    filled, agreeing = counts.sum(), (counts * (counts - 1)).sum()
    strangers = f"1 in {filled * (filled - 1) / agreeing:,.0f}" if agreeing else "never"
    parent = run.fit.parents.get(field.name)
    parent = "the source" if parent == "<source>" else parent and clip(parent)
    about = [
        "identity" if run.settings.is_identity(field) else "context",
        field.kind,
        counted(int(np.count_nonzero(counts)), "value"),
    ]
    if parent:
        about.append(f"follows {parent}")
    if field.name in run.fit.personal:
        about.append("tells relatives apart")
    if field.name in run.settings.block_on:
        agreement = tag("small", "Must agree: linking was blocked on it")
    elif rates.is_empty():
        is_text = field.name in run.settings.model.get("text", ())
        agreement = tag(
            "small", "Its words count with the name's" if is_text else "Adds nothing to the others: not used"
        )
    else:
        if parent:  # the rate without a parent is that of the few records that lack it
            rates = rates.filter(pl.col("given").is_not_null())
        agreement = join(*(_rates(part, parent) for part in rates.partition_by("given", maintain_order=True)))
    name = join(tag("b", clip(field.name)), tag("small", ", ".join(about)))
    return [name, percent(filled / len(field.codes)), strangers, agreement]


def _rates(rates: pl.DataFrame, parent: str | None) -> Html:
    means: dict[str | None, float] = dict(rates.select("level", "mean").rows())
    far = means.get("miss", means.get(None, 0.0))
    same = means.get("hit", 1 - far)
    shares = charts.bar(("same", same), ("near", round(1 - same - far, 4)), ("far", far))
    case = parent and rates["given"][0].replace("parent", f"when {parent}")
    return join(case and tag("small", case), tag("div.rate", shares, percent(same)))


def _learned(run: Run) -> Html | None:
    found = lessons.sentences(run.settings.model, run.fit.answers.height)
    return join(tag("h3", "Learned from answers"), tag("p", " ".join(found))) if found else None


def _notes(notes: tuple[str, ...]) -> Html | None:
    if not notes:
        return None
    listed = [clip(note, 500) for note in notes[:_NOTES]]
    if len(notes) > _NOTES:
        listed.append(f"Not shown: {counted(len(notes) - _NOTES, 'more note')}. print(post) has them all.")
    return join(tag("h3", "Noticed while reading"), bullets(listed))
