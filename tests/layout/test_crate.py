"""The crate's modules lie in layers, as docs/development.md lists them."""

import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "src"
LOWEST_FIRST = [
    "support",
    "text",
    "compare",
    "data",
    "documents",
    "partition",
    "model",
    "prior",
    "candidates",
    "moves",
    "chain",
    "summary",
    "run",
    "lookup",
    "python",
    "tests",
]


def test_every_module_is_a_folder_with_a_layer():
    assert sorted(path.name for path in SOURCE.iterdir()) == sorted([*LOWEST_FIRST, "lib.rs"])


@pytest.mark.parametrize("layer", LOWEST_FIRST)
def test_a_module_uses_only_those_below_it(layer):
    text = "".join(
        path.read_text(encoding="utf-8")
        for path in (SOURCE / layer).rglob("*.rs")
        if "tests" not in path.parts[-3:-1]
    )
    used = set(re.findall(r"\bcrate::(\w*)", text))
    assert used <= set(LOWEST_FIRST[: LOWEST_FIRST.index(layer) + 1])
