import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spanlife as sl
from spanlife.units import GPa, MPa

SQUARE = sl.geometry.rectangle(width=1, height=1, size=0.25)
pytestmark = pytest.mark.filterwarnings("error::femcore.errors.AccuracyWarning")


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
    # The face fills a half-space, though its cells are up to a millimetre; the tip draws in a little more.
    excess = history.mean * mesh.measure / (0.005 * 2 * np.sqrt(5e-12 * history.times / np.pi))
    assert ((excess > 1) & (excess < 1.1)).all()
    assert history.at([(0.002, 30e-6)])[:, 0] == pytest.approx([0.2207, 0.6985], rel=0.015)  # erfc(y / 2√(Dt))
    assert history.concentration.min() >= 0


def test_a_singular_field_needs_a_cap(plate):
    with pytest.raises(sl.Error, match="stress_cap"):
        sl.HydrogenDiffusion(mesh=plate[0], diffusivity=5e-12, stress=plate[1])


@given(x=st.floats(0, 1), y=st.floats(0, 1), stress=st.integers(-40, 40))
def test_a_sealed_body_keeps_its_hydrogen_and_none_goes_negative(x, y, stress):
    history = sl.HydrogenDiffusion(
        mesh=SQUARE,
        diffusivity=1,
        stress=lambda at: 1e8 * stress * np.sin(3 * at[:, 0]) * at[:, 1],
        initial=lambda at: 1.0 * (np.hypot(*(at - (x, y)).T) < 0.3),
        tolerance=0.02,
    ).solve([0, 1e-4, 0.1, math.inf])
    assert history.mean == pytest.approx(history.mean[0], rel=1e-10)
    assert history.concentration.min() >= 0


@given(density=st.floats(0, 1e3), energy=st.floats(1e3, 6e4), capture=st.floats(1e-2, 1e9))
@settings(max_examples=8)
def test_traps_keep_the_hydrogen_too(density, energy, capture):
    traps = [
        sl.OrianiTrap(density=lambda strain: density * (1 + 9 * strain), binding_energy=energy, lattice_sites=1e8),
        sl.McNabbFosterTrap(density=2, capture=capture, release=1, occupancy=0.5),
    ]
    history = model(
        stress={0: None, 0.05: lambda at: 1e9 * at[:, 1]},
        plastic_strain={0: 0, 0.05: lambda at: at[:, 0]},
        initial=lambda at: 1.0 * (at[:, 0] < 0.5),
        traps=traps,
        tolerance=0.02,
    ).solve([0, 0.01, 0.1, math.inf])
    assert history.inventory == pytest.approx(history.inventory[0], rel=1e-10)
    assert min(history.concentration.min(), history.trapped.min()) >= 0


def model(**options):
    return sl.HydrogenDiffusion(**{"mesh": SQUARE, "diffusivity": 1} | options)


def test_a_series_plays_in_pyvista(tmp_path):
    import pyvista

    history = model(boundaries=[sl.Concentration("left", 1), sl.Concentration("right", 0)]).solve([0.1, 1, math.inf])
    history.save(tmp_path / "slab.pvd")
    history.save(tmp_path / "slab.vtu")
    assert pyvista.get_reader(tmp_path / "slab.pvd").time_values == [0.1, 1, 10]
    assert np.allclose(pyvista.read(tmp_path / "slab.vtu")["flux"], (1, 0, 0))


def test_a_front_too_thin_to_resolve_is_warned_of():
    history = model(boundaries=[sl.Concentration("left", 1)]).solve([1e-12, math.inf])
    with pytest.warns(sl.AccuracyWarning, match="t = 1e-12 s"):
        history.at([(0.05, 0.5)])
    with pytest.warns(sl.AccuracyWarning, match="exposed boundary"):
        assert history.mean[1] == pytest.approx(1)


def test_a_stress_in_megapascals_is_warned_of():
    with pytest.warns(sl.AccuracyWarning, match="MPa"):
        model(stress=lambda at: 500 * at[:, 0]).solve([1])


def test_a_mixed_mesh_of_two_bodies():
    points = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (2, 0), (3, 0), (2, 1)], dtype=float)
    cells = {"quad": np.array([[0, 1, 2, 3]]), "triangle": np.array([[4, 5, 6]])}
    mesh = sl.Mesh(points, cells, {"left": {"line": np.array([[3, 0]])}})
    history = model(mesh=mesh, initial=0.25, boundaries=[sl.Concentration("left", 1)]).solve([1e30, math.inf])
    assert np.allclose(history.at([(0.7, 0.4), (2.2, 0.2)]), (1, 0.25))


