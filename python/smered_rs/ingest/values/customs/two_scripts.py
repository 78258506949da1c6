"""Chinese characters beside Latin letters. Many names share one Latin spelling, so a value keeps both."""

from __future__ import annotations

from typing import Final

from smered_rs.ingest.values.customs.custom import Custom, Survey

HAN: Final = r"\p{Han}"
_SAMPLE: Final = 20_000


def _find(survey: Survey) -> list[str] | None:
    values = survey.values.gather_every(len(survey.values) // _SAMPLE + 1)
    return [] if survey.about.scripts == "all" and values.str.contains(HAN).any() else None


CUSTOM: Final = Custom(
    "two scripts", "Chinese characters are compared both as they are and in Latin letters", _find, None
)
