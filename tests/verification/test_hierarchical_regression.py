import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import spanlife as sl
from reliability.bayes.prediction import Prediction
from reliability.bayes.random_effects import RandomEffects

X = np.linspace(0, 10, 6)
QUICK = {"draws": 300}


def curves(seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.normal((5, -0.3, 0.04), (1, 0.1, 0.01), (12, 3)) @ np.vander(X - 5, 3, increasing=True).T
    y = truth + rng.normal(0, 0.1, truth.shape)
    y[0, 3:], y[1] = np.nan, np.nan
    return truth, y


@pytest.fixture(scope="module")
def fit():
    return sl.HierarchicalRegression(x=X, y=curves()[1], degree=2).fit(**QUICK)


@given(st.integers(0, 10**6))
def test_integrating_out_agrees_with_the_dense_normal(seed):
    rng = np.random.default_rng(seed)
    y = np.where(rng.random((5, 4)) < 0.35, np.nan, rng.standard_normal((5, 4)))
    design, (centre, width) = np.vander(rng.random(4), 3, increasing=True), 0.5 + rng.random((2, 3))
    noise, spread, seen = 0.1 + rng.random(2), rng.random((2, 3)), ~np.isnan(y.ravel())
    rows, dense = linalg.block_diag(*[design] * 5)[seen], []
    for index in range(2):
        prior = np.kron(np.ones((5, 5)), np.diag(width**2)) + np.kron(np.eye(5), np.diag(spread[index] ** 2))
        covariance = rows @ prior @ rows.T + noise[index] ** 2 * np.eye(seen.sum())
        dense.append(stats.multivariate_normal.logpdf(y.ravel()[seen], rows @ np.tile(centre, 5), covariance))
    model = RandomEffects.of(design, y, centre, width)
    assert np.diff(model.log_likelihood(noise, spread)) == pytest.approx(np.diff(dense), abs=1e-8)

    gain = prior @ rows.T @ np.linalg.inv(covariance)
    mean = np.tile(centre, 5) + gain @ (y.ravel()[seen] - rows @ np.tile(centre, 5))
    sd = np.sqrt(np.diag(prior - gain @ rows @ prior))
    draws = model.coefficients(np.full(1000, noise[1]), np.tile(spread[1], (1000, 1)), rng)[1].reshape(1000, -1)
    assert (np.abs(draws.mean(axis=0) - mean) < 5 * sd / np.sqrt(1000)).all()
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.12)


def test_bands_hold_the_true_curves_where_values_are_missing_too(fit):
    low, high = fit.predict(X, noise=False).interval()
    assert fit.converged
    assert np.mean((low < curves()[0]) & (curves()[0] < high)) > 0.85
    assert fit.predict(X).sd[1] == pytest.approx(fit.predict(X, new_group=True).sd[0], rel=0.1)
    assert len(fit.predict(X).plot().axes[0].lines) == 10


def test_units_change_nothing(fit):
    table = pandas.DataFrame(1e-9 * curves()[1].T + 3e-6, columns=list("abcdefghijkl"))
    scaled = sl.HierarchicalRegression(x=3e7 * X + 1e9, y=table, degree=2).fit(**QUICK)
    assert scaled.groups[-1] == "l"
    for name, factor in (("noise", 1e-9), ("slope_sd", 1e-9 / 3e7), ("quadratic_mean", 1e-9 / 9e14)):
        assert abs(scaled.mean[name] / factor - fit.mean[name]) < 6 * fit.mcse[name]


def test_rats_under_log_uniform_priors_match_the_quadrature(data):
    _, days, weights, _ = np.loadtxt(data / "statistics/rats.csv", delimiter=",", skiprows=1).T.reshape(4, 30, 5)
    priors = dict.fromkeys(("level_sd", "slope_sd"), stats.loguniform(0.03, 1000))
    fit = sl.HierarchicalRegression(x=days[0], y=weights, priors=priors).fit(**QUICK)
    for name, exact in {"slope_mean": 6.1857, "noise": 6.0901, "level_sd": 14.62, "slope_sd": 0.517}.items():
        assert abs(fit.mean[name] - exact) < 4 * fit.mcse[name]


def test_the_prior_predictive_has_the_priors_moments():
    priors = {"level_mean": sl.normal(mean=5, sd=1), "slope_mean": sl.normal(mean=-1, sd=0.2)}
    priors |= {"level_sd": 2, "slope_sd": 0, "noise": sl.uniform(low=0, high=3)}
    prior = sl.HierarchicalRegression(x=X, y=curves()[1], priors=priors).predict_prior([10])
    assert prior.mean.mean() == pytest.approx(0, abs=0.1)
    assert prior.sd.mean() == pytest.approx(np.sqrt(1 + 1 + 4 + 3), rel=0.02)
    assert prior.correlation()[0, 0, 1] == pytest.approx(2 / 9, abs=0.04)


def test_eq_11_weighs_each_step_by_its_scatter():
    a, b = np.array([1.0, -1, 1, -1]), np.array([1.0, 1, -1, -1])
    prediction = Prediction(x=X[:2], groups=(0, 1), draws=np.array([[a, 3 * a], [a, b]]).transpose(2, 0, 1))
    assert prediction.correlation()[:, 0, 1] == pytest.approx([1, 0])
    assert prediction.correlation(pooled=True)[0, 1] == pytest.approx(1 / 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": []}, "a row for each group"),
        ({"y": [[1, 2, 3], [1, 2]]}, "equal length"),
        ({"y": [[1, 2, 3]]}, "1 groups"),
        ({"y": [[1, 2, np.inf], [1, 2, 3]]}, "None or NaN"),
        ({"y": [[1, None, None], [2, None, None]]}, "1 different x"),
        ({"y": np.ones((2, 3))}, "nothing to fit"),
        ({"x": [1, np.nan, 3]}, "finite"),
        ({"degree": 3}, "2 for parabolas"),
        ({"priors": {"slope_SD": 1}}, "Did you mean"),
        ({"priors": {"noise": sl.normal(mean=1, sd=1)}}, "must be positive"),
        ({"priors": {"noise": 0}}, "must be positive"),
        ({"priors": {"level_mean": 1}}, "must be normal"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.HierarchicalRegression(**{"x": [1, 2, 3], "y": [[1, 2, 4], [2, 3, 3]]} | arguments)
