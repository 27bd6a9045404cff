import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from spanlife.units import GPa, MPa

SQUARE = sl.geometry.rectangle(width=1, height=1, size=0.25)


@pytest.fixture(scope="module")
def plate():
    mesh = sl.geometry.cracked_strip(width=0.01, height=0.03, depth=0.005)
    state = sl.Solid(
        mesh=mesh,
        material=sl.Elastic(youngs_modulus=200 * GPa, poisson=0.3),
        kind="plane strain",
        supports=[sl.Fix("ligament", "y"), sl.Fix("corner", "x")],
        loads=[sl.Traction("top", (0, 100 * MPa))],
    ).solve()
    return mesh, state


def test_diffusion_in_a_solved_cracked_plate(plate):
    mesh, state = plate
    history = sl.HydrogenDiffusion(
        mesh=mesh, diffusivity=5e-12, molar_volume=2e-6, temperature=293.0, stress=state, stress_cap=3585 * MPa,
        initial=0.0, boundaries=[sl.Concentration("face", 1.0)],
    ).solve(times=[60.0, 600.0])  # fmt: skip
    ahead = history.at([(0.0051, 0.0)])
    assert ahead.shape == (2, 1)
    assert 0 <= ahead[0, 0] < ahead[1, 0]
    assert 0 < history.mean[0] < history.mean[1]
    assert history.concentration.min() >= 0


def test_a_singular_field_needs_a_cap(plate):
    with pytest.raises(sl.Error, match="stress_cap"):
        sl.HydrogenDiffusion(mesh=plate[0], diffusivity=5e-12, stress=plate[1])


@given(x=st.floats(0, 1), y=st.floats(0, 1), stress=st.floats(-4e9, 4e9))
def test_a_sealed_body_keeps_its_hydrogen_and_none_goes_negative(x, y, stress):
    history = sl.HydrogenDiffusion(
        mesh=SQUARE,
        diffusivity=1,
        stress=lambda at: stress * np.sin(3 * at[:, 0]) * at[:, 1],
        initial=lambda at: 1.0 * (np.hypot(*(at - (x, y)).T) < 0.3),
        tolerance=0.02,
    ).solve([0, 1e-4, 0.1, math.inf])
    assert history.mean == pytest.approx(history.mean[0], rel=1e-10)
    assert history.concentration.min() >= 0
