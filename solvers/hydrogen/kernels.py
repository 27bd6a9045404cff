"""Compiled loops over the nodes and edges of a diffusion mesh."""

import math

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel


@kernel
def exchange(first: Array, second: Array, conductance: Array, values: Array, gained: Array) -> None:
    """Add to `gained` what reaches each node. Differences are taken first, so that rounding loses no mass."""
    for pair in range(len(first)):
        one, other = np.uint64(first[pair]), np.uint64(second[pair])
        flow = conductance[pair] * (values[one] - values[other])
        gained[one] -= flow
        gained[other] += flow


@kernel
def move_inside(points: Array, cells: Array, share: float, moved: Array) -> None:
    """Put each node a `share` of the way to the middle of the last of its `cells`."""
    for cell in range(len(cells)):
        for axis in range(points.shape[1]):
            middle = 0.0
            for corner in range(cells.shape[1]):
                middle += points[cells[cell, corner], axis] / cells.shape[1]
            for corner in range(cells.shape[1]):
                node = cells[cell, corner]
                moved[node, axis] = points[node, axis] + share * (middle - points[node, axis])


@kernel
def distances(points: Array, segments: Array, found: Array) -> None:
    """From each of the plane `points` to the nearest of `segments` (segments, 2 ends, 2)."""
    for row in range(len(points)):
        least = math.inf
        for index in range(len(segments)):
            x, y = points[row, 0] - segments[index, 0, 0], points[row, 1] - segments[index, 0, 1]
            dx, dy = segments[index, 1, 0] - segments[index, 0, 0], segments[index, 1, 1] - segments[index, 0, 1]
            along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
            least = min(least, (x - along * dx) ** 2 + (y - along * dy) ** 2)
        found[row] = math.sqrt(least)


@kernel
def deepest(inner: Array, rim: Array) -> float:
    """The greatest distance from one of the `inner` points to the nearest of the `rim`."""
    most = 0.0
    for row in range(len(inner)):
        least = math.inf
        for other in range(len(rim)):
            square = 0.0
            for axis in range(inner.shape[1]):
                square += (inner[row, axis] - rim[other, axis]) ** 2
            least = min(least, square)
            if least <= most:
                break
        most = max(most, least)
    return math.sqrt(most)
