import json
import pickle
import sys
import types
import warnings
from importlib.machinery import ModuleSpec
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import stats

import spanlife as sl
from reliability.bayes.posterior import with_scores

PRIOR = {"x": sl.normal(mean=0, sd=1)}
QUICK = {"draws": 400}


def measured(x):
    return stats.norm.logpdf(1, x, 0.5)


@pytest.fixture(scope="module")
def conjugate():
    return sl.sample_posterior(lambda x: -2 * (x - 1) ** 2, PRIOR, draws=500, chains=64)


def test_metropolis_finds_the_conjugate_posterior(conjugate):
    # Dropping the repeats after a rejection would give a standard deviation of 0.474.
    assert conjugate.converged
    assert abs(conjugate.mean["x"] - 0.8) < 4 * conjugate.mcse["x"] < 0.02
    assert conjugate.sd["x"] == pytest.approx(np.sqrt(0.2), rel=0.02)
    assert conjugate.interval("x") == pytest.approx(stats.norm(0.8, np.sqrt(0.2)).interval(0.95), abs=0.03)


def test_subset_error_bars_hold_the_truth():
    runs = [sl.sample_posterior(measured, PRIOR, method="subset", seed=seed, **QUICK) for seed in range(12)]
    means = np.array([(run.mean["x"] - 0.8) / run.mcse["x"] for run in runs])
    truth = stats.norm.logpdf(1, 0, np.sqrt(1.25))
    evidences = np.array([(run.log_evidence - truth) / run.log_evidence_error for run in runs])
    assert 0.4 < np.sqrt(np.mean(means**2)) < 1.8
    assert 0.4 < np.sqrt(np.mean(evidences**2)) < 2


def test_the_evidence_of_a_narrow_posterior_in_many_dimensions():
    """The product of the subset levels alone is too high here."""
    priors = {f"x{index}": stats.norm() for index in range(10)}

    def log_likelihood(**values):
        return -((np.array(list(values.values())) - 0.5) ** 2).sum(axis=0) / 2e-4

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has not converged")
        found = sl.sample_posterior(log_likelihood, priors, method="subset", chains=2, draws=500, max_calls=400_000)
    truth = 10 * (stats.norm.logpdf(0.5, 0, np.hypot(1, 0.01)) - stats.norm.logpdf(0, 0, 0.01))
    assert abs(found.log_evidence - truth) < 3 * found.log_evidence_error < 0.1


@pytest.mark.parametrize("method", ["metropolis", "subset"])
def test_far_modes_get_their_weights(method):
    def log_likelihood(x):
        return np.logaddexp(np.log(0.25) - 0.5 * ((x + 2) / 0.05) ** 2, np.log(0.75) - 0.5 * ((x - 2) / 0.05) ** 2)

    assert np.mean(sl.sample_posterior(log_likelihood, PRIOR, method=method)["x"] > 0) == pytest.approx(0.75, abs=0.05)


def test_a_thin_ridge_in_tiny_units_under_vague_priors():
    def log_likelihood(a, b, unit):
        return -0.5 * (((a + b) / unit - 3) / 1e-4) ** 2 - 0.5 * (a / unit - 1) ** 2

    vague = sl.normal(mean=0, sd=1e-16)
    posterior = sl.sample_posterior(log_likelihood, {"a": vague, "b": vague, "unit": 1e-20}, **QUICK)
    assert posterior.converged
    assert abs(posterior.mean["b"] - 2e-20) < 4 * posterior.mcse["b"] < 2e-21


@pytest.mark.parametrize("impossible", [-np.inf, -1e300])
def test_a_likelihood_that_is_mostly_zero(impossible):
    posterior = sl.sample_posterior(lambda x: np.where(x > 1.5, 0, impossible), PRIOR, method="subset")
    assert abs(posterior.mean["x"] - stats.truncnorm(1.5, np.inf).mean()) < 4 * posterior.mcse["x"]
    assert posterior.log_evidence == pytest.approx(stats.norm.logsf(1.5), abs=0.2)


def test_too_little_sampling_warns():
    with pytest.warns(sl.AccuracyWarning, match="'x' has not converged"):
        posterior = sl.sample_posterior(measured, PRIOR, method="subset", draws=100, chains=2, max_calls=2500)
    assert not posterior.converged


