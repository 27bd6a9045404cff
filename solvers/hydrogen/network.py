"""A linear mesh as a network: a volume at each node (lumped mass), and a conductance between each pair of nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from femcore.algebra.linear import Solve, conjugate_gradients, direct
from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import facet_rule, inside_out
from femcore.mesh.mesh import Mesh

_SKYLINE_ENTRIES = 2_000_000  # up to here a skyline factorisation beats a sparse one, and iteration in 3-D
_CLUSTER, _MOST_CLUSTERS = 60, 4096


@dataclass(frozen=True, eq=False)
class Network:
    """`conductance` joins the nodes `first` and `second`: minus their entry in the finite-element Laplacian."""

    mesh: Mesh
    axisymmetric: bool
    volumes: Array
    first: Array
    second: Array
    conductance: Array

    def areas(self, group: str) -> Array:
        """The area of a group's facets that each node stands for."""
        areas = np.zeros(len(self.volumes))
        for name, facets in self.mesh.group(group).items():
            if CELL_TYPES[name].dim == self.mesh.dim - 1:
                values, positions, normals = facet_rule(self.mesh.points, CELL_TYPES[name], facets, 3)
                around = 2 * np.pi * positions[..., 0] if self.axisymmetric else 1.0
                np.add.at(areas, facets, (np.linalg.norm(normals, axis=2) * around) @ values)
        return areas

    def inflow(self, conductance: Array, values: Array, supply: Array) -> Array:
        """What reaches each node from its neighbours, on top of a `supply`."""
        from solvers.hydrogen.kernels import exchange

        exchange(self.first, self.second, conductance, values, gained := supply.copy())
        return gained

    @cached_property
    def _walk(self) -> Array:
        from femcore.algebra.skyline import order_by_levels

        order_by_levels(self.first, self.second, *(found := np.empty((2, len(self.volumes)), dtype=np.intp)))
        return found

    @property
    def parts(self) -> Array:
        """For each node, the number of the connected body that holds it."""
        return self._walk[1]

    @cached_property
    def _skyline(self) -> tuple[Array, Array, Array]:
        """A node order with a low skyline, where its columns start, and where each pair is stored."""
        from femcore.algebra.skyline import lay_out

        choices = []
        for order in (np.arange(len(self.volumes)), self._walk[0]):
            starts, places = np.zeros(len(order) + 1, dtype=np.intp), np.empty_like(self.first)
            lay_out(self.first, self.second, order, starts, places)
            choices.append((order, starts, places))
        return min(choices, key=lambda choice: choice[1][-1])

    @cached_property
    def _clusters(self) -> Array:
        """For each node, the number of a compact group of neighbours: a leaf of a balanced tree."""
        size = len(self.volumes)
        count = 2 ** int(np.log2(np.clip(size / _CLUSTER, 1, _MOST_CLUSTERS)))
        return np.argsort(KDTree(self.mesh.points, leafsize=8).indices) * count // size

    def _matrix(self, diagonal: Array, pairs: Array) -> sparse.csr_array:
        nodes = np.arange(len(diagonal))
        indices = np.array([np.r_[nodes, self.first, self.second], np.r_[nodes, self.second, self.first]], np.int32)
        return sparse.csr_array((np.concatenate([diagonal, pairs, pairs]), tuple(indices)))

    def factorise(self, capacity: Array, conductance: Array, held: Array) -> Solve:
        """A solver of capacity x - inflow(conductance, x) = load, with x = 0 at the `held` nodes."""
        from femcore.algebra import skyline

        size = len(capacity)
        joined = np.bincount(self.first, conductance, size) + np.bincount(self.second, conductance, size)
        # The small excess keeps a sealed body's matrix definite when the capacity vanishes in rounding.
        scale = ~held / np.sqrt(np.where(held, 1.0, capacity + (1 + 1e-14) * joined))
        pairs = -conductance * scale[self.first] * scale[self.second]
        order, starts, places = self._skyline
        if starts[-1] <= _SKYLINE_ENTRIES:
            factor = np.zeros(starts[-1])
            factor[starts[1:] - 1], factor[places] = 1.0, pairs
            if skyline.factorise(factor, starts) == (-1, -1):

                def substitute(load: Array) -> Array:
                    skyline.solve_scaled(factor, starts, order, scale, load, found := np.empty(size))
                    return found

                return substitute
        matrix = self._matrix(np.ones(size), pairs)
        if self.mesh.dim == 2 or held.all():
            solve = direct(matrix)
        else:  # one coarse unknown for each cluster keeps the count of iterations from growing with the mesh
            free = np.flatnonzero(~held)
            clusters = np.unique(self._clusters[free], return_inverse=True)[1]
            coarse = sparse.csr_array((1 / scale[free], (free, clusters)), shape=(size, clusters.max() + 1))
            solve = conjugate_gradients(matrix, coarse, tolerance=1e-7)
        return lambda load: scale * solve(scale * load)


def assemble(mesh: Mesh, axisymmetric: bool) -> Network:
    """The network of a linear mesh."""
    from femcore.mesh.bisection import distinct_pairs, local_pairs
    from solvers.hydrogen.kernels import laplacian

    size = len(mesh.points)
    lumped, pairs, entries = np.zeros(size), [], []
    for name, cells in mesh.cells.items():
        kind = CELL_TYPES[name]
        at, weights = kind.quadrature(1 if kind.shape.is_simplex and not axisymmetric else 2)
        local = local_pairs(kind.size)
        entries.append(np.zeros((len(cells), len(local))))
        if (bad := laplacian(mesh.points, cells, *kind.basis(at), weights, axisymmetric, lumped, entries[-1])) >= 0:
            raise inside_out(mesh.points[cells[bad]].mean(axis=0))
        pairs.append(cells.take(local, axis=1).reshape(-1, 2))
    if not lumped.all():
        raise MeshError(f"Node {np.abs(lumped).argmin()} belongs to no cell. Leave it out of the mesh's points.")
    ends, places = distinct_pairs(np.concatenate(pairs), size)
    conductance, (first, second) = -np.bincount(places, np.concatenate(entries, axis=None)), ends.T
    joined = np.bincount(first, conductance, size) + np.bincount(second, conductance, size)
    # A right angle leaves the opposite pair unjoined, and a collapsed cell names a node twice.
    kept = (np.abs(conductance) > 1e-13 * np.minimum(joined[first], joined[second])) & (first != second)
    return Network(mesh, axisymmetric, lumped, first[kept], second[kept], conductance[kept])
