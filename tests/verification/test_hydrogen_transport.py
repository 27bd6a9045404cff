import math
from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, special

import spanlife as sl
from femcore.mesh.bisection import bisect, edges_of, triangulated
from femcore.mesh.mesh import tidy_mesh
from solvers.fracture.williams import tip_field

RT_OVER_V = 8.314462618 * 293 / 2e-6
STRIP = sl.geometry.rectangle(width=1, height=0.05, size=0.05)
pytestmark = pytest.mark.filterwarnings("error::femcore.errors.AccuracyWarning")


def strip(times, **options):
    return sl.HydrogenDiffusion(**{"mesh": STRIP, "diffusivity": 1} | options).solve(times)


def box(count, kind):
    """The unit square or cube, with the groups left and right."""
    dim = 2 if kind in ("triangle", "quad") else 3
    nodes = np.arange((count + 1) ** dim).reshape((count + 1,) * dim)
    points = np.array(list(product(np.linspace(0, 1, count + 1), repeat=dim)))

    def cells(grid):
        corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
        corners = {1: [(0,), (1,)], 2: corners, 3: [(*c, z) for z in (0, 1) for c in corners]}[grid.ndim]
        block = np.column_stack([grid[tuple(slice(i, count + i) for i in c)].ravel() for c in corners])
        if grid.ndim == 1 or kind in ("quad", "hexahedron"):
            return {("line", "quad", "hexahedron")[grid.ndim - 1]: block}
        if grid.ndim == 2:
            return {"triangle": block[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)}
        around = [[0, a, b, 6] for a, b in zip((1, 2, 3, 7, 4, 5), (2, 3, 7, 4, 5, 1), strict=True)]
        return {"tetra": block[:, around].reshape(-1, 4)}

    return sl.Mesh(points, cells(nodes), {"left": cells(nodes[0]), "right": cells(nodes[-1])})


@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "hexahedron"])
def test_space_converges_at_second_order(kind):
    # With σ_h rising along x, C = exp(x/2) sin(πx) cos(πy) decays at the rate 2π² + 1/4, above C = exp(x).
    def exact(at, time):
        mode = np.exp(at[:, 0] / 2) * np.sin(np.pi * at[:, 0]) * np.cos(np.pi * at[:, 1])
        return np.exp(at[:, 0]) + mode * np.exp(-(2 * np.pi**2 + 0.25) * time)

    errors = []
    for count in (5, 10) if kind in ("triangle", "quad") else (3, 6):  # no plane mesh so coarse that it is bisected
        history = strip(
            [0.05],
            mesh=box(count, kind),
            stress=lambda at: RT_OVER_V * at[:, 0],
            initial=lambda at: exact(at, 0),
            boundaries=[sl.Equilibrium("left", 1), sl.Equilibrium("right", 1)],
            tolerance=1e-4,
        )
        errors.append(math.sqrt(history._volumes @ (history.concentration[0] - exact(history.mesh.points, 0.05)) ** 2))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.25)
    assert errors[1] < 0.005


@pytest.mark.parametrize("traps", [[], [sl.McNabbFosterTrap(density=3, capture=20, release=10)]], ids=["none", "traps"])
def test_time_converges_at_second_order(traps):
    narrow = sl.geometry.rectangle(width=1, height=0.1, size=0.1)
    runs = [
        strip([0.1], boundaries=[sl.Concentration("left", 1)], traps=traps, tolerance=tolerance, mesh=narrow)
        for tolerance in (1e-3, 1e-4, 1e-6)
    ]
    errors = [np.abs(run.concentration - runs[-1].concentration).max() for run in runs[:2]]
    assert errors[0] < 1e-3
    assert math.log(errors[0] / errors[1]) / math.log(runs[1].steps / runs[0].steps) == pytest.approx(2, abs=0.35)


def test_iteration_in_3d_conserves_mass_and_matches_the_factorisation(monkeypatch):
    options = {"mesh": box(3, "tetra"), "initial": lambda at: at[:, 2], "stress": lambda at: 1e9 * at[:, 0] ** 2}
    banded = strip([0, 0.1, 1e9], **options)
    monkeypatch.setattr("solvers.hydrogen.network._SKYLINE_ENTRIES", 0)
    iterated = strip([0, 0.1, 1e9], **options)
    assert iterated.concentration == pytest.approx(banded.concentration, abs=1e-7)
    assert iterated.mean == pytest.approx(iterated.mean[0], rel=1e-12)


