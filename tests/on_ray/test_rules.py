"""The rules and each source's own ids, on the cluster."""

import polars as pl
import pytest

import hospital
import smered_rs as sm
from drawn import all_labels

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

OPTIONS = {"id_column": hospital.IDS, "identifiers": "national_id", "draws": 10}


def test_the_rules_hold_in_every_draw(link):
    tables = {
        name: table.with_columns(
            zone=pl.col("true_id") % 5,
            ward=pl.int_range(pl.len()) % 2,
            left=pl.col("updated_at").dt.offset_by("1mo"),
        ).with_columns(pl.when(pl.col(own).is_null()).then(pl.col("ward", "left")))
        for (name, table), own in zip(hospital.sources().items(), ("national_id", "ssn"), strict=True)
    }
    tables = {
        name: table.with_columns(seen=pl.when(pl.col("left").is_not_null()).then("updated_at"))
        for name, table in tables.items()
    }
    rules = {
        "must_agree": "ward",
        "in_order": [("seen", "left")],
        "ignore": ["true_id", "ward", "seen", "left"],
    }
    post = link(tables, block_on="zone", **OPTIONS | rules)
    assert post.summary()["rules"]["must_agree"] == ["ward"]
    assert post.scan_clusters().collect().equals(post.clusters())
    records = post._run.records
    table = records.table.select(
        "ward", "seen", "left", id=records.cells("national_id").str.replace_all("-", "")
    )
    for labels in [*all_labels(post), post.clusters()["entity"]]:
        own = table.with_columns(entity=pl.Series(labels))
        assert (
            own.drop_nulls("id").select("entity", "id").unique().height == table["id"].drop_nulls().n_unique()
        )
        is_sound = (
            pl.col("id", "ward").drop_nulls().n_unique() <= 1,
            pl.col("seen").max() <= pl.col("left").min(),
        )
        assert all(column.all() for column in own.group_by("entity").agg(*is_sound).drop("entity"))
    assert post.lookup({"mrn": "M4"})["probability"][0] == 1


def test_an_identifier_across_blocks_names_the_records(link):
    with pytest.raises(sm.InputError, match=r"joins record \d+ \(id .* blocking column 'postcode'"):
        link(hospital.sources(), block_on="postcode", **OPTIONS)
