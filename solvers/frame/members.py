"""The members of a frame, in any consistent units with z up. `expansion` is the thermal strain per degree."""

from dataclasses import KW_ONLY

from pydantic import InstanceOf

from femcore.inputs import NonNegative, Positive, checked

Name = str | int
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
    """

    start: Name
    end: Name
    _: KW_ONLY
    section: InstanceOf[Section]
    up: tuple[float, float, float] | None = None
    expansion: float = STEEL_EXPANSION


@checked
class Tie:
    """A straight, weightless, tension-only bar: T = prestress + EA (ΔL/L - αΔT). A negative prestress is slack."""

    start: Name
    end: Name
    _: KW_ONLY
    axial_stiffness: Positive
    prestress: float = 0.0
    expansion: float = STEEL_EXPANSION


@checked
class Catenary:
    """An elastic catenary. `weight` is per unstressed length; heat stretches it by αΔT and leaves its weight alone."""

    start: Name
    end: Name
    _: KW_ONLY
    axial_stiffness: Positive
    weight: NonNegative
    unstressed_length: Positive
    expansion: float = STEEL_EXPANSION


Member = Beam | Tie | Catenary
