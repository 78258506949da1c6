"""The sampler, `explain`, `lookup` and `entities` score through one fitted model."""

import json
import math
from functools import cache

import numpy as np
import polars as pl
import pytest

from catalogues import products
from drawn import quiet_link
from people import link, people
from smered_rs.core.records import MISSING
from smered_rs.engine import bridge, crate

NO_RULES = 0, 0, np.empty(0)
BRIEF = {"draws": 10, "thin": 2}


@cache
def linked(name):
    if name == "things":
        return quiet_link(products(250), **BRIEF)
    return link(people(1500, households=0.3), model=name, **BRIEF)


def explained(post, a, b):
    return post.explain(a, b).filter(pl.col("field") != "<prior>")["log_ratio"].sum()


def looked_up(scorer, a, b):
    """The log odds of `b` for `a` against nobody, in an index of `a` alone. None if it is not offered."""
    pool, records = crate.Threads(1), scorer._records
    variants = json.dumps([bridge.variants(field, scorer._run.settings) for field in records.fields])
    table = scorer.loaded.table.subset(np.array([a], np.uint32), pool)
    index = crate.Lookup(table, scorer._model, variants, np.zeros(1, np.uint32), NO_RULES, pool)
    row = np.array([*(field.codes[b] for field in records.fields), records.source[b]], np.uint32)
    asked = row, [[] for _ in records.fields], np.array([MISSING], np.uint32), NO_RULES
    _, individuals, chances, _ = index.answer(asked, 1, False, pool)
    found = dict(zip(individuals.tolist(), chances, strict=True))
    return math.log(found[0] / found[MISSING]) if 0 in found else None


@pytest.mark.parametrize("name", ["adaptive", "things", "paper"])
def test_a_thousand_pairs_have_one_evidence(name):
    post = linked(name)
    scorer = post._results.scorer
    pairs = np.random.default_rng(0).permutation(scorer.look_alikes())[:1000]
    _, sampled = scorer.compare(pairs)
    assert len(pairs) == 1000
    assert [explained(post, a, b) for a, b in pairs.tolist()] == pytest.approx(sampled, abs=1e-6)
    found = np.array([looked_up(scorer, a, b) for a, b in pairs.tolist()], float)
    assert not np.isnan(found[sampled > 0]).any()
    assert found[~np.isnan(found)] == pytest.approx(sampled[~np.isnan(found)], abs=1e-4)


def test_a_small_change_leaves_the_evidence_of_old_pairs():
    table = people(1500, households=0.3)
    before = link(table[:-60], **BRIEF)
    after = before.add({"source_0": table[-60:]})
    for a, b in before.pairs(0.05).sample(200, seed=0).select("record_a", "record_b").rows():
        assert explained(after, a, b) == pytest.approx(explained(before, a, b), abs=0.02)


def test_a_value_that_fills_a_later_batch_is_not_taken_for_a_rare_one():
    before = linked("adaptive")
    batch = people(150, copies=(1,), seed=5).with_columns(pl.col("who") + 10_000, town=pl.lit("newtown"))
    after = before.add({"source_0": batch})
    last = len(after.clusters()) - 1
    assert after.explain(last - 1, last).filter(field="town")["log_ratio"].item() < 4
    assert after.clusters()["entity"].tail(150).n_unique() == 150


def test_copies_of_a_row_do_not_outvote_the_others():
    table = people(800, copies=(1, 2, 3, 3))
    own = {
        "who": -1,
        "given": "wilhelmina",
        "sex": "f",
        "family": "oyelaran",
        "town": "ely",
        "code": "77z001",
    }
    copied = [own | {"born": "1961-03-09"}] * 200
    others = [own | {"born": "1961-03-08"} | {gap: None} for gap in ("sex", "town", "code")]
    post = link(pl.concat([pl.DataFrame(copied + others).select(table.columns), table]), **BRIEF)
    assert post.clusters()["entity"].head(203).n_unique() == 1
    assert post.entities()["born"][0] == "1961-03-08"
    assert post.distortions()["born"][0] > 0.5


def test_a_title_in_other_words_is_distorted_and_one_in_another_order_is_not():
    titles = [
        "Quillon 7731X Steam Kettle",
        "Steam Kettle Quillon 7731X",
        "Quillon 7731X Steam Kettle (boxed set)",
    ]
    shop = products()[0].select(pl.nth(0, 1))
    table = pl.concat([pl.DataFrame([[-1] * 3, titles], shop.schema), shop])
    post = quiet_link(table, **BRIEF)
    assert post.clusters()["entity"].head(3).n_unique() == 1
    plain, reordered, other = post.distortions()[shop.columns[1]].head(3)
    assert plain == pytest.approx(reordered)
    assert plain < 0.5 < other
