"""The leading term of the elastic field at a crack tip, in the tip's frame: x ahead, faces along -x."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pydantic import InstanceOf

from femcore.continuum.materials import Elastic
from femcore.inputs import Array, checked_call


def tip_field(points: Array, material: Elastic, mode: int, *, plane_stress: bool = False) -> tuple[Array, Array]:
    """Displacement (..., 2) and its gradient (..., 2, 2) for unit K in mode 1 or 2: u = √(r/2π) f(θ) / 2μ."""
    radius, angle = np.hypot(points[..., 0], points[..., 1]), np.arctan2(points[..., 1], points[..., 0])
    kappa = material.kolosov(plane_stress=plane_stress)
    sine, cosine, half_sine, half_cosine = np.sin(angle), np.cos(angle), np.sin(angle / 2), np.cos(angle / 2)
    if mode == 1:
        shape = np.stack([half_cosine, half_sine], axis=-1) * (kappa - cosine)[..., None]
        slope = np.stack(
            [
                half_cosine * sine - half_sine * (kappa - cosine) / 2,
                half_sine * sine + half_cosine * (kappa - cosine) / 2,
            ],
            axis=-1,
        )
    else:
        shape = np.stack([half_sine * (kappa + 2 + cosine), -half_cosine * (kappa - 2 + cosine)], axis=-1)
        slope = np.stack(
            [
                half_cosine * (kappa + 2 + cosine) / 2 - half_sine * sine,
                half_sine * (kappa - 2 + cosine) / 2 + half_cosine * sine,
            ],
            axis=-1,
        )
    amplitude = np.sqrt(radius / (2 * np.pi)) / (2 * material.shear_modulus)
    radial, tangential = np.stack([cosine, sine], axis=-1), np.stack([-sine, cosine], axis=-1)
    gradient = shape[..., None] * radial[..., None, :] / 2 + slope[..., None] * tangential[..., None, :]
    per_radius = np.divide(amplitude, radius, out=np.zeros_like(radius), where=radius > 0)
    return amplitude[..., None] * shape, per_radius[..., None, None] * gradient


@checked_call
def k_field(
    material: InstanceOf[Elastic], *, k1: float = 0.0, k2: float = 0.0, plane_stress: bool = False
) -> Callable[[Array], Array]:
    """The elastic displacements around a tip at the origin, whose faces lie along -x, as the `value` of a `Fix`.

    A point exactly on the faces takes the upper one's value.
    """
    return partial(_displacements, material, k1, k2, plane_stress)


def _displacements(material: Elastic, k1: float, k2: float, plane_stress: bool, points: Array) -> Array:
    points = np.asarray(points, dtype=float) + 0.0  # turns -0.0, which lies on the lower face, into 0.0
    opening, sliding = (tip_field(points, material, mode, plane_stress=plane_stress)[0] for mode in (1, 2))
    return k1 * opening + k2 * sliding