@pytest.mark.parametrize(
    ("points", "cells", "words"),
    [
        ([(0, 0), (1, 0), (0, 1)], {"triangle": [(0, 2, 1)]}, "inside out"),
        ([(0, 0), (1, 0), (0, 1)], {"triangle": [(0, 1, 2), (0, 1, 1)]}, "flat"),
        ([(0, 0), (1, 0), (0, 1), (5, 5)], {"triangle": [(0, 1, 2)]}, "Node 3 belongs to no cell"),
        ([(0, 0, 0), (1, 0, 0), (0, 1, 0)], {"triangle": [(0, 1, 2)]}, "volume cells"),
        ([(0,), (1,)], {"line": [(0, 1)]}, "surface cells"),
    ],
)
def test_a_faulty_mesh_from_arrays_is_refused(points, cells, words):
    with pytest.raises(sl.MeshError, match=words):
        sl.HydrogenDiffusion(mesh=sl.Mesh(points, cells), diffusivity=1, initial=1).solve([1])


def test_a_model_past_the_limit_is_refused_with_its_size():
    huge = sl.Mesh(np.zeros((2_000_000, 2)), SQUARE.cells)
    with pytest.raises(sl.InputError, match=r"2e\+06 nodes and need .* GB"):
        model(mesh=huge)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: model(diffusivity=0), "diffusivity"),
        (lambda: model(temperature=20), "temperature"),
        (lambda: model(molar_volume=2000), "mm"),
        (lambda: model(stress={}), "empty"),
        (lambda: model(stress=lambda at: np.nan * at[:, 0]).solve([1]), "not a number"),
        (lambda: model(stress=lambda at: 1e9 / at[:, 0]).solve([1]), "stress_cap"),
        (lambda: model(stress=lambda at: at).solve([1]), "one value each"),
        (lambda: model(initial=lambda at: at[:, 0] - 1).solve([1]), "0 or more"),
        (lambda: model(boundaries=[sl.Concentration("lft", 1)]), "'left'"),
        (lambda: model(boundaries=[sl.Flux("corner", 1)]), "no curves"),
        (lambda: model(boundaries=[sl.Flux("left", 1), sl.Equilibrium("left", 1)]), "at once"),
        (lambda: model(boundaries=[sl.Flux("left", 1)]).solve([math.inf]), "no steady state"),
        (lambda: model(boundaries=[sl.Flux("left", -1)], initial=0.1).solve([1]), "draws out more"),
        (lambda: model(boundaries=[sl.Concentration("left", math.sin)]).solve([9]), "between 0"),
        (lambda: model(boundaries=[sl.Concentration("left", lambda t: None)]).solve([9]), "one finite number"),
        (lambda: model(boundaries=[sl.Concentration("left", math.tanh)]).solve([math.inf]), "for ever"),
        (lambda: model(traps=[sl.McNabbFosterTrap(density=lambda e: e - 1, capture=1, release=1)]).solve([1]), "falls"),
        (lambda: model().solve([]), "times"),
        (lambda: model().solve([2, 1]), "rising"),
        (lambda: model().solve("soon"), "times"),
        (lambda: model().solve([math.nan]), "times"),
        (lambda: model().solve([1]).at([(2, 0)]), "outside"),
        (lambda: model().solve([1]).at([(0, 0)], "traped"), "trapped"),
        (lambda: model().solve([1]).outflow("left"), "no boundary"),
        (lambda: model().solve([1]).field(3), "1 times"),
        (lambda: sl.Concentration("left", -1), "value"),
        (lambda: sl.Equilibrium("left", math.nan), "value"),
        (lambda: sl.Flux("left", 1, during=(2, 1)), "start < end"),
        (lambda: sl.Flux("left", 1, during=(0, math.nan)), "start < end"),
        (lambda: sl.Sieverts("left", pressure=-1, solubility=1), "pressure"),
        (lambda: sl.OrianiTrap(density=1, binding_energy=60, lattice_sites=1), "J/mol"),
        (lambda: sl.McNabbFosterTrap(density=1, capture=0, release=1), "capture"),
    ],
)
def test_bad_input_is_explained(build, words):
    with pytest.raises(sl.Error, match=words):
        build()


@pytest.mark.parametrize("name", ["field.vtu", "series.pvd"])
def test_a_place_that_cannot_be_written_is_named(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(sl.InputError, match="Cannot write"):
        model().solve([1]).save(tmp_path / "file" / name)
