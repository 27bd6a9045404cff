"""Every design point that is listed is one: by closed forms, and by SLSQP on each smooth face apart."""

import numpy as np
import pytest
from scipy import optimize, stats

import spanlife as sl

pytestmark = pytest.mark.filterwarnings("ignore::spanlife.AccuracyWarning")


def form(margin, dim, method="form"):
    variables = {f"u{index}": stats.norm() for index in range(dim)}
    return sl.failure_probability(lambda **u: margin(np.array(list(u.values())).T), variables, method=method)


def nearest(faces, start):
    constraint = {"type": "ineq", "fun": lambda u: -faces(u)}
    return optimize.minimize(lambda u: u @ u, start, constraints=constraint, options={"maxiter": 500}).fun ** 0.5


def oscillator(u):
    """A light mass on a heavy one under white noise. All eight variables are lognormal."""
    means = np.array([1.5, 0.01, 1, 0.01, 0.05, 0.02, 100, 27.5])
    sigmas = np.sqrt(np.log1p(np.array([0.1, 0.1, 0.2, 0.2, 0.4, 0.5, 0.1, 0.1]) ** 2))
    m1, m2, k1, k2, z1, z2, noise, capacity = (means * np.exp(sigmas * u - sigmas**2 / 2)).T
    w1, w2 = np.sqrt(k1 / m1), np.sqrt(k2 / m2)
    w, z = (w1 + w2) / 2, (z1 + z2) / 2
    coupling = z1 * z2 * (4 * z**2 + ((w1 - w2) / w) ** 2) + m2 / m1 * z**2
    mean_square = np.pi * noise * w1 * (z1 * w1**3 + z2 * w2**3) / (16 * w2**3 * w**4 * coupling)
    return capacity - 3 * k2 * np.sqrt(mean_square)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_the_oscillator_has_one_design_point(method):
    found = [point.beta for point in form(oscillator, 8, method).design_points]
    assert found == pytest.approx([nearest(oscillator, np.zeros(8))], abs=0.002)


@pytest.mark.parametrize("seed", range(8))
def test_no_point_on_a_curved_ridge_has_a_nearer_one_beside_it(seed):
    rng = np.random.default_rng(seed)
    dim = int(rng.integers(2, 9))
    bend = rng.normal(0, 0.06, (dim, dim))
    main, across = np.linalg.qr(rng.normal(size=(dim, 2)))[0].T

    def margin(u):
        return 4 - u @ main + ((u @ bend) * u).sum(axis=-1) + np.sqrt(0.05 + (u @ across - 0.5) ** 2)

    for point in form(margin, dim).design_points:
        assert point.beta == pytest.approx(nearest(margin, np.array(list(point.values.values()))), abs=0.005)


@pytest.mark.parametrize("seed", range(8))
def test_a_corner_of_curved_faces_in_unlike_units(seed):
    rng = np.random.default_rng(seed)
    normals = rng.normal(0.7, 1, (3, 5))
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    bends, units = rng.normal(0, 0.1, (3, 5)), 10 ** rng.uniform(-1, 1, 3)

    def faces(u):
        return units * (2 - u @ normals.T + (u @ bends.T) ** 2 * [1, -1, 1])

    assert form(lambda u: faces(u).max(axis=-1), 5).beta == pytest.approx(nearest(faces, np.zeros(5)), abs=0.005)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_the_saddle_between_two_design_points_is_not_listed(method):
    # On b = 5 - a² / 2 the distance is stationary at a = 0, and least at a² = 8, where it is 3.
    found = form(lambda u: 5 - u[:, 1] - u[:, 0] ** 2 / 2, 2, method)
    assert [point.beta for point in found.design_points] == pytest.approx([3, 3], abs=0.002)
