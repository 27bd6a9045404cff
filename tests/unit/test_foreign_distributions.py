"""SciPy's newer distribution objects and those of OpenTURNS, against frozen scipy.stats ones and closed forms."""

import json
import subprocess
import sys

import cloudpickle
import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import spanlife as sl
from femcore.inputs import Unit
from reliability.jobs.batch import Batch
from reliability.jobs.store import job_key
from reliability.variables.distributions import Scaled, from_normal, median_of
from spanlife.study.describe import describe

if not hasattr(stats, "Binomial"):
    pytest.skip("SciPy's newer distributions are complete from version 1.16", allow_module_level=True)

GAMMA = stats.make_distribution(stats.gamma)
LORRIES = stats.Mixture([stats.Normal(mu=30, sigma=5), stats.Normal(mu=60, sigma=10)], weights=[0.6, 0.4])
# The distribution, its frozen twin, and the score up to which the library's own distribution function is exact.
TWINS = {
    "normal": (stats.Normal(mu=1, sigma=2), stats.norm(1, 2), 30),
    "shifted": (3 * GAMMA(a=2.0) + 1, stats.gamma(2, 1, 3), 30),
    "transformed": (stats.exp(stats.Normal(mu=-30, sigma=2)), stats.lognorm(2, scale=np.exp(-30)), 30),
    "truncated": (stats.truncate(stats.Normal(mu=1, sigma=2), lb=0), stats.truncnorm(-0.5, np.inf, 1, 2), 5),
    "steep at zero": (GAMMA(a=0.1), stats.gamma(0.1), 9),
    "binomial": (stats.Binomial(n=40, p=0.3), stats.binom(40, 0.3), 7),
    "poisson": (stats.make_distribution(stats.poisson)(mu=1e4), stats.poisson(1e4), 6),
    "openturns normal": (ot.Distribution(ot.Normal(1, 2)), stats.norm(1, 2), 30),
    "openturns gumbel": (ot.Gumbel(2, 10), stats.gumbel_r(10, 2), 30),
    "openturns weibull": (ot.WeibullMin(2, 3), stats.weibull_min(3, scale=2), 30),
    "openturns student": (ot.Student(4), stats.t(4), 5),
    "openturns poisson": (ot.Poisson(3), stats.poisson(3), 7),
}


@pytest.mark.parametrize("name", TWINS)
def test_quantiles_are_those_of_the_frozen_twin_in_both_tails(name):
    variable, twin, reach = TWINS[name]
    u = np.random.default_rng(0).uniform(-reach, reach, 500)
    exact = np.where(u < 0, twin.ppf(special.ndtr(u)), twin.isf(special.ndtr(-u)))
    assert from_normal(variable, u) == pytest.approx(exact, rel=1e-4, abs=0)
    assert from_normal(Scaled(variable, 1.1), u) == pytest.approx(1.1 * exact, rel=1e-4, abs=0)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0, 40), st.floats(0.01, 10), st.floats(-9, -0.3))
def test_a_mixture_is_inverted_however_far_apart_or_rare_its_parts(mean, sd, log_weight):
    weight = 10**log_weight
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=mean, sigma=sd)], weights=[1 - weight, weight])
    u = np.linspace(-12, 12, 2001)
    x = from_normal(mixture, u)
    sign = np.where(u < 0, 1, -1)
    tail = (1 - weight) * special.ndtr(sign * x) + weight * special.ndtr(sign * (x - mean) / sd)
    assert (np.diff(x) > 0).all()
    assert special.ndtri(tail) == pytest.approx(-np.abs(u), abs=2e-3)
    assert special.ndtri(tail)[np.abs(u) < 4] == pytest.approx(-np.abs(u[np.abs(u) < 4]), abs=1e-7)


def test_gaps_hold_no_values_and_atoms_keep_theirs():
    p = (np.arange(10_000) + 0.5) / 10_000
    u = special.ndtri(p)
    apart = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=3)])
    assert from_normal(apart, u) == pytest.approx(2 * p + (p > 0.5), abs=1e-7)
    assert from_normal(apart, np.array([-40.0, 40.0])) == pytest.approx([0, 3], abs=1e-15)
    often_none = from_normal(ot.Mixture([ot.Dirac(0), ot.Exponential(1)], [0.3, 0.7]), u)
    assert (often_none[:3000] == 0).all()
    assert often_none[3000:] == pytest.approx(-np.log((1 - p[3000:]) / 0.7), abs=1e-7)
    two_values = ot.Mixture([ot.Dirac(0.1), ot.Dirac(2.5)], [0.3, 0.7])
    assert from_normal(two_values, u).tolist() == [0.1] * 3000 + [2.5] * 7000


