import warnings

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spanlife as sl
from meshes.session import gmsh_session

STEEL = sl.Elastic(youngs_modulus=200.0, poisson=0.3)

BRICKS = """*Heading
two bricks of one part, the second moved and turned
*Part, name=Brick
*Node, nset=All
1, 0, 0, 0
2, 1., 0, 0
3, 1, 1, 0
4, 0, 1.0D0, 0
*NODE
5, 0, 0, 2
6, 1, 0, 2
7, 1, 1, 2
8, 0, 1, 2
*element, type=c3d8r,
 elset=Steel
1, 1, 2, 3, 4,
   5, 6, 7, 8
*End Part
** a comment
*Assembly, name=A
*Instance, name=One, part=Brick
*End Instance
*Instance, name=Two, part=BRICK
5, 0, 0
5, 0, 0, 5, 1, 0, 90
*End Instance
*Nset, nset=Base, instance=One, generate
1, 4, 1
*Nset, nset="Both bases"
base, Two.All
*Surface, name=Lid, type=ELEMENT
One.Steel, S2
*Surface, name=Side
One.1, S4
*Surface, name=Skin
Two.steel,
*End Assembly
"""


def counts(cells):
    return {name: len(block) for name, block in cells.items()}


def written(folder, text, name="part.inp"):
    (folder / name).write_text(text)
    return folder / name


def write_box(paths, *, dim, order, bricks, **options):
    """A box 2 x 1 (x 1) in gmsh, written to each path."""
    with gmsh_session("a test") as gmsh:
        occ = gmsh.model.occ
        body = occ.addBox(0, 0, 0, 2, 1, 1) if dim == 3 else occ.addRectangle(0, 0, 0, 2, 1)
        occ.addPoint(9, 9, 0)
        occ.synchronize()
        gmsh.model.addPhysicalGroup(dim, [body], name="body")
        gmsh.model.addPhysicalGroup(dim, [body], name="again")
        for _, tag in gmsh.model.getEntities(dim - 1):
            centre = occ.getCenterOfMass(dim - 1, tag)
            names = [
                f"{axis}{at:.0f}"
                for axis, at, end in zip("xyz"[:dim], centre, (2, 1, 1), strict=False)
                if abs(abs(at - end / 2) - end / 2) < 1e-9
            ]
            gmsh.model.addPhysicalGroup(dim - 1, [tag], name=names[0])
        for name, value in {"MeshSizeMax": 0.6, "RecombinationAlgorithm": 0, **options}.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        if bricks and dim == 3:
            gmsh.model.mesh.setTransfiniteAutomatic()
        elif bricks:
            gmsh.model.mesh.setRecombine(2, body)
        gmsh.model.mesh.generate(dim)
        gmsh.model.mesh.setOrder(order)
        for path in paths:
            gmsh.write(str(path))


def assert_uniform_tension(mesh, pulled="x2"):
    axes = "xyz"[: mesh.dim]
    state = sl.Solid(
        mesh=mesh,
        material=STEEL,
        kind="3d" if mesh.dim == 3 else "plane stress",
        supports=[sl.Fix(f"{axis}0", axis) for axis in axes],
        loads=[sl.Pressure(pulled, -3.0)],
    ).solve()
    assert state.displacement == pytest.approx(state.mesh.points * (1, -0.3, -0.3)[: mesh.dim] * 3 / 200, abs=1e-9)


@pytest.mark.parametrize(
    ("dim", "order", "bricks", "options"),
    [
        (2, 1, True, {"MshFileVersion": 2.2}),
        (2, 2, True, {"MshFileVersion": 2.2, "Binary": 1}),
        (2, 2, False, {"SaveAll": 1, "SaveParametric": 1}),
        (3, 1, False, {"Binary": 1, "SaveAll": 1}),
        (3, 2, False, {"MshFileVersion": 2.2}),
        (3, 1, True, {}),
        (3, 2, True, {"SecondOrderIncomplete": 1}),
        (3, 2, True, {"Binary": 1}),
    ],
)
def test_every_format_and_cell_passes_the_patch_test(tmp_path, dim, order, bricks, options):
    write_box([tmp_path / "box.msh", tmp_path / "box.inp"], dim=dim, order=order, bricks=bricks, **options)
    first, second = (sl.read_mesh(tmp_path / name) for name in ("box.msh", "box.inp"))
    assert counts(first.cells) == counts(second.cells) == counts(first.groups["again"])
    for mesh in (first, second):
        assert mesh.measure == pytest.approx(2)
        assert_uniform_tension(mesh)
    sl.Solid(
        mesh=first, material=STEEL, kind="3d" if dim == 3 else "plane strain", supports=[sl.Fix("body", "xyz"[:dim])]
    ).solve().save(tmp_path / "box.vtu")
    assert sl.read_mesh(tmp_path / "box.vtu", unit="mm").measure == pytest.approx(2e-3**1 * 1e-3 ** (dim - 1))


