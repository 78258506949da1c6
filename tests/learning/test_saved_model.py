"""What was learned can be kept as JSON, and serves other files."""

import json

import polars as pl
import pytest

import smered_rs as sm
from drawn import quiet_link
from shops import answered, correction, f1, shops, taught, untaught

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")


@pytest.fixture
def path(tmp_path):
    taught()[0].save_model(tmp_path / "model.json")
    return tmp_path / "model.json"


def test_it_holds_no_cell_and_no_column_that_was_ignored(path):
    text = path.read_text("utf-8").lower()
    cells = {
        word for column in ("name", "remarks", "town") for cell in shops()[column] for word in cell.split()
    }
    assert not [word for word in cells if len(word) > 4 and word.lower() in text]
    assert json.loads(text)["answers"] == 60
    assert "true_id" not in text


@pytest.mark.parametrize(("truth", "chains"), [("true_id", 150), ("chain", 600)])
def test_it_links_other_shops_better(tmp_path, truth, chains):
    """Untaught, the model joins the branches of 150 chains, and parts those of 600."""
    others = shops(chains, seed=1)
    taught(truth)[0].save_model(tmp_path / "model.json")
    plain = quiet_link(others, ignore=["true_id", "chain"], seed=1)
    post = quiet_link(others, model=sm.load_model(tmp_path / "model.json"), seed=1)
    assert post.fields == untaught().fields
    assert correction(post) == correction(taught(truth)[0])
    assert 1 - f1(post, truth) < (1 - f1(plain, truth)) / 2


def test_a_run_from_it_saves_the_same_model_learns_on_and_unlearns_back_to_it(path, tmp_path):
    post = quiet_link(shops(seed=2), model=sm.load_model(path), seed=1)
    post.save_model(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_bytes())["correction"] == correction(taught()[0])
    sheet = answered(post, post.questions(40), "chain")
    further = post.learn(sheet)
    assert correction(further) != correction(post)
    assert "From 100 answers" in repr(further)
    assert correction(further.withdraw(sheet)) == correction(post)


def test_a_model_that_was_never_taught_gives_the_same_run(tmp_path):
    untaught().save_model(tmp_path / "model.json")
    post = quiet_link(shops(), model=sm.load_model(tmp_path / "model.json"), seed=1)
    assert post.matching_sets().equals(untaught().matching_sets())


def test_columns_that_do_not_fit_are_named_and_a_new_header_can_be_stated(path):
    model, renamed = sm.load_model(path), shops(40).rename({"name": "shop"})
    with pytest.raises(sm.InputError, match="does not fit these columns: it needs 'name'"):
        sm.link(renamed, model=model)
    with pytest.raises(sm.InputError, match="does not fit these columns"):
        sm.link(pl.DataFrame({"colour": ["red", "blue"]}), model=model)
    assert correction(quiet_link(renamed, model=model, columns={"name": "shop"})) == correction(taught()[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.update(version=2), "Upgrade"),
        (lambda model: model.update(format="other"), "not a model"),
        (lambda model: model.pop("fields"), "lacks 'fields'"),
        (lambda model: model["correction"].update(trust=-1), "out of range"),
        (lambda model: model["correction"].update(trust=float("nan")), "out of range"),
        (lambda model: model["correction"]["signs"].update(text="much"), "damaged"),
        (lambda model: model["fields"].pop("town"), "unknown field"),
    ],
)
def test_a_damaged_model_is_refused(path, change, message):
    change(model := json.loads(path.read_bytes()))
    path.write_text(json.dumps(model))
    with pytest.raises(sm.InputError, match=message):
        sm.load_model(path)


def test_a_file_that_is_no_json_is_refused(tmp_path):
    untaught().save(tmp_path / "run.smered")
    for name, message in (("run.smered", "is not JSON"), ("absent.json", "Cannot read")):
        with pytest.raises(sm.InputError, match=message):
            sm.load_model(tmp_path / name)
