"""Symmetric matrices stored as a skyline: column j is `matrix[starts[j]:starts[j + 1]]`, ending on its diagonal."""

import numpy as np

from femcore.inputs import Array
from femcore.jit import kernel


@kernel
def _inner(left: Array, at: int, right: Array, start: int, count: int) -> float:
    # Unsigned indices spare the test for negative ones, which would stop the loop vectorising.
    total, first, second = 0.0, np.uint64(at), np.uint64(start)
    for k in range(np.uint64(count)):
        total += left[first + k] * right[second + k]
    return total


@kernel
def factorise(matrix: Array, starts: Array) -> tuple[int, int]:
    """L D Lᵀ in place. Returns the first equation with a vanishing pivot, and the first with a negative one, or -1."""
    inverse = np.empty(len(starts) - 1)
    singular = negative = -1
    for j in range(len(inverse)):
        origin = starts[j + 1] - 1 - j
        top = starts[j] - origin
        for i in range(top + 1, j):
            other = starts[i + 1] - 1 - i
            first = max(top, starts[i] - other)
            matrix[origin + i] -= _inner(matrix, other + first, matrix, origin + first, i - first)
        diagonal = pivot = matrix[origin + j]
        for i in range(top, j):
            entry = matrix[origin + i]
            matrix[origin + i] = entry * inverse[i]
            pivot -= entry * entry * inverse[i]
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
        for i in range(starts[j] - origin, j):
            vector[i] -= matrix[origin + i] * value
