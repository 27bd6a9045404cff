"""Steel, concrete and the reinforcing cage."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Array, Share, Unit, checked

BarDiameter = Annotated[float, Unit("m", 0.002, 0.1)]
BarStress = Annotated[float, Unit("Pa", 2e7, 2.5e9)]
Strain = Annotated[float, Unit("", 1e-4, 0.5)]

PEAK_STRAIN = 0.002
SPALLING_STRAIN = 0.005


def finite_array(values: Any, name: str) -> Array:
    """`values` as floats, refusing what is empty or not finite."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or equally long rows of numbers.", name) from None
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} is empty, or holds a value that is not a finite number.", name)
    return array


@checked
class Hysteretic:
    """Steel with a trilinear backbone through three `points` (strain, stress), alike in tension and compression.

    Reloading aims at the earlier peak, through a pinch at the shares `pinch_x` of the strain and `pinch_y` of the
    stress. The unloading slope falls as ductility^-`beta`. The two damage factors move the peak outward.
    """

    _: KW_ONLY
    points: tuple[tuple[Strain, BarStress], tuple[Strain, BarStress], tuple[Strain, BarStress]]
    pinch_x: Share = 1.0
    pinch_y: Share = 1.0
    beta: Share = 0.0
    ductility_damage: Share = 0.0
    energy_damage: Share = 0.0

    def __post_init__(self) -> None:
        strains, stresses = np.diff([(0.0, 0.0), *self.points], axis=0).T
        if (strains <= 0).any():
            raise InputError(f"Hysteretic: the strains of points = {self.points} must rise.", "points")
        slopes = stresses / strains
        if not 2e10 <= slopes[0] <= 4e11 or slopes[1:].max() > slopes[0]:
            raise InputError(
                f"Hysteretic: the first of the points gives a modulus of {slopes[0] / 1e9:.3g} GPa. It must be the "
                "steepest slope, and near steel's 200 GPa. A strain is a ratio, not a percentage.",
                "points",
            )

    @property
    def yield_stress(self) -> float:
        return self.points[0][1]

    def stress(self, strains: Sequence[float] | Array) -> Array:
        """The stress (Pa) at each of a history of strains, from new."""
        from solvers.pier.fibres import stress_history

        return stress_history(self, finite_array(strains, "strains").ravel())


@dataclass(frozen=True, kw_only=True)
class Concrete:
    """Popovics's curve up to `crushing_strain`, with no stress beyond. All values are magnitudes, in Pa."""

    strength: float
    peak_strain: float
    crushing_strain: float
    youngs_modulus: float
    tensile_strength: float

    def stress(self, strains: Sequence[float] | Array) -> Array:
        """The stress (Pa) at each of a history of strains, from new. Compression is negative."""
        from solvers.pier.fibres import stress_history

        return stress_history(self, finite_array(strains, "strains").ravel())


@checked
class Bars:
    """Main bars, evenly spaced round the pier, the first on the axis of loading.

    An uncorroded bar breaks in tension at `rupture_strain`. The default is the steel's last point; in a mesh of equal
    elements, whose strains depend on their length, the default is never.
    """

    _: KW_ONLY
    count: Annotated[int, Field(ge=4, le=400)]
    diameter: BarDiameter
    steel: InstanceOf[Hysteretic]
    rupture_strain: Strain | None = None

    def __post_init__(self) -> None:
        if self.rupture_strain is not None and self.rupture_strain < self.steel.points[0][0]:
            raise InputError(
                f"Bars: rupture_strain = {self.rupture_strain:g} must not be below the yield strain.", "rupture_strain"
            )

    @property
    def area(self) -> float:
        """Of one bar."""
        return math.pi * self.diameter**2 / 4


@checked
class Hoops:
    """Hoops, or a `spiral`, at `spacing` between centres. `ultimate_strain` is their steel's strain at peak stress."""

    _: KW_ONLY
    diameter: BarDiameter
    spacing: Annotated[float, Unit("m", 0.005, 1.5)]
    yield_stress: BarStress
    spiral: bool = False
    ultimate_strain: Strain = 0.10

    def __post_init__(self) -> None:
        if self.spacing < self.diameter:
            raise InputError(f"Hoops: spacing = {self.spacing:g} m must not be below their diameter.", "spacing")


def unconfined(strength: float, tension_factor: float) -> Concrete:
    """E = 5000 √f and a tensile strength of `tension_factor` √f, in MPa."""
    root = math.sqrt(strength * 1e6)
    return Concrete(
        strength=strength,
        peak_strain=PEAK_STRAIN,
        crushing_strain=SPALLING_STRAIN,
        youngs_modulus=5000 * root,
        tensile_strength=tension_factor * root,
    )


def confined(
    plain: Concrete, hoops: Hoops, core_diameter: float, bar_area: float, force_left: float, ultimate_strain: float
) -> Concrete:
    """The core after Mander et al. (1988), when corrosion has left the hoops a share of their yield force."""
    pressure = force_left * hoops.yield_stress * math.pi * hoops.diameter**2 / (core_diameter * hoops.spacing)
    arching = max(1 - (hoops.spacing - hoops.diameter) / (2 * core_diameter), 0.0) ** (1 if hoops.spiral else 2)
    effective = arching / (1 - bar_area / (math.pi * core_diameter**2 / 4))
    lateral = min(effective * pressure / 2 / plain.strength, 2.0)  # the fitted curve turns down past 2.4
    gain = -1.254 + 2.254 * math.sqrt(1 + 7.94 * lateral) - 2 * lateral
    return Concrete(
        strength=gain * plain.strength,
        peak_strain=PEAK_STRAIN * (1 + 5 * (gain - 1)),
        crushing_strain=0.004 + 1.4 * pressure * ultimate_strain / (gain * plain.strength),
        youngs_modulus=plain.youngs_modulus,
        tensile_strength=plain.tensile_strength,
    )
