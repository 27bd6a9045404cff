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