def test_a_distribution_that_is_changed_is_tabulated_again():
    load = ot.Exponential(1)
    assert median_of(load) == pytest.approx(np.log(2))
    load.setLambda(2)
    assert median_of(load) == pytest.approx(np.log(2) / 2)


def test_the_tail_of_two_kinds_of_lorry():
    for load in (LORRIES, ot.Mixture([ot.Normal(30, 5), ot.Normal(60, 10)], [0.6, 0.4])):
        sent = cloudpickle.loads(cloudpickle.dumps(load))
        answer = sl.failure_probability(lambda x: 100 - x, {"x": sent}, method="form")
        assert answer.pf == pytest.approx(0.4 * special.ndtr(-4), rel=1e-4)


def test_a_worker_gets_the_same_distributions():
    variables = [stats.Normal(mu=7, sigma=2), stats.truncate(stats.Normal(mu=7, sigma=2), 5, 9), ot.Logistic(7, 1)]
    with Batch(workers=2) as batch:
        medians = batch.map(median_of, [{"variable": variable} for variable in variables], "Medians", stored=False)
    assert medians == pytest.approx([7, 7, 7])


def test_they_serve_as_priors_nodes_and_wire_strengths():
    posterior = sl.sample_posterior(lambda rate: 5 * np.log(rate) - 2 * rate, {"rate": ot.Gamma(2, 1)}, draws=300)
    assert posterior.mean["rate"] == pytest.approx(7 / 3, abs=4 * posterior.mcse["rate"])

    nodes = {"a": stats.exp(stats.Normal()), "b": ot.LogNormal(0, 1)}
    network = sl.BeliefNetwork(nodes=nodes, parents={"b": {"a": 6 / np.pi * np.arcsin(0.4)}})
    assert np.log(network.observe({"a": np.e})["b"]).mean() == pytest.approx(0.8, abs=1e-4)
    with pytest.raises(sl.InputError, match="continuous"):
        sl.BeliefNetwork(nodes={"a": stats.Binomial(n=3, p=0.5)})

    assert sl.Bundle(wires=50, strength=ot.WeibullMin(2, 5)).peak_stress == pytest.approx(2 * 5**-0.2, rel=1e-6)


def test_they_are_checked_described_and_keyed_as_inputs():
    for strength in (ot.Gumbel(50, 1600), 100 * GAMMA(a=16.0)):
        with pytest.raises(ValueError, match=r"did you mean \S+ \* MPa"):
            Unit("Pa", 5e7, 6e9).check(strength)
    described = json.loads(json.dumps(describe(ot.Exponential(2))))
    assert described["distribution"].startswith("Exponential(")
    assert described["95%"] == pytest.approx(np.log(20) / 2)

    variables = [GAMMA(a=2.0), GAMMA(a=2.0), GAMMA(a=2.000001), ot.Normal(0, 1), ot.Normal(0, 2)]
    keys = [job_key(median_of, {"variable": variable}) for variable in variables]
    assert keys[0] == keys[1] and len(set(keys) - {None}) == 4


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (ot.Normal(2), "joint distribution of 2 numbers.*getMarginal"),
        (stats.Normal(mu=[1, 2], sigma=1), "arrays as parameters.*correlation="),
        (ot.LogNormalMuSigma(10, 2), "getDistribution"),
        (stats.Normal, "Call it with its parameters"),
        (GAMMA(a=-1.0), "no valid distribution"),
        (stats.make_distribution(stats.zipf)(a=2.0), "frozen scipy.stats"),
    ],
)
def test_what_is_no_single_distribution_is_refused_with_a_way_out(variable, words):
    with pytest.raises(sl.InputError, match=words):
        sl.failure_probability(lambda x: 1 - x, {"x": variable})


def test_variables_do_not_load_openturns():
    code = "import sys, reliability.variables.space; sys.exit('openturns' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
