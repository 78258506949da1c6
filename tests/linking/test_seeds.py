import numpy as np
import pytest

from people import link, people, same_draws

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = people(4000)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"model": "paper"},
        pytest.param({"model": "paper", "proposals": "uniform", "block_on": "town"}, marks=pytest.mark.slow),
    ],
)
def test_one_seed_gives_one_result_on_any_threads(arguments):
    first, *others = (link(TABLE, threads=threads, draws=15, **arguments) for threads in (1, 2, 8))
    for other in others:
        assert same_draws(first, other)
        assert first.clusters().equals(other.clusters())


def test_seeds_and_chains_differ():
    one, other = link(TABLE, seed=1), link(TABLE, seed=2)
    assert not one.matching_sets().equals(other.matching_sets())
    assert not np.array_equal(*one.n_entities())


def test_an_omitted_seed_is_drawn_and_repeats_the_run():
    one, other = (link(TABLE, seed=None, draws=10) for _ in range(2))
    assert one.seed != other.seed
    assert same_draws(one, link(TABLE, seed=one.seed, draws=10))


def test_the_defaults_keep_200_draws_over_2_chains():
    assert link(TABLE.head(300)).n_entities().shape == (2, 100)
    assert link(TABLE.head(300), chains=1).n_entities().shape == (1, 200)
