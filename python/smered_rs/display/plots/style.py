"""What the figures have in common. The colours stay apart for colour-blind readers."""

from __future__ import annotations

from typing import Final

BLUE: Final = "#0072b2"
ORANGE: Final = "#d55e00"
AMBER: Final = "#e6b422"
GREEN: Final = "#009e73"
GREY: Final = "#666666"


def plain(text: object, most: int = 28) -> str:
    """A user's text as a short label, which Matplotlib will not read as mathematics."""
    line = " ".join(str(text).split())
    return (line if len(line) <= most else line[: most - 1] + "…").replace("$", r"\$")