def test_outflow_includes_the_drift():
    # With C = 1 on both sides there is no gradient at all, and the whole flux is drift: D C V σ' / RT.
    held = [sl.Concentration("left", 1), sl.Concentration("right", 1)]
    history = strip([5, math.inf], boundaries=held, stress=lambda at: 2 * RT_OVER_V * at[:, 0])
    assert history.outflow("right") == pytest.approx(2 * 0.05, rel=1e-3)
    assert history.outflow("left") == pytest.approx(-2 * 0.05, rel=1e-3)
    assert history.field().cell_data["flux"][:, 0].mean() == pytest.approx(2, rel=1e-2)


def test_sieverts_law_with_fugacity_and_stress():
    gas = sl.Sieverts("left", pressure=70e6, solubility=3e-4)
    history = strip([math.inf], boundaries=[gas], stress=lambda at: 1e9)
    fugacity = 70e6 * math.exp((1.51e-6 / 293 - 1.04e-11) * 70e6)
    assert history.mean[0] == pytest.approx(3e-4 * math.sqrt(fugacity) * 2.2728, rel=1e-4)


def test_a_given_flux_fills_a_half_space():
    history = strip([0.02, 0.05], boundaries=[sl.Flux("left", 3)])
    assert history.at([(0, 0.025)])[:, 0] == pytest.approx(6 * np.sqrt(history.times / np.pi), rel=0.005)
    assert history.mean == pytest.approx(3 * history.times, rel=1e-12)


def test_a_flux_into_a_cylinder_is_counted_around_it():
    history = strip([2], boundaries=[sl.Flux("right", lambda time: time)], axisymmetric=True)
    assert history.inventory == pytest.approx(2 * np.pi * 0.05 * 2, rel=1e-9)
    assert history.outflow("right") == pytest.approx(-2 * np.pi * 0.05 * 2)


def test_a_rising_concentration_and_its_inflow():
    history = strip([0.04], boundaries=[sl.Concentration("left", lambda time: time)])
    z = 0.2 / (2 * math.sqrt(0.04))
    exact = 0.04 * ((1 + 2 * z**2) * special.erfc(z) - 2 * z * math.exp(-(z**2)) / math.sqrt(math.pi))
    assert history.at([(0.2, 0.025)])[0, 0] == pytest.approx(exact, rel=0.005)
    assert history.outflow("left")[0] == pytest.approx(-0.05 * 2 * math.sqrt(0.04 / math.pi), rel=0.005)


@pytest.mark.parametrize("width", [2, 0.05])
def test_a_short_pulse_is_not_stepped_over(width):
    pulse = sl.Flux("left", lambda time: 1.0 * (700.1 < time < 700.1 + width))
    assert strip([1000], boundaries=[pulse], mesh=box(2, "quad")).mean[0] == pytest.approx(width, rel=0.01)


def test_a_pulse_too_short_to_find_is_warned_of():
    with pytest.warns(sl.AccuracyWarning, match="during="):
        strip([1000], boundaries=[sl.Flux("left", lambda time: 1.0 * (700 < time < 700 + 1e-7))], mesh=box(2, "quad"))


def test_the_front_of_a_late_pulse_is_resolved():
    pulse = sl.Concentration("left", lambda time: 1.0 * (1 < time < 1.002))
    history = strip([1.003], boundaries=[pulse], mesh=box(2, "quad"))
    assert history.mean[0] == pytest.approx(2 * (math.sqrt(0.003) - math.sqrt(0.001)) / math.sqrt(math.pi), rel=0.02)


def test_a_brief_exposure_is_resolved_in_a_plane_and_warned_of_in_a_solid():
    brief = [sl.Concentration("left", 1, during=(10, 10.001))]
    history = strip([20], boundaries=brief, mesh=box(2, "quad"))
    assert history.mean[0] == pytest.approx(2 * math.sqrt(0.001 / math.pi), rel=0.016)
    with pytest.warns(sl.AccuracyWarning, match="closes at t = 10.001"):
        strip([20], boundaries=brief, mesh=box(2, "hexahedron"))


