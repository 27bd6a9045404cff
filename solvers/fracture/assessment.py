"""The failure assessment diagram: fracture and plastic collapse together."""

from dataclasses import KW_ONLY
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from femcore.errors import InputError
from femcore.inputs import Array, Modulus, NonNegative, SteelStress, Unit, checked, checked_call

Toughness = Annotated[float, Unit("Pa√m", 1e6, 1e9)]


def option_1_curve(load_ratio: Array, *, youngs_modulus: float, yield_stress: float, tensile_strength: float) -> Array:
    """The largest K/K_mat at a load ratio L = σ_ref/σ_y, in the form of BS 7910:2013 Option 1.

    f = (1 + L²/2)^-½ [0.3 + 0.7 exp(-μ L⁶)] up to L = 1, with μ = min(0.001 E/σ_y, 0.6); then f(1) L^((N-1)/2N) with
    N = 0.3 (1 - σ_y/σ_u); and zero from the collapse ratio (σ_y + σ_u)/2σ_y.
    """
    mu = min(0.001 * youngs_modulus / yield_stress, 0.6)
    hardening = 0.3 * (1 - yield_stress / tensile_strength)
    elastic = np.minimum(load_ratio, 1)
    curve = (0.3 + 0.7 * np.exp(-mu * elastic**6)) / np.sqrt(1 + elastic**2 / 2)
    curve = curve * np.maximum(load_ratio, 1) ** ((hardening - 1) / (2 * hardening))
    return np.where(load_ratio < (yield_stress + tensile_strength) / (2 * yield_stress), curve, 0.0)


@checked
class AssessmentDiagram:
    """A cracked part fails when K/K_mat reaches `curve` at its load ratio L = σ_ref/σ_y.

    "option 1" has the form of BS 7910:2013 Option 1. "he" is eq 13 of He, Chen & Gu,
    f = (1 - 0.14 L²)[0.3 + 0.7 exp(-0.65 L⁶)]. Both end at `collapse_ratio`.
    """

    _: KW_ONLY
    kind: Literal["option 1", "he"] = "option 1"
    yield_stress: SteelStress
    tensile_strength: SteelStress
    youngs_modulus: Modulus = 200e9

    def __post_init__(self) -> None:
        if self.tensile_strength <= self.yield_stress:
            raise InputError(
                f"AssessmentDiagram: tensile_strength = {self.tensile_strength:g} Pa must exceed "
                f"yield_stress = {self.yield_stress:g} Pa.",
                "tensile_strength",
            )

    @property
    def collapse_ratio(self) -> float:
        """The load ratio of plastic collapse, (σ_y + σ_u)/2σ_y."""
        return (self.yield_stress + self.tensile_strength) / (2 * self.yield_stress)

    def curve(self, load_ratio: ArrayLike) -> Any:
        """The largest K/K_mat at each load ratio; zero from collapse on."""
        ratio = np.asarray(load_ratio, dtype=float)
        if not (ratio >= 0).all():
            raise InputError(f"load_ratio = {ratio.min():g}; it must be 0 or more.", "load_ratio")
        ratio = np.minimum(ratio, self.collapse_ratio)
        if self.kind == "he":
            curve = np.maximum(1 - 0.14 * ratio**2, 0) * (0.3 + 0.7 * np.exp(-0.65 * ratio**6))
            return np.where(ratio < self.collapse_ratio, curve, 0.0)[()]
        return option_1_curve(
            ratio,
            youngs_modulus=self.youngs_modulus,
            yield_stress=self.yield_stress,
            tensile_strength=self.tensile_strength,
        )[()]

    @checked_call
    def strength(
        self,
        *,
        toughness: Toughness,
        k_per_stress: Annotated[float, Unit("√m", 0, 1e3)],
        k_fixed: NonNegative = 0.0,
        cracked_share: Annotated[float, Field(ge=0, lt=1)] = 0.0,
    ) -> float:
        """The gross stress σ (Pa) at failure, with K = k_per_stress σ + k_fixed and σ_ref = σ/(1 - cracked_share).

        `k_fixed` (Pa√m) comes from a stress that does not add to collapse, such as that of straightening.
        """
        from scipy.optimize import brentq

        yielding = self.yield_stress * (1 - cracked_share)

        def margin(ratio: float) -> float:
            return float(self.curve(ratio)) - (k_per_stress * ratio * yielding + k_fixed) / toughness

        last = self.collapse_ratio * (1 - 1e-12)
        if margin(0) <= 0:
            return 0.0
        return yielding * (last if margin(last) > 0 else brentq(margin, 0, last, xtol=1e-12))
