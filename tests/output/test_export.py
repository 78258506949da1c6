import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from drawn import quiet_link
from example import FILES, linked


def test_write_gives_the_clusters(tmp_path):
    linked().write(tmp_path / "out.parquet")
    assert_frame_equal(pl.read_parquet(tmp_path / "out.parquet"), linked().clusters())


def test_input_columns_follow_their_records_and_keep_leading_zeros(tmp_path):
    chosen = linked().clusters().filter(source="survey").reverse()
    linked().write(tmp_path / "out.csv", chosen, inputs=True)
    survey = pl.read_csv(FILES[1], infer_schema=False).reverse()
    written = pl.read_csv(tmp_path / "out.csv", infer_schema=False)
    assert_frame_equal(written.select(survey.columns), survey)
    assert "input_id" not in written.columns


def test_input_columns_named_like_ours_are_kept_apart(tmp_path):
    table = pl.DataFrame({"entity": ["x", "x", "y"], "Source": ["p", "p", "q"], "record": ["1", "2", "3"]})
    quiet_link(table, ignore=[], id_column="record").write(tmp_path / "out.parquet", inputs=True)
    written = pl.read_parquet(tmp_path / "out.parquet")
    assert written.select(entity="input_entity", Source="input_Source", record="input_record").equals(table)
    assert written.width == 8


def test_inputs_need_a_table_of_records(tmp_path):
    with pytest.raises(sm.InputError, match="`record` column"):
        linked().write(tmp_path / "out.csv", linked().patterns(), inputs=True)