def test_deep_traps_fill_behind_a_front_as_in_stefans_problem():
    trap = sl.OrianiTrap(density=10, binding_energy=80e3, lattice_sites=1e6)
    mesh = sl.geometry.rectangle(width=1, height=0.1, size=0.1)
    history = strip([0.1], mesh=mesh, boundaries=[sl.Concentration("left", 1)], traps=[trap])
    root = optimize.brentq(lambda z: math.sqrt(math.pi) * z * math.exp(z**2) * math.erf(z) - 1 / 10, 0, 1)
    halfway = history.at([(root * math.sqrt(0.1), 0.05)])[0, 0]
    assert halfway == pytest.approx(1 - math.erf(root / 2) / math.erf(root), rel=0.02)
    assert history.inventory[0] == pytest.approx(0.1 * 2 * math.sqrt(0.1 / math.pi) / math.erf(root), rel=0.005)


def test_charging_then_sealing_then_baking():
    boundaries = [sl.Concentration("left", 1, during=(0, 0.2)), sl.Concentration("left", 0, during=(5, math.inf))]
    history = strip([0.2, 5, 5.2, math.inf], boundaries=boundaries)
    assert history.mean == pytest.approx([0.50409, 0.50409, 0.50409 * (1 - 0.50409), 0], abs=1e-3)
    assert np.ptp(history.concentration[1]) < 1e-4
    assert history.outflow("left")[1] == 0


def test_several_traps_follow_their_rate_equations():
    traps = [
        sl.McNabbFosterTrap(density=2, capture=3, release=0.5, occupancy=0),
        sl.McNabbFosterTrap(density=0.3, capture=1, release=0, occupancy=0),
    ]
    history = strip([0.2, 3], mesh=box(1, "quad"), traps=traps, initial=1, tolerance=1e-5)

    def rates(time, held):
        return np.array([3, 1]) * (1 - held.sum()) * ((2, 0.3) - held) - (0.5, 0) * held

    exact = integrate.solve_ivp(rates, (0, 3), [0, 0], t_eval=[0.2, 3], rtol=1e-9, atol=1e-12).y.T
    assert history.trapped[:, :, 0] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("unit", [1e-12, 1e21])
def test_the_unit_of_concentration_does_not_matter(unit):
    def run(size):
        traps = [
            sl.OrianiTrap(density=4 * size, binding_energy=30e3, lattice_sites=1e5 * size),
            sl.McNabbFosterTrap(density=2 * size, capture=50 / size, release=5),
        ]
        boundaries = [sl.Equilibrium("left", size), sl.Flux("right", 0.3 * size)]
        history = strip([0.1, 1, math.inf], traps=traps, boundaries=boundaries, stress=lambda at: 1e9 * at[:, 0])
        return np.append(history.concentration, history.trapped) / size

    assert run(unit) == pytest.approx(run(1.0), rel=1e-7, abs=1e-9)


def test_a_sudden_stress_moves_no_hydrogen_until_it_has_had_time():
    history = strip([1e-9, math.inf], initial=1, stress={0: None, 1e-9: lambda at: 2 * RT_OVER_V * at[:, 0]})
    assert history.concentration[0] == pytest.approx(1, abs=1e-5)
    assert history.at([(1, 0)])[1, 0] == pytest.approx(2.3130, rel=1e-3)


STEEL = sl.Elastic(youngs_modulus=200e9, poisson=0.3)
COARSE_TIP = sl.geometry.crack_tip(radius=500e-6, tip_size=2e-6, growth=0.25)


@pytest.mark.parametrize("tip_size", [2e-6, 20e-6])
def test_a_coarse_mesh_is_refined_at_a_solved_crack_tip(tip_size):
    mesh = sl.geometry.crack_tip(radius=500e-6, tip_size=tip_size, growth=0.25)
    rim = sl.Fix("rim", "x y", lambda at: 30e6 * tip_field(np.column_stack([at[:, 0], abs(at[:, 1])]), STEEL, 1)[0])
    state = sl.Solid(mesh=mesh, material=STEEL, kind="plane strain", supports=[sl.Fix("ligament", "y"), rim])
    options = {"diffusivity": 5e-12, "stress_cap": 3585e6, "boundaries": [sl.Concentration("face", 1)]}
    history = strip([100, 1000], mesh=mesh, stress=state.solve(), **options)
    reference = [[8.02, 2.43, 0.204], [11.96, 4.82, 1.551]]  # independent polar finite volumes
    assert history.at([(10e-6, 0), (20e-6, 0), (50e-6, 0)]) == pytest.approx(np.array(reference), rel=0.04)


