"""Compiled loops over the nodes and edges of a diffusion mesh."""

import math

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel


@kernel
def laplacian(
    points: Array,
    cells: Array,
    values: Array,
    slopes: Array,
    weights: Array,
    revolved: bool,
    lumped: Array,
    pairs: Array,
) -> int:
    """Add ∫ N_i to `lumped` (nodes), and ∫ grad N_i · grad N_j for i < j to `pairs` (cells, pairs).

    The shape functions' `values` and reference `slopes` are those at the points of a rule with these `weights`.
    Returns the first cell that is flat or inside out, or -1.
    """
    size, solid = cells.shape[1], points.shape[1] == 3
    x, y, z, gx, gy, gz = np.zeros((6, size))
    for cell in range(len(cells)):
        origin = cells[cell, 0]
        for node in range(size):
            own = cells[cell, node]
            x[node], y[node] = points[own, 0] - points[origin, 0], points[own, 1] - points[origin, 1]
            z[node] = points[own, 2] - points[origin, 2] if solid else 0.0
        for at in range(len(weights)):
            # The tangents a, b and c along the reference axes. A plane cell is one unit thick.
            ax = ay = az = bx = by = bz = cx = cy = 0.0
            cz, radius = 0.0 if solid else 1.0, points[origin, 0]
            for node in range(1, size):
                u, v, w = slopes[at, node, 0], slopes[at, node, 1], slopes[at, node, 2] if solid else 0.0
                ax, ay, az = ax + u * x[node], ay + u * y[node], az + u * z[node]
                bx, by, bz = bx + v * x[node], by + v * y[node], bz + v * z[node]
                cx, cy, cz = cx + w * x[node], cy + w * y[node], cz + w * z[node]
                radius += values[at, node] * x[node]
            determinant = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
            if not determinant > 0:
                return cell
            volume = determinant * weights[at] * (2 * math.pi * radius if revolved else 1.0)
            for node in range(size):
                u, v, w = slopes[at, node, 0], slopes[at, node, 1], slopes[at, node, 2] if solid else 0.0
                gx[node] = u * (by * cz - bz * cy) + v * (cy * az - cz * ay) + w * (ay * bz - az * by)
                gy[node] = u * (bz * cx - bx * cz) + v * (cz * ax - cx * az) + w * (az * bx - ax * bz)
                gz[node] = u * (bx * cy - by * cx) + v * (cx * ay - cy * ax) + w * (ax * by - ay * bx)
                lumped[cells[cell, node]] += volume * values[at, node]
            factor, pair = volume / determinant**2, 0
            for node in range(size):
                for other in range(node + 1, size):
                    pairs[cell, pair] += factor * (gx[node] * gx[other] + gy[node] * gy[other] + gz[node] * gz[other])
                    pair += 1
    return -1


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
    last = np.full(len(points), -1)
    for cell in range(len(cells)):
        for corner in range(cells.shape[1]):
            last[cells[cell, corner]] = cell
    for node in range(len(points)):
        for axis in range(points.shape[1] if last[node] >= 0 else 0):
            total = 0.0
            for corner in range(cells.shape[1]):
                total += points[cells[last[node], corner], axis] - points[node, axis]
            moved[node, axis] = points[node, axis] + share / cells.shape[1] * total


@kernel
def along_pairs(points: Array, nodal: Array, pairs: Array, shares: Array, places: Array, values: Array) -> None:
    """The `places` (shares, pairs, dim) at `shares` of the way along `pairs` of nodes, and the `values` there."""
    for at in range(len(shares)):
        for row in range(len(pairs)):
            one, other = pairs[row, 0], pairs[row, 1]
            values[at, row] = nodal[one] + shares[at] * (nodal[other] - nodal[one])
            for axis in range(points.shape[1]):
                places[at, row, axis] = points[one, axis] + shares[at] * (points[other, axis] - points[one, axis])


@kernel
def mark_steep(
    edges: Array, lengths: Array, nodal: Array, middle: Array, jump: float, bow: float, shortest: float, marked: Array
) -> None:
    """Mark the edges along which a value changes by more than `jump`, or leaves a straight line by more than `bow`."""
    for row in range(len(edges)):
        one, other = nodal[edges[row, 0]] - middle[row], nodal[edges[row, 1]] - middle[row]
        marked[row] |= abs(one) + abs(other) > jump and lengths[row] > shortest
        marked[row] |= abs(one + other) > 2 * bow and lengths[row] > 20 * shortest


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
def capped_depth(points: Array, edges: Array, stress: Array, cap: float) -> float:
    """How far into the zone where the `stress` reaches the `cap` its deepest node lies."""
    rim, count, most = np.empty(len(edges), dtype=np.intp), 0, 0.0
    for row in range(len(edges)):
        inside = abs(stress[edges[row, 0]]) >= cap
        if inside != (abs(stress[edges[row, 1]]) >= cap):
            rim[count], count = edges[row, 1 if inside else 0], count + 1
    for node in range(len(points) if count else 0):
        least = math.inf if abs(stress[node]) >= cap else 0.0
        for other in range(count):
            if least <= most:
                break
            square = 0.0
            for axis in range(points.shape[1]):
                square += (points[node, axis] - points[rim[other], axis]) ** 2
            least = min(least, square)
        most = max(most, least)
    return math.sqrt(most)
