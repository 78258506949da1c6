import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import all_labels, distinct, doubtful, links, quiet_link, with_draws
from smered_rs.analysis.convergence import ess, r_hat
from smered_rs.analysis.health import concerns

pytestmark = pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing")


@pytest.mark.parametrize("shape", [(2, 100), (4, 51), (3, 9), (2, 4)])
@pytest.mark.parametrize("memory", [-0.5, 0, 0.7, 0.99])
@pytest.mark.parametrize("rounded", [False, True])
def test_r_hat_and_ess_are_arvizs(shape, memory, rounded):
    arviz = pytest.importorskip("arviz")
    draws = np.random.default_rng(1).normal(0, 3, shape)
    for step in range(1, shape[1]):
        draws[:, step] += memory * draws[:, step - 1]
    draws = draws.round() if rounded else draws
    assert r_hat(draws) == pytest.approx(arviz.rhat(draws))
    assert ess(draws) == pytest.approx(arviz.ess(draws))


@pytest.mark.parametrize("model", ["paper", "adaptive"])
def test_diagnostics_agree_with_the_draws_given_to_arviz(model):
    arviz = pytest.importorskip("arviz")
    post = doubtful(model)
    table, draws = post.diagnostics(), post.to_arviz().posterior
    assert draws["n_links"].values.ravel().tolist() == [len(links(labels)) for labels in all_labels(post)]
    first_rate = draws["beta" if model == "paper" else "pi"].values[..., 0]
    expected = [arviz.rhat(values) for values in (post.n_entities(), draws["n_links"].values, first_rate)]
    assert table["r_hat"][:3].to_list() == pytest.approx(expected)
    rates = table["acceptance"].drop_nulls()
    assert len(rates) > 0
    assert rates.is_between(0, 1).all()


def with_links(counts, rates=None):
    """A run on 200 records whose draws link the first `counts[chain][draw]` pairs of twins."""
    twins = pl.DataFrame({"true_id": range(200), "code": [f"c{record // 2}" for record in range(200)]})
    post = quiet_link(twins, fields={"code": "category"}, model="paper", draws=4, warmup=2)
    records = np.arange(200)
    return with_draws(
        post, np.where(records < 2 * np.array(counts)[..., None], records // 2, records + 200), rates
    )


NOISE = np.random.default_rng(0).integers(0, 4, (2, 40))


def test_steady_chains_raise_no_concern():
    assert concerns(with_links(60 + NOISE)._run) == []


def test_a_count_that_hardly_varies_raises_no_concern():
    post = with_links([[60] * 40, [60] * 25 + [61] * 15])
    assert r_hat(post.n_entities()) > 1.1
    assert concerns(post._run) == []


def test_chains_that_disagree_have_not_converged():
    post = with_links(NOISE + np.array([[60], [64]]))
    (concern,) = concerns(post._run)
    assert "has not converged" in concern
    assert "has not converged" in str(post)


def test_too_few_draws_are_a_concern():
    assert "Raise draws" in concerns(with_links([[60, 60]])._run)[0]


def test_a_trend_in_the_count_or_the_error_rates_is_drift():
    assert "individuals went from" in concerns(with_links(50 + NOISE + np.arange(40))._run)[0]
    (concern,) = concerns(with_links(60 + NOISE, rates=np.tile(np.linspace(0.1, 0.3, 40), 2))._run)
    assert "error rate of 'code'" in concern
    assert "feeding each other" in concern


def test_fields_with_too_little_information():
    sources = sm.simulate(sizes=[300], fields={"sex": 2, "month": 12}, seed=1)
    assert any("bits" in concern for concern in concerns(quiet_link(sources, draws=10)._run))


def test_links_that_change_from_draw_to_draw_and_never_agree():
    rng = np.random.default_rng(0)
    post = with_draws(distinct(200), [[rng.permutation(200) // 2 for _ in range(6)]])
    doubt, disagreement = concerns(post._run)
    assert "of the links in one draw" in doubt
    assert "never agree on 'code'" in disagreement


@pytest.mark.parametrize("sizes", [[3, 3], [500, 500]])
@pytest.mark.parametrize("model", ["paper", "adaptive"])
def test_a_healthy_run_is_quiet(sizes, model):
    assert concerns(quiet_link(sm.simulate(sizes=sizes, seed=2), model=model)._run) == []


def test_the_summary_says_what_was_found():
    post = doubtful()
    text = " ".join(str(post).split())
    assert "100 records" in text
    assert "a (40), b (30), c (30)" in text
    assert f"Clusters {post.clusters()['entity'].n_unique()}:" in text
    assert f"colour ({post.fields['colour']})" in text
    assert all(phase in text for phase in post._run.seconds)
