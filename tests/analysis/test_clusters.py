from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import distinct, doubtful, doubtful_sources, frequencies, groups, quiet_link, with_draws
from smered_rs.analysis.entity_ids import inherit
from smered_rs.core.result_columns import input_names
from smered_rs.core.run import Lineage


@pytest.mark.parametrize("method", ["binder", "mms"])
@pytest.mark.parametrize("least", [0, 0.6, 1])
def test_probability_is_that_of_the_set_shown(method, least):
    table, expected = doubtful().clusters(method, least), frequencies(doubtful(), groups)
    assert table.columns == ["record", "source", "row", "entity", "probability"]
    for members in groups(table["entity"]):
        assert table["probability"].gather(members).to_list() == [expected.get(members, 0)] * len(members)
    whole = groups(doubtful().clusters(method)["entity"])
    kept = [members for members in whole if len(members) > 1 and expected.get(members, 0) >= least]
    assert [members for members in groups(table["entity"]) if len(members) > 1] == kept


def test_mms_links_exactly_the_shared_sets():
    shared = doubtful().most_probable_sets().filter("shared")["records"].to_list()
    linked = {members for members in groups(doubtful().clusters("mms")["entity"]) if len(members) > 1}
    assert linked == {tuple(members) for members in shared if len(members) > 1}


def test_unlinked_records_stay_with_their_must_link_group():
    draws = [[0, 0, 0, 0, 1, 2], [0, 0, 0, 0, 1, 2], [0, 0, 0, 1, 2, 3]]
    draws += [[0, 0, 0, 1, 0, 2], [0, 0, 0, 1, 2, 0]]
    post = with_draws(distinct(6, must_link=[(2, 1), (0, 2)]), [draws])
    for table in (post.clusters("mms"), post.clusters(min_probability=0.9)):
        assert groups(table["entity"]) == [(0, 1, 2), (3,), (4,), (5,)]
        assert table["probability"].to_list() == [0.2, 0.2, 0.2, 0.6, 0.8, 0.8]


def clusters_of_codes(codes, draws, **options):
    sources = {
        name: pl.DataFrame({"true_id": 0, "code": list(own)}) for name, own in zip("abc", codes, strict=True)
    }
    post = quiet_link(sources, model="paper", draws=4, warmup=2, **{"duplicates": False} | options)
    return with_draws(post, [draws]).clusters()


def test_a_link_that_an_identical_row_could_as_well_have_is_not_made_by_the_luck_of_the_draws():
    draws = [[0, 1, 2, 0, 0]] * 3 + [[0, 1, 2, 1, 1], [0, 1, 2, 3, 3]]
    tied = clusters_of_codes(["xxz", "x", "x"], draws)
    assert groups(tied["entity"]) == [(0,), (1,), (2,), (3, 4)]
    assert tied["probability"].to_list() == [0.4, 0.8, 1, 0.2, 0.2]
    for first, options in (("xyz", {}), ("xxz", {"duplicates": ["a"]}), ("xxz", {"cannot_link": [(1, 2)]})):
        told_apart = clusters_of_codes([first, "x", "x"], draws, **options)
        assert groups(told_apart["entity"]) == [(0, 3, 4), (1,), (2,)]


@pytest.mark.parametrize("times", [1, 2, 3])
def test_the_first_of_two_identical_rows_takes_a_link_that_one_of_them_always_has(times):
    draws = [[0, 1, 2, 0, 0]] * times + [[0, 1, 2, 1, 1]] * (4 - times)
    tied = clusters_of_codes(["xxz", "x", "x"], draws)
    assert groups(tied["entity"]) == [(0, 3, 4), (1,), (2,)]
    assert tied["probability"][0] == times / 4
    draws = [[0, 1, 0, 1, 0]] * times + [[0, 1, 1, 0, 1]] * (4 - times)
    assert groups(clusters_of_codes(["xx", "xx", "x"], draws)["entity"]) == [(0, 2, 4), (1, 3)]


