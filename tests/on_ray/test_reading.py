"""A cluster reads the very records, fields and codes that one machine does, and refuses the same input."""

import datetime as dt
import socket

import deltalake
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from drawn import quiet_link
from embeddings import embedded
from headers import AWKWARD, keywords, registers, renamed
from living.offices import DE, read
from registers import CORE, joined, two
from smered_rs.engine.ray import files

BRIEF = {"block_on": "region", "draws": 2, "warmup": 1, "thin": 1}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(files, "PIECE", 700)


def awkward(size, seed, date_format):
    random = np.random.default_rng(seed)

    def words(stem, levels):
        return pl.Series(
            [f"{stem}{chr(97 + n % 26)}{chr(97 + n // 26)}" for n in random.integers(levels, size=size)]
        )

    return pl.DataFrame(
        {
            "true_id": random.integers(size, size=size),
            "id": random.permutation(size),
            "line": np.arange(size),
            "region": np.sort(random.integers(8, size=size)),
            "name": words("Na ", 400).scatter(range(0, size, 7), "NA").scatter(range(1, size, 9), " na  AA"),
            "street": words("st", 600).scatter(range(0, size, 6), "no fixed abode"),
            "born": pl.Series(random.integers(9000, size=size), dtype=pl.Int32)
            .cast(pl.Date)
            .dt.to_string(date_format),
            "rare": pl.Series([f"{n},5" if n % 50 == 49 else None for n in range(size)]),
            "wave": random.choice(["late", "early"], size),
            "same": "x",
            "tags": [[1]] * size,
        }
    )


def assert_same_table(one, other):
    """An older Polars cannot compare columns whose headers look like patterns."""
    assert one.columns == other.columns
    numbers = {name: str(number) for number, name in enumerate(one.columns)}
    assert_frame_equal(renamed(one, numbers), renamed(other, numbers))


def assert_same_records(post, local):
    ours, theirs = post._run.records, local._run.records
    assert_same_table(ours.table, theirs.table)
    assert (ours.source_names, ours.notes, post.fields) == (theirs.source_names, theirs.notes, local.fields)
    assert np.array_equal(ours.source, theirs.source)
    assert np.array_equal(ours.row, theirs.row)
    for one, other in zip(ours.fields, theirs.fields, strict=True):
        assert (one.about, one.values.to_list()) == (other.about, other.values.to_list())
        assert np.array_equal(one.codes, other.codes)
    assert ours.lineup == theirs.lineup
    assert_same_table(pl.DataFrame(ours.derived), pl.DataFrame(theirs.derived))
    assert post._run.settings == local._run.settings


def test_sources_are_lined_up_as_on_one_machine(link):
    a, b = two((*CORE, "phone"), size=1000)
    b = b.select(
        "true_id",
        name=joined("surname", "first_name", separator=", "),
        V2="dob",
        gender=pl.col("sex").replace({"F": "0", "M": "1"}),
        mobile="phone",
        town="city",
    )
    options = BRIEF | {"block_on": "city", "equivalents": {"surname": [["Aa", "Bb"]]}}
    post, local = link([a, b], **options), quiet_link([a, b], **options)
    assert set(post.fields) == {"first_name", "surname", "dob", "sex", "city", "postcode", "phone"}
    assert_same_records(post, local)
    assert_frame_equal(post.columns().drop("why"), local.columns().drop("why"))


def test_copies_and_ambiguous_dates_are_read_as_on_one_machine(link):
    row, born = pl.int_range(pl.len()), pl.col("dob").str.to_date()
    a, b = (
        table.with_columns(
            surname=pl.when(row % 3 > 0).then("surname"),
            surname_en="surname",
            year=born.dt.year(),
            seen=pl.format("0{}/0{}/2020", row % 4 + 1, row % 5 + 5),
            paid=pl.format("{},250", row % 20 + 1),
            dob=born.dt.strftime("%d/%m/%Y"),
        )
        for table in two(size=1000)
    )
    options = BRIEF | {"block_on": "city"}
    post, local = link([a, b], **options), quiet_link([a, b], **options)
    assert set(post.fields) == {*CORE, "seen"}
    assert_same_records(post, local)


