import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import spanlife as sl

LEVELS, COLLAPSES = [0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0], [0, 0, 0, 4, 6, 13, 12, 16]  # Baker's example


def cloud(rng, count=200):
    intensity = np.exp(rng.uniform(-2, 1.5, count))
    return intensity, 3 * intensity**1.2 * np.exp(0.5 * rng.standard_normal(count))


def test_logistic_fit():
    curve = sl.fit_fragility(LEVELS, COLLAPSES, trials=40)
    assert (curve.median, curve.dispersion / 1.702) == pytest.approx((1.05739, 0.23869), rel=1e-4)
    assert curve.probability([0, curve.median]) == pytest.approx([0, 0.5])
    assert len(curve.plot().axes[0].collections) == 1


def test_cloud_is_least_squares_and_its_algebra():
    x = np.array([0.5, 0.5, 2, 2])
    demand = 3 * x**1.2 * np.exp(0.5 / math.sqrt(2) * np.array([1, -1, 1, -1]))
    curve = sl.cloud_fragility(x, demand, capacity=sl.lognormal(median=2.10, sigma=0.51))
    assert (curve.median, curve.dispersion) == pytest.approx((0.7429, 0.5952), abs=1e-4)
    assert (curve.demand.factor, curve.demand.exponent, curve.demand.dispersion) == pytest.approx((3, 1.2, 0.5))


def test_collapses_are_censored_and_not_dropped():
    intensity, demand = cloud(np.random.default_rng(0), 20_000)
    model = sl.cloud_fragility(intensity, demand.clip(0, 4), capacity=2.0, collapsed=demand > 4).demand
    assert (model.factor, model.exponent, model.dispersion) == pytest.approx((3, 1.2, 0.5), rel=0.02)


@pytest.mark.parametrize("method", ["lognormal", "cloud"])
def test_bands_cover_the_truth_nineteen_times_in_twenty(method):
    rng, median, covered = np.random.default_rng(1), (2.1 / 3) ** (1 / 1.2), []
    truth = stats.norm.cdf(math.log(3 * 0.5**1.2 / 2.1) / math.hypot(0.5, 0.4))
    for _ in range(400):
        (intensity, demand), capacity = cloud(rng), 2.1 * np.exp(0.4 * rng.standard_normal(200))
        if method == "cloud":
            curve = sl.cloud_fragility(intensity, demand.clip(0, 8), capacity=capacity, collapsed=demand > 8)
        else:
            curve = sl.fit_fragility(intensity, demand > capacity, method=method)
        covered.append(
            [low < x < high for x, (low, high) in ((median, curve.median_interval()), (truth, curve.band(0.5)))]
        )
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.033)  # three standard errors


def test_annual_rate_under_a_power_law_hazard():
    curve, levels = sl.fit_fragility(LEVELS, COLLAPSES, trials=40, method="lognormal"), np.array([0.01, 0.3, 50])
    hazard = sl.HazardCurve(intensity=levels, annual_rate=1e-4 * levels**-2.5)
    exact = 1e-4 * curve.median**-2.5 * math.exp((2.5 * curve.dispersion) ** 2 / 2)
    assert curve.annual_rate(hazard) == pytest.approx(exact, rel=1e-4)
    low, high = curve.annual_rate_interval(hazard)
    assert 0.5 * exact < low < exact < high < 2 * exact
    with pytest.warns(sl.AccuracyWarning, match="lower intensities"):
        curve.annual_rate(sl.HazardCurve(intensity=[1, 10], annual_rate=[1e-4, 1e-7]))


@pytest.mark.parametrize(
    ("failures", "words"),
    [
        ([0, 0, 0, 0], "None of"),
        ([1, 1, 1, 1], "All of"),
        ([0, 0, 1, 1], "perfectly"),
        ([1, 0, 1, 0], "no more frequent"),
        ([0, 2, 0, 1], "whole numbers"),
        ([0, 1], "match them"),
        ([0, math.nan, 0, 1], "finite"),
    ],
)
def test_data_that_fix_no_curve_are_refused(failures, words):
    with pytest.raises(sl.InputError, match=words):
        sl.fit_fragility([1, 2, 3, 4], failures)


