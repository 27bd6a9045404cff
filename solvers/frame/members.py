"""The members of a frame, in any consistent units with z up.

`expansion` is the thermal strain per degree. `mass` is per length and serves vibration only: it adds no weight.
"""

from dataclasses import KW_ONLY

from pydantic import InstanceOf

from femcore.errors import InputError
from femcore.inputs import NonNegative, Positive, checked

Name = str | int
GRAVITY = 9.81
STEEL_DENSITY = 7850.0
STEEL_EXPANSION = 1.2e-5


@checked
class Section:
    """A beam's stiffness. `i_vertical` resists bending in the plane that holds the beam's `up`; `torsion` is J."""

    _: KW_ONLY
    youngs_modulus: Positive
    shear_modulus: Positive
    area: Positive
    i_vertical: Positive
    i_lateral: Positive
    torsion: Positive


@checked
class Beam:
    """A weightless corotational beam. `up` orients its section: z by default, and x for an upright beam.

    Its own bending is linear, so divide a member into several beams where it curves much or is near buckling.
    `prestress` is its axial force as drawn, and `polar_mass` its inertia in twist per length.
    """

    start: Name
    end: Name
    _: KW_ONLY
    section: InstanceOf[Section]
    up: tuple[float, float, float] | None = None
    prestress: float = 0.0
    expansion: float = STEEL_EXPANSION
    mass: NonNegative = 0.0
    polar_mass: NonNegative = 0.0


@checked
class Tie:
    """A straight, weightless, tension-only bar: T = prestress + EA (ΔL/L - αΔT). A negative prestress is slack."""

    start: Name
    end: Name
    _: KW_ONLY
    axial_stiffness: Positive
    prestress: float = 0.0
    expansion: float = STEEL_EXPANSION
    mass: NonNegative = 0.0


@checked
class Catenary:
    """An elastic catenary. `weight` is per unstressed length; heat stretches it by αΔT and leaves its weight alone.

    `mass` defaults to weight / 9.81, which is right in metres and seconds.
    """

    start: Name
    end: Name
    _: KW_ONLY
    axial_stiffness: Positive
    weight: NonNegative
    unstressed_length: Positive
    expansion: float = STEEL_EXPANSION
    mass: NonNegative | None = None


@checked
class Bearing:
    """Linear springs between two nodes at one place: `stiffness` along x, y, z and about x, y, z. Zero slides."""

    start: Name
    end: Name
    _: KW_ONLY
    stiffness: tuple[NonNegative, NonNegative, NonNegative, NonNegative, NonNegative, NonNegative]


Member = Beam | Tie | Catenary | Bearing


@checked
class SectionPoint:
    """A point of a beam's section, `z` along its `up` and `y` across, from the centroid.

    Shear stress needs the wall's `thickness`. `first_moment` is that of the area beyond the point about the level axis,
    for one wall; `lateral_first_moment` is about the upright one. A box gives the `enclosed_area` of its cell.
    """

    _: KW_ONLY
    y: float = 0.0
    z: float = 0.0
    thickness: Positive | None = None
    first_moment: NonNegative = 0.0
    lateral_first_moment: NonNegative = 0.0
    enclosed_area: Positive | None = None

    def __post_init__(self) -> None:
        if self.thickness is None and (self.first_moment or self.lateral_first_moment or self.enclosed_area):
            raise InputError("SectionPoint: shear stress needs the wall's thickness. Give it.", "thickness")
