"""Symmetric matrices stored as a skyline: column j is `matrix[starts[j]:starts[j + 1]]`, ending on its diagonal."""

from typing import Any

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel


@kernel
def _inner(left: Array, at: int, right: Array, start: Any, count: Any) -> float:
    # Unsigned indices spare the test for negative ones, which would stop the loop vectorising.
    total, first, second = 0.0, np.uint64(at), np.uint64(start)
    for k in range(np.uint64(count)):
        total += left[first + k] * right[second + k]
    return total


@kernel
def order_by_levels(first: Array, second: Array, order: Array, parts: Array) -> None:
    """A reverse Cuthill-McKee `order` of the nodes joined by pairs, and the number of each node's connected part.

    Each part is walked breadth first twice, the second time from the far end of the first walk.
    """
    heads, links = np.full(len(order), -1), np.empty(2 * len(first), dtype=np.intp)
    for pair in range(len(first)):
        links[2 * pair], heads[first[pair]] = heads[first[pair]], 2 * pair
        links[2 * pair + 1], heads[second[pair]] = heads[second[pair]], 2 * pair + 1
    walks, walk, free = np.full(len(order), -1), 0, len(order) - 1
    for seed in range(len(order)):
        if walks[seed] >= 0:
            continue
        start, top = seed, free
        for _ in range(2):
            order[top], walks[start], at, free = start, walk, top, top - 1
            while at > free:
                start, at = order[at], at - 1
                parts[start], link = walk // 2, heads[start]
                while link >= 0:
                    other = first[link // 2] if link % 2 else second[link // 2]
                    if walks[other] < walk:
                        order[free], walks[other], free = other, walk, free - 1
                    link = links[link]
            walk += 1


@kernel
def lay_out(first: Array, second: Array, order: Array, starts: Array, places: Array) -> None:
    """Fill the zeroed `starts`, and the `places` of the entries (`first`, `second`), with the equations in `order`."""
    rank = np.empty_like(order)
    for j in range(len(order)):
        rank[order[j]] = j
    for pair in range(len(first)):
        one, other = rank[first[pair]], rank[second[pair]]
        starts[max(one, other) + 1] = max(starts[max(one, other) + 1], abs(one - other))
    for j in range(len(rank)):
        starts[j + 1] += starts[j] + 1
    for pair in range(len(first)):
        one, other = rank[first[pair]], rank[second[pair]]
        places[pair] = starts[max(one, other) + 1] - 1 - abs(one - other)


@kernel
def factorise(matrix: Array, starts: Array) -> tuple[int, int]:
    """L D Lᵀ in place. Returns the first equation with a vanishing pivot, and the first with a negative one, or -1."""
    inverse = np.empty(len(starts) - 1)
    singular = negative = -1
    for j in range(len(inverse)):
        origin = starts[j + 1] - 1 - j
        top = starts[j] - origin
        column, row = np.uint64(starts[j]), np.uint64(top)
        for k in range(np.uint64(1), np.uint64(j - top)):
            end = starts[row + k + np.uint64(1)] - 1
            count = min(np.int64(k), end - starts[row + k])
            matrix[column + k] -= _inner(matrix, end - count, matrix, np.int64(column + k) - count, count)
        diagonal = pivot = matrix[origin + j]
        for k in range(np.uint64(j - top)):
            entry = matrix[column + k]
            matrix[column + k] = entry * inverse[row + k]
            pivot -= entry * entry * inverse[row + k]
        if not abs(pivot) > 1e-12 * abs(diagonal):
            singular, pivot = j if singular < 0 else singular, 1e-12 * abs(diagonal) + 1e-300
        elif pivot < 0 and negative < 0:
            negative = j
        matrix[origin + j], inverse[j] = pivot, 1 / pivot
    return singular, negative


@kernel
def substitute(matrix: Array, starts: Array, vector: Array) -> None:
    """Solve in place with the factors."""
    size = len(vector)
    for j in range(size):
        count = starts[j + 1] - 1 - starts[j]
        vector[j] -= _inner(matrix, starts[j], vector, j - count, count)
    for j in range(size):
        vector[j] /= matrix[starts[j + 1] - 1]
    for j in range(size - 1, -1, -1):
        origin, value = starts[j + 1] - 1 - j, vector[j]
        column, top = np.uint64(starts[j]), np.uint64(starts[j] - origin)
        for k in range(np.uint64(j) - top):
            vector[top + k] -= matrix[column + k] * value


@kernel
def solve_scaled(matrix: Array, starts: Array, order: Array, scale: Array, load: Array, found: Array) -> None:
    """S A⁻¹ S `load`, from the factors of A with its equations in `order`. S has `scale` on its diagonal."""
    vector = np.empty(len(order))
    for j in range(len(order)):
        vector[j] = scale[order[j]] * load[order[j]]
    substitute(matrix, starts, vector)
    for j in range(len(order)):
        found[order[j]] = scale[order[j]] * vector[j]
