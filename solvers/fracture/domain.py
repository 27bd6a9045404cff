"""The domain form of the J-integral (Shih, Moran & Nakamura, 1986)."""

import numpy as np

from femcore.inputs import Array
from femcore.mapping import Cells


def momentum_flux(stress: Array, gradient: Array, advance_gradient: Array) -> Array:
    """σ_ij u_i,k q_k,j - W q_k,k with W = σ_ij u_i,j / 2, for 3 x 3 tensors; q is the virtual advance of the crack."""
    energy = (stress * gradient).sum(axis=(-2, -1)) / 2
    work = (stress * (gradient @ advance_gradient)).sum(axis=(-2, -1))
    return work - energy * np.trace(advance_gradient, axis1=-2, axis2=-1)


def plateau(distance: Array, radius: float) -> Array:
    """1 out to 0.4 of the radius, then falling smoothly to 0."""
    fall = np.clip((distance / radius - 0.4) / 0.6, 0, 1)
    return 1 - fall**2 * (3 - 2 * fall)


def cells_touching(cells: Cells, marked: Array) -> Cells:
    """The cells with at least one marked node."""
    return {name: block[marked[block].any(axis=1)] for name, block in cells.items()}
