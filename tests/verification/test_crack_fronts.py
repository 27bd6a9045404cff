"""K along 3-D fronts: on a user's tetrahedra, and in the cracked wire."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spanlife as sl
from meshes.session import current_mesh, generate, gmsh_session
from meshes.wire import Front, cracked_wire
from spanlife.units import MPa, MPa_sqrt_m, mm

STEEL = sl.Elastic(youngs_modulus=200e9, poisson=0.3)


def name_faces(gmsh, dim, **tests):
    for name, test in tests.items():
        entities = [tag for _, tag in gmsh.model.getEntities(dim) if test(*gmsh.model.occ.getCenterOfMass(dim, tag))]
        gmsh.model.addPhysicalGroup(dim, entities, name=name)


def near(a, b):
    return abs(a - b) < 1e-6


@pytest.fixture(scope="module")
def penny_in_a_bar():
    """An eighth of a bar of radius 1 with a penny crack of radius 0.4."""
    with gmsh_session("a test") as gmsh:
        occ = gmsh.model.occ
        bar = occ.addCylinder(0, 0, 0, 0, 0, 3, 1, angle=math.pi / 2)
        occ.fragment([(3, bar)], [(1, occ.addCircle(0, 0, 0, 0.4, angle2=math.pi / 2))])
        occ.synchronize()
        name_faces(
            gmsh,
            2,
            face=lambda x, y, z: near(z, 0) and x < 0.3,
            ligament=lambda x, y, z: near(z, 0) and x > 0.3,
            x0=lambda x, y, z: near(x, 0),
            y0=lambda x, y, z: near(y, 0),
            end=lambda x, y, z: near(z, 3),
        )
        generate(gmsh, 3, "Min(0.5, 0.035 + 0.5 * Sqrt((Sqrt(x^2 + y^2) - 0.4)^2 + z^2))")
        gmsh.model.mesh.setOrder(2)
        return current_mesh(gmsh, "a test")


@pytest.mark.parametrize("load", [sl.Traction("end", (0, 0, 1)), sl.Pressure("face", 1.0)])
def test_penny_crack_on_tetrahedra(penny_in_a_bar, load):
    supports = [sl.Fix("ligament", "z"), sl.Fix("x0", "x"), sl.Fix("y0", "y")]
    state = sl.Solid(mesh=penny_in_a_bar, material=STEEL, kind="3d", supports=supports, loads=[load]).solve()
    front = state.crack_front(near=(0.4, 0, 0))
    expected = 0.660 * math.sqrt(math.pi * 0.4)
    assert front.points[0] == pytest.approx((0.4, 0, 0))
    assert front.distance[-1] == pytest.approx(0.2 * math.pi, rel=1e-3)
    assert front.k1 == pytest.approx(expected, rel=0.02)
    assert front.routes["virtual crack extension"] == pytest.approx(expected, rel=0.02)
    assert front.routes["crack opening"] == pytest.approx(expected, rel=0.05)


def test_inclined_penny_crack_in_three_modes():
    """Exact for an infinite body: K = (2σ, 4τ cos θ / (2 - ν), 4(1 - ν) τ sin θ / (2 - ν)) √(a/π), θ from the shear."""
    with gmsh_session("a test") as gmsh:
        occ = gmsh.model.occ
        occ.fragment([(3, occ.addBox(-8, -8, -8, 16, 16, 16))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
        occ.synchronize()
        name_faces(gmsh, 2, crack=lambda x, y, z: near(math.hypot(x, y, z), 0))
        crack = gmsh.model.getPhysicalGroups(2)[0][1]
        name_faces(gmsh, 2, skin=lambda x, y, z: math.hypot(x, y, z) > 1)
        generate(gmsh, 3, "0.12 + 0.6 * Sqrt((Sqrt(x^2 + y^2) - 1)^2 + z^2)")
        gmsh.model.mesh.setOrder(2)
        for name, value in {"Dimension": 2, "PhysicalGroup": crack}.items():
            gmsh.plugin.setNumber("Crack", name, value)
        gmsh.plugin.run("Crack")
        mesh = current_mesh(gmsh, "a test")
    strain = np.array([(-0.3, 0, 1.3), (0, -0.3, 0), (1.3, 0, 1)]) / 200e9  # of σ_zz = σ_xz = 1
    state = sl.Solid(mesh=mesh, material=STEEL, kind="3d", supports=[sl.Fix("skin", "x y z", lambda at: at @ strain)])
    front = state.solve().crack_front()
    x, y, _ = front.points.T
    exact = np.array([2 + 0 * x, 4 * x / 1.7, 4 * 0.7 * y / 1.7]) / math.sqrt(math.pi)
    assert front.distance[-1] == pytest.approx(2 * math.pi, rel=1e-3)
    assert front.j * 200e9 == pytest.approx((0.91, 0.91, 1.3) @ exact**2, rel=0.05)
    assert np.array([front.k1, front.k2, front.k3]) == pytest.approx(exact, abs=0.06 * exact.max())


def test_wire_crack_as_in_the_manual(tmp_path):
    front = sl.WireCrack(diameter=5 * mm, depth=1 * mm, aspect=0.5).solve(tension=600 * MPa, bending=0)
    assert front.k1_deepest == pytest.approx(1.003 * 600 * MPa * math.sqrt(math.pi * mm), rel=0.01)
    assert front.along.k1[0] == pytest.approx(front.k1_deepest)
    assert list(front.routes.values()) == pytest.approx([front.k1_deepest] * 3, rel=0.02)
    assert math.hypot(*front.along.points[-1]) == pytest.approx(2.5 * mm)
    assert front.state.reaction("ligament")[2] == pytest.approx(-600 * MPa * math.pi * (5 * mm) ** 2 / 8, rel=2e-3)
    assert np.isfinite(front.state.stress).all()
    assert front.state.stress_at([(1 * mm, 0, 9 * mm)])[0, 2, 2] == pytest.approx(600 * MPa, rel=0.01)
    assert pickle.loads(pickle.dumps(front)).k1_deepest == front.k1_deepest
    front.save(tmp_path / "wire.vtu")
    assert sl.read_mesh(tmp_path / "wire.vtu").measure == pytest.approx(front.state.mesh.measure)
    front.along.save(tmp_path / "front.csv")
    assert np.genfromtxt(tmp_path / "front.csv", delimiter=",", names=True)["k1"] == pytest.approx(front.along.k1)
    assert front.along.plot().axes[0].lines[0].get_ydata() == pytest.approx(front.along.k1)


def test_shallow_semicircle_varies_along_its_front_as_in_a_half_space():
    """Newman & Raju's fit, 1.04 (1 + 0.1 (1 - sin φ)²) 2/π, which is stated to 5 %."""
    along = sl.WireCrack(diameter=5 * mm, depth=0.05 * mm, aspect=1).solve(tension=1).along
    expected = 1.04 * (1 + 0.1 * (1 - np.cos(along.distance / (0.05 * mm))) ** 2) * 2 / math.pi
    assert along.k1 / math.sqrt(math.pi * 0.05 * mm) == pytest.approx(expected, rel=0.025)


