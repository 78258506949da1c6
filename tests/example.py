"""The example that ships with the project."""

from functools import cache
from pathlib import Path

from drawn import quiet_link

FOLDER = Path(__file__).parent.parent / "examples"
FILES = [str(FOLDER / f"{name}.csv") for name in ("register", "survey", "clinic")]
RECORDS = 535


@cache
def linked():
    return quiet_link(FILES, id_column="id", ignore=["exercise", "pulse", "true_id"])
