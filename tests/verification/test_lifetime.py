import numpy as np
import pytest
from scipy import special, stats

import spanlife as sl
from reliability.extremes.worst_place import largest_normal
from reliability.extremes.yearly import yearly_maximum
from reliability.lifetime.estimator import assess_life


class Decaying:
    """R (1 - 0.004 t) against a new Gumbel load each year, with two coordinates that do nothing."""

    dim = 3
    strength, load = sl.lognormal(mean=100, sd=20), sl.gumbel(mean=50, sd=10)

    def log_likelihood(self, u):
        return np.zeros(len(u))

    def chances(self, u, years):
        held = self.load.cdf(self.strength.ppf(special.ndtr(u[:, :1].clip(-8, 8))) * (1 - 0.004 * years))
        standing = np.cumprod(np.column_stack([np.ones(len(u)), held[:, :-1]]), axis=1)
        return standing, standing * (1 - held)


class TwoWays:
    """Fails by either of two unrelated causes, each with the index 7 - t/10."""

    dim = 6

    def log_likelihood(self, u):
        return np.zeros(len(u))

    def chances(self, u, years):
        first, second = (special.ndtr((0.96 * side - (7 - years / 10)) / 0.28) for side in (u[:, :1], -u[:, 3:4]))
        failed = first + second - first * second
        failing = np.diff(failed, axis=1, prepend=0).clip(0)
        return 1 - failed + failing, failing


def test_decaying_strength_matches_quadrature():
    life = assess_life(Decaying(), np.arange(1.0, 51), seed=1, precision=0.005)
    assert life.cumulative.probability[[0, 24, 49]] == pytest.approx([8.610e-3, 0.1765, 0.3659], rel=0.04)
    assert life.annual.probability[49] == pytest.approx(1.285e-2, rel=0.04)


def test_both_failure_regions_are_found_and_the_intervals_are_honest():
    years = np.arange(0.0, 31)
    exact = -special.ndtri(1 - (1 - special.ndtr(years / 10 - 7)) ** 2)
    inside = []
    for seed in range(10):
        curve = assess_life(TwoWays(), years, seed=seed).cumulative
        assert curve.index == pytest.approx(exact, abs=0.06)
        inside.append((curve.interval[0] <= exact) & (exact <= curve.interval[1]))
    assert np.mean(inside) > 0.85


@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 0.01, 0.3)])
def test_yearly_maximum_of_a_sum_of_normals_is_right_far_into_the_tail(weights):
    def effect(a, b, c):
        return np.dot(weights, [a, b, c])

    table = yearly_maximum(effect, dict.fromkeys("abc", stats.norm()), decay=0.01)
    scores = np.array([0, 2, 4, 6])
    found = np.interp(scores * np.linalg.norm(weights), table.levels, table.log_hazard)
    assert found == pytest.approx(np.log(-stats.norm.logcdf(scores)), abs=0.02)


def test_largest_of_correlated_normals():
    positions = np.cumsum(np.random.default_rng(0).uniform(5, 30, 25))
    field = stats.multivariate_normal(cov=np.exp(-np.abs(positions - positions[:, None]) / 60)).rvs(
        (2, 20_000), random_state=1
    )
    probabilities = [0.1, 0.5, 0.99]
    expected = np.quantile(field.max(axis=(0, 2)), probabilities)
    assert largest_normal(positions, 60, lines=2).ppf(probabilities) == pytest.approx(expected, abs=0.04)
    assert largest_normal(positions, 0.01, lines=2).isf(1e-9) == pytest.approx(stats.norm.isf(1e-9 / 50), abs=0.01)
