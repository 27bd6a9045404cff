"""K on meshes such as a user makes in gmsh. Expected factors are from an independent high-order FE solution."""

import math

import numpy as np
import pytest

import spanlife as sl
from meshes.session import gmsh_session
from spanlife.units import GPa, MPa

STEEL = sl.Elastic(youngs_modulus=200 * GPa, poisson=0.3)
HALF = [sl.Fix("ligament", "y"), sl.Fix("corner", "x")]


def polygon(gmsh, corners, names):
    geo = gmsh.model.geo
    points = [geo.addPoint(x, y, 0, size) for x, y, size in corners]
    lines = [geo.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
    surface = geo.addPlaneSurface([geo.addCurveLoop(lines)])
    geo.synchronize()
    for line, name in zip(lines, names, strict=True):
        gmsh.model.addPhysicalGroup(1, [line], name=name)
    gmsh.model.addPhysicalGroup(2, [surface], name="plate")
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 1)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 1)
    return points, surface


def half_plate(folder, *, size=1e-3, tip_size=None, order=1, quads=False, depth=0.005):
    """Half of a strip 10 mm wide with an edge crack."""
    corners = [(0, 0, size), (depth, 0, tip_size or size), (0.01, 0, size), (0.01, 0.03, size), (0, 0.03, size)]
    with gmsh_session("a test") as gmsh:
        points, _ = polygon(gmsh, corners, ["face", "ligament", "right", "top", "left"])
        gmsh.model.addPhysicalGroup(0, [points[2]], name="corner")
        gmsh.option.setNumber("Mesh.RecombineAll", quads)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", quads)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(order)
        gmsh.write(str(folder / "plate.msh"))
    return sl.read_mesh(folder / "plate.msh", unit="m")


def slanted_plate(folder, half_length, angle, turn=0.0, quads=False):
    """A plate of half-width 1 and half-height 2, cut by gmsh's Crack plugin, turned by `turn`. Also its two tips."""
    rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    corners = np.array([(-1, -2), (1, -2), (1, 2), (-1, 2)]) @ rotation
    tips = np.outer((1, -1), (math.sin(angle), math.cos(angle))) @ rotation * half_length
    with gmsh_session("a test") as gmsh:
        points, surface = polygon(gmsh, [(*corner, 0.3) for corner in corners], ["bottom", "right", "top", "left"])
        line = gmsh.model.geo.addLine(*(gmsh.model.geo.addPoint(*tip, 0, half_length / 6) for tip in tips))
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.embed(1, [line], 2, surface)
        crack = gmsh.model.addPhysicalGroup(1, [line], name="crack")
        gmsh.model.addPhysicalGroup(0, points[:1], name="pin")
        gmsh.model.addPhysicalGroup(0, points[1:2], name="roller")
        gmsh.option.setNumber("Mesh.RecombineAll", quads)
        gmsh.model.mesh.generate(2)
        for name, value in {"Dimension": 1, "PhysicalGroup": crack}.items():
            gmsh.plugin.setNumber("Crack", name, value)
        gmsh.plugin.run("Crack")
        gmsh.write(str(folder / "slanted.msh"))
    return sl.read_mesh(folder / "slanted.msh"), tips, rotation[1]


def pulled_apart(mesh, axis, loads=None):
    loads = loads or [sl.Traction("top", tuple(axis)), sl.Traction("bottom", tuple(-axis))]
    supports = [sl.Fix("pin", "x y"), sl.Fix("roller", "y")]
    return sl.Solid(mesh=mesh, material=STEEL, kind="plane strain", supports=supports, loads=loads).solve()


def pulled(mesh, kind="plane strain", loads=None):
    loads = loads or [sl.Traction("top", (0, 100 * MPa))]
    return sl.Solid(mesh=mesh, material=STEEL, kind=kind, supports=HALF, loads=loads).solve()


@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("size", "tip_size"), [(2e-3, None), (1e-3, None), (2e-3, 5e-5)])
def test_edge_crack_on_a_users_mesh(tmp_path, size, tip_size, order, quads):
    mesh = half_plate(tmp_path, size=size, tip_size=tip_size, order=order, quads=quads)
    assert mesh.measure == pytest.approx(3e-4)
    tip = pulled(mesh).stress_intensity(tip=(0.005, 0), direction=(1, 0), half_model=True)
    expected = 2.825 * 100 * MPa * math.sqrt(math.pi * 0.005)
    assert tip.k1 == pytest.approx(expected, rel=0.005)
    assert tip.k2 == 0
    assert tip.j == pytest.approx(expected**2 * 0.91 / (200 * GPa), rel=0.01)


