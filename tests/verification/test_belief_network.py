import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spanlife as sl

UNIT = sl.normal(mean=0, sd=1)


def rank(pearson):
    return 6 / np.pi * np.arcsin(pearson / 2)


@pytest.fixture(scope="module")
def chain():
    """damage -> stress -> strain, each correlated 0.8 with the next."""
    nodes = dict.fromkeys(("damage", "stress", "strain"), UNIT)
    return sl.BeliefNetwork(nodes=nodes, parents={"stress": {"damage": rank(0.8)}, "strain": {"stress": rank(0.8)}})


def test_four_nodes_have_the_rank_correlations_of_py_banshee():
    parents = {"2": {"1": 0.7}, "3": {"1": -0.4}, "4": {"3": 0.5, "2": 0.3}}
    network = sl.BeliefNetwork(nodes=dict.fromkeys("4321", sl.gumbel(mean=1, sd=2)), parents=parents)
    found = [network.correlation(*pair, rank=True) for pair in ("32", "41", "42")]
    assert found == pytest.approx([-0.285667, -0.046799, 0.096729], abs=1e-6)
    assert stats.spearmanr(network["3"], network["2"]).statistic == pytest.approx(-0.285667, abs=0.005)
    assert (network.mean["4"], network.sd["4"]) == pytest.approx((1, 2), rel=0.005)


def test_evidence_runs_backward_and_an_action_does_not(chain):
    seen, done = chain.observe({"stress": 2}), chain.intervene({"stress": 2})
    assert (seen.mean["damage"], seen.sd["damage"]) == pytest.approx((1.6, 0.6))
    assert (done.mean["damage"], done.sd["damage"]) == pytest.approx((0, 1), abs=1e-9)
    assert seen.mean["strain"] == pytest.approx(1.6) == done.mean["strain"]
    assert seen.correlation("stress", "strain") == 0 == done.correlation("stress", "strain", rank=True)
    assert chain.mean["strain"] == pytest.approx(0, abs=1e-9)


def test_a_repair_keeps_what_was_learnt(chain):
    # strain = 0.8 stress + e; seeing both fixes e at 1.4.
    repaired = chain.observe({"stress": 2, "strain": 3}).intervene({"stress": -1})
    assert repaired.mean == pytest.approx({"damage": 1.6, "stress": -1, "strain": 0.6})


def test_a_replaced_node_says_nothing_of_its_old_cause(chain):
    later = chain.observe({"stress": 1}).intervene({"stress": sl.normal(mean=1, sd=0.5)}).observe({"strain": 2})
    assert later.mean["damage"] == pytest.approx(0.8)
    assert later.mean["stress"] == pytest.approx(1 + 0.8 * 0.25 / (0.64 * 0.25 + 0.36) * (2 - 0.8))


def test_a_function_keeps_the_node_on_its_parents(chain):
    halved = chain.intervene({"stress": lambda stress: stress / 2})
    assert halved.correlation("damage", "stress") == pytest.approx(0.8)
    assert halved.sd["strain"] == pytest.approx(np.sqrt(0.16 + 0.36))
    clipped = chain.intervene({"stress": lambda stress: np.maximum(stress, 0)})
    assert clipped.mean["strain"] == pytest.approx(0.8 / np.sqrt(2 * np.pi), abs=1e-3)
    with pytest.raises(sl.InputError, match="Observe first"):
        clipped.observe({"strain": 1})


def test_a_repair_taken_for_an_observation_is_named():
    nodes = {"cable": sl.normal(mean=0.5, sd=0.05), "girder": UNIT}
    network = sl.BeliefNetwork(nodes=nodes, parents={"girder": {"cable": 0.8}})
    with pytest.warns(sl.AccuracyWarning, match=r"50-sigma event.*intervene"):
        network.observe({"cable": 3})
    with pytest.warns(sl.AccuracyWarning, match="extrapolation"):
        network.intervene({"cable": 3})


