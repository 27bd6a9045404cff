"""The inputs of the stay-cables study. Defaults are those of He, Chen & Gu; equation numbers are theirs."""

from dataclasses import KW_ONLY
from typing import Annotated, Literal

from pydantic import Field

from femcore.inputs import Unit, checked
from spanlife.study.base import Random

Years = Annotated[Random, Unit("", 0, 300)]
Decay = Annotated[float, Unit("m", 1e-3, 5)]


@checked
class StayWire:
    """`strength` is the mean of a stay's sound wires, and serves as their yield stress; `scatter` is their CoV.

    `stress_intensity` is the paper's polynomial (eq 12, on the net stress), or our "3d" finite-element solutions.
    """

    _: KW_ONLY
    diameter: Annotated[float, Unit("m", 1e-3, 0.02)]
    strength: Annotated[Random, Unit("Pa", 2e8, 6e9)]
    toughness: Annotated[Random, Unit("Pa√m", 5e6, 5e8)]
    scatter: Annotated[float, Unit("", 0, 0.3)] = 0.02
    stress_intensity: Literal["he", "3d"] = "he"


@checked
class StayCorrosion:
    """Pits start once the sheath and then the zinc are spent, and grow by Faraday's law (eq 4).

    Stress multiplies a pit's depth by `stress_factor` ^ (stress in MPa). Away from the damage in the sheath, pits are
    shallower by a factor e for each `radial_decay` inwards and each `around_decay` along the sheath.
    `current` is in C/s, `activation_energy` in J/mol.
    """

    _: KW_ONLY
    sheath_years: Years
    zinc_years: Years
    stress_factor: Annotated[float, Unit("", 1, 1.02)]
    radial_decay: Decay
    around_decay: Decay
    current: Annotated[Random, Unit("C/s", 0, 1e9)] = 80.79
    activation_energy: Annotated[float, Unit("J/mol", 1e4, 2e5)] = 59_700.0
    temperature: Annotated[float, Unit("K", 220, 350)] = 291.0
    first_pit: Annotated[float, Unit("m", 0, 1e-3)] = 1.5e-6


@checked
class CorrosionFatigue:
    """da/dN = `environment` (ΔK - ΔK_th)² / (2π `fracture_stress`²), with ΔK_th = `threshold` - `threshold_slope` R.

    A pit may crack from the depth of eq 8, where its stress `concentration` enters.
    """

    _: KW_ONLY
    cycles_per_year: Annotated[Random, Unit("", 0, 1e9)]
    fracture_stress: Annotated[float, Unit("Pa", 2e8, 1e11)]
    concentration: Annotated[float, Unit("", 1, 10)]
    environment: Annotated[float, Unit("", 0, 100)] = 1.585
    threshold: Annotated[float, Unit("Pa√m", 1e5, 5e7)] = 5.54e6
    threshold_slope: Annotated[float, Unit("Pa√m", 0, 5e7)] = 3.43e6


@checked
class Train:
    """One train on each of the `tracks`, side by side, its `axles` smeared over its `length`.

    `axle_load` is each year's largest. The trains meet at x = `position`; by default, wherever is worst for each stay.
    """

    _: KW_ONLY
    axle_load: Annotated[Random, Unit("N", 2e3, 2e6)]
    axles: Annotated[int, Field(ge=1, le=2000)]
    length: Annotated[float, Unit("m", 2, 5000)]
    tracks: Annotated[int, Field(ge=1, le=12)] = 2
    position: float | None = None
