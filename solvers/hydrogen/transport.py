"""The discrete equations of stress-assisted diffusion, in the activity φ = C / w with w = exp(V σ_h / RT).

d(wφ)/dt = div(D w grad φ) is symmetric, needs no stress gradient and holds the equilibrium C ∝ w exactly. Each pair
of nodes exchanges hydrogen at its linear-element conductance times the harmonic mean of w between them (the
edge-averaged scheme of Xu & Zikatanov, 1999). Mass is lumped.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from femcore.cells import CELL_TYPES
from femcore.elasticity import scatter, volumes
from femcore.inputs import Array
from femcore.linear import Solve, conjugate_gradients, direct
from femcore.mapping import integrate
from femcore.mesh import Mesh
from femcore.transient import march
from solvers.hydrogen.stress import DrivingStress

GAS_CONSTANT = 8.314462618  # J/(mol K)
_DIRECT_LIMIT = 4000  # nodes in 3-D


@dataclass(frozen=True, eq=False)
class Transport:
    """Diffusion on a linear mesh. `affinity` is V / RT; `fixed` marks the nodes whose C is given."""

    mesh: Mesh
    axisymmetric: bool
    diffusivity: float
    affinity: float
    stress: DrivingStress
    fixed: Array

    def _log_weight(self, stress: Array) -> Array:
        return self.affinity * (stress - self.stress.nodal.min())

    @cached_property
    def potential(self) -> Array:
        """ln w at the nodes, from zero at the least stressed."""
        return self._log_weight(self.stress.nodal)

    @cached_property
    def _assembled(self) -> tuple[Array, sparse.coo_array]:
        size = len(self.mesh.points)
        lumped, laplace = np.zeros(size), sparse.csr_array((size, size))
        for block in integrate(self.mesh.points, self.mesh.cells, 2):
            weights = volumes(block, "axisymmetric" if self.axisymmetric else "3d")
            np.add.at(lumped, block.cells, weights @ block.values)
            products = (block.gradients * weights[..., None, None]) @ block.gradients.swapaxes(-1, -2)
            laplace = laplace + scatter(products.sum(axis=1), block.cells, size)
        return lumped, sparse.triu(laplace, 1, format="coo")

    @property
    def volumes(self) -> Array:
        """The volume that each node stands for."""
        return self._assembled[0]

    @cached_property
    def _edges(self) -> tuple[sparse.csr_array, Array]:
        """The matrix of differences along node pairs, and each pair's conductance."""
        pairs = self._assembled[1]
        count, (shares, weights) = pairs.nnz, CELL_TYPES["line"].quadrature(7)
        resistance = sum(
            weight * np.exp(-self._log_weight(self.stress.between(pairs.row, pairs.col, share)))
            for share, weight in zip(shares[:, 0], weights, strict=True)
        )
        harmonic = 1 / np.asarray(resistance)
        # A negative conductance (an obtuse cell) could outweigh its neighbours where w is steep, and make the
        # system indefinite. It is limited by the smallest w nearby, which changes nothing where w is smooth.
        lowest = np.full(len(self.potential), np.inf)
        np.minimum.at(lowest, pairs.row, harmonic)
        np.minimum.at(lowest, pairs.col, harmonic)
        limit = 1.5 * np.maximum(lowest[pairs.row], lowest[pairs.col])
        harmonic = np.where(pairs.data > 0, np.minimum(harmonic, limit), harmonic)
        indices = (np.tile(np.arange(count), 2), np.concatenate([pairs.row, pairs.col]))
        difference = sparse.csr_array((np.repeat([1.0, -1.0], count), indices), shape=(count, len(self.potential)))
        return difference, -self.diffusivity * pairs.data * harmonic

    def _factorise(self, matrix: sparse.sparray) -> Solve:
        if self.mesh.dim == 2 or matrix.shape[0] < _DIRECT_LIMIT:
            return direct(matrix)
        return conjugate_gradients(sparse.csr_array(matrix), tolerance=1e-12)

    def _free_system(self, concentration: Array) -> tuple[sparse.csr_array, sparse.csr_array, Array]:
        """Differences along the pairs from the free nodes, their weighted transpose, and the fixed nodes' part."""
        difference, conductance = self._edges
        free = difference[:, ~self.fixed]
        offset = difference @ (self.fixed * concentration * np.exp(-self.potential))
        return free, sparse.csr_array(free.T @ sparse.diags_array(conductance)), offset

    def steady(self, concentration: Array) -> Array:
        """The final concentration that follows the starting one."""
        weight = np.exp(self.potential)
        if not self.fixed.any():
            return weight * (self.volumes @ concentration) / (self.volumes @ weight)
        free, gather, offset = self._free_system(concentration)
        final = concentration.copy()
        final[~self.fixed] = weight[~self.fixed] * self._factorise(gather @ free)(-gather @ offset)
        return np.maximum(final, 0)

    def steps(self, concentration: Array, stops: Sequence[float], tolerance: float) -> Iterator[tuple[float, Array]]:
        """Yield (time, concentration) after each step from the starting one."""
        weight = np.exp(self.potential)
        activity = concentration / weight
        free, gather, offset = self._free_system(concentration)
        for time, state in march(
            (self.volumes * weight)[~self.fixed],
            gather @ free,
            lambda state: -(gather @ (free @ state + offset)),  # differences first, so that rounding loses no mass
            activity[~self.fixed],
            stops=stops,
            scale=activity.max() or 1.0,
            tolerance=tolerance,
            factorise=self._factorise,
        ):
            current = concentration.copy()
            current[~self.fixed] = state * weight[~self.fixed]
            yield time, current