def test_meuse(data):
    soil = np.genfromtxt(data / "statistics" / "meuse.csv", delimiter=",", names=True)
    kriging = sl.Kriging(np.column_stack([soil["x"], soil["y"]]), np.log(soil["zinc"]))
    assert kriging.variogram.pairs[:3] == (57, 299, 419)
    assert kriging.variogram.distances[:3] == pytest.approx((79.292, 163.974, 267.365), abs=1e-3)
    errors, variances = kriging.cross_validation()
    assert (np.mean(errors**2) ** 0.5, np.mean(errors**2 / variances)) == pytest.approx((0.391804, 0.81855), rel=1e-4)
    tiny = sl.fit_variogram(kriging.points * 1e-6, kriging.values * 1e-4)
    assert (tiny.range * 1e6, tiny.sill * 1e8) == pytest.approx((kriging.variogram.range, kriging.variogram.sill), 1e-4)
    assert len(tiny.plot().axes[0].lines) == 2


@given(
    seed=st.integers(0, 99),
    model=st.sampled_from(["spherical", "exponential", "gaussian"]),
    mean=st.sampled_from([None, 0.3]),
)
def test_kriging_honours_the_data_and_averages_duplicates(seed, model, mean):
    rng, variogram = np.random.default_rng(seed), sl.Variogram(nugget=0.1, partial_sill=1, range=0.5, model=model)
    points, values, targets = rng.random((8, 2)), rng.random(9), rng.random((3, 2))
    kriging = sl.Kriging(np.vstack([points, points[:1]]), values, variogram=variogram, mean=mean)
    expected = [(values[0] + values[8]) / 2, *values[1:8]]
    assert np.array(kriging.predict(points)) == pytest.approx(np.array([expected, np.zeros(8)]), abs=1e-8)
    assert kriging.simulate(points, seed=seed)[0] == pytest.approx(expected)
    by_weights = (mean or 0) + kriging.weights(targets) @ (kriging.values - (mean or 0))
    assert kriging.predict(targets)[0] == pytest.approx(by_weights)


def test_simulated_fields_have_the_conditional_covariance():
    variogram = sl.Variogram(nugget=0, partial_sill=4, range=2, model="exponential")
    x = np.array([0.5, 1.0, 3.0])
    fields = sl.Kriging([0], [1.0], variogram=variogram, mean=0).simulate(x, count=100_000, seed=1)
    assert fields.mean(axis=0) == pytest.approx(np.exp(-x / 2), abs=0.03)
    assert np.cov(fields.T) == pytest.approx(
        4 * (np.exp(-abs(x - x[:, None]) / 2) - np.exp(-(x + x[:, None]) / 2)), abs=0.06
    )


def test_the_cascade_repeats_rejected_states():
    """Without the repeats the mean would be 0.818 and the deviation 0.474."""
    pooled = sl.pool_densities(stats.norm(0, 1), stats.norm(1, 0.5))
    assert pooled.converged
    assert pooled.mean["value"] == pytest.approx(0.8, abs=3 * pooled.mcse["value"])
    assert pooled.sd["value"] == pytest.approx(math.sqrt(0.2), abs=0.01)


@pytest.mark.parametrize("c", [-0.2, 0, 0.3])
def test_gev_fit(c):
    values = stats.genextreme.ppf((np.arange(20_000) + 0.5) / 20_000, c, 10, 2)
    assert sl.fit_gev(values).args == pytest.approx((c, 10, 2), abs=0.005)


def test_gumbel_update_matches_quadrature():
    pits = stats.gumbel_r.rvs(9, 2, 12, random_state=1)
    priors = {"location": sl.lognormal(median=6.36, sigma=0.3), "scale": sl.lognormal(median=1.13, sigma=0.4)}
    location, scale = np.meshgrid(np.linspace(5, 13, 200), np.linspace(0.6, 6, 200))
    weight = stats.gumbel_r.pdf(pits[:, None, None], location, scale).prod(axis=0)
    weight *= priors["location"].pdf(location) * priors["scale"].pdf(scale)
    predictive = sl.update_gumbel(pits, **priors)
    for name, grid in (("location", location), ("scale", scale)):
        error = predictive.posterior.mean[name] - np.average(grid, weights=weight)
        assert abs(error) < 4 * predictive.posterior.mcse[name]
    tail = optimize.brentq(lambda x: np.average(stats.gumbel_r.sf(x, location, scale), weights=weight) - 0.01, 5, 50)
    assert predictive.isf(0.01) == pytest.approx(tail, rel=0.02)
    assert predictive.cdf(predictive.ppf([0.001, 0.5])) == pytest.approx([0.001, 0.5], rel=1e-3)


