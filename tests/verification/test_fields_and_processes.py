"""The gamma process and the random field, against their exact distributions."""

import json

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import spanlife as sl
from spanlife.study.describe import describe

NORMAL = sl.normal(mean=2, sd=0.5)
SKEWED = sl.lognormal(median=2, sigma=0.4)


def draws(compound, count=40_000):
    return compound._rows(np.random.default_rng(0).standard_normal((count, compound._coordinates())))


def field(**changes):
    return sl.RandomField(**{"length": 10, "spacing": 0.5, "marginal": NORMAL, "correlation_length": 1} | changes)


def moments(normal_field):
    mean = normal_field._rows(np.zeros((1, normal_field._coordinates())))
    modes = normal_field._rows(np.eye(normal_field._coordinates())) - mean
    return mean[0], modes.T @ modes


@pytest.mark.parametrize(
    ("shape", "exponent", "years", "read_in"),
    [(0.5, 1, 13, ()), (6, 0.5, 7, ()), (0.8, 2, 6, ()), (2, 1, 1, ()), (0.7, 1.5, 12, (0, 3, 3.5, 9, 12))],
)
def test_a_gamma_process_has_independent_gamma_increments(shape, exponent, years, read_in):
    paths = draws(sl.GammaProcess(shape_per_year=shape, scale=0.2, exponent=exponent)._path(years, read_in))
    steps = np.diff(paths)
    assert not paths[:, 0].any()
    levels = stats.gamma(np.diff(shape * np.arange(years + 1) ** exponent), scale=0.2).cdf(steps)
    assert stats.kstest(levels, "uniform").pvalue.min() > 1e-3
    assert np.corrcoef(levels.T) == pytest.approx(np.eye(years), abs=0.02)


@pytest.mark.parametrize("shape", [0.05, 0.5, 40, 1e4])
def test_the_bridge_is_exact_in_both_tails(shape):
    path = sl.GammaProcess(shape_per_year=shape, scale=1)._path(3)
    scores = np.linspace(-7, 20, 200)
    end = path._rows(np.outer(scores, [1, 0, 0]))[:, 3]
    ends = stats.gamma(3 * shape)
    assert np.where(scores < 0, special.ndtri(ends.cdf(end)), -special.ndtri(ends.sf(end))) == pytest.approx(
        scores, abs=1e-3
    )
    rows = path._rows(np.outer(scores[scores < 0], [0, 1, 0]))
    shares = stats.beta(shape, 2 * shape).cdf(rows[:, 1] / rows[:, 3])
    assert special.ndtri(shares) == pytest.approx(scores[scores < 0], abs=1e-3)


@settings(max_examples=30)
@given(st.floats(1e-4, 100), st.floats(0.05, 3), st.lists(st.floats(-50, 50), min_size=6, max_size=6))
def test_a_path_rises_with_time_and_with_every_coordinate(shape, exponent, u):
    rows = sl.GammaProcess(shape_per_year=shape, scale=1, exponent=exponent)._path(6)._rows(u + np.eye(7, 6, -1))
    assert np.isfinite(rows).all()
    assert (np.diff(rows) >= 0).all()
    assert (rows[1:] >= rows[0] * (1 - 1e-12)).all()


def test_a_process_needs_years():
    with pytest.raises(sl.InputError, match="changes with time"):
        sl.sobol_indices(lambda loss: loss, {"loss": sl.GammaProcess(shape_per_year=1, scale=1)})


@pytest.mark.parametrize(("model", "power"), [("exponential", 1), ("gaussian", 2)])
@pytest.mark.parametrize("readings", [[], [(2, 2.1, 0.1), (5.2, 2.9, 0), (8, 1.8, 0), (2, 2.3, 0.2)]])
def test_a_normal_field_has_the_moments_that_bayes_gives(model, power, readings):
    tie = field(model=model, readings=readings, spacing=0.1)
    places, values, sds = np.reshape(readings, (-1, 3)).T
    everywhere = np.concatenate([np.linspace(0, 10, 101), places])
    mean = np.full(len(everywhere), 2.0)
    covariance = 0.25 * np.exp(-(np.abs(everywhere[:, None] - everywhere) ** power))
    for i, (value, sd) in enumerate(zip(values, sds, strict=True), 101):
        gain = covariance[i] / (covariance[i, i] + sd**2)
        mean = mean + gain * (value - mean[i])
        covariance = covariance - np.outer(gain, covariance[i])
    assert moments(tie)[0] == pytest.approx(mean[:101], abs=1e-9)
    np.testing.assert_allclose(moments(tie)[1], covariance[:101, :101], atol=1e-9)
    variances = np.sum((tie._rows(np.eye(tie._coordinates())) - mean[:101]) ** 2, axis=1)
    assert (np.diff(variances) < 1e-9).all()


@pytest.mark.parametrize("marginal", [SKEWED, stats.gamma(0.7), sl.uniform(low=0, high=4), stats.poisson(3)])
def test_each_point_has_the_marginal(marginal):
    values = draws(field(marginal=marginal, length=2))
    for level in marginal.ppf([0.02, 0.5, 0.98]):
        assert (values <= level).mean(axis=0) == pytest.approx(marginal.cdf(level), abs=0.008)


