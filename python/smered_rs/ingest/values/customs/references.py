"""Dates and references around a name, as on a bank's statement. They belong to the row, and not to the name.

A product's code looks much the same, and so does a meeting's date. So two signs are needed.
"""

from __future__ import annotations

from typing import Final

import polars as pl

from smered_rs.ingest.values.customs.custom import Custom, Survey

_MONTH: Final = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_SHAPES: Final = {
    "dates": r"\b(?:[0-9]{4}-[0-9]{2}-[0-9]{2}t?|[0-3]?[0-9][-./][0-3]?[0-9][-./][0-9]{2,4}\b"
    r"|[0-3]?[0-9]/[0-3]?[0-9]\b|[0-3][0-9][-.][0-3][0-9]\b"
    rf"|[0-3]?[0-9][- ]?{_MONTH}(?:[- ]?[0-9]{{2}}(?:[0-9]{{2}})?)?\b|{_MONTH} [0-3]?[0-9]\b)"
    r"|\b[0-2]?[0-9]:[0-5][0-9](?::[0-5][0-9])?\b",
    "references": r"\b(?:[a-z]*[0-9][a-z]*){3,}\b|\b[a-z]{2,}[0-9][a-z0-9]{3,}\b|\b[0-9]+[a-z][a-z0-9]{4,}\b",
}
_OF_PAYMENTS: Final = (
    r"\b(?:e?ref|reference|txn|trx|auth|pos|card|karte|carte|tarjeta|cartao|sepa|debit|purchase|payment|pago"
    r"|paiement|pagamento|compra|achat|betaling)\b|\*"
)
_HEADERS: Final = (
    "descriptor narrative memo payee merchant statement transaction buchung verwendungszweck libelle "
    "concepto causale historico mededeling"
)
_PRESENT: Final = 0.1
"""A shape counts if this share of the cells have it."""
_NAMES_RECUR: Final = 0.3
_CELLS_RECUR: Final = 0.1
"""Without their shapes, at least the first share of the cells recur. With them, at most the second does."""
_VARIED: Final = {"dates": 0.02, "references": 0.5}
"""A shape has at least so many spellings for each cell with it. Sizes and model years have fewer."""


def find(survey: Survey) -> list[str] | None:
    if survey.about.form != "words" or survey.about.role not in (
        None,
        "description",
        "organisation",
        "title",
    ):
        return None
    shapes, rest = [], survey.sample.unique()
    for shape, pattern in _SHAPES.items():
        having, spellings = int(rest.str.contains(pattern).sum()), rest.str.extract_all(pattern).explode()
        if having >= max(_PRESENT * len(rest), 1) and spellings.n_unique() >= _VARIED[shape] * having:
            shapes.append(shape)
            rest = rest.str.replace_all(pattern, " ")
    is_of_payments = survey.share(_OF_PAYMENTS) >= _PRESENT
    is_of_payments |= any(word in survey.header.lower() for word in _HEADERS.split())
    if not shapes or len(shapes) + is_of_payments < 2:
        return None
    pattern = "|".join(_SHAPES[shape] for shape in shapes)
    counts = survey.counts[survey.values.str.contains(f"(?i){pattern}").fill_null(False).to_numpy()]
    names = undo(survey.sample.unique(), shapes)
    is_unique = counts[counts > 1].sum() <= _CELLS_RECUR * counts.sum()
    return shapes if is_unique and names.is_duplicated().sum() >= _NAMES_RECUR * len(names) else None


def undo(text: pl.Series, shapes: list[str]) -> pl.Series:
    rest = text
    for shape in shapes:
        rest = rest.str.replace_all(_SHAPES[shape], " ")
    rest = rest.str.replace_all(r"[\p{P}\p{S} ]+", " ").str.strip_chars(" ")
    return rest.zip_with(rest.str.contains(r"\p{L}").fill_null(False), text)


CUSTOM: Final = Custom("references", "the dates and references around a name are left out", find, undo)
