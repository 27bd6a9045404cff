"""Handbook formulas for a thumbnail crack in a round wire."""

from typing import Annotated, Any, Literal

import numpy as np

from femcore.errors import InputError
from femcore.inputs import Array, Modulus, Unit, WireDiameter, checked_call

GrossStress = Annotated[float, Unit("Pa", -2e10, 2e10)]

_DEEPEST = {"forman-shivakumar": 0.6, "he": 0.5}  # over the diameter


@checked_call
def handbook_k(
    formula: Literal["forman-shivakumar", "he"],
    *,
    diameter: WireDiameter,
    depth: Any,
    tension: GrossStress = 0.0,
    bending: GrossStress = 0.0,
) -> Any:
    """K (Pa√m) at the deepest point of a crack of one `depth` or an array of them, under gross stresses in Pa.

    "forman-shivakumar" (1986) holds for a/D up to 0.6. "he" is eq 12 of He, Chen & Gu, for tension alone; it comes
    with no range, and is allowed up to a/D = 0.5, as far as it has been compared with finite elements.
    """
    try:
        depths = np.asarray(depth, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"handbook_k: depth = {depth!r}; give a number or an array of numbers.", "depth") from None
    ratio, deepest = depths / diameter, _DEEPEST[formula]
    outside = ~((ratio >= 0) & (ratio <= deepest * (1 + 1e-9)))
    if outside.any():
        value = depths[outside].flat[0]
        slip = f"Did you mean {value:g} * mm?" if 0 < value * 1e-3 / diameter <= deepest else "Try WireCrack."
        raise InputError(
            f"handbook_k: depth = {value:g} m, but the {formula!r} formula holds for 0 to {deepest} of "
            f"diameter = {diameter:g} m. {slip}",
            "depth",
        )
    if formula == "forman-shivakumar":
        y_tension, y_bending = _forman_shivakumar(ratio)
        stress = y_tension * tension + y_bending * bending
    elif bending:
        raise InputError(f"handbook_k: bending = {bending:g}, but 'he' covers tension alone. Use 'forman-shivakumar'.")
    else:
        stress = (0.7037 - 1.0589 * ratio + 5.8771 * ratio**2) * tension
    return (stress * np.sqrt(np.pi * depths))[()]


def _forman_shivakumar(ratio: Array) -> tuple[Array, Array]:
    angle = np.pi * ratio / 2
    common = 0.92 * 2 / np.pi * np.sqrt(np.sinc(ratio / 2) / np.cos(angle)) / np.cos(angle)
    remainder = 1 - np.sin(angle)
    return common * (0.752 + 2.02 * ratio + 0.37 * remainder**3), common * (0.923 + 0.199 * remainder**4)


@checked_call
def straightening_stress(
    *, diameter: WireDiameter, coil_diameter: Annotated[float, Unit("m", 0.01, 100)], youngs_modulus: Modulus = 200e9
) -> float:
    """The bending stress E d / D (Pa) from pulling straight a wire that, left free, curls to `coil_diameter`.

    It is tensile on the side that faced the coil's centre.
    """
    if diameter / coil_diameter > 0.01:
        raise InputError(
            f"straightening_stress: coil_diameter = {coil_diameter:g} m strains the wire by "
            f"{diameter / coil_diameter:.1%}, past the yield of any steel. Give the diameter of the free wire's curl.",
            "coil_diameter",
        )
    return youngs_modulus * diameter / coil_diameter
