"""The model's own view of a result, against plain computations from the draws."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import all_labels, distinct, doubtful, groups, links, with_draws
from example import linked
from smered_rs.core.run import UNREACHED


def allowing(post, rows=()):
    """`post` as if planting had found these missed links."""
    unreached = pl.DataFrame(list(rows), UNREACHED, orient="row")
    return sm.Posterior(replace(post._run, fit=replace(post._run.fit, unreached=unreached)))


def figures(table):
    return dict(table.select("quantity", "estimate").rows())


def test_each_draw_stands_in_for_the_truth():
    post = allowing(doubtful())
    made, drawn = links(post.clusters()["entity"]), [links(labels) for labels in all_labels(post)]
    precision = [len(made & true) / len(made) for true in drawn]
    table = post.quality()
    assert table.columns == ["quantity", "estimate", "lower", "upper", "basis"]
    assert figures(table) == pytest.approx(
        {
            "precision": np.mean(precision),
            "recall": np.mean([len(made & true) / len(true) for true in drawn]),
            "f1": np.mean([2 * len(made & true) / (len(made) + len(true)) for true in drawn]),
            "individuals": post.n_entities().mean(),
        }
    )
    assert table.row(0)[2:4] == pytest.approx(np.quantile(precision, [0.05, 0.95]))
    assert set(table["basis"]) == {"model"}


@pytest.mark.parametrize("by", ["source", "colour"])
def test_a_link_counts_half_to_each_of_its_records_subgroups(by):
    post = allowing(doubtful())
    cells, made = post.map(lambda table: table[by].to_list(), 1)[0], links(post.clusters()["entity"])
    entity = post.clusters()["entity"].to_list()
    for record in [record for record, cell in enumerate(cells) if cell is None]:
        typed = post._run.records.cells(by).filter(pl.Series(entity) == entity[record]).drop_nulls().to_list()
        cells[record] = max(typed, key=typed.count, default=None)
    table = post.quality(by=by)
    assert table[by].unique(maintain_order=True).to_list() == sorted(set(cells), key=lambda c: (c is None, c))
    for (value,), part in table.partition_by(by, as_dict=True).items():

        def ends(pairs, value=value):
            return sum(cells[record] == value for pair in pairs for record in pair)

        right = np.mean([ends(made & links(labels)) for labels in all_labels(post)])
        held = [
            len({a for a, cell in zip(labels, cells, strict=True) if cell == value})
            for labels in all_labels(post)
        ]
        assert figures(part)["precision"] == pytest.approx(right / ends(made) if ends(made) else 1)
        assert figures(part)["individuals"] == pytest.approx(np.mean(held))


def test_an_unusable_subgroup_is_refused():
    with pytest.raises(sm.InputError, match="no column 'nowhere'"):
        doubtful().quality(by="nowhere")
    with pytest.raises(sm.InputError, match="up to 1,000 values"):
        distinct(1001).quality(by="code")


def test_counts_allow_for_the_links_that_the_search_missed():
    plain = allowing(doubtful())
    post = allowing(plain, [([0, 1], 5.0), ([0], -5.0), ([1], -5.0)])
    assert np.array_equal(post.n_entities(), plain.n_entities())
    assert figures(post.quality())["individuals"] == pytest.approx(plain.n_entities().mean() - 5, abs=0.3)
    assert figures(post.quality())["recall"] < figures(plain.quality())["recall"]
    moved = dict(
        zip(post.patterns()["pattern"], post.patterns()["mean"] - plain.patterns()["mean"], strict=True)
    )
    assert (moved["a+b"], moved["a"], moved["c"]) == pytest.approx((5, -5, 0), abs=0.3)
    sizes = [each.population_size().row(0, named=True) for each in (post, plain)]
    assert sizes[0]["observed"] == pytest.approx(sizes[1]["observed"] - 5, abs=0.3)
    assert sizes[0]["estimate"] < sizes[1]["estimate"] - 5


def test_confidence_is_the_chance_of_being_with_the_rest_or_alone():
    post, expected = doubtful(), {}
    for members in groups(post.clusters()["entity"]):
        for record in members:
            others = [other for other in members if other != record]
            expected[record] = np.mean(
                [
                    2 * np.sum(labels[others] == labels[record]) >= len(others)
                    if others
                    else np.sum(labels == labels[record]) == 1
                    for labels in all_labels(post)
                ]
            )
    table = post.confidence()
    assert table.columns == [*post.clusters().columns, "stuck"]
    assert table["probability"].to_list() == pytest.approx([expected[record] for record in range(100)])
    assert (table["probability"] >= post.clusters()["probability"]).all()


def test_one_doubtful_record_lowers_only_its_own_confidence():
    post = with_draws(distinct(8), [[[0] * 8, [0] * 8, [0] * 7 + [1]]])
    assert post.clusters()["probability"].to_list() == pytest.approx([2 / 3] * 8)
    assert post.confidence()["probability"].to_list() == pytest.approx([1] * 7 + [2 / 3])


def test_a_pair_on_which_the_chains_are_stuck_is_marked(tmp_path):
    post = with_draws(distinct(4), [[[0, 0, 2, 2], [0, 0, 2, 3]] * 4, [[0, 1, 2, 2], [0, 1, 2, 3]] * 4])
    assert post.pairs(stuck=True).rows() == [(0, 1, 0.5, True), (2, 3, 0.5, False)]
    assert post.confidence()["stuck"].to_list() == [True, True, False, False]
    post.report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("chains disagree") == 1


def test_pairs_can_carry_ids():
    post = linked()
    pairs, records = post.pairs(ids=True), post.clusters()
    assert pairs.select(post.pairs().columns).equals(post.pairs())
    for side in "ab":
        assert (
            pairs.select(f"source_{side}", f"id_{side}").rows()
            == records[pairs[f"record_{side}"]].select("source", "id").rows()
        )
    assert (
        doubtful().pairs(ids=True)["id_b"].to_list()
        == doubtful().clusters()["row"][doubtful().pairs()["record_b"]].to_list()
    )
