import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from spanlife.units import MPa, MPa_sqrt_m

AFFINITY = 2e-6 / (8.314462618 * 293)
PER_INTENSITY = AFFINITY * 2 / 3 * 1.3 / math.sqrt(2 * math.pi * 10e-6)  # ln(enrichment) at 10 µm for unit K
MODEL = sl.HydrogenCracking(threshold=28 * MPa_sqrt_m, diffusivity=5e-12, yield_stress=1500 * MPa)


@pytest.fixture(scope="module")
def growth():
    return MODEL.solve()


def test_critical_concentration_is_the_equilibrium_at_the_threshold(growth):
    assert growth.critical == pytest.approx(math.exp(PER_INTENSITY * 28e6), rel=0.005)


def test_threshold_falls_linearly_with_the_logarithm_of_the_content(growth):
    contents = np.array([0.8, 1, 2, math.e, 5])
    assert growth.threshold(contents) == pytest.approx(28e6 - np.log(contents) / PER_INTENSITY, rel=0.005)
    assert growth.error < 0.01


def test_the_capped_stress_cannot_crack_steel_with_little_hydrogen(growth):
    least = math.exp(PER_INTENSITY * 28e6 - AFFINITY * 2.391 * 1500e6)
    assert growth.least_content == pytest.approx(least, rel=0.005)
    assert growth.threshold(0.9 * least) == math.inf
    assert growth.rate(60e6, 0.9 * least) == 0


def test_rate_starts_at_the_threshold_and_rises_with_the_content(growth):
    assert growth.rate(27.9e6) == 0
    assert (np.diff(growth.rate(30e6, [1, 2, 4])) > 0).all()
    assert growth.rate(28.5e6) > 0


def steady_run(model=MODEL, **options):
    return model.grow(**{"depth": 1e-3, "intensity": lambda depth: 40e6, "critical_depth": 1.12e-3} | options)


def test_the_first_wait_agrees_with_diffusion_on_an_unrelated_mesh(growth):
    wait = steady_run(intensity=lambda depth: 30e6, content=2, charged=False).times[1]

    def stress(at):
        return 30e6 * PER_INTENSITY / AFFINITY * ((at[:, 0] + 1j * abs(at[:, 1])) / 10e-6) ** -0.5

    history = sl.HydrogenDiffusion(
        mesh=sl.geometry.crack_tip(radius=500e-6, tip_size=0.1e-6),
        diffusivity=5e-12,
        stress=lambda at: stress(at).real,
        stress_cap=2.391 * 1500 * MPa,
        boundaries=[sl.Concentration("face", 2)],
    ).solve([wait])
    assert history.at([(10e-6, 0)])[0, 0] == pytest.approx(growth.critical, rel=0.015)


@pytest.mark.parametrize(("intensity", "content"), [(30e6, 1), (50e6, 1), (50e6, 3), (20e6, 3), (100e6, 1)])
def test_the_tabulated_rate_is_that_of_a_followed_crack(growth, intensity, content):
    crack = steady_run(intensity=lambda depth: intensity, content=content, critical_depth=1.25e-3)
    assert growth.rate(intensity, content) == pytest.approx(crack.rates[-1], rel=0.03)
    assert 0.25e-3 / growth.rate(intensity, content) < crack.failure_time  # which includes the wait to start


def test_a_content_that_is_critical_by_itself_leaves_no_wait(growth):
    assert growth.rate(10e6, 1.01 * growth.critical) == math.inf
    assert steady_run(content=1.01 * growth.critical).failure_time == 0


def test_growth_rate_does_not_depend_on_the_cell_size():
    coarse, usual, fine = (steady_run(replace(MODEL, refinement=level)).rates[-1] for level in (0.5, 1, 2))
    assert usual == pytest.approx(fine, rel=0.01)
    assert coarse == pytest.approx(fine, rel=0.03)


def test_carried_hydrogen_speeds_the_crack_to_a_steady_rate():
    crack = steady_run(charged=False)
    assert crack.outcome == "fracture"
    assert crack.depths[-1] == pytest.approx(1.12e-3)
    assert crack.rates[-1] > 2 * crack.rates[0]
    assert crack.rates[-1] == pytest.approx(crack.rates[-2], rel=0.01)
    assert crack.mass_error < 1e-12
    assert steady_run().failure_time < crack.failure_time


def test_time_scales_inversely_with_diffusivity():
    assert steady_run(replace(MODEL, diffusivity=5e-10)).times == pytest.approx(steady_run().times / 100, rel=1e-6)


def test_a_falling_k_arrests_the_crack_at_the_threshold():
    crack = steady_run(intensity=lambda depth: 33.5e6 - 1e11 * (depth - 1e-3), toughness=62e6)
    assert (crack.outcome, crack.failure_time) == ("arrest", math.inf)
    assert crack.intensities[-1] < 28e6 < crack.intensities[-2]
    assert steady_run(content=0).depths.tolist() == [1e-3]


def test_a_rising_k_breaks_it_at_the_toughness(tmp_path):
    import pyvista

    crack = steady_run(intensity=lambda depth: 5e10 * depth, toughness=52.2e6, critical_depth=None)
    assert crack.intensities[-2] < 52.2e6 <= crack.intensities[-1]
    crack.save(tmp_path / "crack.pvd")
    reader = pyvista.get_reader(tmp_path / "crack.pvd")
    reader.set_active_time_value(reader.time_values[-1])
    grid = reader.read()[0]
    assert reader.time_values[-1] == crack.failure_time
    assert grid.points[grid["concentration"].argmax(), 0] == pytest.approx(crack.depths[-2], abs=20e-6)
    assert len(crack.plot().axes[0].lines) == 1


@given(centre=st.floats(-2e-5, 4e-5), width=st.floats(5e-6, 4e-5))
def test_a_change_of_mesh_moves_a_cloud_without_changing_its_mass(centre, width):
    window = MODEL._window
    (x, y), volumes = window.network.mesh.points.T, window.network.volumes
    cloud = np.exp(-((x - centre) ** 2 + y**2) / width**2)
    moved, behind = window.advanced(cloud, 0)
    assert moved.min() >= 0
    assert volumes @ moved + behind == pytest.approx(volumes @ cloud, rel=1e-12, abs=0)
    assert volumes @ (x * moved) / (volumes @ moved) == pytest.approx(centre - 10e-6, abs=1.5e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"critical_depth": None}, "toughness or a critical_depth"),
        ({"critical_depth": None, "toughness": 62e6}, "neither breaks nor arrests"),
        ({"intensity": lambda depth: 40}, "MPa_sqrt_m"),
        ({"intensity": lambda depth: math.nan}, "one K"),
        ({"depth": 1}, "mm"),
        ({"content": -1}, "content"),
    ],
)
def test_bad_growth_input_is_explained(options, words):
    with pytest.raises(sl.InputError, match=words):
        steady_run(**options)