def test_ids_follow_first_appearance_and_last_across_methods():
    default = doubtful().clusters()["entity"]
    assert default.unique(maintain_order=True).to_list() == list(range(default.n_unique()))
    other = doubtful().clusters("mms", 0.5)["entity"]
    same = [members[0] for members in set(groups(default)) & set(groups(other))]
    assert same
    assert other.gather(same).to_list() == default.gather(same).to_list()


def plain_inheritance(clusters, old, fresh):
    overlap = Counter((old[r], members) for members in clusters for r in members if r < len(old))
    heirs = {entity: max(clusters, key=lambda members, e=entity: overlap[e, members]) for entity in set(old)}
    ids = {}
    for members in clusters:
        offers = sorted(entity for entity, heir in heirs.items() if heir == members)
        ids[members] = max(offers, key=lambda entity, m=members: overlap[entity, m], default=fresh)
        fresh += not offers
    return [entity for _, entity in sorted((r, entity) for members, entity in ids.items() for r in members)]


def test_inheritance_follows_the_stated_rule():
    rng = np.random.default_rng(0)
    for _ in range(300):
        old = rng.integers(0, 9, 14).astype(np.uint32)
        now = np.append(np.where(rng.random(14) < 0.25, rng.integers(0, 12, 14), old), rng.integers(0, 14, 4))
        leaders = np.argmax(now[:, None] == now, axis=1).astype(np.uint32)
        assert inherit(leaders, Lineage(old, 11)).tolist() == plain_inheritance(groups(now), old.tolist(), 11)


def test_changes_tell_what_became_of_each_id():
    old = Lineage(np.array([4, 1, 2, 2, 3, 3, 3, 0], np.uint32), next_entity=9)
    now = [0, 1, 1, 1, 2, 3, 3, 4, 4, 5]
    post = sm.Posterior(replace(with_draws(distinct(10), [[now]])._run, lineage=old))
    assert post.clusters()["entity"].to_list() == [4, 2, 2, 2, 9, 3, 3, 0, 0, 10]
    assert post.changes().rows() == [
        (0, "grew", None, 1),
        (1, "retired", 2, 1),
        (2, "merged", 1, 1),
        (9, "split", 3, 1),
        (10, "new", None, 1),
    ]
    assert post._clusters.lineage.next_entity == 11
    assert doubtful().changes().is_empty()


def test_a_retired_id_stays_used_even_if_it_was_the_highest():
    old = Lineage(np.array([0, 1], np.uint32), next_entity=2)
    post = sm.Posterior(replace(with_draws(distinct(2), [[[0, 0]]])._run, lineage=old))
    assert post._clusters.lineage.next_entity == 2


def test_input_names_move_aside_until_free():
    names = input_names(["record", "input_record", "Entity", "age"])
    assert list(names.values()) == ["input_input_record", "input_record", "input_Entity", "age"]


def test_results_survive_input_columns_with_our_names():
    renamed = {"colour": "entity", "shape": "probability", "town": "source"}
    sources = {
        name: table.rename(renamed).with_row_index("record").with_columns(row=pl.col("true_id"))
        for name, table in doubtful_sources().items()
    }
    post = quiet_link(sources, id_column="record", ignore=["true_id", "row"], model="paper", draws=10)
    assert post.clusters().columns == ["record", "source", "row", "input_record", "entity", "probability"]
    assert {"entity", "input_entity_probability", "size", "input_size"} <= set(post.entities().columns)
    assert {"source", "input_source"} <= set(post.distortions().columns)
    assert {"source_a", "input_source_a", "id_b"} <= set(post.review().columns)
    linked = post.map(lambda table: table, draws=1)[0]
    assert linked["input_row"].to_list() == linked["true_id"].to_list()
    assert linked["entity"].to_list() == post.labels(0).tolist()