@pytest.mark.slow
def test_folders_lists_and_text_files_are_read_as_on_one_machine(link, tmp_path):
    first = awkward(2400, 1, "%d/%m/%Y")
    second = awkward(900, 2, "%m/%d/%Y").rename({"name": "Name"}).drop("rare").cast({"region": pl.Int8})
    third = awkward(200, 3, "%Y-%m-%d").drop("tags")
    (tmp_path / "first").mkdir()
    (tmp_path / "first" / "_SUCCESS").touch()
    for number, part in enumerate((first[:1500], first.clear(), first[1500:])):
        part.write_parquet(tmp_path / "first" / f"part-{number}.parquet")
    second[:800].write_parquet(tmp_path / "b1.parquet")
    second[800:].write_parquet(tmp_path / "b2.parquet")
    third.write_csv(tmp_path / "c.csv")

    halves = [tmp_path / "b1.parquet", tmp_path / "b2.parquet"]
    post = link({"a": tmp_path / "first", "b": halves, "c": tmp_path / "c.csv"}, id_column="id", **BRIEF)
    local = quiet_link({"a": first, "b": second, "c": tmp_path / "c.csv"}, id_column="id", **BRIEF)
    assert_same_records(post, local)
    notes = " ".join(post._run.records.notes)
    for sign in (
        "day first",
        "month first",
        "decimal comma",
        "filler",
        "row number",
        "one value",
        "is not in",
    ):
        assert sign in notes
    assert_frame_equal(post.scan_clusters().collect(), post.clusters())


@pytest.mark.slow
def test_a_source_column_and_columns_named_by_folders(link, tmp_path):
    table = awkward(1600, 4, "%Y-%m-%d").drop("tags").cast({"region": pl.String})
    table = table.with_columns(pl.col("region").replace({"7": None, "6": "6 b"}))
    for (region,), part in table.group_by("region"):
        name = {None: "__HIVE_DEFAULT_PARTITION__", "6 b": "6%20b"}.get(region, region)
        (tmp_path / "people" / f"region={name}").mkdir(parents=True)
        part.drop("region").write_parquet(tmp_path / "people" / f"region={name}" / "0.parquet")
    options = BRIEF | {"source_column": "wave", "model": "paper", "duplicates": ["late"]}
    post = link(tmp_path / "people", **options)
    assert_same_records(post, quiet_link({"people": table.select(pl.exclude("region"), "region")}, **options))


def spoil(column, row, value):
    table = awkward(1000, 5, "%Y-%m-%d")
    return table.with_columns(table[column].scatter(row, table[column][3] if value is ... else value))


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (spoil("id", 900, ...), {"id_column": "id"}),
        (spoil("id", 900, None), {"id_column": "id"}),
        (spoil("wave", 800, " "), {"source_column": "wave"}),
        (spoil("id", 3, ...).with_columns(born=pl.lit("01/02/1990")), {"fields": ["born", "region"]}),
        (spoil("id", 3, ...), {"block_on": "regoin"}),
        (spoil("id", 3, ...), {"must_link": [(950, 2)]}),
        (spoil("id", 3, ...), {"must_link": [(998, 999)], "cannot_link": [(999, 998)], "id_column": "id"}),
        (spoil("id", 3, ...), {"must_link": [(0, 1000)]}),
        (spoil("id", 3, ...), {"cannot_link": [(0, ("source_0", 1000))]}),
        (spoil("id", 3, ...), {"cannot_link": [(0, 1, 2)]}),
    ],
)
def test_bad_input_is_refused_in_the_same_words(link, tmp_path, table, options):
    with pytest.raises(sm.InputError) as local:
        quiet_link(table, **BRIEF | options)
    with pytest.raises(sm.InputError) as ours:
        link(table, **BRIEF | options)
    assert str(ours.value) == str(local.value)
    assert not any((tmp_path / "work").iterdir())


def test_unusable_files_are_named(link, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "mixed").mkdir()
    (tmp_path / "mixed" / "a.csv").write_text("region\n1\n")
    awkward(10, 1, "%F").write_parquet(tmp_path / "cut.parquet")
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "cut.parquet").read_bytes()[:-9])
    awkward(10, 1, "%F").clear().write_parquet(tmp_path / "none.parquet")
    for name, message in {
        "empty": "holds no Parquet file",
        "mixed": "only Parquet, but has 'a.csv'",
        "cut.parquet": "Cannot read .*cut.parquet",
        "none.parquet": "is empty",
        "absent.parquet": "does not exist",
        ".": "`workdir` lies within the source",
    }.items():
        with pytest.raises(sm.InputError, match=message):
            link(tmp_path / name, **BRIEF)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"block_on": None}, "needs `block_on`"),
        ({"workdir": None}, "needs `workdir`"),
        ({"workdir": 3}, "must be a path"),
        ({"workdir": __file__}, "Cannot use .* as `workdir`"),
        ({"address": 6379}, "`address` must be"),
        ({"address": "auto"}, "joined a Ray cluster already"),
        ({"engine": "local"}, 'need engine="ray"'),
    ],
)
def test_unusable_arguments_are_named(link, options, message):
    with pytest.raises(sm.InputError, match=message):
        link(awkward(10, 1, "%F"), **BRIEF | options)


