"""Whether a result can be relied on. Every run is judged, so each check is cheap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final, Literal

from smered_rs.analysis.results import Results
from smered_rs.analysis.trust import doubt, false_links, missing_links
from smered_rs.analysis.trust.expected import Links
from smered_rs.analysis.trust.links import LinkSample
from smered_rs.analysis.trust.reason import Reason

HEADLINES: Final = {
    "good": "The checks found nothing wrong.",
    "check": "Look into this result before you rely on it.",
    "poor": "Many of these links are likely to be wrong or missing.",
}


@dataclass(frozen=True)
class Verdict:
    """What the checks of a run found. They use no labels, so "good" is no proof: an audit is."""

    level: Literal["good", "check", "poor"]
    reasons: list[str]
    """What is wrong, the worst first, each with what to do. Empty if the level is "good"."""

    def __str__(self) -> str:
        return "\n".join([f"{self.level}: {HEADLINES[self.level]}", *(f"- {each}" for each in self.reasons)])


def judge(results: Results, links: Links) -> Verdict:
    found = [
        *map(Reason._make, results.run.alarms),
        *doubt.reasons(results, links),
        *false_links.reasons(results, LinkSample.of(results)),
        *missing_links.reasons(results),
    ]
    found.sort(key=lambda reason: reason.level != "poor")
    return Verdict(found[0].level if found else "good", [reason.text for reason in found])