def test_tetrahedra_standing_on_a_hexahedron_pass_the_patch_test(tmp_path):
    cube = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)], float)
    points = np.vstack([cube, cube[[1, 2, 5, 6]] + (1, 0, 0)])
    second = np.array([1, 8, 9, 2, 5, 10, 11, 6])
    tetrahedra = second[[(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)]]
    masks = {f"{'xyz'[axis]}{at}": (points[:, axis] == at).astype(int) for axis, at in [(0, 0), (1, 0), (2, 0), (0, 2)]}
    cells = [("hexahedron", [range(8)]), ("tetra", tetrahedra)]
    meshio.write(
        tmp_path / "mixed.vtu", meshio.Mesh(points, cells, point_data=masks, cell_data={"part": [[3], [7] * 6]})
    )
    mesh = sl.read_mesh(tmp_path / "mixed.vtu")
    assert counts(mesh.cells) == {"hexahedron": 1, "tetra": 6}
    assert counts(mesh.groups["part=7"]) == {"tetra": 6}
    assert counts(mesh.quadratic.groups["part=3"]) == {"tetra10": 12}
    assert_uniform_tension(mesh)


def test_meshio_sets_in_a_vtu_file_keep_their_names(tmp_path):
    points, cells = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [("triangle", [(0, 1, 2), (0, 2, 3)])]
    sets = {"cell_sets": {"lower": [np.array([0])], "upper": [np.array([1])]}, "point_sets": {"base": np.array([0, 1])}}
    meshio.write(tmp_path / "square.vtu", meshio.Mesh(np.array(points, float), cells, **sets))
    groups = {name: counts(cells) for name, cells in sl.read_mesh(tmp_path / "square.vtu").groups.items()}
    assert groups == {"lower": {"triangle": 1}, "upper": {"triangle": 1}, "base": {"vertex": 2, "line": 1}}


@pytest.mark.parametrize("name", ["MeshTri", "MeshQuad", "MeshTet", "MeshHex"])
def test_scikit_fem_boundaries_keep_their_place(tmp_path, name):
    import skfem

    source = getattr(skfem, name)().refined(1)
    sides = {f"{'xyz'[i]}{at}": lambda x, i=i, at=at: x[i] == at for i in range(source.dim()) for at in (0, 1)}
    source.with_boundaries(sides).save(tmp_path / "unit.vtu")
    assert_uniform_tension(sl.read_mesh(tmp_path / "unit.vtu"), "x1")


def test_abaqus_instances_sets_and_surfaces(tmp_path):
    mesh = sl.read_mesh(written(tmp_path, BRICKS))
    assert mesh.measure == pytest.approx(4)
    turned = mesh.points[mesh.nodes("Two.Steel")]
    assert np.array([turned.min(axis=0), turned.max(axis=0)]) == pytest.approx(np.array([(5, 0, -1), (7, 1, 0)]))
    assert (mesh.points[mesh.nodes("Lid"), 2] == 2).all()
    assert (mesh.points[mesh.nodes("Side"), 0] == 1).all()
    assert counts(mesh.groups["Skin"]) == {"quad": 6}
    assert counts(mesh.groups["Both bases"]) == {"vertex": 8, "quad": 2}
    assert len(mesh.quadratic.nodes("Base")) == 9


def test_abaqus_include_and_collapsed_quadrilateral(tmp_path):
    written(tmp_path, "1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,2,0\n", "nodes.txt")
    text = "*Node\n*Include, input=nodes.txt\n*Element,type=CAX4\n1,1,2,3,4\n2,2,5,3,3\n"
    mesh = sl.read_mesh(written(tmp_path, text))
    assert (counts(mesh.cells), mesh.measure) == ({"quad": 1, "triangle": 1}, pytest.approx(1.5))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("c3d8r", "C3D6", "C3D6"),
        ("5, 6, 7, 8", "5, 6, 7, 9", "node 9"),
        ("5, 6, 7, 8", "5, 6, 7", "7 nodes"),
        ("6, 1, 0, 2", "6, one, 0, 2", "line 11"),
        ("6, 1, 0, 2", "6, nan, 0, 2", "finite"),
        ("1, 1, 2, 3, 4,", "1, 2, 1, 3, 4,", "tangled"),
        ("*NODE", "*Ngen\n*NODE", "ngen"),
        ("*End Assembly", "", "truncated"),
        ("Two.All", "Two.Missing", "missing"),
        ("*NODE", "*Include, input=part.inp", "includes itself"),
    ],
)
def test_abaqus_fault_is_named(tmp_path, old, new, cause):
    with pytest.raises(sl.MeshError, match=cause):
        sl.read_mesh(written(tmp_path, BRICKS.replace(old, new)))