def test_bad_arguments_are_refused():
    variogram = sl.Variogram(nugget=0, partial_sill=1, range=1)
    for call in (
        lambda: replace(variogram, range=0),
        lambda: replace(variogram, nugget=math.nan),
        lambda: replace(variogram, model="cubic"),
        lambda: sl.fit_variogram([0, 1], [1, 2]),
        lambda: sl.fit_variogram(range(30), np.ones(30)),
        lambda: sl.Kriging([], []),
        lambda: sl.Kriging([0, 1], [1], variogram=variogram),
        lambda: sl.Kriging([(0, 0)], [1], variogram=variogram).predict([1, 2, 3]),
        lambda: sl.Kriging([0], [1], variogram=variogram).simulate(np.arange(10**5)),
        lambda: sl.HazardCurve(intensity=[1, 2], annual_rate=[475, 2475]),
        lambda: sl.cloud_fragility([1, 2, 3], [1, 0, 2], capacity=1),
        lambda: sl.cloud_fragility([1, 2, 3], [1, 2, 4], capacity=1, collapsed=True),
        lambda: sl.pool_densities(stats.uniform(0, 1), stats.uniform(2, 1)),
        lambda: sl.update_gumbel([1, 2], location=6, scale=1),
        lambda: sl.fit_gev([1, 1, 1]),
    ):
        with pytest.raises(sl.InputError):
            call()


def test_the_predictive_gumbel_serves_as_a_node_and_can_be_drawn_from():
    priors = {"location": sl.lognormal(median=6, sigma=0.3), "scale": sl.lognormal(median=1, sigma=0.3)}
    factor = sl.update_gumbel([5.0, 7.0, 6.2], **priors)
    assert factor.rvs(20_000, random_state=0).mean() == pytest.approx(factor.mean(), rel=0.01)
    network = sl.BeliefNetwork(nodes={"pit": factor, "other": sl.normal(mean=0, sd=1)}, parents={"other": {"pit": 0.5}})
    assert network.observe({"pit": factor.median()}).mean["other"] == pytest.approx(0, abs=0.01)


def test_a_list_is_no_mean_or_cutoff():
    for call, name in ((sl.Kriging, "mean"), (sl.fit_variogram, "cutoff")):
        with pytest.raises(sl.InputError, match="single number"):
            call(np.arange(30), np.sin(np.arange(30) / 2), **{name: [1, 2]})


def noisy_waves(seed):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 1, (420, 2))
    return points, np.sin(5 * points[:, 0]) * np.cos(4 * points[:, 1]) + rng.normal(0, 0.02, 420)


def test_a_fitted_gaussian_variogram_is_never_overconfident():
    for seed in range(8):
        points, values = noisy_waves(seed)
        variogram = sl.fit_variogram(points[:120], values[:120], model="gaussian")
        mean, variance = sl.Kriging(points[:120], values[:120], variogram=variogram).predict(points[120:])
        assert variogram.nugget > 0.014**2  # the noise is 0.02
        assert np.sqrt(np.mean((mean - values[120:]) ** 2 / variance)) < 1.5


@pytest.mark.parametrize("model", ["gaussian", "spherical", "exponential"])
def test_a_given_variogram_that_is_too_smooth_warns(model):
    points, values = noisy_waves(0)
    points[1] = points[0] + 1e-6  # two unlike values at nearly one place
    variogram = sl.Variogram(nugget=0, partial_sill=0.3, range=0.4, model=model)
    with pytest.warns(sl.AccuracyWarning, match="too smooth.*Raise the nugget"):
        sl.Kriging(points[:60], values[:60], variogram=variogram).predict(points[60:])
