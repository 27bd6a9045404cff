"""Finds a few points among straight triangles or tetrahedra by trying every cell, which needs no search tree."""

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel


@kernel
def _volume(corners: Array) -> float:
    """Six times that of a tetrahedron (4, 3), or twice the area of a triangle (3, 2)."""
    ax, ay = corners[1, 0] - corners[0, 0], corners[1, 1] - corners[0, 1]
    bx, by = corners[2, 0] - corners[0, 0], corners[2, 1] - corners[0, 1]
    if len(corners) == 3:
        return ax * by - ay * bx
    az, bz = corners[1, 2] - corners[0, 2], corners[2, 2] - corners[0, 2]
    cx, cy, cz = corners[3, 0] - corners[0, 0], corners[3, 1] - corners[0, 1], corners[3, 2] - corners[0, 2]
    return cx * (ay * bz - az * by) + cy * (az * bx - ax * bz) + cz * (ax * by - ay * bx)


@kernel
def scan(points: Array, cells: Array, wanted: Array, miss: Array, nodes: Array, weights: Array) -> None:
    """Give each `wanted` point the `nodes` and barycentric `weights` of the cell that it lies least far outside."""
    size, dim = cells.shape[1], points.shape[1]
    corners, shares = np.empty((size, dim)), np.empty(size)
    for cell in range(len(cells)):
        for corner in range(size):
            for axis in range(dim):
                corners[corner, axis] = points[cells[cell, corner], axis]
        whole = _volume(corners)
        for row in range(len(wanted) if whole else 0):
            outside = 0.0
            for corner in range(size):
                for axis in range(dim):
                    corners[corner, axis] = wanted[row, axis]
                shares[corner] = _volume(corners) / whole
                for axis in range(dim):
                    corners[corner, axis] = points[cells[cell, corner], axis]
                outside = max(outside, -shares[corner])
                if outside >= miss[row]:
                    break
            if outside < miss[row]:
                miss[row] = outside
                for corner in range(size):
                    nodes[row, corner], weights[row, corner] = cells[cell, corner], shares[corner]
