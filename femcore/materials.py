"""Continuum materials."""

from dataclasses import KW_ONLY
from typing import Annotated

from pydantic import Field

from femcore.inputs import Positive, checked


@checked
class Elastic:
    """An isotropic linear elastic material, in any consistent units."""

    _: KW_ONLY
    youngs_modulus: Positive
    poisson: Annotated[float, Field(gt=-1, lt=0.5)]

    @property
    def shear_modulus(self) -> float:
        return self.youngs_modulus / (2 * (1 + self.poisson))

    def lame(self, *, plane_stress: bool = False) -> float:
        """Lamé's first constant; in plane stress, its value with the thickness strain condensed out."""
        return 2 * self.shear_modulus * self.poisson / (1 - (1 if plane_stress else 2) * self.poisson)

    def crack_modulus(self, *, plane_stress: bool = False) -> float:
        """E' in J = K²/E'."""
        return self.youngs_modulus / (1 if plane_stress else 1 - self.poisson**2)

    def kolosov(self, *, plane_stress: bool = False) -> float:
        return (3 - self.poisson) / (1 + self.poisson) if plane_stress else 3 - 4 * self.poisson
