"""A saved run comes back whole, or is refused."""

import dataclasses
import json
import math
import random
import zipfile

import numpy as np
import polars as pl
import pytest

from smered_rs.core.fields import Description
from smered_rs.core.run import Constraints, Fit, Lineage, Run, Settings
from smered_rs.core.trace import Trace
from smered_rs.errors import InputError
from smered_rs.ingest import read_records
from smered_rs.storage.saved_run import VERSION, load, save


def u32(*values):
    return np.array(values, np.uint32)


@pytest.fixture(scope="module")
def run():
    """Three records in two chains of two draws. The first two are linked in all but the last draw."""
    table = pl.DataFrame({"id": ["01", "02", "03"], "name": ["Zoë", "Zoey", None], "tags": [[1], [], None]})
    trace = Trace(
        n_records=3,
        chains=2,
        draws=2,
        offsets=np.array([0, 2, 3, 4, 5]),
        members=u32(0, 1, 2, 0, 1),
        span_set=u32(0, 0, 1, 1, 2, 3),
        span_start=u32(0, 2, 0, 2, 3, 3),
        span_stop=u32(2, 3, 2, 4, 4, 4),
    )
    fit = Fit(
        rates=pl.DataFrame({"parameter": ["beta"], "field": ["name"], "draws": [[0.1, 0.2, 0.3, 0.4]]}),
        frequencies=pl.DataFrame({"field": ["name"], "code": [1], "mean": [0.5], "sd": [0.1]}),
        parents={},
        personal=["name"],
        moves=pl.DataFrame({"move": ["swap"], "proposed": [3], "accepted": [1]}),
        learned={"rate": 0.1 + 0.2},
        joint=pl.DataFrame(schema={"field": pl.String, "code": pl.UInt32}),
    )
    model = {"name": "paper", "b": [math.inf]}
    records = read_records(table, id_column="id")
    order = list(range(len(records.fields)))
    return Run(
        records=records,
        settings=Settings(
            model, {"name": "patterns"}, ["name"], [True], "informed", 2, 0, 1, 2, 2**64 - 1, order
        ),
        constraints=Constraints(np.empty((0, 2), np.uint32), u32([0, 2])),
        trace=trace,
        fit=fit,
        seconds={"read": 0.5, "fit": 0.25},
        lineage=Lineage(u32(0, 700), 701),
    )


@pytest.fixture
def path(tmp_path, run):
    save(run, tmp_path / "run.smered")
    return tmp_path / "run.smered"


def plain(part):
    """Any part of a run in a form that `==` compares, types included."""
    if dataclasses.is_dataclass(part):
        return {name: plain(value) for name, value in vars(part).items()}
    if isinstance(part, tuple):
        return tuple(map(plain, part))
    if isinstance(part, np.ndarray):
        return part.dtype, part.shape, part.tolist()
    if isinstance(part, pl.Series):
        return part.dtype, part.to_list()
    return (part.schema, part.rows()) if isinstance(part, pl.DataFrame) else part


def with_manifest(path, **changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["manifest.json"] = json.dumps(json.loads(members["manifest.json"]) | changes)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_run_comes_back_the_same(run, path):
    assert plain(load(path)) == plain(run)


def test_a_failed_save_leaves_the_old_file(run, path):
    with pytest.raises(TypeError):
        save(dataclasses.replace(run, seconds={"read": object()}), path)
    assert plain(load(path)) == plain(run)
    assert list(path.parent.iterdir()) == [path]


def test_a_later_version_is_refused(path):
    with pytest.raises(InputError, match=rf"version {VERSION + 1}.*Upgrade"):
        load(with_manifest(path, version=VERSION + 1))


def test_foreign_files_are_refused(tmp_path, path):
    (tmp_path / "empty").touch()
    pl.DataFrame({"a": [1]}).write_parquet(tmp_path / "table")
    np.savez(tmp_path / "arrays.npz", a=[1])
    with_manifest(path, format="another")
    for foreign in tmp_path.iterdir():
        with pytest.raises(InputError, match="not a run saved by"):
            load(foreign)
    with pytest.raises(InputError, match="does not exist"):
        load(tmp_path / "absent")


def test_a_truncated_file_is_refused(path):
    sound = path.read_bytes()
    for length in range(64, len(sound), 97):
        path.write_bytes(sound[:length])
        with pytest.raises(InputError, match="cut short"):
            load(path)


def test_a_damaged_file_is_refused_or_unharmed(run, path):
    sound, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(400):
        data = bytearray(sound)
        data[rng.randrange(len(data))] ^= rng.randrange(1, 256)
        path.write_bytes(data)
        try:
            loaded = load(path)
        except InputError:
            refused += 1
        else:
            assert plain(loaded) == plain(run)
    assert refused > 200


@pytest.mark.parametrize(
    ("part", "changes"),
    [
        ("trace", {"members": u32(0, 1, 3, 0, 1)}),
        ("trace", {"members": u32(1, 0, 2, 0, 1)}),
        ("trace", {"members": u32(0, 1, 2, 0, 0)}),
        ("trace", {"offsets": np.array([0, 2, 3, 4, 6])}),
        ("trace", {"span_set": u32(0, 0, 1, 1, 2, 4)}),
        ("trace", {"span_stop": u32(2, 3, 2, 4, 4, 5)}),
        ("trace", {"span_stop": u32(2, 4, 2, 4, 4, 4)}),
        ("trace", {"chains": 1, "draws": 10**12}),
        ("trace", {"chains": 4, "draws": 1}),
        ("records", {"source": u32(0, 0, 1)}),
        ("records", {"row": u32(0, 1)}),
        ("records", {"id_column": "absent"}),
        ("settings", {"duplicates": []}),
        ("settings", {"block_on": ["absent"]}),
        ("settings", {"thin": 0}),
        ("constraints", {"must_link": u32([0, 3])}),
        ("constraints", {"must_link": u32(0, 1)}),
        ("fit", {"joint": pl.DataFrame({"field": ["name"], "code": [2]})}),
        ("lineage", {"next_entity": 700}),
    ],
)
def test_unsound_contents_are_refused(run, path, part, changes):
    save(dataclasses.replace(run, **{part: dataclasses.replace(getattr(run, part), **changes)}), path)
    with pytest.raises(InputError, match="damaged"):
        load(path)


@pytest.mark.parametrize(
    "changes",
    [{"codes": u32(0, 2, 0)}, {"about": Description("fuzzy")}, {"about": Description("string", form="odd")}],
)
def test_an_unsound_field_is_refused(run, path, changes):
    records = dataclasses.replace(
        run.records, fields=(dataclasses.replace(run.records.fields[0], **changes),)
    )
    save(dataclasses.replace(run, records=records), path)
    with pytest.raises(InputError, match="field 'name'"):
        load(path)


@pytest.mark.parametrize(
    "key", ["version", "settings", "records", "fields", "trace", "fit", "fit_tables", "seconds"]
)
@pytest.mark.parametrize("value", [None, "text", [1]])
def test_a_malformed_manifest_is_refused(path, key, value):
    with pytest.raises(InputError, match="damaged"):
        load(with_manifest(path, **{key: value}))
