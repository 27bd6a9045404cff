"""Solvers for sparse symmetric positive definite systems."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, splu

from femcore.errors import ConvergenceError
from femcore.inputs import Array

Solve = Callable[[Array], Array]


def direct(matrix: sparse.sparray) -> Solve:
    """A sparse factorisation, for plane and small systems."""
    try:
        factor = splu(
            sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        raise ConvergenceError("The matrix is singular: part of the model is free. Check its supports.") from None
    return factor.solve


def conjugate_gradients(matrix: sparse.sparray, coarse: sparse.sparray | None = None, tolerance: float = 1e-9) -> Solve:
    """Conjugate gradients, preconditioned by r / diag(K) + P (PᵀKP)⁻¹ Pᵀ r with P the `coarse` space, if any."""
    diagonal = matrix.diagonal()
    if coarse is not None:
        restrict = sparse.csr_array(coarse.T)
        coarse_solve = direct(restrict @ matrix @ coarse)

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
