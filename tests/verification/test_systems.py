import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import spanlife as sl


def one_factor(indices, loadings, k):
    """The matrix, and pf by brute-force quadrature, for correlations of the form loading x loading."""
    t = np.linspace(-14, 14, 5601)
    chances = special.ndtr((np.outer(loadings, t) - indices[:, None]) / np.sqrt(1 - loadings[:, None] ** 2))
    if k == 1:
        failing = -np.expm1(np.log1p(-chances.clip(0, 1 - 1e-16)).sum(axis=0))
    elif k == len(indices):
        failing = chances.prod(axis=0)
    else:
        states = [np.array(s)[:, None] for s in itertools.product([0, 1], repeat=len(indices)) if sum(s) >= k]
        failing = sum(np.where(state, chances, 1 - chances).prod(axis=0) for state in states)
    matrix = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    return matrix, np.trapezoid(failing * stats.norm.pdf(t), t)


@pytest.mark.parametrize(
    ("count", "lowest", "loadings", "k"),
    [
        (300, 7.3, (0.9, 0.999), 1),
        (300, 7.5, (0.0, 0.9), 1),
        (40, 3.0, (-0.95, 0.95), 1),
        (40, 0.5, (0.2, 0.9), 1),
        (30, 2.5, (0.3, 0.95), 30),
        (4, 2.0, (-0.5, 0.9), 4),
        (6, 3.0, (0.3, 0.9), 3),
        (6, 3.0, (0.7, 0.7), 3),
    ],
)
def test_unequal_members_match_a_quadrature(count, lowest, loadings, k):
    rng = np.random.default_rng(count)
    indices = lowest + rng.random(count)
    matrix, exact = one_factor(indices, rng.permutation(np.linspace(*loadings, count)), k)
    answer = sl.system_probability(indices, correlation=matrix, kind="k-out-of-n", k=k)
    assert answer.cov <= 0.02
    assert answer.pf == pytest.approx(exact, rel=4 * answer.cov + 1e-6, abs=0)
    assert answer.bounds[0] <= exact <= answer.bounds[1]


@pytest.mark.parametrize("beta", [3.0, 7.0, 45.0])
def test_a_singular_matrix_of_independent_groups(beta):
    matrix = np.kron(np.eye(3), np.ones((4, 4)))
    indices = beta + np.tile([0, 0.1, 0.2, 0.3], 3)
    series, parallel = (sl.system_probability(indices, correlation=matrix, kind=k) for k in ("series", "parallel"))
    assert series.beta == pytest.approx(sl.system_probability([beta] * 3).beta, abs=0.002)
    assert special.log_ndtr(-parallel.beta) == pytest.approx(3 * special.log_ndtr(-beta - 0.3))


def test_thousands_of_equal_members_need_no_matrix():
    answer = sl.system_probability([2.0] * 7220, kind="k-out-of-n", k=220)
    assert answer.pf == pytest.approx(stats.binom.sf(219, 7220, special.ndtr(-2)), rel=1e-8)
    # Many members fail in a fixed share, which the common factor decides.
    answer = sl.system_probability([2.0] * 7220, correlation=0.5, kind="k-out-of-n", k=3610)
    assert answer.beta == pytest.approx(2 / np.sqrt(0.5), abs=0.002)


@given(st.lists(st.floats(-3, 9), min_size=1, max_size=5), st.floats(0, 1))
def test_the_expected_number_of_failures_is_kept(indices, rho):
    each = [sl.system_probability(indices, correlation=rho, kind="k-out-of-n", k=k + 1) for k in range(len(indices))]
    assert sum(answer.pf for answer in each) == pytest.approx(special.ndtr(-np.array(indices)).sum(), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"indices": []}, "a number for each member"),
        ({"indices": [1, np.nan]}, "a number for each member"),
        ({"correlation": -0.6}, "not positive semi-definite"),
        ({"correlation": 1.2}, "between -1 and 1"),
        ({"correlation": np.nan}, "between -1 and 1"),
        ({"correlation": np.eye(2)}, "3 rows"),
        ({"correlation": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"correlation": 0.5 * np.eye(3)}, "diagonal"),
        ({"kind": "paralel"}, "Did you mean 'parallel'"),
        ({"kind": "k-out-of-n", "k": 4}, "1 to 3"),
        ({"k": 2}, "no meaning"),
        ({"seed": -1}, "seed = -1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.system_probability(**{"indices": [2, 3, 4]} | arguments)
