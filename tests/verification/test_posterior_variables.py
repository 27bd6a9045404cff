"""A posterior as variables, against conjugate normal solutions."""

import pickle
import threading

import cloudpickle
import numpy as np
import pytest
from scipy import special, stats

import spanlife as sl
from reliability.bayes.as_variables import unpacked
from reliability.fitting.marginals import fit_marginal
from reliability.variables.space import Space

UNKNOWN = {"a": stats.norm(), "b": stats.norm()}
# After a + b is read as 1 ± 0.1, from independent standard normal priors.
MEAN = np.full(2, 100 / 201)
COVARIANCE = np.eye(2) - 100 / 201


@pytest.fixture(scope="module")
def sampled():
    return sl.sample_posterior(lambda a, b, sd: -(((a + b - 1) / sd) ** 2) / 2, {**UNKNOWN, "sd": 0.1}, draws=300)


def of_draws(**draws):
    return sl.Posterior(draws={name: x.reshape(4, -1, *x.shape[1:]) for name, x in draws.items()}, method="", calls=0)


@pytest.fixture(scope="module")
def drawn():
    a, b = np.random.default_rng(0).multivariate_normal(MEAN, COVARIANCE, 8000).T
    return of_draws(a=a, b=b)


def weighted(variables):
    """Values from the priors and their weights, after the trip to a worker."""
    found = cloudpickle.loads(cloudpickle.dumps(unpacked(variables)))
    space = Space(found.variables)
    values = space.values(special.ndtri(stats.qmc.Sobol(space.dim, seed=0).random(2**15)))
    return values, np.exp(sum(function(**values) for function in found.log_likelihoods))


def test_the_tail_of_a_measured_sum(sampled):
    answer = sl.failure_probability(lambda a, b: 1.4 - a - b, sampled)
    assert answer.confirmed
    assert answer.pf == pytest.approx(stats.norm.sf(1.4, MEAN.sum(), COVARIANCE.sum() ** 0.5), rel=3 * answer.cov)


def test_a_fitted_tail_is_near_but_unconfirmed(drawn):
    with pytest.warns(sl.AccuracyWarning, match="draws"):
        answer = sl.failure_probability(lambda a, b: 1.4 - a - b, drawn)
    assert not answer.confirmed
    assert answer.beta == pytest.approx((1.4 - MEAN.sum()) / COVARIANCE.sum() ** 0.5, abs=0.2)


def test_a_sampled_posterior_is_its_prior_times_its_likelihood_also_after_pickling(sampled):
    chosen = {"x": pickle.loads(pickle.dumps(sampled)).variables["a"], "b": stats.norm(5, 1)}
    found = unpacked(chosen)
    assert (found.learned, len(found.hidden), found.draws) == ({"x"}, 1, None)
    values, weights = weighted(chosen)
    assert np.average(values["x"], weights=weights) == pytest.approx(MEAN[0], abs=0.01)
    assert np.cov(values["x"], aweights=weights) == pytest.approx(COVARIANCE[0, 0], rel=0.03)
    assert np.average(values["b"], weights=weights) == pytest.approx(5, abs=0.05)


def test_a_fit_of_draws_keeps_their_dependence(drawn):
    assert 6000 < unpacked(drawn).draws <= 8000
    values, weights = weighted(drawn)
    assert weights.mean() == pytest.approx(1, abs=0.02)
    assert np.cov(values["a"] + values["b"], aweights=weights) == pytest.approx(COVARIANCE.sum(), rel=0.06)


def test_a_discrete_quantity_and_a_row_of_numbers_are_fitted():
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 8000)
    posterior = of_draws(k=1.0 * (z[:, 0] > 0), row=z)
    values, weights = weighted({"k": posterior.variables["k"], "x": posterior.variables["row[1]"]})
    assert set(values["k"]) == {0, 1}
    mean_if_one = np.average(values["x"], weights=weights * values["k"])
    assert mean_if_one == pytest.approx(0.8 * np.sqrt(2 / np.pi), abs=0.04)


@pytest.mark.parametrize("truth", [stats.norm(100, 15), stats.norm(0, 1e-12), stats.lognorm(0.8)])
def test_fitted_tails_go_on_beyond_the_draws(truth):
    curve = fit_marginal(truth.rvs(8000, random_state=0), 8000)
    scores = np.array([-5.0, -1, 0, 1, 5])
    values = curve.values(scores)
    assert special.ndtri(truth.cdf(values)) == pytest.approx(scores, rel=0.1, abs=0.05)
    assert curve.scores(values) == pytest.approx(scores, abs=1e-9)


def test_draws_that_a_fit_would_misrepresent_are_warned_of():
    x, noise = np.random.default_rng(0).standard_normal((2, 4000))
    with pytest.warns(sl.AccuracyWarning, match="normal copula does not fit"):
        unpacked(of_draws(x=x, y=x**2 + 0.3 * noise))
    with pytest.warns(sl.AccuracyWarning, match="'y' never moved"):
        assert unpacked(of_draws(x=x, y=0 * x)).variables["y"] == 0
    with pytest.raises(sl.InputError, match="too few to fit 20"), pytest.warns(sl.AccuracyWarning, match="R-hat"):
        unpacked(of_draws(row=x[:1600].reshape(80, 20)))


def test_a_likelihood_that_changed_or_cannot_travel_gives_way_to_the_draws():
    data = {"reading": 1.0, "lock": threading.Lock()}
    posterior = sl.sample_posterior(lambda a: -((a - data["reading"]) ** 2) / 2, {"a": stats.norm()}, draws=300)
    assert unpacked(posterior).draws is None
    assert unpacked(pickle.loads(pickle.dumps(posterior))).draws > 400
    data["reading"] = 3.0
    with pytest.warns(sl.AccuracyWarning, match="no longer gives"):
        assert unpacked(posterior).variables["a"].ppf(0.5) == pytest.approx(0.5, abs=0.1)


def test_entries_are_refused_where_their_dependence_would_be_lost(sampled):
    with pytest.raises(sl.InputError, match="only failure_probability"):
        sl.sample_posterior(lambda a, b, sd: -(a**2), sampled.variables)
    with pytest.raises(sl.InputError, match="only failure_probability"):
        sl.Corrosion(exponent=sampled.variables["a"], loss_factor=1.0)
    with pytest.raises(sl.InputError, match="whole posterior"):
        unpacked({"a": sampled})
    with pytest.raises(sl.InputError, match="always be equal"):
        unpacked({"x": sampled.variables["a"], "y": sampled.variables["a"]})
