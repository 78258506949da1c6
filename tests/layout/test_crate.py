"""The crate's modules lie in layers, as docs/development.md lists them."""

import re
from collections import Counter
from pathlib import Path
from typing import get_args

import pytest

from smered_rs.core.fields import Comparison
from smered_rs.engine import crate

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
    "small",
    "chain",
    "estimate",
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


def without_tests(folder):
    """The code of each file, without its comments and its strings."""
    paths = (path for path in (SOURCE / folder).rglob("*.rs") if "tests" not in (*path.parts, path.stem))
    texts = {
        path: path.read_text(encoding="utf-8").partition("#[cfg(test)]\nmod tests {")[0] for path in paths
    }
    return {
        path: re.sub(r'//[^\n]*|"(?:[^"\\]|\\.)*"', "", text, flags=re.DOTALL) for path, text in texts.items()
    }


def test_no_source_file_is_over_450_lines():
    paths = [*SOURCE.rglob("*.rs"), *(SOURCE.parent / "python").rglob("*.py")]
    assert [path for path in paths if len(path.read_text(encoding="utf-8").splitlines()) > 450] == []


@pytest.mark.parametrize("layer", ["model", "chain", "moves", "small", "estimate", "run"])
def test_every_number_has_a_name(layer):
    for path, text in without_tests(layer).items():
        code = re.sub(r"\b(const|static) [A-Z_]+:.*?=.*?;\n", "", text, flags=re.DOTALL)
        numbers = re.findall(r"(?:(?<![\w.])|(?<=\.\.))\d[\d_]*(?:\.\d+)?(?:e-?\d+)?", code)
        assert {float(number) for number in numbers} <= {0, 1, 2}, path


def test_no_two_types_share_a_name():
    """Those that Python sees are named after what they wrap."""
    texts = (text for path, text in without_tests(".").items() if path.parent.name != "python")
    names = Counter(
        re.findall(r"^(?:pub\S* )?(?:struct|enum|trait|type) (\w+)", "".join(texts), re.MULTILINE)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_parts_of_the_model_are_private():
    text = (SOURCE / "model" / "mod.rs").read_text(encoding="utf-8")
    assert re.findall(r"^pub\S* mod (\w+)", text, re.MULTILINE) == ["tests"]
    assert not re.search(r"^pub use .*(Term|Structure)", text, re.MULTILINE)


def test_python_knows_the_comparisons_that_the_crate_has():
    assert {name for part in get_args(Comparison) for name in get_args(part)} == set(crate.COMPARISONS)
