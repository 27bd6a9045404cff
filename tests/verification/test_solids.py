"""Elastic and elastic-plastic solids against exact solutions, with their rates of convergence."""

import math
from itertools import product

import numpy as np
import pytest
import skfem
from hypothesis import given
from hypothesis import strategies as st
from skfem.io.meshio import to_meshio

import spanlife as sl
from femcore.continuum.plasticity import respond
from femcore.mesh.mesh import tidy_mesh
from femcore.mesh.refine import halved
from solvers.solid import equations

ELASTIC = {"youngs_modulus": 1000.0, "poisson": 0.3}
HARDENING = [{}, {"exponent": 5}, {"curve": [(0.001, 1.2), (0.01, 1.5)]}]


def box(cells, *, dim=2, simplices=False, place=lambda points: points):
    """A unit square or cube with the groups x0, x1, y0, ..., its nodes then moved by `place`."""
    kind = {(2, True): "Tri", (2, False): "Quad", (3, True): "Tet", (3, False): "Hex"}[dim, simplices]
    source = getattr(skfem, f"Mesh{kind}").init_tensor(*[np.linspace(0, 1, cells + 1)] * dim)
    exported = to_meshio(source)
    mesh = tidy_mesh(exported.points, exported.cells_dict, {}, "a test").quadratic
    ((name, facets),) = mesh.boundary.items()
    groups = {
        f"{'xyz'[axis]}{at}": {name: facets[(np.abs(mesh.points[facets, axis] - at) < 1e-9).all(axis=1)]}
        for axis in range(dim)
        for at in (0, 1)
    }
    return sl.Mesh(place(mesh.points), mesh.cells, groups)


def tube(cells, kind, simplices, material, pressure, **options):
    """A tube of radii 1 and 2 under pressure, in plane strain: a slice, or a quarter of its section."""
    if kind == "axisymmetric":
        mesh, supports = box(cells, simplices=simplices, place=lambda p: p + np.array([1, 0])), {"y0": "y", "y1": "y"}
    else:

        def bent(p):
            return np.column_stack(
                [(1 + p[:, :1]) * np.hstack([np.cos(p[:, 1:2] * np.pi / 2), np.sin(p[:, 1:2] * np.pi / 2)]), p[:, 2:]]
            )

        mesh = box(cells, dim=3 if kind == "3d" else 2, simplices=simplices, place=bent)
        supports = {"y0": "y", "y1": "x"} | ({"z0": "z", "z1": "z"} if kind == "3d" else {})
    fixes = [sl.Fix(*pair) for pair in supports.items()]
    return sl.Solid(mesh=mesh, material=material, kind=kind, supports=fixes, loads=[sl.Pressure("x0", pressure)]).solve(
        **options
    )


def radii(state):
    return state.mesh.points[:, 0] if state.kind == "axisymmetric" else np.hypot(*state.mesh.points.T[:2])


@pytest.mark.parametrize("simplices", [False, True])
@pytest.mark.parametrize("kind", ["plane strain", "axisymmetric", "3d"])
def test_lame_tube_converges_at_third_order(kind, simplices):
    errors = []
    for cells in (3, 6):
        state = tube(cells, kind, simplices, sl.Elastic(**ELASTIC), 1.0)
        exact = 1.3 / 3000 * (0.4 * radii(state) + 4 / radii(state))
        errors.append(np.sqrt(np.mean((np.linalg.norm(state.displacement, axis=1) / exact - 1) ** 2)))
    assert math.log2(errors[0] / errors[1]) > 2.7
    assert errors[1] < 1e-3


def test_multigrid_gives_the_factorised_answer(monkeypatch):
    factorised = tube(6, "3d", True, sl.Elastic(**ELASTIC), 1.0)
    monkeypatch.setattr(equations, "_QUICK_BAND", 0)
    monkeypatch.setattr("femcore.algebra.multigrid._COARSEST", 60)
    iterated = tube(6, "3d", True, sl.Elastic(**ELASTIC), 1.0)
    assert iterated.residual != factorised.residual
    assert iterated.displacement == pytest.approx(factorised.displacement, abs=1e-10)


