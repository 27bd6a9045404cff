"""The worth of a reading, against reference solutions by quadrature and against its bounds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spanlife as sl
from reliability.plans.choices import after_reading, error_of_worth, near_best, with_perfect_knowledge


def member(scores):
    """R is N(100, 15), drawn from a wider law, and S is N(50, 8). Failure costs 10,000, and 20 more of R costs 10."""
    strength = 90 + 22 * scores
    weights = stats.norm.pdf(strength, 100, 15) / stats.norm.pdf(scores)
    costs = [0, 10] + 1e4 * stats.norm.sf(strength[:, None] + [0, 20], 50, 8)
    return weights / weights.sum(), costs, strength


@pytest.mark.parametrize(("sd", "worth", "threshold"), [(10, 8.077, 79.3), (5, 9.021, 76.4), (0, 9.360, 74.7)])
def test_a_reading_of_a_members_strength(sd, worth, threshold):
    weights, costs, strength = member(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
    choice = after_reading(weights, costs, strength, sd)
    assert choice.worth == pytest.approx(worth, abs=0.002)
    (turn,) = np.flatnonzero(np.diff(choice.picks))
    assert choice.picks[[0, -1]].tolist() == [1, 0]
    assert choice.readings[turn - 1] < threshold < choice.readings[turn + 1]
    assert weights @ (choice.shares * costs).sum(axis=1) == pytest.approx(choice.cost)
    strengthened = stats.norm.cdf(threshold, 100, np.hypot(15, sd))
    assert weights @ choice.shares[:, 1] == pytest.approx(strengthened, rel=0.05)


def test_a_heavy_tail_and_runaways_lose_nothing_of_an_exact_reading():
    weights, costs, strength = member(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
    crack = np.where(strength < 60, np.inf, np.exp(100 - strength))
    assert after_reading(weights, costs, crack, 0).worth == pytest.approx(9.360, abs=0.002)


def test_a_useless_reading_finds_no_worth_beyond_its_error():
    """Chosen and priced on the same draws, the rule would seem to save nearly the whole cost."""
    rng = np.random.default_rng(1)
    weights = np.full(10_000, 1e-4)
    costs = 5000.0 * (rng.random((10_000, 20)) < 0.01)
    unseen = costs[:, costs.sum(axis=0).argmin()]
    for sd in (0, 0.01, 1):
        choice = after_reading(weights, costs, rng.standard_normal(10_000), sd)
        assert choice.worth <= 2 * error_of_worth(choice, weights, costs, unseen)
        assert choice.worth < 0.1 * unseen.mean()


@given(st.integers(0, 1000), st.integers(1, 60), st.integers(1, 4), st.sampled_from([0, 1e-9, 0.5, 1e9]))
def test_the_worth_lies_between_nothing_and_that_of_perfect_knowledge(seed, draws, options, sd):
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.full(draws, 0.3))
    quantity = rng.choice([0, 1, 2, 1e200, np.inf, -np.inf], draws)
    costs = rng.exponential(size=(draws, options)) + np.outer(quantity > 1, np.arange(options))
    choice = after_reading(weights, costs, quantity, sd)
    assert with_perfect_knowledge(weights, costs) - 1e-12 <= choice.cost <= (weights @ costs).min()
    assert choice.shares.sum(axis=1) == pytest.approx(1)


def test_a_quantity_that_is_nan_is_refused():
    with pytest.raises(sl.InputError, match="NaN in 1 of 2 draws"):
        after_reading(np.full(2, 0.5), np.eye(2), np.array([1, np.nan]), 1)


def test_the_years_nearly_as_good_need_not_be_neighbours():
    assert near_best(np.arange(5), np.array([100.9, 102, 100, 101, 101.1])).tolist() == [0, 2, 3]
