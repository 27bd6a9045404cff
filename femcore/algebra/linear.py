"""Solvers for sparse symmetric positive definite systems."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, cg, splu

from femcore.errors import ConvergenceError
from femcore.inputs import Array

Solve = Callable[[Array], Array]

_SINGULAR = "The matrix is singular: part of the model is free. Check its supports."
_NARROW = 16  # half-width over the entries in a row, up to which LAPACK's band is faster than SuperLU
_BAND_BYTES = 3e9


def direct(matrix: sparse.sparray) -> Solve:
    """A sparse factorisation, for plane and small systems."""
    try:
        factor = splu(
            sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        raise ConvergenceError(_SINGULAR) from None
    return factor.solve


def banded(matrix: sparse.csr_array, most_operations: float) -> Solve | None:
    """A banded Cholesky factorisation, or None if size × half-width² exceeds `most_operations` in both orderings."""
    size = matrix.shape[0]
    if not size:
        return np.copy
    if matrix.nnz**2 / size > 4 * most_operations:
        return None
    order = np.arange(size)
    width = _half_width(matrix, order)
    if width * size > 3 * matrix.nnz:
        other = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        order, width = min((order, width), (other, _half_width(matrix, other)), key=lambda pair: pair[1])
    if size * width**2 > most_operations or 8 * size * width > _BAND_BYTES:
        return None
    rank = np.argsort(order)
    rows, columns = np.repeat(rank, np.diff(matrix.indptr)), rank[matrix.indices]
    upper = np.flatnonzero(columns >= rows)
    band = np.zeros(size * (width + 1))
    band[rows[upper] * width + columns[upper]] = matrix.data[upper]
    factor, failed = lapack.dpbtrf(band.reshape(size, -1).T, lower=1, overwrite_ab=1)
    if failed:
        raise ConvergenceError(_SINGULAR)
    return lambda load: lapack.dpbtrs(factor, load[order], lower=1)[0][rank]


def _half_width(matrix: sparse.csr_array, order: Array) -> int:
    rank = np.argsort(order).astype(np.int32)
    return int((np.maximum.reduceat(rank[matrix.indices], matrix.indptr[:-1]) - rank).max())


def factorised(matrix: sparse.csr_array) -> Solve:
    """The faster of the banded and the sparse factorisation."""
    size = max(matrix.shape[0], 1)
    return banded(matrix, size * (_NARROW * matrix.nnz / size) ** 2) or direct(matrix)


def conjugate_gradients(
    matrix: sparse.sparray,
    coarse: sparse.sparray | None = None,
    tolerance: float = 1e-9,
    coarse_solver: Callable[[sparse.csr_array], Solve] = direct,
) -> Solve:
    """Conjugate gradients, preconditioned by r / diag(K) + P (PᵀKP)⁻¹ Pᵀ r with P the `coarse` space, if any."""
    diagonal = matrix.diagonal()
    if coarse is not None:
        restrict = sparse.csr_array(coarse.T)
        coarse_solve = coarse_solver(restrict @ matrix @ coarse)

    def precondition(residual: Array) -> Array:
        smoothed = residual / diagonal
        return smoothed if coarse is None else smoothed + coarse @ coarse_solve(restrict @ residual)

    def solve(load: Array) -> Array:
        scale = np.abs(load).max() or 1.0
        inverse = LinearOperator(matrix.shape, precondition, dtype=float)
        answer, unfinished = cg(matrix, load / scale, rtol=tolerance, maxiter=10_000, M=inverse)
        if unfinished:
            residual = np.linalg.norm(matrix @ answer - load / scale) / np.linalg.norm(load / scale)
            raise ConvergenceError(
                f"Conjugate gradients stopped at a relative residual of {residual:.1e} (wanted {tolerance:.0e}). "
                "Check the supports, and look for badly shaped cells or a Poisson's ratio near 0.5."
            )
        return answer * scale

    return solve