def test_k_converges_at_first_order_by_every_route():
    """The cells at a tip hold an error in energy that halves with their size."""
    steel, mesh, errors = sl.Elastic(**ELASTIC), sl.geometry.crack_tip(radius=1, tip_size=0.02, growth=0.7), []
    supports = [sl.Fix("ligament", "y"), sl.Fix("rim", "x y", sl.k_field(steel, k1=1))]
    for _ in range(3):
        state = sl.Solid(mesh=mesh, material=steel, kind="plane strain", supports=supports).solve()
        errors.append(np.array(list(state.stress_intensity(tip=(0, 0)).routes.values())) - 1)
        mesh = halved(mesh)
    assert np.abs(errors[0] / errors[2]).min() > 4
    assert np.abs(errors[2]).max() < 0.002


def yielding_tube_errors(cells, kind, simplices):
    """Incompressible and perfectly plastic out to c: p = k (1 - c²/b² + 2 ln c/a), and u = k c² / 2μr (Hill)."""
    steel, k = sl.ElasticPlastic(youngs_modulus=1000, poisson=0.4999, yield_stress=1), 1 / math.sqrt(3)
    state = tube(cells, kind, simplices, steel, k * (1 - 1.5**2 / 4 + 2 * math.log(1.5)), steps=1)
    r = radii(state)
    exact = k * 1.5**2 / (2 * steel.shear_modulus * r)
    mean = k * (1.5**2 / 4 + 2 * np.log(np.minimum(r, 1.5) / 1.5))
    assert state.plastic_strain[r > 1.9].max() == 0 < state.plastic_strain[r < 1.3].min()
    return np.abs(np.linalg.norm(state.displacement, axis=1) / exact - 1).max(), np.abs(
        state.hydrostatic_stress - mean
    ).max()


@pytest.mark.parametrize(
    ("cells", "kind", "simplices"),
    [*product([8], ["plane strain", "axisymmetric"], [False, True]), (4, "3d", False)],
)
def test_yielding_tube_does_not_lock(cells, kind, simplices):
    displacement, hydrostatic = yielding_tube_errors(cells, kind, simplices)
    assert displacement < 0.005
    assert hydrostatic < 0.01


def test_yielding_tetrahedra_converge_at_second_order_in_displacement():
    coarse, fine = (yielding_tube_errors(cells, "3d", True) for cells in (4, 6))
    assert math.log(coarse[0] / fine[0], 1.5) > 1.7
    assert math.log(coarse[1] / fine[1], 1.5) > 0.8


def test_collapse_is_an_error_that_names_the_limit_load():
    steel = sl.ElasticPlastic(**ELASTIC, yield_stress=1)
    with pytest.raises(sl.ConvergenceError, match=r"beyond (79\.[5-9]|80\.[0-2])%"):
        tube(4, "axisymmetric", False, steel, 2 / math.sqrt(3) * math.log(2) / 0.8)


@pytest.mark.parametrize("kind", ["plane stress", "axisymmetric", "3d"])
@pytest.mark.parametrize(("hardening", "plastic"), [(HARDENING[1], (1.3**5 - 1.3) / 1000), (HARDENING[2], 0.004)])
def test_tension_test_with_unloading(kind, hardening, plastic):
    dim = 3 if kind == "3d" else 2
    solid = sl.Solid(
        mesh=box(1, dim=dim),
        material=sl.ElasticPlastic(**ELASTIC, yield_stress=1, **hardening),
        kind=kind,
        supports=[sl.Fix(f"{axis}0", axis) for axis in "xyz"[:dim]],
        loads=[sl.Pressure("y1", -1.3)],
    )
    below, loaded, released = solid.solve(steps=[0.5, 1, 0]).history
    stretches = [state.displacement[:, 1].max() for state in (below, loaded, released)]
    assert stretches == pytest.approx([0.65e-3, 1.3e-3 + plastic, plastic], rel=1e-6)
    assert loaded.von_mises_stress == pytest.approx(1.3, rel=1e-6)
    assert released.field.point_data["plastic_strain"] == pytest.approx(plastic, rel=1e-6)


@given(st.integers(0, 10**6), st.sampled_from(HARDENING), st.sampled_from([(4, False), (4, True), (6, False)]))
def test_tangent_is_the_derivative_of_the_return(seed, hardening, form):
    steel, (size, plane_stress) = sl.ElasticPlastic(**ELASTIC, yield_stress=1, **hardening), form
    strain = np.random.default_rng(seed).normal(scale=3e-3, size=size) + 1e-8 * np.vstack(
        [np.zeros(size), np.eye(size)]
    )
    response = respond(steel, strain, 0 * strain, np.full(size + 1, 0.002), plane_stress=plane_stress)
    assert (response.stress[1:] - response.stress[0]) / 1e-8 == pytest.approx(response.tangent[0], abs=0.05)


