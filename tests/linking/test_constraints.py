import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from people import link, people

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = people(800).sort("who", maintain_order=True)
TRIPLE = TABLE.with_row_index().filter(pl.len().over("who") == 3)["index"].to_list()[:3]
STRANGERS = (0, TABLE.height - 1)


def linked(clusters, a, b):
    return clusters["entity"][a] == clusters["entity"][b]


@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_constraints_hold_in_every_draw_and_every_estimate(model, later):
    a, b, c = TRIPLE
    free, decided = link(TABLE, model=model), {"must_link": [STRANGERS], "cannot_link": [(a, b)]}
    post = free.add(**decided) if later else link(TABLE, model=model, **decided)
    assert free.match_probability(a, b, c) > 0.9
    assert (post.match_probability(*STRANGERS), post.match_probability(a, b)) == (1, 0)
    # The third record must now choose between the two.
    assert post.match_probability(a, c) + post.match_probability(b, c) == pytest.approx(1, abs=0.05)
    for clusters in (post.clusters(), post.clusters("mms"), post.clusters(min_probability=1)):
        assert linked(clusters, *STRANGERS)
        assert not linked(clusters, a, b)


def test_records_may_be_named_by_source_and_id_or_in_a_table():
    table = TABLE.head(50).with_columns(id=pl.format("p{}", pl.int_range(50)))
    ways = [
        [(("a", "p3"), ("a", "p40"))],
        pl.DataFrame({"record_a": [3], "record_b": [40]}),
        np.array([[40, 3]]),
    ]
    for must_link in ways:
        assert link({"a": table}, id_column="id", must_link=must_link).match_probability(3, 40) == 1


SMALL = {"a": pl.DataFrame({"who": 0, "x": ["p", "q", None]}), "b": pl.DataFrame({"who": 0, "x": ["p", "q"]})}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"must_link": [(0, 3), (3, 4)], "cannot_link": [(0, 4)]},
            "record 0 .* record 4 .* through record 3 .*cannot_link",
        ),
        ({"must_link": [(0, 3), (1, 3)], "duplicates": False}, "record 0 .* record 1 .*`duplicates`"),
        ({"must_link": [(0, 4)], "block_on": "x"}, "record 0 .* record 4 .*blocking column 'x'"),
        ({"must_link": [(2, 3)], "block_on": "x"}, "record 2 .* record 3 .*blocking column 'x'"),
        ({"cannot_link": [(1, 1)]}, "record 1 .* itself"),
        ({"must_link": [(0, 9)]}, "no record 9"),
        ({"must_link": (0, 1)}, "pairs"),
    ],
)
def test_contradictions_name_the_records(arguments, message):
    with pytest.raises(sm.InputError, match=message):
        link(SMALL, **arguments)


def test_a_later_constraint_may_not_contradict_an_earlier_one():
    with pytest.raises(sm.InputError, match=r"record 0 .* record 3"):
        link(SMALL, must_link=[(0, 3)]).add(cannot_link=[(3, 0)])
