"""The choice of linear solver for a solid, and the limit on its size."""

from itertools import combinations

import numpy as np
from scipy import sparse

from femcore.algebra.linear import Solve, banded, conjugate_gradients, factorised
from femcore.algebra.multigrid import multigrid
from femcore.continuum.elasticity import corner_interpolation
from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import Mesh

MEMORY_LIMIT = 12e9  # bytes

# For each cell type: second-order nodes per cell in a large mesh, and peak bytes per unknown of an elastic solve.
_FOOTPRINT = {"triangle6": (2, 5e3), "quad9": (4, 6e3), "tetra10": (1.4, 4.5e3), "hexahedron27": (8, 9e3)}
_PLASTIC_FOOTPRINT = 3  # times the elastic one
_QUICK_BAND = 2e10  # operations, below which a banded factorisation beats iteration
_WORTHWHILE_BAND = 1.5e12  # the same for stretched cells and plastic flow, which slow iteration down
_LARGE_PLANE = 50_000  # unknowns, above which iteration beats a sparse factorisation
_STRETCHED = 20  # longest edge over shortest


def check_size(mesh: Mesh, *, plastic: bool) -> None:
    """Refuse a mesh whose solve would not fit in memory, before any of it is spent."""
    unknowns = memory = 0.0
    for name, block in mesh.cells.items():
        nodes, size = _FOOTPRINT[CELL_TYPES[name].shape.quadratic]
        unknowns += len(block) * nodes * mesh.dim
        memory += len(block) * nodes * mesh.dim * size * (_PLASTIC_FOOTPRINT if plastic else 1)
    if memory > MEMORY_LIMIT:
        raise MeshError(
            f"This solid has about {unknowns:,.0f} unknowns at second order and needs about {memory / 1e9:.0f} GB; "
            f"the limit is {MEMORY_LIMIT / 1e9:.0f} GB. Coarsen the mesh away from the detail, or use its symmetry."
        )


def rigid_modes(points: Array, *, axisymmetric: bool = False) -> dict[str, Array]:
    """The displacements (nodes, dim) that strain nothing, by name."""
    dim = points.shape[1]
    points = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    modes = {f"move along {'xyz'[axis]}": np.tile(np.eye(dim)[axis], (len(points), 1)) for axis in range(dim)}
    if axisymmetric:
        return {"move along y": modes["move along y"]}
    for first, second in combinations(range(dim), 2):
        turn = modes[f"turn about {'xyz'[3 - first - second]}"] = np.zeros_like(points)
        turn[:, first], turn[:, second] = -points[:, second], points[:, first]
    return modes


def solver(mesh: Mesh, matrix: sparse.csr_array, free: Array, *, hard: bool = False) -> Solve:
    """A factorisation where that is cheap or iteration is slow; else conjugate gradients over multigrid.

    `hard` marks a material that barely changes its volume, as in plastic flow, which slows iteration down.
    """
    slow = hard or _is_stretched(mesh)
    if mesh.dim == 2 and (slow or len(free) < _LARGE_PLANE):
        return factorised(matrix)
    if solve := banded(matrix, _WORTHWHILE_BAND if slow else _QUICK_BAND):
        return solve
    coarse = sparse.kron(corner_interpolation(mesh.cells, len(mesh.points)), sparse.eye_array(mesh.dim), format="csr")
    coarse.eliminate_zeros()
    corners = free[coarse.diagonal()[free] == 1]
    modes = np.column_stack([mode.ravel()[corners] for mode in rigid_modes(mesh.points).values()])
    return conjugate_gradients(
        matrix, coarse[free][:, corners], coarse_solver=lambda reduced: multigrid(reduced, corners // mesh.dim, modes)
    )


def _is_stretched(mesh: Mesh) -> bool:
    for name, block in mesh.cells.items():
        ends = block[:, np.array(CELL_TYPES[name].shape.edges)]
        lengths = np.linalg.norm(mesh.points[ends[..., 0]] - mesh.points[ends[..., 1]], axis=-1)
        if (lengths.max(axis=1) > _STRETCHED * lengths.min(axis=1)).mean() > 0.02:
            return True
    return False
