"""What answers have taught, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Final

from smered_rs.display.html.markup import counted
from smered_rs.ingest.names import quoted

_NOTABLE: Final = 0.75
"""A weight of this size changes the odds between agreeing and differing about fourfold."""
_TRUSTED: Final = (0.8, 1.25)
_OF_SIGNS: Final = {
    "one source": (
        "Two records of one source are one individual more often than was thought.",
        "Two records of one source are one individual less often than was thought.",
    ),
    "text": ("The text as a whole counts for more than was thought.", ""),
    "margin": ("Being each other's nearest in text counts for more than was thought.", ""),
    "conflict": (
        "Codes that conflict matter less than was thought.",
        "Codes that conflict matter more than was thought.",
    ),
}
"""What a notable weight says, if it is above zero and if it is below."""


def sentences(model: Mapping[str, Any], own_answers: int) -> list[str]:
    """`model` is that of the settings. Empty if it was never taught."""
    answers, correction = model.get("answers_before", 0) + own_answers, model.get("correction")
    if not correction:
        unchanged = "gave no reason to change the model. It learns only from several of both yes and no."
        return [f"{counted(answers, 'answer')} {unchanged}"] if answers else []
    found, weights = [], {name: each["nearest"] for name, each in correction["fields"].items()}
    for sign, word in ((1, "more"), (-1, "less")):
        names = sorted(
            (name for name in weights if sign * weights[name] >= _NOTABLE),
            key=lambda name: -abs(weights[name]),
        )
        if names:
            found.append(
                f"{quoted(names)} {'count' if len(names) > 1 else 'counts'} for {word} than was thought."
            )
    for name, words in _OF_SIGNS.items():
        if abs(weight := correction["signs"][name]["nearest"]) >= _NOTABLE and words[weight < 0]:
            found.append(words[weight < 0])
    if not _TRUSTED[0] <= (trust := correction["trust"]) <= _TRUSTED[1]:
        fault = "too sure" if trust < 1 else "too doubtful"
        found.append(f"The model was {fault}, so its own evidence now counts {trust:.2f} times.")
    return [
        f"From {counted(answers, 'answer')}:",
        *(found or ["The line between a link and none has moved."]),
    ]
