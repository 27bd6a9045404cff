"""The compiled loops over meshes, against scikit-fem, SciPy and exact fields."""

import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph
from skfem.helpers import dot, grad

import spanlife as sl
from femcore.algebra.skyline import order_by_levels
from femcore.mesh.locate import interpolation
from femcore.mesh.mesh import tidy_mesh
from solvers.hydrogen.network import assemble

PEERS = {"triangle": skfem.MeshTri, "quad": skfem.MeshQuad, "tetra": skfem.MeshTet, "hexahedron": skfem.MeshHex}


def shaken(kind):
    """The unit square or cube with its inner nodes moved at random: scikit-fem's mesh, and ours."""
    peer = PEERS[kind]().refined(2)
    points = peer.p.T.copy()
    inner = peer.interior_nodes()
    points[inner] += np.random.default_rng(0).uniform(-0.03, 0.03, points[inner].shape)
    cells = peer.t.T[:, [0, 3, 6, 2, 1, 5, 7, 4]] if kind == "hexahedron" else peer.t.T
    return type(peer)(points.T.copy(), peer.t), tidy_mesh(points, {kind: cells}, {}, kind)


@pytest.mark.parametrize(("kind", "revolved"), [(kind, False) for kind in PEERS] + [("triangle", True), ("quad", True)])
def test_the_network_is_scikit_fems_laplacian(kind, revolved):
    peer, mesh = shaken(kind)
    basis, network = skfem.Basis(peer, peer.elem(), intorder=2), assemble(mesh, revolved)

    def around(at):
        return 2 * np.pi * at.x[0] if revolved else 1

    matrix = skfem.BilinearForm(lambda u, v, at: dot(grad(u), grad(v)) * around(at)).assemble(basis).toarray()
    ours = np.zeros_like(matrix)
    ours[network.first, network.second] = -network.conductance
    assert ours == pytest.approx(np.triu(matrix, 1), abs=1e-12)
    assert network.volumes == pytest.approx(skfem.LinearForm(lambda v, at: v * around(at)).assemble(basis))


@pytest.mark.parametrize("kind", ["triangle", "tetra"])
@pytest.mark.parametrize("count", [5, 200])
def test_few_and_many_points_are_read_as_scikit_fem_reads_them(kind, count):
    peer, mesh = shaken(kind)
    points = np.random.default_rng(1).random((count, mesh.dim))
    expected = skfem.Basis(peer, peer.elem()).probes(points.T).toarray()
    assert interpolation(mesh, points).toarray() == pytest.approx(expected, abs=1e-9)
    points[-1] = 1.2
    with pytest.raises(sl.InputError, match="outside the mesh"):
        interpolation(mesh, points)


@pytest.mark.parametrize("kind", ["triangle", "tetra"])
def test_raising_the_order_adds_one_node_in_the_middle_of_each_edge(kind):
    peer, mesh = shaken(kind)
    raised = sl.Mesh(mesh.points, {kind: mesh.cells[kind].astype(np.uint64)}).quadratic
    middles = peer.p.T[peer.facets if kind == "triangle" else peer.edges].mean(axis=0)
    assert sorted(raised.points[len(mesh.points) :].tolist()) == sorted(middles.tolist())
    assert raised.measure == pytest.approx(1)
    with pytest.raises(sl.MeshError, match="not sides"):
        _ = sl.Mesh(mesh.points, mesh.cells, {"across": {"line": [(0, 3)]}}).quadratic


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.tuples(st.integers(0, 19), st.integers(0, 19)), max_size=30))
def test_the_walk_takes_each_node_once_and_finds_scipys_components(pairs):
    first, second = np.array(pairs, dtype=np.intp).reshape(-1, 2).T.copy()
    order, parts = np.empty((2, 20), dtype=np.intp)
    order_by_levels(first, second, order, parts)
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(20, 20))
    assert sorted(order) == list(range(20))
    assert parts.tolist() == csgraph.connected_components(graph, directed=False)[1].tolist()
