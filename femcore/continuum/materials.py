"""Continuum materials."""

from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np
from pydantic import Field

from femcore.errors import InputError
from femcore.inputs import Array, NonNegative, Positive, checked

Exponent = Annotated[float, Field(gt=1, le=100)]
Curve = Annotated[tuple[tuple[NonNegative, Positive], ...], Field(min_length=1)]


@checked
class Elastic:
    """An isotropic linear elastic material, in any consistent units."""

    _: KW_ONLY
    youngs_modulus: Positive
    poisson: Annotated[float, Field(gt=-1, lt=0.5)]

    @property
    def shear_modulus(self) -> float:
        return self.youngs_modulus / (2 * (1 + self.poisson))

    @property
    def bulk_modulus(self) -> float:
        return self.youngs_modulus / (3 - 6 * self.poisson)

    def lame(self, *, plane_stress: bool = False) -> float:
        """Lamé's first constant; in plane stress, its value with the thickness strain condensed out."""
        return 2 * self.shear_modulus * self.poisson / (1 - (1 if plane_stress else 2) * self.poisson)

    def crack_modulus(self, *, plane_stress: bool = False) -> float:
        """E' in J = K²/E'."""
        return self.youngs_modulus / (1 if plane_stress else 1 - self.poisson**2)

    def kolosov(self, *, plane_stress: bool = False) -> float:
        return (3 - self.poisson) / (1 + self.poisson) if plane_stress else 3 - 4 * self.poisson


@checked
class ElasticPlastic(Elastic):
    """A von Mises material with isotropic hardening, in any consistent units.

    With an `exponent` n, uniaxial strain above yield is (σ_y/E)(σ/σ_y)^n. A `curve` lists (plastic strain, stress)
    pairs instead, joined by straight lines and level after the last. With neither, it is perfectly plastic.
    """

    _: KW_ONLY
    yield_stress: Positive
    exponent: Exponent | None = None
    curve: Curve | None = None

    def __post_init__(self) -> None:
        if not 1e-6 <= self.yield_stress / self.youngs_modulus <= 0.1:
            raise InputError(
                f"yield_stress = {self.yield_stress:g} must be 1e-6 to 0.1 of youngs_modulus = "
                f"{self.youngs_modulus:g}. Give both in the same unit.",
                "yield_stress",
            )
        if self.exponent is not None and self.curve is not None:
            raise InputError("Hardening has either an exponent or a curve. Leave one of them out.", "curve")
        strains, stresses = self._table
        if (np.diff(strains) <= 0).any() or (np.diff(stresses) < 0).any() or stresses[-1] > self.youngs_modulus:
            raise InputError(
                f"curve = {self.curve}; give (plastic strain, stress) pairs with rising strains, and stresses that "
                f"start from yield_stress = {self.yield_stress:g}, never fall, and stay below youngs_modulus.",
                "curve",
            )

    @property
    def _table(self) -> Array:
        return np.array(
            [(0, self.yield_stress), *(pair for pair in self.curve or () if pair != (0, self.yield_stress))]
        ).T

    def flow_stress(self, trial: Array, plastic_strain: Array) -> tuple[Array, Array]:
        """The stress σ(p) at which σ + 3μ (p - `plastic_strain`) equals the `trial` stress, and dσ/dp there."""
        return self._on_curve(trial + 3 * self.shear_modulus * plastic_strain, 3 * self.shear_modulus)

    def plastic_work(self, plastic_strain: Array) -> Array:
        """∫ σ dp."""
        if self.exponent is None:
            strains, stresses = self._table
            areas = np.append(0, np.cumsum(np.diff(strains) * (stresses[1:] + stresses[:-1]) / 2))
            last = np.searchsorted(strains, plastic_strain, side="right") - 1
            mean = (stresses[last] + np.interp(plastic_strain, strains, stresses)) / 2
            return areas[last] + mean * (plastic_strain - strains[last])
        stiff = 1e12 * self.youngs_modulus  # against which the stress itself is negligible
        ratio, n = (
            self._on_curve(self.yield_stress + stiff * plastic_strain, stiff)[0] / self.yield_stress,
            self.exponent,
        )
        return self.yield_stress**2 / self.youngs_modulus * (n / (n + 1) * (ratio ** (n + 1) - 1) - (ratio**2 - 1) / 2)

    def _on_curve(self, total: Array, modulus: float) -> tuple[Array, Array]:
        """σ and dσ/dp at the point of the hardening curve where σ + modulus × p = total."""
        if self.exponent is None:
            strains, stresses = self._table
            knots, slopes = stresses + modulus * strains, np.append(np.diff(stresses) / np.diff(strains), 0)
            return np.interp(total, knots, stresses), slopes[np.maximum(np.searchsorted(knots, total) - 1, 0)]
        # With s = σ/σ_y this is s + k (s^n - s) = t. It is convex, so Newton's method closes in from above.
        n, k, target = self.exponent, modulus / self.youngs_modulus, np.maximum(total / self.yield_stress, 1)
        ratio = (1 + (target - 1) / min(k, k + (1 - k) / n)) ** (1 / n)
        for _ in range(100):
            power = ratio ** (n - 1)
            change = (ratio + k * ratio * (power - 1) - target) / (1 + k * (n * power - 1))
            ratio = ratio - change
            if not np.abs(change / ratio).max(initial=0) > 1e-12:
                break
        return self.yield_stress * ratio, self.youngs_modulus / (n * ratio ** (n - 1) - 1)