def test_steps_form_a_markov_chain_that_smooths_like_a_kalman_filter():
    steps = [0, 20, 40, 60]
    network = sl.BeliefNetwork(
        nodes={"damage": [sl.normal(mean=step, sd=5) for step in steps], "stress": sl.lognormal(median=1, sigma=0.2)},
        parents={"stress": {"damage": rank(0.8)}},
        previous={"damage": {"damage": rank(0.9)}},
        steps=steps,
    )
    lags = 0.9 ** np.abs(np.subtract.outer(range(4), range(4)))
    assert network.correlation(("damage", 0), "damage") == pytest.approx(lags[0])
    seen = network.observe({("stress", 20): np.exp(0.2), ("stress", 40): np.exp(0.4)})
    gain = 0.8 * lags[:, 1:3] @ np.linalg.inv(0.64 * lags[1:3, 1:3] + 0.36 * np.eye(2))
    assert seen.mean["damage"] == pytest.approx(steps + 5 * gain @ (1, 2))
    assert network.intervene({("damage", 40): 30}).mean["damage"] == pytest.approx([0, 20, 30, 51], abs=1e-9)
    assert len(seen.plot().axes) == 2


@given(st.integers(0, 10**6), st.integers(2, 5))
def test_a_correlation_matrix_comes_back_whole(seed, size):
    matrix = np.corrcoef(np.random.default_rng(seed).standard_normal((size, size + 3)))
    network = sl.BeliefNetwork.from_correlations({f"n{i}": UNIT for i in range(size)}, matrix, kind="normal")
    assert np.corrcoef([network[name] for name in network.nodes]) == pytest.approx(matrix, abs=1e-9)


def test_samples_give_back_their_network():
    cause, noise = np.random.default_rng(1).standard_normal((2, 20_000))
    network = sl.BeliefNetwork.from_samples({"cause": np.exp(cause), "effect": np.round(0.8 * cause + 0.6 * noise, 1)})
    assert network.parents["effect"]["cause"] == pytest.approx(rank(0.8), abs=0.01)
    assert np.median(network.observe({"effect": 1})["cause"]) == pytest.approx(np.exp(0.8), rel=0.04)
    with pytest.raises(sl.InputError, match="outside"):
        network.observe({"effect": 100})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nodes": {}}, "must map names"),
        ({"nodes": {"a": 3.0}}, "continuous distribution"),
        ({"nodes": {"a": stats.poisson(3)}}, "continuous distribution"),
        ({"nodes": {"a": stats.norm(0, -1)}}, "valid distribution"),
        ({"parents": {"a": {"b": 0.5}, "b": {"a": 0.5}}}, "cycle"),
        ({"parents": {"a": {"bb": 0.5}}}, "Did you mean 'b'"),
        ({"parents": {"a": {"b": 1}}}, "strictly between"),
        ({"parents": {"a": {"b": np.nan}}}, "finite"),
        ({"parents": {"a": ["b"]}}, "must look like"),
        ({"previous": {"a": {"a": 0.5}}}, "needs steps"),
        ({"steps": [1, 1]}, "distinct"),
        ({"steps": [1, 2, 3], "previous": {"a": {"a": [0.5] * 3}}}, "list of 2"),
        ({"steps": range(1000)}, "limit"),
    ],
)
def test_bad_networks_are_refused(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.BeliefNetwork(**{"nodes": {"a": UNIT, "b": UNIT}} | arguments)


def test_bad_questions_are_refused(chain):
    for ask, message in [
        (lambda: chain.observe({"stress": np.nan}), "finite"),
        (lambda: chain.observe({"stres": 1}), "Did you mean"),
        (lambda: chain.observe({"stress": 1}).observe({"stress": 2}), "already fixed"),
        (lambda: chain.intervene({"stress": np.nan}), "finite"),
        (lambda: chain.intervene({"stress": "low"}), "a number, a distribution or a function"),
        (lambda: sl.BeliefNetwork.from_correlations(chain.nodes, 1.49 * np.eye(3) - 0.49), "eigenvalue is -0.01"),
        (lambda: sl.BeliefNetwork.from_samples({"a": [1, 2, 3, 4], "b": [1, 2]}), "equal length"),
    ]:
        with pytest.raises(sl.InputError, match=message):
            ask()