def test_crack_one_cell_deep(tmp_path):
    tip = pulled(half_plate(tmp_path, depth=1e-3)).stress_intensity(tip=(1e-3, 0))
    assert tip.k1 == pytest.approx(1.189 * 100 * MPa * math.sqrt(math.pi * 1e-3), rel=0.01)


def test_plane_stress_has_the_same_k_and_a_larger_j(tmp_path):
    mesh = half_plate(tmp_path)
    strain, stress = (pulled(mesh, kind).stress_intensity(tip=(0.005, 0)) for kind in ("plane strain", "plane stress"))
    assert stress.k1 == pytest.approx(strain.k1, rel=1e-3)
    assert stress.j == pytest.approx(strain.j / 0.91, rel=2e-3)


def test_face_pressure_equals_remote_tension(tmp_path):
    mesh = half_plate(tmp_path)
    remote = pulled(mesh).stress_intensity(tip=(0.005, 0))
    pressed = pulled(mesh, loads=[sl.Pressure("face", 100 * MPa)]).stress_intensity(tip=(0.005, 0))
    assert (pressed.k1, pressed.j) == pytest.approx((remote.k1, remote.j), rel=1e-3)


def test_mesh_that_already_has_quarter_points(tmp_path):
    first = pulled(half_plate(tmp_path, size=2e-3, tip_size=5e-5))
    assert pulled(first.mesh).displacement == pytest.approx(first.displacement, rel=1e-6, abs=1e-14)


@pytest.mark.parametrize(
    ("half_length", "turn", "quads", "expected"),
    [(0.2, 0.0, False, (0.518, 0.507)), (0.5, 0.6, True, (0.612, 0.546)), (0.5, 3.5, False, (0.612, 0.546))],
)
def test_slanted_crack_at_any_orientation(tmp_path, half_length, turn, quads, expected):
    mesh, tips, axis = slanted_plate(tmp_path, half_length, math.pi / 4, turn, quads)
    state = pulled_apart(mesh, axis)
    for position in tips:
        tip = state.stress_intensity(tip=position, direction=position, half_model=False)
        assert np.array([tip.k1, tip.k2]) / math.sqrt(math.pi * half_length) == pytest.approx(expected, rel=0.005)
        assert tip.j == pytest.approx((tip.k1**2 + tip.k2**2) * 0.91 / (200 * GPa), rel=0.005)


def test_full_model_equals_half_model(tmp_path):
    mesh, tips, axis = slanted_plate(tmp_path, 0.5, math.pi / 2)
    quarter = sl.Solid(
        mesh=sl.geometry.cracked_strip(width=1, height=2, depth=0.5),
        material=STEEL,
        kind="plane strain",
        supports=[sl.Fix("ligament", "y"), sl.Fix("left", "x")],
        loads=[sl.Traction("top", (0, 1))],
    )
    half = quarter.solve().stress_intensity(tip=(0.5, 0))
    for loads in (None, [sl.Pressure("crack", 1.0)]):
        full = pulled_apart(mesh, axis, loads).stress_intensity(tip=tips[0])
        assert (full.k1, full.j) == pytest.approx((half.k1, half.j), rel=0.004)
        assert abs(full.k2) < 1e-3 * full.k1


def test_domains_shrink_to_stay_inside_the_body(tmp_path):
    tip = pulled(half_plate(tmp_path, depth=5e-4, tip_size=1e-4)).stress_intensity(tip=(5e-4, 0))
    assert max(tip.radii) < 5e-4
    assert tip.k1 == pytest.approx(1.140 * 100 * MPa * math.sqrt(math.pi * 5e-4), rel=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tip": (5, 0)}, "no crack tip at"),
        ({"tip": (0.005, math.nan)}, "finite"),
        ({"tip": (0.005, 0), "direction": (-1, 0)}, "runs along"),
        ({"tip": (0.005, 0), "direction": (0, 0)}, "runs along"),
        ({"tip": (0.005, 0), "half_model": False}, "plane of symmetry"),
    ],
)
def test_wrong_description_of_the_tip_is_refused(tmp_path, arguments, message):
    with pytest.raises(sl.Error, match=message):
        pulled(half_plate(tmp_path, size=2e-3)).stress_intensity(**arguments)


def test_state_is_saved_as_vtu(tmp_path):
    import pyvista

    state = pulled(half_plate(tmp_path, size=2e-3, quads=True))
    state.save(tmp_path / "plate.vtu")
    grid = pyvista.read(tmp_path / "plate.vtu")
    assert grid["displacement"][:, :2] == pytest.approx(state.displacement)
    assert grid.compute_cell_sizes()["Area"].sum() == pytest.approx(3e-4)