def test_exact_readings_of_a_lognormal_field_are_those_of_its_logarithm():
    tie = field(marginal=SKEWED, readings=[(2, 3.0, 0), (4.3, 1.5, 0)])
    logs = field(marginal=sl.normal(mean=np.log(2), sd=0.4), readings=[(2, np.log(3), 0), (4.3, np.log(1.5), 0)])
    np.testing.assert_allclose(np.log(draws(tie, 50)), draws(logs, 50), atol=1e-5)


@pytest.mark.parametrize("readings", [[(5, 3.7, 0.5)], [(5, 3.4, 0.2), (4, 2.1, 0.2)], [(5, 0.9, 0.3), (4, 2, 0)]])
def test_noisy_readings_of_a_skewed_field_match_quadrature(readings):
    tie = field(marginal=SKEWED, readings=readings, length=5, spacing=1)
    here, there = np.meshgrid(*[np.linspace(-6, 6, 1201)] * 2, indexing="ij")  # the scores at 5 and at 4
    weights = np.exp(-(here**2 - 2 * here * there / np.e + there**2) / (2 - 2 / np.e**2))
    for score, (_, value, sd) in zip((here, there), readings, strict=False):
        weights *= stats.norm(value, sd or 1e-4).pdf(2 * np.exp(0.4 * score))
    weights /= weights.sum()
    values = draws(tie, 400_000)
    for share in (0.005, 0.5, 0.995):
        level = np.log(np.quantile(tie.at(values, 5), share) / 2) / 0.4
        below = np.interp(level, here[:, 0] + 0.005, weights.sum(axis=1).cumsum())
        assert special.ndtri(below) == pytest.approx(special.ndtri(share), abs=0.03)
    beyond = weights.sum(axis=0) @ stats.norm(there[0] / np.e, np.sqrt(1 - np.e**-2)).sf(np.log(2) / 0.4)
    assert (tie.at(values, 3) > 4).mean() == pytest.approx(beyond, rel=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"readings": [(2, 2, 0.1), (5, 4.5, 0.1)]}, "That at 5 lies 4.91 deviations"),
        ({"readings": [(5, 1.5, 0), (5.01, 2.5, 0)]}, "hardly explain"),
        ({"readings": [(x, 2 + (-1) ** x * 0.7, 0.01) for x in range(11)]}, "hardly explain"),
        ({"readings": [(5, 1.5, 0.1), (5, 2.5, 0.1)]}, "differ by more"),
        ({"readings": [(5, 15, 0.1)], "marginal": SKEWED}, "hardly explain"),
        ({"readings": [(5, 4.5, 0.1)], "marginal": sl.uniform(low=0, high=4)}, "hardly explain"),
        ({"readings": [(2, 2, 0.8), (2.2, 3, 0.8), (2.4, 2, 0.8)], "marginal": SKEWED}, "only approximate"),
    ],
)
def test_doubtful_readings_warn(changes, message):
    with pytest.warns(sl.AccuracyWarning, match=message):
        field(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spacing": 0.3}, "spacing=10 / 33"),
        ({"spacing": 100}, "no multiple"),
        ({"spacing": 1e-4}, "100,001 points"),
        ({"marginal": 2.0}, "give a distribution"),
        ({"model": "spherical"}, "exponential"),
        ({"readings": [(2, 2.1)]}, "three numbers"),
        ({"readings": [(2, np.nan, 0)]}, "finite"),
        ({"readings": [(11, 2, 0)]}, "off the member"),
        ({"readings": [(1, 2, -1)]}, "negative sd"),
        ({"readings": [(1, 2100, 0.1)]}, "Check the units"),
        ({"readings": [(1, 0, 0)], "marginal": SKEWED}, "impossible"),
        ({"readings": [(1, 2, 0), (1, 2.1, 0)]}, "differ"),
        ({"readings": [(1, 2, 0)], "marginal": stats.poisson(3)}, "continuous"),
    ],
)
def test_a_bad_field_is_refused(changes, message):
    with pytest.raises(sl.InputError, match=message):
        field(**changes)


def test_values_are_picked_by_position():
    cells = field(length=2, middles=True)
    assert list(cells.positions) == [0.25, 0.75, 1.25, 1.75]
    assert cells.at([5, 6, 7, 8], 1.25) == 7
    assert cells.at([[5, 6, 7, 8]], [1.75, 0.25]).tolist() == [[8, 5]]
    with pytest.raises(sl.InputError, match=r"nearest is at 0\.75"):
        cells.at([5, 6, 7, 8], 0.9)
    with pytest.raises(sl.InputError, match="Pass the 4 values"):
        cells.at(1.25, [5, 6, 7, 8])


def test_a_field_can_be_sent_described_changed_and_drawn():
    tie = field(marginal=SKEWED, readings=np.array([(2, 2.1, 0.1)]))
    assert (draws(cloudpickle.loads(cloudpickle.dumps(tie)), 5) == draws(tie, 5)).all()
    assert json.loads(json.dumps(describe(tie)))["readings"] == [[2, 2.1, 0.1]]
    assert len(sl.replace(tie, spacing=1).positions) == 11
    median = next(line for line in tie.plot().axes[0].lines if line.get_label() == "median")
    assert median.get_ydata()[[4, -1]] == pytest.approx([2.1, 2], abs=0.02)
