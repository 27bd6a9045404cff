"""Probabilities given evidence, against closed forms and one-dimensional integrals."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from updating_problems import PROBLEMS, Phi, mean_given

import spanlife as sl

MEMBER = {"r": sl.normal(mean=100, sd=15), "s": sl.normal(mean=50, sd=8)}
BEYOND_THE_BUDGET = "many proofs"
SLOW = {"40 correlated variables, 20 readings", "40 variables, a log-likelihood", "5 variables, 50 readings"}


def margin(r, s):
    return r - s


def read(value, sd):
    return sl.Measured(lambda r: r, value=value, sd=sd)


def resistance_read(value, sd):
    """The mean and the deviation of r after a reading."""
    gain = 15**2 / (15**2 + sd**2)
    return 100 + gain * (value - 100), 15 * math.sqrt(1 - gain)


def pf_read(value, sd):
    mean, deviation = resistance_read(value, sd)
    return Phi(-(mean - 50) / math.hypot(deviation, 8))


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in PROBLEMS if name != BEYOND_THE_BUDGET],
)
@pytest.mark.filterwarnings("ignore:The model can hardly explain")
def test_an_updated_probability_is_confirmed_and_within_three_standard_errors(name):
    problem = PROBLEMS[name]()
    found = problem.solve()
    assert found.confirmed
    assert found.pf == pytest.approx(problem.pf, rel=0.15)


def test_twenty_regions_are_not_underestimated():
    problem = PROBLEMS["20 in series"]()
    assert np.mean([problem.solve(seed=seed).pf for seed in range(4)]) == pytest.approx(problem.pf, rel=0.075)


def test_a_problem_beyond_its_budget_ends_unconfirmed():
    problem = PROBLEMS[BEYOND_THE_BUDGET]()
    with pytest.warns(sl.AccuracyWarning, match="unconfirmed"):
        found = problem.solve(max_calls=500_000)
    assert not found.confirmed
    assert found.evidence.startswith("Unconfirmed")


@pytest.mark.parametrize("name", ["a proof load", "a square read", "sharp detection"])
def test_the_error_bars_hold_over_many_seeds(name):
    problem = PROBLEMS[name]()
    runs = [problem.solve(seed=seed, cov=0.1) for seed in range(12)]
    misses = np.array([math.log(run.pf / problem.pf) / run.cov for run in runs])
    assert math.sqrt((misses**2).mean()) < 1.5
    assert abs(misses.mean()) < 3 / math.sqrt(len(runs))


@settings(max_examples=8)
@given(st.floats(70, 120), st.floats(0.01, 30))
def test_a_reading_gives_the_normal_posterior_and_its_own_density(value, sd):
    found = sl.failure_probability(margin, MEMBER, evidence=[read(value, sd)], cov=0.1)
    mean, deviation = resistance_read(value, sd)
    assert found.pf == pytest.approx(pf_read(value, sd), rel=0.3)
    assert found.evidence_probability == pytest.approx(stats.norm.pdf(value, 100, math.hypot(15, sd)), rel=0.15)
    assert found.updated["r"].mean == pytest.approx(mean, abs=0.2 * deviation)
    assert found.updated["r"].sd == pytest.approx(deviation, rel=0.15)


@pytest.mark.parametrize("method", ["importance", "subset", "monte carlo", "kriging"])
def test_each_method_takes_evidence(method):
    found = sl.failure_probability(margin, MEMBER, evidence=[read(70, 3)], method=method)
    assert found.pf == pytest.approx(pf_read(70, 3), rel=0.15)


def test_a_reading_of_one_variable_updates_another_that_is_correlated_with_it():
    variables = MEMBER | {"coupon": sl.normal(mean=0, sd=1)}
    seen = sl.Measured(lambda coupon: coupon, value=1, sd=0)
    found = sl.failure_probability(margin, variables, evidence=[seen], correlation={("r", "coupon"): 0.8})
    assert found.beta == pytest.approx((50 + 15 * 0.8) / math.hypot(15 * 0.6, 8), abs=0.03)


def test_the_unit_of_a_reading_changes_only_the_density():
    plain = sl.failure_probability(margin, MEMBER, evidence=[read(90, 3)])
    scaled = sl.failure_probability(margin, MEMBER, evidence=[sl.Measured(lambda r: 1e6 * r, value=90e6, sd=3e6)])
    assert scaled.pf == pytest.approx(plain.pf, rel=0.01)
    assert scaled.log_evidence == pytest.approx(plain.log_evidence - math.log(1e6), abs=0.01)


def test_workers_do_not_change_the_digits():
    options = {"evidence": [read(70, 3)], "cov": 0.2}
    alone = sl.failure_probability(margin, MEMBER, **options)
    assert sl.failure_probability(margin, MEMBER, workers=2, **options).pf == alone.pf


def test_survival_to_a_year_is_taken_out_of_a_later_year_s_probability():
    variables = {"rate": sl.lognormal(median=1, sigma=0.5), "year": 30}
    found = sl.failure_probability(lambda rate, year: 60 - rate * year, variables, evidence=[sl.Survived(year=28)])
    failed_by = stats.lognorm(0.5).sf(60 / np.array([28, 30]))
    assert found.pf == pytest.approx(np.diff(failed_by)[0] / (1 - failed_by[0]), rel=0.1)


def pod(size):
    return 1 - np.exp(-size / 15)


def loss(rate, year):
    return rate * year


LIKELIHOODS = {
    "standing": (sl.Survived(year=12), np.ones_like),
    "not found": (sl.NotFound(loss, year=12, pod=pod), lambda rate: 1 - pod(12 * rate)),
    "read": (sl.Measured(loss, year=12, value=9, sd=1), lambda rate: stats.norm.pdf(9, 12 * rate, 1)),
    "passed": (sl.Passed(lambda rate: 1.5 - rate, year=12), lambda rate: 1.0 * (rate < 1.5)),
    "likelihood": (sl.Likelihood(lambda rate: -rate, year=12), lambda rate: np.exp(-rate)),
}


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_the_curves_over_time_count_from_the_evidence(name):
    seen, likelihood = LIKELIHOODS[name]
    variables = {"rate": sl.lognormal(median=1, sigma=0.5), "load": sl.gumbel(location=30, scale=3)}
    life = sl.failure_over_time(
        lambda rate, load, year: 90 - loss(rate, year) - load, variables, yearly="load", years=25, evidence=[seen]
    )

    def log_standing(x, first, last):
        return -sum(np.exp(np.minimum((np.exp(x / 2) * year - 60) / 3, 50)) for year in range(first, last + 1))

    def weight(last):
        return lambda x: likelihood(np.exp(x / 2)) * np.exp(log_standing(x, 1, last))

    assert life.confirmed
    assert not life.cumulative.probability[:12].max() > 1e-200
    assert life.evidence_probability == pytest.approx(mean_given(np.ones_like, weight(12)), rel=0.03)
    for year in (13, 25):
        cumulative = mean_given(weight(12), lambda x, year=year: -np.expm1(log_standing(x, 13, year)))
        annual = mean_given(weight(year - 1), lambda x, year=year: -np.expm1(log_standing(x, year, year)))
        assert life.cumulative.probability[year - 1] == pytest.approx(cumulative, rel=0.1)
        assert life.annual.probability[year - 1] == pytest.approx(annual, rel=0.1)


def test_a_life_needs_no_yearly_variable():
    variables = {"rate": sl.lognormal(median=1, sigma=0.3), "limit": sl.lognormal(median=100, sigma=0.4)}
    life = sl.failure_over_time(lambda rate, limit, year: limit - rate * year, variables, years=30)
    indices = np.log(100 / life.years) / 0.5
    assert life.confirmed
    assert life.cumulative.index[4:] == pytest.approx(indices[4:], abs=0.03)