def test_an_address_that_does_not_answer_is_refused(link):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(sm.InputError, match="No Ray cluster answers"):
            link(awkward(10, 1, "%F"), address=f"127.0.0.1:{deaf.getsockname()[1]}", **BRIEF)


def test_a_pattern_with_odd_types_is_read_and_the_result_stays_alive(link, tmp_path):
    table = awkward(600, 1, "%Y-%m-%d")
    seen = [dt.datetime(2020, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=5, minutes=45)))] * 300
    for number, part in enumerate(table.iter_slices(300)):
        pyarrow.parquet.write_table(
            part.to_arrow().append_column("seen", [seen]), tmp_path / f"part-{number}.parquet"
        )
    post = link(tmp_path / "part-*.parquet", id_column="id", **BRIEF)
    assert post._run.records.table["seen"].unique().to_list() == ["2020-01-01 00:00:00+05:45"]
    assert post.lookup(table[2])["query"][0] == 0
    assert post.update(table[:2]).remove(0).clusters()["id"].equals(table["id"][1:])


def test_a_folder_with_links_and_other_headers_is_read_as_on_one_machine(link, tmp_path):
    a, b = two(size=800)
    lake = tmp_path / "lake"
    for folder in (lake, tmp_path / "elsewhere"):
        folder.mkdir()
    a[:750].write_parquet(lake / "1.parquet")
    b.rename({"surname": "last_name", "dob": "Date of birth"}).write_parquet(
        tmp_path / "elsewhere" / "b.parquet"
    )
    a[750:].write_parquet(lake / "3.parquet")
    for name, target in {"2": "../elsewhere", "latest.parquet": "3.parquet", "gone": "nowhere"}.items():
        (lake / name).symlink_to(target)
    options = BRIEF | {"block_on": "city"}
    post = link(lake, **options)
    assert set(post.fields) == set(CORE)
    assert post._run.records.cells("surname").equals(pl.concat([a[:750], b, a[750:]])["surname"])
    assert_same_records(post, quiet_link(lake, **options))


def test_a_delta_table_has_the_rows_that_its_log_says(link, tmp_path):
    table = two(size=800)[0]
    deltalake.write_deltalake(tmp_path / "people", table.to_arrow(), partition_by="sex")
    deltalake.DeltaTable(tmp_path / "people").delete("true_id < 100")
    options = BRIEF | {"block_on": "city"}
    post = link(tmp_path / "people", **options)
    assert sorted(post._run.records.table["true_id"]) == sorted(
        each for each in table["true_id"] if each >= 100
    )
    assert_same_records(post, quiet_link(tmp_path / "people", **options))


@pytest.mark.parametrize("columns", [("key", "surname"), ("sex", "key"), ("list", "sex"), ("dob", "income")])
def test_any_header_is_a_plain_name(link, tmp_path, columns):
    names = dict(zip(columns, AWKWARD, strict=True))
    renamed(pl.concat(registers()).with_columns(income=None), names).write_parquet(
        path := tmp_path / "a.parquet"
    )
    post, local = link(path, **keywords(names)), quiet_link(path, **keywords(names))
    assert_same_records(post, local)
    for suffix in ("csv", "parquet"):
        post.write(tmp_path / f"streamed.{suffix}")
    post.write(tmp_path / "whole.csv", post.clusters())
    assert (tmp_path / "streamed.csv").read_text() == (tmp_path / "whole.csv").read_text()
    assert pl.read_parquet(tmp_path / "streamed.parquet").columns == local.clusters().columns


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_number_beside_a_decimal_comma_means_what_it_is(link, tmp_path, options):
    typed = DE.table(range(800, 805)).with_columns(Gewicht=pl.lit(76.709))
    typed.write_parquet(tmp_path / "typed.parquet")
    mixed = [
        row | {"Gewicht": cell} for row, cell in zip(typed[:2].to_dicts(), (76.709, "76.709"), strict=True)
    ]
    DE.table(range(800)).write_csv(tmp_path / "text.csv")
    mixed = pd.DataFrame(mixed, dtype=object)
    sources = {"de": [tmp_path / "text.csv", tmp_path / "typed.parquet", mixed]}
    options = BRIEF | options | {"block_on": "Geschlecht", "ignore": []}
    post = link(sources, **options)
    assert read(post, "Gewicht")[-3:] == ["76.709", "76.709", "76709"]
    assert_same_records(post, quiet_link(sources, **options))


def test_vectors_are_linked(link):
    sources = {name: table.with_columns(region=pl.col("true_id") % 4) for name, table in embedded().items()}
    options = {"fields": {"embedding": "vector"}, "block_on": "region", "draws": 10, "thin": 2}
    post = link(sources, **options)
    assert_same_records(post, quiet_link(sources, **options))
    assert sm.evaluate(post, "true_id").f1 > 0.97