@pytest.mark.parametrize(
    ("addition", "named"),
    [
        ("*Node, nset=Reference\n1, 9, 9, 9\n", "Reference"),
        ("*Node\n1, 9, 9, 9\n2, 8, 8, 8\n*Element, type=T3D2\n1, 1, 2\n", "1 line cells"),
        ("*Elset, elset=Nothing\n", "Nothing"),
        ("*Tie, name=Glue\nLid, Skin\n", "tie"),
        ("*Part, name=Spare\n*Node\n1,0,0\n2,1,0\n3,0,1\n*Element,type=CPS3\n1,1,2,3\n*End Part\n", "Spare"),
    ],
)
def test_nothing_is_dropped_in_silence(tmp_path, addition, named):
    with pytest.warns(sl.AccuracyWarning, match=named):
        sl.read_mesh(written(tmp_path, BRICKS + addition))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    write_box([folder / "text.msh"], dim=2, order=1, bricks=True, MshFileVersion=2.2)
    write_box([folder / "binary.msh"], dim=2, order=1, bricks=True, Binary=1)
    square = meshio.Mesh(np.eye(3)[:, [0, 1, 1]] * (1, 1, 0), [("triangle", [(0, 1, 2)])], cell_data={"part": [[2]]})
    meshio.write(folder / "text.vtu", square, binary=False)
    meshio.write(folder / "binary.vtu", square)
    written(folder, BRICKS)
    return folder


@pytest.mark.parametrize("name", ["text.msh", "binary.msh", "text.vtu", "binary.vtu", "part.inp"])
def test_damaged_file_loads_or_is_refused(samples, name):
    content = (samples / name).read_bytes()

    @settings(max_examples=5 if name.endswith("msh") else 60)
    @given(
        st.integers(0, len(content)), st.sampled_from([1, 7, len(content)]), st.sampled_from([b"", b"9", b",", b"-"])
    )
    def check(start, length, filler):
        (path := samples / f"damaged-{name}").write_bytes(content[:start] + filler + content[start + length :])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sl.AccuracyWarning)
            try:
                assert sl.read_mesh(path).measure > 0
            except sl.MeshError as error:
                assert str(error).endswith(".")

    check()


@pytest.mark.parametrize("name", ["a.msh", "a.inp", "a.vtu", "a.stl"])
def test_empty_file_is_refused(tmp_path, name):
    with pytest.raises(sl.MeshError, match=name):
        sl.read_mesh(written(tmp_path, "", name))


@pytest.mark.parametrize(
    ("name", "cells", "measure", "groups"),
    [
        ("insulated-2.2.msh", {"triangle": 111}, 27.8544, {"wire": 45, "insulation": 66, "convection": 21}),
        ("mesh3d_p2_v4.msh", {"tetra10": 1453}, 2, {"left": 716, "dirichlet": 268, "extra": 136, "midpoint": 1}),
        ("ex28.msh", {"triangle": 1178}, 30, {}),
        ("twoinstances.inp", {"hexahedron": 180}, None, {}),
    ],
)
def test_public_meshes_load_whole(data, name, cells, measure, groups):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sl.AccuracyWarning)
        mesh = sl.read_mesh(data / "meshes" / name)
    assert counts(mesh.cells) == cells
    assert len(mesh.points) == 352 if measure is None else mesh.measure == pytest.approx(measure, rel=1e-5)
    assert {group: sum(counts(mesh.groups[group]).values()) for group in groups} == groups
    assert name != "ex28.msh" or len(mesh.groups) == 7


def test_closed_surface_is_refused(data):
    with pytest.raises(sl.MeshError, match="surface in 3-D"):
        sl.read_mesh(data / "meshes" / "ball.msh")


def test_node_set_and_element_set_of_one_name(data):
    mesh = sl.read_mesh(data / "meshes" / "compact_tension.inp", unit="mm")
    assert counts(mesh.cells) == {"triangle": 47, "quad": 999}
    assert counts(mesh.group("CrackZone", 2)) == {"triangle": 33, "quad": 598}
    assert len(mesh.nodes("Symmetry")) == 54
    assert len(mesh.quadratic.nodes("Symmetry")) == 107