def small_scale_yielding(kind, k1, **hardening):
    steel = sl.ElasticPlastic(**ELASTIC, yield_stress=1, **hardening)
    field = sl.k_field(steel, k1=k1, plane_stress=kind == "plane stress")
    mesh = sl.geometry.crack_tip(radius=1, tip_size=3e-6, growth=0.45)
    supports = [sl.Fix("ligament", "y"), sl.Fix("rim", "x y", field)]
    return sl.Solid(mesh=mesh, material=steel, kind=kind, supports=supports).solve(steps=[0.3, 0.65, 1, 0.9])


def test_opening_is_proportional_to_j_and_j_ends_with_unloading():
    _, half, full, unloaded = small_scale_yielding("plane strain", 0.4, exponent=5).history
    tips = [state.stress_intensity(tip=(0, 0)) for state in (half, full)]
    assert [tip.k1 for tip in tips] == pytest.approx([0.26, 0.4], rel=0.005)
    assert tips[0].ctod / tips[0].j == pytest.approx(tips[1].ctod / tips[1].j, rel=0.03)
    assert len(full.tips) == 0
    with pytest.raises(sl.InputError, match="fallen"):
        unloaded.stress_intensity(tip=(0, 0))


def test_small_scale_yielding_in_plane_stress():
    state = small_scale_yielding("plane stress", 0.25, curve=[(0.01, 1.5), (1, 10)]).history[2]
    assert state.stress_intensity(tip=(0, 0)).j == pytest.approx(0.25**2 / 1000, rel=0.01)


def test_plastic_j_is_the_same_in_a_full_and_a_half_model():
    common = {"material": sl.ElasticPlastic(**ELASTIC, yield_stress=1, exponent=5), "kind": "plane strain"}
    full = sl.Solid(
        mesh=sl.geometry.cracked_plate(width=2, height=4, length=1, refinement=0.6),
        supports=[sl.Fix("corner", "x y"), sl.Fix("roller", "y")],
        loads=[sl.Traction("top", (0, 0.5)), sl.Traction("bottom", (0, -0.5)), sl.Pressure("face", 0.2)],
        **common,
    )
    half = sl.Solid(
        mesh=sl.geometry.cracked_strip(width=1, height=2, depth=0.5, refinement=0.6),
        supports=[sl.Fix("ligament", "y"), sl.Fix("left", "x")],
        loads=[sl.Traction("top", (0, 0.5)), sl.Pressure("face", 0.2)],
        **common,
    )
    one, other = (solid.solve(steps=2).stress_intensity(tip=(0.5, 0)) for solid in (full, half))
    assert one.j == pytest.approx(other.j, rel=0.01)
    assert one.k1 == pytest.approx(other.k1, rel=0.01)
    assert one.ctod == pytest.approx(other.ctod, rel=0.05)


def test_two_materials_in_series():
    plain = box(2)
    cells = plain.cells["quad9"]
    lower = plain.points[cells[:, 8], 1] < 0.5
    mesh = sl.Mesh(
        plain.points, plain.cells, {**plain.groups, "a": {"quad9": cells[lower]}, "b": {"quad9": cells[~lower]}}
    )
    materials = {"a": sl.Elastic(youngs_modulus=1, poisson=0), "b": sl.Elastic(youngs_modulus=4, poisson=0)}
    supports = [sl.Fix("y0", "x y"), sl.Fix("y1", "y", 0.625)]
    state = sl.Solid(mesh=mesh, material=materials, kind="plane stress", supports=supports).solve()
    assert state.reaction("y1") == pytest.approx((0, 1))
    assert state.displacement_at([(0.3, 0.5)])[0] == pytest.approx((0, 0.5))


def test_oversized_solid_is_refused_with_its_size():
    one = box(1, dim=3, simplices=True)
    huge = sl.Mesh(one.points, {"tetra10": np.broadcast_to(one.cells["tetra10"][0], (5_000_000, 10))})
    with pytest.raises(sl.MeshError, match=r"21,000,000 unknowns.* GB; the limit is"):
        sl.Solid(mesh=huge, material=sl.Elastic(**ELASTIC), kind="3d")