def test_a_slanted_crack_in_mixed_mode_drives_its_two_faces_apart():
    half, size = COARSE_TIP, len(COARSE_TIP.points)
    twin = np.where(np.isin(np.arange(size), half.nodes("ligament")), 0, size) + np.arange(size)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    points = np.vstack([half.points + np.array([0, 1e-18]), half.points * (1, -1) - (0, 1e-18)]) @ turn
    cells, rim = half.cells["triangle6"], half.groups["rim"]["line3"]
    groups = {"rim": {"line3": np.vstack([rim, twin[rim]])}}
    mesh = tidy_mesh(points, {"triangle6": np.vstack([cells, twin[cells]])}, groups, "the disc")

    def moved(at):
        return sum(k * tip_field(at @ turn.T, STEEL, mode)[0] for mode, k in ((1, 20e6), (2, 10e6))) @ turn

    state = sl.Solid(mesh=mesh, material=STEEL, kind="plane strain", supports=[sl.Fix("rim", "x y", moved)]).solve()
    history = strip([math.inf], mesh=mesh, stress=state, stress_cap=3585e6, boundaries=[sl.Equilibrium("rim", 1)])
    z = 15e-6 * np.exp(1j * np.array([-3.1, -1.5, 0, 1.5, 3.1]))
    stress = 2 / 3 * 1.3 * ((20e6 - 10e6j) / np.sqrt(2 * np.pi * z)).real
    found = history.at(np.column_stack([z.real, z.imag]) @ turn)[0]
    assert found == pytest.approx(np.exp(stress / RT_OVER_V), rel=0.02)


@pytest.mark.parametrize("kind", ["line", "vertex"])
def test_a_front_far_thinner_than_the_cells_is_resolved(kind):
    mesh = box(2, "quad")
    left = mesh.groups["left"]["line"]
    mesh = sl.Mesh(mesh.points, mesh.cells, {"left": {kind: left if kind == "line" else np.unique(left)[:, None]}})
    history = strip([4e-4, 4e-3], mesh=mesh, boundaries=[sl.Concentration("left", 1)])
    reach, depths = np.sqrt(history.times), np.array([0.007, 0.023, 0.05])
    exact = special.erfc(depths / (2 * reach[:, None]))
    assert history.at([(depth, 0.37) for depth in depths]) == pytest.approx(exact, abs=0.005)
    assert history.mean == pytest.approx(2 * reach / math.sqrt(math.pi), rel=0.016)  # the bound for lumped mass


def test_a_front_that_spans_few_cells_in_3d_is_warned_of():
    history = strip([0.02], mesh=box(4, "hexahedron"), boundaries=[sl.Concentration("left", 1)])
    for point in ((0.25, 0.5, 0.5), (0.3, 0.4, 0.45)):
        with pytest.warns(sl.AccuracyWarning, match="around the points"):
            history.at([point])


def test_a_steep_stress_in_3d_is_warned_of():
    with pytest.warns(sl.AccuracyWarning, match="too steep"):
        strip([1], mesh=box(2, "tetra"), stress=lambda at: 5e9 * np.exp(-20 * at[:, 0]))


def test_bisection_keeps_the_mesh_whole():
    mesh, random = triangulated(box(3, "quad")), np.random.default_rng(0)
    for _ in range(5):
        edges, own = edges_of(mesh)
        mesh, _ = bisect(mesh, edges, own, random.random(len(edges)) < 0.15)
    outline = mesh.points[mesh.boundary["line"]]
    assert mesh.measure == pytest.approx(1)
    assert np.linalg.norm(outline[:, 0] - outline[:, 1], axis=1).sum() == pytest.approx(4)  # no hanging node
    assert set(mesh.nodes("left")) == set(np.flatnonzero(mesh.points[:, 0] == 0))
