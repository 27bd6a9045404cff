from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import special, stats

import spanlife as sl
from reliability.extremes.worst_place import largest_normal
from reliability.extremes.yearly import yearly_maximum
from reliability.lifetime.estimator import assess_life
from reliability.lifetime.evidence import judge
from reliability.lifetime.nearby import baseline, index_change
from reliability.plans.decisions import falls_below, latest_start, next_spell_above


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


@pytest.mark.parametrize("length", [1000, 3000, 10_000, 100_000])
def test_largest_of_places_far_closer_than_the_correlation_length(length):
    rng = np.random.default_rng(0)
    correlation = np.exp(-18 / length)
    values = rng.standard_normal((2, 40_000))
    worst = values.copy()
    for _ in range(149):
        values = correlation * values + np.sqrt(1 - correlation**2) * rng.standard_normal(values.shape)
        worst = np.maximum(worst, values)
    found = largest_normal(18.0 * np.arange(150), length, lines=2).ppf([0.1, 0.5, 0.95])
    assert found == pytest.approx(np.quantile(worst.max(axis=0), [0.1, 0.5, 0.95]), abs=0.03)


def test_fatigue_that_ignores_the_yearly_load_is_found_beside_overload():
    """The fatigue life is lognormal and overload is one integral. Overload alone has 1/150 of the probability."""
    variables = {
        "r": sl.lognormal(mean=200, sd=20),
        "s": sl.gumbel(mean=50, sd=8),
        "miner": sl.lognormal(median=1, sigma=0.3),
        "k": sl.lognormal(median=400, sigma=0.4),
        "stress": sl.lognormal(median=1, sigma=0.12),
        "cycles": sl.lognormal(median=1, sigma=0.25),
    }

    def g(r, s, miner, k, stress, cycles, year):
        return np.minimum(1 - s / r, miner - year * cycles * stress**3 / k)

    years = np.arange(1, 21)
    scores, weights = special.roots_hermitenorm(60)
    strengths = variables["r"].median() * np.exp(np.sqrt(np.log(1.01)) * scores)
    overload = -np.expm1(np.outer(years, variables["s"].logcdf(strengths))) @ weights / weights.sum()
    fatigue = special.ndtr(np.log(years / 400) / np.linalg.norm([0.3, 0.4, 3 * 0.12, 0.25]))
    found = sl.failure_over_time(g, variables, yearly="s", years=20).cumulative.index
    assert found == pytest.approx(-special.ndtri(overload + fatigue), abs=0.03)


class Edges:
    """One smooth way of failing, and two that are certain beyond an edge and impossible before it."""

    dim = 24

    def log_likelihood(self, u):
        return np.zeros(len(u))

    def chances(self, u, years):
        ageing = u[:, :16].sum(axis=1, keepdims=True) / 4 > 7 - years / 8
        flawed = -u[:, 16:20].sum(axis=1, keepdims=True) / 2 > 5.2
        failed = np.where(ageing | flawed, 1.0, special.ndtr((0.96 * u[:, 20:21] - 6) / 0.28))
        failing = np.diff(failed, axis=1, prepend=0)
        return 1 - failed + failing, failing


@pytest.mark.parametrize(("seed", "searches"), [(0, 14), (1, 14), (2, 2), (3, 2)])
def test_several_edges_are_found_in_many_dimensions(seed, searches):
    years = np.arange(1.0, 21)
    exact = -special.ndtri(special.ndtr(years / 8 - 7) + special.ndtr(-5.2) + special.ndtr(-6))
    found = assess_life(Edges(), years, seed=seed, searches=searches, max_samples=30_000).cumulative.index
    assert found == pytest.approx(exact, abs=0.06)


@dataclass(frozen=True)
class Readings:
    """A damage u₀ that is read with an sd of 0.5, and that fails once it passes `limit` by a yearly noise of 0.3."""

    values: tuple = (1.0,)
    weights: tuple = (1.0,)
    limit: float = 3.5
    dim = 4

    def weighted(self, weights):
        return replace(self, weights=tuple(weights))

    def log_likelihood(self, u):
        return -2 * (u[:, :1] - self.values) ** 2 @ np.array(self.weights)

    def best_fits(self):
        return np.tile([0.0, 1.0], (len(self.values), 1))

    def is_worse(self, u, number):
        return self.values[number] > u[0]

    def chances(self, u, years):
        return np.ones(years.shape), special.ndtr((u[:, :1] - self.limit) / 0.3) + 0 * years

    @property
    def index(self):
        """With one reading, the posterior is normal with the mean 0.8 of it and the variance 0.2."""
        return (self.limit - 0.8 * self.values[0]) / np.sqrt(0.2 + 0.09)


@pytest.mark.parametrize("changes", [{}, {"limit": 3.3}, {"values": (1.6,)}, {"limit": 4.5, "values": (0.5,)}])
def test_a_nearby_models_index_follows_from_the_same_samples(changes):
    model = Readings()
    life = assess_life(model, np.array([1.0]), seed=0, precision=0.005)
    assert life.cumulative.index[0] == pytest.approx(model.index, abs=0.02)
    changed = replace(model, **changes)
    found = index_change(changed, baseline(model, 1.0, life.draws, seed=0))
    assert found == pytest.approx(changed.index - model.index, abs=0.03 if changes else 1e-12)


def test_kept_draws_serve_a_safer_model():
    years = np.arange(1.0, 4)
    first = assess_life(Readings(), years, seed=0)
    safer = Readings(limit=4.2)
    found = assess_life(safer, years, seed=0, precision=0.01, guide=first.guide, draws=first.draws)
    assert found.annual.index == pytest.approx(safer.index, abs=0.04)


def test_a_readings_surprise_is_its_predictive_tail():
    for reading in (1.0, 3.0, -4.0):
        agreement = judge(Readings(values=(reading,)))
        assert agreement.probability == pytest.approx(2 * special.ndtr(-abs(reading) / np.sqrt(1.25)), rel=1e-3)
    assert (agreement.culprit, agreement.is_worse) == (0, False)


def test_of_two_readings_that_contradict_each_other_the_rosy_one_is_blamed():
    agreement = judge(Readings(values=(2.5, -0.5), weights=(1, 1)))
    assert (agreement.culprit, agreement.is_worse) == (1, False)
    agreement = judge(Readings(values=(5.0, 5.0), weights=(1, 0)))
    assert (agreement.culprit, agreement.is_worse) == (0, True)


def test_a_spell_below_the_target_counts_only_if_it_is_not_over():
    years = np.arange(8)
    index = np.array([6, 4, 4, 6, 6, 4, 4, 6])
    assert [falls_below(years, index, 5, today) for today in (0, 2, 3, 6, 7)] == [1, 1, 5, 5, None]
    assert [next_spell_above(years, index, 5, today) for today in (1, 5)] == [(3, 4), (7, 7)]
    assert next_spell_above(years, index, 7, 0) is None


@pytest.mark.parametrize(("crossing", "expected"), [(47.3, 47), (10, None), (90, 60), (40, 40)])
def test_the_latest_start_is_the_last_year_with_a_margin(crossing, expected):
    assert latest_start(lambda year: np.tanh((crossing - year) / 3), 40, 60, {}) == expected


def test_kept_draws_do_not_hide_the_failures_of_a_far_safer_model():
    years = np.arange(1.0, 4)
    first = assess_life(Readings(limit=1), years, seed=0)
    safer = Readings(limit=4.8)
    found = assess_life(safer, years, seed=0, precision=0.01, guide=first.guide, draws=first.draws)
    assert found.annual.index == pytest.approx(safer.index, abs=0.04)
