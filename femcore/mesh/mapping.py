"""The isoparametric map: shape-function gradients and weights in real space, a block of cells at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from femcore.errors import MeshError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES, CellType

Cells = Mapping[str, Array]
"""Node numbers (cells, nodes) by the name of the cell type."""

_CHUNK_NODES = 40_000  # bounds the memory of one block


@dataclass(frozen=True)
class Block:
    """Cells of one type, sampled at the same reference points."""

    kind: CellType
    rows: slice
    cells: Array
    values: Array  # (points, nodes)
    gradients: Array  # (cells, points, nodes, dim)
    weights: Array  # (cells, points)
    positions: Array  # (cells, points, dim)

    def interpolate(self, nodal: Array) -> Array:
        """A nodal vector field (nodes, k) at the points: (cells, points, k)."""
        return self.values @ nodal[self.cells]

    def gradient(self, nodal: Array) -> Array:
        """The gradient of a nodal vector field: (cells, points, k, dim)."""
        return nodal[self.cells].transpose(0, 2, 1)[:, None] @ self.gradients


def jacobians(coordinates: Array, slopes: Array) -> Array:
    """dx/dξ, (cells, points, dim, reference dim), from node coordinates (cells, nodes, dim)."""
    return np.tensordot(coordinates, slopes, axes=(1, 1)).transpose(0, 2, 1, 3)


def invert(matrices: Array) -> tuple[Array, Array]:
    """Adjugates and determinants of 2 x 2 or 3 x 3 matrices, several times faster than LAPACK at this size."""
    if matrices.shape[-1] == 2:
        a, b, c, d = (matrices[..., i, j] for i in (0, 1) for j in (0, 1))
        return np.stack([d, -b, -c, a], axis=-1).reshape(matrices.shape), a * d - b * c
    a, b, c = (matrices[..., j] for j in range(3))
    adjugate = np.stack([np.cross(b, c), np.cross(c, a), np.cross(a, b)], axis=-2)
    return adjugate, (adjugate[..., 0, :] * a).sum(axis=-1)


def inside_out(position: Array) -> MeshError:
    """The error for a cell whose map has no positive determinant at `position`."""
    where = ", ".join(f"{value:g}" for value in position)
    return MeshError(f"The cell at ({where}) is flat or inside out. Number its corners counter-clockwise, or remesh.")


def sample(points: Array, kind: CellType, cells: Array, at: Array, weights: Array | float = 1.0) -> Iterator[Block]:
    """The cells at the reference points `at`, in blocks of bounded size."""
    values, slopes = kind.basis(at)
    step = _CHUNK_NODES // kind.size
    for start in range(0, len(cells), step):
        rows = slice(start, start + step)
        coordinates = points[cells[rows]]
        adjugate, determinant = invert(jacobians(coordinates - coordinates[:, :1], slopes))
        gradients = slopes @ (adjugate / determinant[..., None, None])
        yield Block(kind, rows, cells[rows], values, gradients, determinant * weights, values @ coordinates)


def integrate(points: Array, cells: Cells, order: int) -> Iterator[Block]:
    """The cells at the points of a quadrature rule of the given degree."""
    for name, block in cells.items():
        kind = CELL_TYPES[name]
        yield from sample(points, kind, block, *kind.quadrature(order))


def facet_rule(points: Array, kind: CellType, facets: Array, order: int = 6) -> tuple[Array, Array, Array]:
    """Shape functions (points, nodes), positions and weighted normals (facets, points, dim) on boundary facets."""
    at, weights = kind.quadrature(order)
    values, slopes = kind.basis(at)
    tangents = jacobians(points[facets], slopes)
    if kind.dim == 1:
        normals = np.stack([tangents[..., 1, 0], -tangents[..., 0, 0]], axis=-1)
    else:
        normals = np.cross(tangents[..., 0], tangents[..., 1])
    return values, values @ points[facets], normals * weights[:, None]
