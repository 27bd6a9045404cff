import math

import numpy as np
import pytest

import spanlife as sl
from spanlife.units import MPa, MPa_sqrt_m

AFFINITY = 2e-6 / (8.314462618 * 293)
PER_INTENSITY = AFFINITY * 2 / 3 * 1.3 / math.sqrt(2 * math.pi * 10e-6)  # ln(enrichment) at 10 µm for unit K


@pytest.fixture(scope="module")
def growth():
    return sl.HydrogenCracking(threshold=28 * MPa_sqrt_m, diffusivity=5e-12, yield_stress=1500 * MPa).solve()


def test_critical_concentration_is_the_equilibrium_at_the_threshold(growth):
    assert growth.critical == pytest.approx(math.exp(PER_INTENSITY * 28e6), rel=0.02)


def test_threshold_falls_linearly_with_the_logarithm_of_the_content(growth):
    contents = np.array([0.8, 1, 2, math.e, 5])
    assert growth.threshold(contents) == pytest.approx(28e6 - np.log(contents) / PER_INTENSITY, rel=0.02)
    assert growth.error < 0.01


def test_the_capped_stress_cannot_crack_steel_with_little_hydrogen(growth):
    least = math.exp(PER_INTENSITY * 28e6 - AFFINITY * 2.391 * 1500e6)
    assert growth.threshold(0.9 * least) == math.inf
    assert growth.rate(60e6, 0.9 * least) == 0


def test_rate_starts_at_the_threshold_and_rises_with_the_content(growth):
    assert growth.rate(27.9e6) == 0
    assert (np.diff(growth.rate(30e6, [1, 2, 4])) > 0).all()
    assert growth.rate(28.5e6) > 0
