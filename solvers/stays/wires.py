"""A stay's wires: how fast they pit, where they lie, and how strong they are when cracked (He, Chen & Gu)."""

import math

import numpy as np

from femcore.inputs import Array
from solvers.cable.wire import weibull_by_moments
from solvers.fracture.assessment import AssessmentDiagram
from solvers.frame.stayed import PACKING

DEEPEST = 0.5  # over the diameter. A deeper crack counts as a break
DEPTHS = np.linspace(0, DEEPEST, 201)
BRITTLENESS = np.linspace(0, 1, 1001)  # κ / (1 + κ), where κ is K at yield of the net section over the toughness

_SECONDS_A_YEAR = 365.25 * 86_400
_IRON_PER_CHARGE = 0.05585 / (3 * 96_514 * 7800)  # M / (n F ρ), m³/C
_GAS_CONSTANT = 8.314


def pit_rate(current: Array | float, activation_energy: float, temperature: float) -> Array | float:
    """d(a³)/dt in m³ a year of an unstressed hemispherical pit, by Faraday's law (eqs 1 to 3)."""
    volume = _IRON_PER_CHARGE * current * math.exp(-activation_energy / (_GAS_CONSTANT * temperature))
    return 3 * volume / (2 * math.pi) * _SECONDS_A_YEAR


def exposures(area: float, radial: float, around: float, groups: int, *, worst: bool) -> Array:
    """The relative corrosion R of eq 9 in equal groups of wires, worst first.

    R = exp(-depth / `radial` - arc / `around`), with the arc measured along the sheath from the damage. A group takes
    the mean of its wires, or the `worst`, which is the one that counts in a brittle bundle.
    """
    radius, share = math.sqrt(area / (math.pi * PACKING)), (np.arange(2 * groups) + 0.5) / (2 * groups)
    relative = np.exp(-radius * ((1 - np.sqrt(share))[:, None] / radial + math.pi * share / around))
    grouped = np.sort(relative.ravel())[::-1].reshape(groups, -1)
    return grouped[:, 0] if worst else grouped.mean(axis=1)


def breaking_ratios() -> Array:
    """The net stress at failure over the yield stress at each `BRITTLENESS`: eq 14 solved with eq 13, up to yield."""
    ratios = np.linspace(1, 0, 2001)
    curve = AssessmentDiagram(kind="he", yield_stress=1e9, tensile_strength=2e9).curve(ratios)
    return np.interp(BRITTLENESS, curve / (curve + ratios), ratios)


def bundle_efficiency(scatter: float) -> float:
    """A large brittle bundle's strength over its wires' mean, for Weibull wires whose CoV is `scatter` (Daniels)."""
    if scatter < 1e-4:
        return 1.0
    shape, scale = weibull_by_moments(1.0, scatter)
    return scale * (shape * math.e) ** (-1 / shape)
