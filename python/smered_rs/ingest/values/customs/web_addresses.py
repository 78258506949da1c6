"""Web addresses. The scheme and the trimmings say nothing, and a path may be all that identifies."""

from __future__ import annotations

from collections import Counter
from typing import Final

import polars as pl

from smered_rs.ingest.values.customs.custom import Custom, Survey

_TRACKING: Final = r"([?&])(?:utm_\w+|fbclid|gclid|igsh\w*|ref\w*|source|trk\w*|si|hl|lang|locale)=[^&]*"
_FEWEST_HOSTS: Final = 5
"""A path that so many hosts have, such as "contact", is no one's own. A profile is on fewer."""


def plain(text: pl.Series) -> pl.Series:
    """The host, the path and any query that selects a page."""
    text = text.str.replace(r"^(?:[a-z]+:/+|//)?(?:(?:www[0-9]?|m|mobile)\.([^./]+\.))?", "${1}")
    text = text.str.replace("#.*", "").str.replace_all(_TRACKING, "${1}").str.replace_all("([?&])&+", "${1}")
    text = text.str.replace(r"^([^/:?]+):[0-9]+", "${1}").str.strip_chars_end("?&/. ")
    return text.str.replace(r"/(?:index|default)\.[a-z]+$", "").str.replace("/?", "?", literal=True)


def _find(survey: Survey) -> list[str] | None:
    if survey.about.cleaning != "web_address":
        return None
    hosts = Counter(address.partition("/")[2] for address in plain(survey.sample).unique())
    return sorted(path for path, count in hosts.items() if path and count >= _FEWEST_HOSTS) or None


def _undo(text: pl.Series, paths: list[str]) -> pl.Series:
    is_common = text.str.extract("^[^/]+/(.+)$").is_in(paths).fill_null(False)
    return text.str.replace("/.*", "").zip_with(is_common, text)


CUSTOM: Final = Custom(
    "common pages",
    "a page that many sites have is read as its site",
    _find,
    _undo,
    is_late=True,
    quotes_cells=True,
)