def test_closing_load_gives_a_negative_k():
    front = sl.WireCrack(diameter=5 * mm, depth=2.5 * mm, aspect="arc").solve(tension=100 * MPa, bending=-500 * MPa)
    assert front.k1_deepest == pytest.approx((256.9 - 596) * MPa * math.sqrt(math.pi * 2.5 * mm), rel=0.01)
    assert all(value < 0 for value in front.routes.values())


def test_refining_the_wire_closes_in_on_the_reference():
    cracks = [sl.WireCrack(diameter=5 * mm, depth=1.5 * mm, aspect=0, refinement=r) for r in (0.75, 1, 1.25)]
    errors = [abs(crack.solve().y_tension / 1.403 - 1) for crack in cracks]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.002


@given(st.floats(0.005, 0.7), st.one_of(st.floats(0, 1), st.just("arc")), st.floats(0.75, 1.3))
def test_wire_mesh_is_whole_at_any_depth_and_shape(depth, aspect, refinement):
    front = Front(min(depth, 0.5) if aspect == "arc" else depth, aspect)
    mesh = cracked_wire(front, 1.0, refinement)
    assert mesh.measure == pytest.approx(math.pi / 4, rel=4e-3)
    face = sl.Mesh(mesh.points[:, :2], mesh.group("face"))
    assert abs(face.measure) == pytest.approx(front.cracked_share * math.pi / 8, rel=0.01)


def test_cracked_share_of_a_segment_and_a_lens():
    angle = 2 * math.acos(1 - 2 * 0.2)
    assert Front(0.2, 0).cracked_share == pytest.approx((angle - math.sin(angle)) / (2 * math.pi), rel=1e-5)
    assert Front(0.5, 1).cracked_share == pytest.approx(2 / 3 - math.sqrt(3) / (2 * math.pi), rel=1e-5)
    assert Front(0.5, "arc").cracked_share == pytest.approx(0.5, rel=1e-5)


def test_critical_depth_is_shallower_when_the_steel_yields():
    """Forman & Shivakumar's formula gives 1.528 mm for this wire."""
    load = {"toughness": 62.2 * MPa_sqrt_m, "tension": 700 * MPa, "bending": 524 * MPa}
    elastic = sl.WireCrack(diameter=7 * mm, depth=1 * mm, aspect="arc").critical(**load)
    assert elastic.depth == pytest.approx(1.528 * mm, rel=0.025)
    wire = sl.WireCrack(diameter=7 * mm, depth=1.4 * mm, aspect="arc", yield_stress=1500 * MPa, exponent=10)
    plastic = wire.critical(**load)
    assert plastic.k1_deepest == pytest.approx(62.2 * MPa_sqrt_m, rel=2e-3)
    assert 0.85 < plastic.depth / elastic.depth < 0.97
    assert plastic.state.plastic_strain.max() > 0


def test_lightly_loaded_plastic_wire_is_elastic():
    wire = sl.WireCrack(diameter=5 * mm, depth=2 * mm, aspect=0.5, yield_stress=1500 * MPa)
    assert wire.solve(tension=20 * MPa).k1_deepest == pytest.approx(
        1.551 * 20 * MPa * math.sqrt(math.pi * 2 * mm), rel=0.01
    )


def test_wire_that_never_breaks_is_an_error():
    with pytest.raises(sl.InputError, match="holds even"):
        sl.WireCrack(diameter=5 * mm, depth=2 * mm, aspect="arc").critical(toughness=60 * MPa_sqrt_m, tension=600)
