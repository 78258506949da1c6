"""Large runs fit their parameters once and hold them. Here small ones are made to."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from catalogues import citations, products
from people import f1, link, people, same_draws
from smered_rs.analysis.convergence import ess
from smered_rs.engine import request

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

# Most of its components are small, and the individuals of twelve records make large ones.
TABLE = people(1500, copies=(1,) * 9 + (2, 2, 2, 3, 3, 12), households=0.2)


@pytest.fixture(autouse=True)
def _held(monkeypatch):
    monkeypatch.setattr(request, "FEWEST_HELD", 0)


def drawn_in_every_sweep(sources, **arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(request, "FEWEST_HELD", np.inf)
        return link(sources, **arguments)


def surveys(rows, values, errors, seed=0):
    """Two lists that share half their individuals, with five fields of so many values."""
    random = np.random.default_rng(seed)
    true = random.integers(values, size=(rows * 3 // 2, 5))

    def survey(who):
        cells = np.where(
            random.random((rows, 5)) < errors, random.integers(values, size=(rows, 5)), true[who]
        )
        return (
            pl.DataFrame(cells, list("abcde")).with_columns(who=who).sample(fraction=1, shuffle=True, seed=1)
        )

    return [survey(np.arange(rows) + first) for first in (0, rows // 2)]


CODES = {"fields": dict.fromkeys("abcde", "category"), "identity": list("abcde"), "duplicates": False}


@pytest.mark.slow
def test_the_parameters_doubt_reaches_the_count():
    """Here it is most of the count's variance, and the other sampler needs thousands of sweeps to show it."""
    sources = surveys(2000, values=12, errors=0.08)
    held, drawn = (
        link(sources, draws=400, **CODES),
        drawn_in_every_sweep(sources, draws=1500, thin=6, **CODES),
    )
    ours, theirs = held.n_entities(), drawn.n_entities()
    doubt = held.pairs(0)["probability"].to_numpy()
    assert theirs.var() > 2 * (doubt * (1 - doubt)).sum()
    assert abs(ours.mean() - theirs.mean()) < 0.6 * theirs.std()
    assert 0.75 < ours.std() / theirs.std() < 1.33
    assert ess(ours) > 0.5 * ours.size


@pytest.mark.slow
def test_a_fit_to_a_sample_serves_all_the_records():
    """A fifteenth of its links have two errors. Each is faint, and together they must not be dropped."""
    sources = surveys(120_000, values=60, errors=0.05)
    held, drawn = link(sources, **CODES), drawn_in_every_sweep(sources, **CODES)
    ours, theirs = held.n_entities(), drawn.n_entities()
    assert abs(ours.mean() - theirs.mean()) < 3 * ours.std()
    assert f1(held) == pytest.approx(f1(drawn), abs=0.002)


def test_the_links_are_those_of_the_other_sampler():
    held, drawn = link(TABLE), drawn_in_every_sweep(TABLE)
    both = held.pairs(0).join(drawn.pairs(0), on=["record_a", "record_b"], how="full").fill_null(0)
    assert not same_draws(held, drawn)
    assert (both["probability"] - both["probability_right"]).abs().sum() < 0.002 * both["probability"].sum()


def test_the_error_rates_and_their_doubt_are_those_of_the_other_sampler():
    """Two lists cannot show which of them errs, and the held doubt about that is too small."""
    sources = surveys(1000, values=[2, 3, 40, 400, 4000], errors=0.1)
    runs = link(sources, **CODES), drawn_in_every_sweep(sources, draws=500, **CODES)
    held, drawn = (run.parameters().filter(parameter="pi") for run in runs)
    assert ((held["mean"] - drawn["mean"]).abs() < 3 * drawn["sd"]).all()
    assert 0.7 < (held["sd"] / drawn["sd"]).median() < 1.4


def test_one_seed_gives_one_result_on_any_threads():
    first, *others = (link(TABLE, threads=threads, draws=15) for threads in (1, 2, 8))
    assert all(same_draws(first, other) for other in others)
    assert not same_draws(first, link(TABLE, draws=15, seed=2))


@pytest.mark.parametrize(
    "arguments",
    [{"warmup": 0}, {"warmup": 1, "draws": 1, "chains": 1}, {"chains": 3, "thin": 1}, {"block_on": "sex"}],
)
def test_any_settings_give_a_whole_result(arguments):
    post = link(TABLE.drop_nulls("sex"), **{"draws": 10} | arguments)
    assert f1(post) > 0.98
    assert post.diagnostics().height


def test_constraints_hold_in_small_and_in_large_components():
    rows = TABLE.with_row_index().group_by("who", maintain_order=True).agg("index")["index"].to_list()
    (alone, other, *_), (pair, *_), (large, *_) = (
        [each for each in rows if len(each) == n] for n in (1, 2, 12)
    )
    must, cannot = [(alone[0], pair[0]), (other[0], large[0])], [tuple(pair), tuple(large[:2])]
    found = link(TABLE, must_link=must, cannot_link=cannot, draws=20).pairs(0)
    found = {(a, b): p for a, b, p in found.select("record_a", "record_b", "probability").rows()}
    assert [found.get(tuple(sorted(each)), 0) for each in must + cannot] == [1, 1, 0, 0]


def test_strangers_alone_need_no_chain():
    post = link(people(1000, copies=(1,)))
    assert post.clusters()["entity"].n_unique() == 1000
    assert post.verdict.level == "good"


def test_things_are_linked():
    assert sm.evaluate(link(products(), ignore="true_id", duplicates=False), "true_id").f1 > 0.97


def test_editions_of_one_title_are_told_apart():
    assert sm.evaluate(link(citations(), ignore="true_id"), "true_id").f1 > 0.93


@pytest.mark.parametrize("added", [30, 1500])
def test_a_saved_run_takes_more_records(tmp_path, added):
    link({"all": TABLE.slice(added)}).save(tmp_path / "run.smered")
    assert f1(sm.load(tmp_path / "run.smered").add({"all": TABLE.head(added)})) > 0.98
