"""A linear mesh as a network: a volume at each node (lumped mass), and a conductance between each pair of nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from femcore.cells import CELL_TYPES
from femcore.elasticity import volumes
from femcore.inputs import Array
from femcore.linear import Solve, conjugate_gradients, direct
from femcore.mapping import facet_rule, sample
from femcore.mesh import Mesh

_BAND_ENTRIES = 3_000_000  # up to here a banded factorisation beats a sparse one, and iteration in 3-D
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

    def inflow(self, conductance: Array, values: Array) -> Array:
        """What reaches each node from its neighbours."""
        from solvers.hydrogen.kernels import exchange

        gained = np.zeros(len(values))
        exchange(self.first, self.second, conductance, values, gained)
        return gained

    @cached_property
    def _graph(self) -> sparse.csr_array:
        return self._matrix(np.ones(len(self.volumes)), np.ones(len(self.first)))

    @cached_property
    def parts(self) -> Array:
        """For each node, the number of the connected body that holds it."""
        return csgraph.connected_components(self._graph, connection="strong")[1]  # spares a transpose

    @cached_property
    def _band(self) -> tuple[Array, Array, Array, Array]:
        """A node order with a narrow band, its inverse, and each pair's row and column in band storage."""
        choices = []
        for order in (np.arange(len(self.volumes)), csgraph.reverse_cuthill_mckee(self._graph, symmetric_mode=True)):
            rank = np.argsort(order)
            one, other = rank[self.first], rank[self.second]
            choices.append((order.astype(np.intp), rank, np.abs(one - other), np.minimum(one, other)))
        return min(choices, key=lambda choice: choice[2].max())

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
        size = len(capacity)
        joined = np.bincount(self.first, conductance, size) + np.bincount(self.second, conductance, size)
        # The small excess keeps a sealed body's matrix definite when the capacity vanishes in rounding.
        scale = ~held / np.sqrt(np.where(held, 1.0, capacity + (1 + 1e-14) * joined))
        pairs = -conductance * scale[self.first] * scale[self.second]
        order, rank, rows, columns = self._band
        if size * rows.max() <= _BAND_ENTRIES:
            band = np.zeros((rows.max() + 1, size), order="F")
            band[0], band[rows, columns] = 1.0, pairs
            factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
            if not failed:
                return lambda load: scale * lapack.dpbtrs(factor, (scale * load)[order], lower=1)[0][rank]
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
    from femcore.bisection import distinct_pairs, local_pairs

    size = len(mesh.points)
    lumped, pairs, entries = np.zeros(size), [], []
    for name, cells in mesh.cells.items():
        kind = CELL_TYPES[name]
        rule, local = kind.quadrature(1 if kind.shape.is_simplex and not axisymmetric else 2), local_pairs(kind.size)
        for block in sample(mesh.points, kind, cells, *rule):
            weights = volumes(block, "axisymmetric" if axisymmetric else "3d")
            lumped += np.bincount(block.cells.ravel(), (weights @ block.values).ravel(), size)
            slopes = (block.gradients * np.sqrt(weights)[..., None, None]).swapaxes(1, 2)
            slopes = slopes.reshape(*block.cells.shape, -1)
            entries.append((slopes @ slopes.swapaxes(1, 2))[:, *local.T].ravel())
            pairs.append(block.cells.take(local, axis=1).reshape(-1, 2))
    ends, places = distinct_pairs(np.concatenate(pairs), size)
    conductance, (first, second) = -np.bincount(places, np.concatenate(entries)), ends.T
    joined = np.bincount(first, conductance, size) + np.bincount(second, conductance, size)
    # A right angle leaves the opposite pair unjoined, and a collapsed cell names a node twice.
    kept = (np.abs(conductance) > 1e-13 * np.minimum(joined[first], joined[second])) & (first != second)
    return Network(mesh, axisymmetric, lumped, first[kept], second[kept], conductance[kept])