def test_diagnostics_of_known_chains():
    noise = np.random.default_rng(0).standard_normal((4, 5000))
    slow = noise.copy()
    for index in range(1, 5000):
        slow[:, index] = 0.8 * slow[:, index - 1] + 0.6 * noise[:, index]
    draws = {"slow": slow, "apart": noise + np.arange(4)[:, None], "stuck": np.full((4, 5000), 0.1)}
    posterior = sl.Posterior(draws=draws, method="given", calls=0)
    assert posterior.ess["slow"] == pytest.approx(20_000 / 9, rel=0.2)
    assert posterior.mcse["slow"] == pytest.approx(np.sqrt(9 / 20_000), rel=0.15)
    assert posterior.r_hat["slow"] < 1.01 < 1.3 < posterior.r_hat["apart"] < posterior.r_hat["stuck"] == np.inf


@pytest.mark.parametrize("draws", [{}, None, {"a": np.ones(9)}, {"a": np.ones((1, 9))}, {"a": np.full((2, 9), np.nan)}])
def test_draws_from_another_sampler_are_checked(draws):
    with pytest.raises(sl.InputError, match="draws"):
        sl.Posterior(draws=draws, method="given", calls=0)


def test_a_large_constant_in_the_likelihood_only_shifts_the_evidence():
    found = sl.sample_posterior(lambda x: measured(x) - 1e9, PRIOR, method="subset", **QUICK)
    assert found.log_evidence + 1e9 == pytest.approx(stats.norm.logpdf(1, 0, np.sqrt(1.25)), abs=0.005)


def test_a_seed_fixes_the_draws():
    first, same, other = (sl.sample_posterior(measured, PRIOR, method="subset", seed=s, **QUICK) for s in (3, 3, 4))
    assert (first["x"] == same["x"]).all() and (first["x"] != other["x"]).any()


def test_a_posterior_is_shown_and_saved(conjugate, tmp_path):
    conjugate.save(tmp_path / "x.json")
    stored = json.loads((tmp_path / "x.json").read_text())
    assert stored["format"] == 1 and np.array_equal(stored["draws"]["x"], conjugate.draws["x"])
    assert stored["summary"]["x"] == conjugate.summary().loc["x"].to_dict()
    assert len(conjugate.plot().axes) == 2


@pytest.mark.skipif(bool(find_spec("arviz_base") or find_spec("arviz")), reason="ArviZ is installed")
def test_without_arviz_the_conversion_says_so_and_a_stand_in_gets_chains_by_draws(conjugate, monkeypatch):
    with pytest.raises(sl.SetupError, match="pip install arviz"):
        conjugate.to_arviz()
    stand_in = types.SimpleNamespace(from_dict=dict, __spec__=ModuleSpec("arviz_base", None))
    monkeypatch.setitem(sys.modules, "arviz_base", stand_in)
    assert conjugate.to_arviz()["posterior"]["x"].shape == (64, 500)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (np.log, {}, "by name"),
        (lambda x: np.log(x), {}, "returned nan at x = -"),
        (lambda x: measured(x).sum(), {}, r"returned shape \(\)"),
        (lambda x: stats.norm.logpdf([1, 2, 3], x), {}, r"mu\[:, None\]"),
        (lambda x: np.full(len(x), -np.inf), {}, "zero at all but 0"),
        (lambda x: x**2, {"max_calls": 20_000}, "finite maximum"),
        (measured, {"method": "subsets"}, "Did you mean 'subset'"),
        (measured, {"draws": 0}, "draws = 0"),
        (measured, {"draws": 10**9}, "GB"),
        (measured, {"chains": np.nan}, "chains = nan"),
        (measured, {"seed": -1}, "seed = -1"),
        (measured, {"priors": {"x": 1.0}}, "No prior"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(sl.Error, match=message):
        sl.sample_posterior(function, **{"priors": PRIOR} | arguments)


@pytest.mark.parametrize("method", ["metropolis", "subset"])
def test_a_discrete_parameter_that_the_data_settle_has_converged(method):
    priors = {"k": stats.poisson(2), "m": stats.norm()}
    found = sl.sample_posterior(lambda k, m: -50 * (k - 3) ** 2 - (m - 1) ** 2 / 2, priors, method=method, draws=300)
    assert (found["k"] == 3).all() and found.mcse["k"] == 0
    assert found.mean["m"] == pytest.approx(0.5, abs=4 * found.mcse["m"])
    assert found.converged and pickle.loads(pickle.dumps(found)).converged


def test_equal_draws_do_not_hide_chains_that_are_stuck():
    def constant(scores):
        return with_scores(sl.Posterior(draws={"k": np.full((4, 500), 3.0)}, method="given", calls=0), {"k": scores})

    moving = np.random.default_rng(0).uniform(size=(4, 500))
    assert constant(moving).converged
    assert not constant(np.full((4, 500), 0.3)).converged
    assert not constant(np.repeat(moving[:, :1], 500, axis=1)).converged
