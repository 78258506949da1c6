"""`smered serve`, as a client sees it."""

import threading
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from hospital import index, sources, tonight
from servers import started
from smered_rs.cli import main

pytestmark = [pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning"), pytest.mark.xdist_group("serve")]

ROWS = sources()["billing"].select("first", "surname", "dob", "town")[:20].to_dicts()


@pytest.fixture(scope="module")
def changed():
    """A run in which one id was retired into another, and one erased."""
    table = (
        index()
        .clusters()
        .with_columns(size=pl.len().over("entity"), national=index()._run.records.cells("national_id"))
    )
    (a, kept), (b, retired), (c, erased) = (
        table.filter(pl.col("national").is_null(), size=1).select("record", "entity").rows()[:3]
    )
    return index().add(must_link=[(a, b)]).remove([c]), kept, retired, erased


@pytest.fixture(scope="module")
def server(changed, tmp_path_factory):
    changed[0].save(path := tmp_path_factory.mktemp("served") / "run")
    with started("serve", path) as running:
        yield running
        assert running.stop() == (0, "")


def test_it_answers_as_lookup_does(server, changed):
    assert server.ask("/lookup", {"records": ROWS, "top": 2}) == (
        200,
        {"answers": changed[0].lookup(ROWS, 2).to_dicts()},
    )
    explained = server.ask("/lookup", {"records": ROWS[:1], "explain": True})[1]["answers"][0]
    assert explained["family_name_level"] == "hit"
    assert server.ask("/lookup", {"records": []}) == (200, {"answers": []})
    assert set(server.ask("/openapi.json")[1]["paths"]) == {"/lookup", "/entities/{id}", "/health"}


def test_an_entity_is_found_by_a_retired_id(server, changed):
    post, kept, retired, erased = changed
    found = server.ask(f"/entities/{retired}")[1]
    assert (found["asked"], found["entity"], found["others"]) == (retired, kept, [])
    assert [each["id"] for each in found["records"]] == post.clusters().filter(entity=kept)["id"].to_list()
    assert found["golden_record"]["birth_date"] == str(
        post.golden_records().filter(entity=kept)["birth_date"].item()
    )
    assert "true_id" not in found["records"][0]
    assert [server.ask(f"/entities/{each}")[0] for each in (erased, 10**30, -1, "x")] == [410, 404, 404, 422]


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b'{"records": [', 400, "not valid JSON"),
        (b"[" * 100_000, 400, "body"),
        ({"rows": []}, 422, "records"),
        ({"records": ["Ann"]}, 422, "records.0"),
        ({"records": ROWS, "top": 0}, 422, "top"),
        ({"records": [ROWS[0] | {"shoe_size": 9}]}, 422, "'shoe_size'"),
        ({"records": [{"shoe_size": 9}]}, 422, "fields"),
        ({"records": [{"first": "\ud800"}]}, 422, ""),
        ({"records": [{"first": "A"}] * 1001}, 422, "at most 1000"),
        ({"records": [{"first": "A" * 10_001}]}, 413, "'first' of record 0"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_bad_input_gets_its_cause(server, body, status, cause):
    found, answer = server.ask("/lookup", body)
    assert (found, cause in answer["detail"]) == (status, True), answer


def test_a_large_body_is_refused_whether_or_not_it_states_its_length(server):
    assert server.ask("/lookup", b"", **{"Content-Length": str(2**30)})[0] == 413
    assert server.ask("/lookup", iter([b" " * 2**20, b" "]))[0] == 413


def test_without_a_token_it_is_for_this_machine_alone(server, capsys, monkeypatch):
    assert server.ask("/health", Host=f"localhost:{server.port}")[0] == 200
    assert server.ask("/entities/0", Host="records.example")[0] == 400
    assert server.ask("/entities/0", Origin="http://records.example")[0] == 403
    monkeypatch.delenv("SMERED_TOKEN", raising=False)
    assert main(["serve", "no-such-run", "--host", "0.0.0.0"]) == 2
    assert "SMERED_TOKEN" in capsys.readouterr().err


def test_with_a_token_all_but_its_health_needs_it(tmp_path):
    index().save(tmp_path / "run")
    with started("serve", tmp_path / "run", token="s3cret") as server:
        for path, body in (("/lookup", {"records": ROWS}), ("/entities/0", None), ("/openapi.json", None)):
            given = ("", "Bearer s3cre", "Basic s3cret", "Bearer \xe9", "Bearer s3cret")
            assert [server.ask(path, body, Authorization=each)[0] for each in given] == [401] * 4 + [200]
        assert server.ask("/health")[1]["status"] == "ok"


def test_it_takes_up_a_new_run_under_load_and_outlives_a_damaged_one(tmp_path):
    path, newer, done = tmp_path / "run", index().add({"ehr": tonight()}), threading.Event()
    right = [(200, {"answers": post.lookup(ROWS).to_dicts()}) for post in (index(), newer)]
    index().save(path)
    with started("serve", path) as server, ThreadPoolExecutor(4) as pool:

        def client():
            return all(server.ask("/lookup", {"records": ROWS}) in right for _ in iter(done.is_set, True))

        clients = [pool.submit(client) for _ in range(4)]
        try:
            path.write_bytes(path.read_bytes()[:5000])
            assert server.until("/health", lambda health: health["status"] == "stale")["problem"]
            assert server.ask("/lookup", {"records": ROWS}) == right[0]
            newer.save(tmp_path / "next")
            (tmp_path / "next").replace(path)
            server.until("/health", lambda health: health["status"] == "ok")
        finally:
            done.set()
        assert [each.result() for each in clients] == [True] * 4
        assert server.ask("/lookup", {"records": ROWS}) == right[1] != right[0]
        status, log = server.stop()
    assert (status, "damaged" in log, any(row["surname"] and row["surname"] in log for row in ROWS)) == (
        0,
        True,
        False,
    )
