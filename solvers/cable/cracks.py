"""The crack depth at which a wire breaks: by hydrogen under sustained stress, and under a short overload."""

from dataclasses import dataclass

import numpy as np

from femcore.inputs import Array
from solvers.cable.wire import Wire
from solvers.fracture.assessment import option_1_curve
from solvers.hydrogen.cracking import CrackGrowth

LOG_INTENSITIES = np.linspace(np.log(1e6), np.log(1e9), 241)


@dataclass(frozen=True, eq=False)
class CrackFactors:
    """At rising `depths` (m): Y in tension and bending, and the cracked share of the section.

    A wire with a crack deeper than the last depth counts as broken.
    """

    depths: Array
    y_tension: Array
    y_bending: Array
    cracked_share: Array

    def intensity(self, tension: Array | float, bending: float) -> Array:
        """K (..., depths)."""
        tension = np.asarray(tension)[..., None]
        return (self.y_tension * tension + self.y_bending * bending) * np.sqrt(np.pi * self.depths)


def toughness_needed(wire: Wire, factors: CrackFactors, stress: Array | float) -> Array:
    """The least toughness (..., depths) that keeps a wire inside the failure assessment diagram, on its net section."""
    allowed = option_1_curve(
        np.asarray(stress)[..., None] / (1 - factors.cracked_share) / wire.yield_stress,
        youngs_modulus=wire.youngs_modulus,
        yield_stress=wire.yield_stress,
        tensile_strength=wire.tensile_strength,
    )
    return factors.intensity(stress, wire.bending) / np.maximum(allowed, 1e-12)


def log_critical_depths(factors: CrackFactors, demand: Array) -> Array:
    """ln(depth) (intensities, stresses) at which `demand` (stresses, depths) first reaches each of LOG_INTENSITIES."""
    rows = np.maximum.accumulate(np.log(np.maximum(demand, 1.0)), axis=1)
    return np.array([np.interp(LOG_INTENSITIES, row, np.log(factors.depths)) for row in rows]).T.copy()


def growth_time(
    wire: Wire, factors: CrackFactors, growth: CrackGrowth, *, stress: float, toughness: float, content: Array
) -> Array:
    """Seconds for a crack at the threshold to grow until the wire breaks, at each hydrogen content."""
    intensity = factors.intensity(stress, wire.bending)
    rate = growth.rate(intensity, content[:, None])
    growing = (rate > 0) & (toughness_needed(wire, factors, stress) < toughness)
    return np.divide(np.gradient(factors.depths), rate, out=np.zeros_like(rate), where=growing).sum(axis=1)
