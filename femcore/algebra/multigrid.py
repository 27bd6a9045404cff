"""Smoothed-aggregation multigrid (Vaněk, Mandel & Brezina), as a preconditioner for large elastic systems."""

import numpy as np
from scipy import sparse

from femcore.algebra.linear import Solve, factorised
from femcore.inputs import Array

_COARSEST = 5000  # unknowns that are factorised


def multigrid(matrix: sparse.csr_array, owners: Array, modes: Array) -> Solve:
    """One symmetric V-cycle. `owners` gives each unknown's node, and `modes` (unknowns, 3 or 6) the rigid motions."""
    if matrix.shape[0] <= _COARSEST:
        return factorised(matrix)
    tentative, coarse_owners, coarse_modes = _tentative(_aggregates(matrix, owners), modes)
    if tentative.shape[1] > 0.8 * matrix.shape[0]:
        return factorised(matrix)
    inverse = 1 / matrix.diagonal()
    inverse /= 1.1 * _largest_eigenvalue(matrix, inverse)
    prolong = sparse.csr_array(tentative - sparse.diags_array(4 / 3 * inverse) @ (matrix @ tentative))
    restrict = sparse.csr_array(prolong.T)
    coarse = multigrid(restrict @ (matrix @ prolong), coarse_owners, coarse_modes)
    # Two Jacobi sweeps, weighted by the Chebyshev points of the upper nine tenths of the spectrum.
    first, second = (inverse / (0.55 + 0.45 * side / np.sqrt(2)) for side in (1, -1))

    def cycle(load: Array) -> Array:
        answer = first * load
        answer += second * (load - matrix @ answer)
        answer += prolong @ coarse(restrict @ (load - matrix @ answer))
        for weight in (second, first):
            answer += weight * (load - matrix @ answer)
        return answer

    return cycle


def _largest_eigenvalue(matrix: sparse.csr_array, inverse: Array) -> float:
    vector = np.random.default_rng(0).standard_normal(len(inverse))
    for _ in range(20):
        vector = inverse * (matrix @ (vector / np.linalg.norm(vector)))
    return float(np.linalg.norm(vector))


def _aggregates(matrix: sparse.csr_array, owners: Array) -> Array:
    """Each unknown's aggregate: a node with all of its neighbours, joined by the nodes that are left over."""
    owners = np.unique(owners, return_inverse=True)[1]
    gather = sparse.csr_array((np.ones(len(owners)), (np.arange(len(owners)), owners)))
    links = sparse.csr_array(gather.T @ abs(matrix) @ gather)
    labels, count = np.full(links.shape[0], -1), 0
    for neighbours in np.split(links.indices, links.indptr[1:-1]):
        if labels[neighbours].max() < 0:
            labels[neighbours], count = count, count + 1
    joined = np.maximum.reduceat(labels[links.indices], links.indptr[:-1])
    return np.where(labels < 0, joined, labels)[owners]


def _tentative(labels: Array, modes: Array) -> tuple[sparse.csr_array, Array, Array]:
    """An orthonormal basis of each aggregate's rigid motions, the aggregate of each column, and the modes in it."""
    width = modes.shape[1]
    gram = np.zeros((labels.max() + 1, width, width))
    np.add.at(gram, labels, modes[:, :, None] * modes[:, None, :])
    values, vectors = np.linalg.eigh(gram)
    kept = values > 1e-12 * values[:, -1:]  # supports may leave an aggregate fewer motions
    entries = np.einsum("um,umk->uk", modes, vectors[labels]) / np.sqrt(np.where(kept, values, 1))[labels]
    columns = (labels[:, None] * width + np.arange(width)).ravel()
    basis = sparse.csr_array((entries.ravel(), columns, np.arange(len(labels) + 1) * width))[:, kept.ravel()]
    return basis, np.nonzero(kept)[0], basis.T @ modes
