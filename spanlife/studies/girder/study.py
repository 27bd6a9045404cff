"""The girder deck."""

import math
from dataclasses import KW_ONLY
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Unit, checked
from reliability.jobs.batch import Batch
from reliability.variables.distributions import from_normal, is_random
from solvers.frame.suspension import SuspensionBridge
from solvers.hydrogen.cracking import HydrogenCracking, StressIntensityFactor
from spanlife.study.base import Findings, Random, Study

Allowable = Annotated[float, Unit("Pa", 1e7, 1e9)]
Factor = Annotated[Random, Unit("", 0.3, 3)]
Broken = Annotated[float, Field(ge=0, le=0.99)]
Index = Annotated[float, Unit("", 0.5, 7.5)]
AREA_REACH = 5.0  # standard deviations of each area that the surfaces cover


@checked
class Girder(Study):
    """The stiffening girder as each of the `broken_shares` of the main cables' `wires` is lost (Cho et al. 2017).

    Load case 1 is the dead load, `traffic` between the two x of `loaded` (the left half of the main span by default),
    `wind` and a rise in `temperature`; case 2 has no traffic. The girder is a box `depth` by `width` whose webs have
    `shear_area`. It fails when `model_error` x a stress exceeds the allowable x its bias (eqs 7 and 8).

    `area_factor` is drawn apart for the main span's cables, the side spans' and the hangers. `wire_strength` is the
    cable's strength over the area of its unbroken wires. One wire has a semicircular crack `crack_depth` deep, which
    `hydrogen` grows.

    The forecast knows the first `known_steps` steps. In the belief network a step's true share is known to
    `share_scatter`, with the rank correlation `persistence` from step to step. At the step `repair_at`, by default the
    last before collapse, the cable is brought to each of the `restored_indices`, or girder stress cut by `stress_cuts`.
    """

    kind: ClassVar[str] = "girder"

    _: KW_ONLY
    bridge: InstanceOf[SuspensionBridge]
    wires: Annotated[int, Field(ge=1)]
    wire_strength: Annotated[Random, Unit("Pa", 5e7, 6e9)]
    area_factor: Factor
    crack_depth: Annotated[float, Unit("m", 1e-6, 0.01)]
    toughness: StressIntensityFactor
    hydrogen: InstanceOf[HydrogenCracking]
    depth: Annotated[float, Unit("m", 0.2, 30)]
    width: Annotated[float, Unit("m", 1, 100)]
    shear_area: Annotated[float, Unit("m²", 1e-4, 10)]
    traffic: Annotated[float, Unit("N/m", 0, 1e6)]
    wind: Annotated[float, Unit("N/m", 0, 1e6)] = 0.0
    temperature: Annotated[float, Unit("ΔK", -100, 100)] = 0.0
    loaded: tuple[float, float] | None = None
    allowable_tension: Allowable = 190e6
    allowable_shear: Allowable = 110e6
    tension_bias: Factor
    shear_bias: Factor
    model_error: Factor = 1.0
    target_index: Index
    broken_shares: Annotated[tuple[Broken, ...], Field(min_length=2, max_length=40)] = tuple(i / 10 for i in range(10))
    known_steps: Annotated[int, Field(ge=4)] = 6
    share_scatter: Annotated[float, Unit("", 0.01, 0.5)] = 0.1
    persistence: Annotated[float, Unit("", 0, 0.999)] = 0.9
    repair_at: Broken | None = None
    restored_indices: tuple[Index, ...] = (3.0, 5.0)
    stress_cuts: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = (0.25, 0.5)
    units: Literal["SI", "US"] = "SI"
    title: str = "Stiffening girder"
    note: str = ""

    def __post_init__(self) -> None:
        for name in ("wire_strength", "area_factor", "tension_bias", "shear_bias"):
            if not is_random(getattr(self, name)):
                raise InputError(f"Girder: give {name} as a distribution, such as lognormal(mean=..., sd=...).", name)
        if (least := self.area_range[0]) < 0.2:
            raise InputError(
                f"Girder: area_factor falls to {least:.2g} within {AREA_REACH:g} standard deviations. Give it less "
                "scatter; broken wires belong in broken_shares.",
                "area_factor",
            )
        if self.broken_shares[0] != 0 or (np.diff(self.broken_shares) < 0.005).any():
            raise InputError(
                f"Girder: broken_shares = {self.broken_shares}; start at 0 and rise by 0.005 or more.", "broken_shares"
            )
        if self.repair_at is not None and not np.isclose(self.broken_shares, self.repair_at).any():
            raise InputError(f"Girder: repair_at = {self.repair_at:g} is none of the broken_shares.", "repair_at")
        if not 1e-3 <= self.wire_diameter <= 0.02:
            raise InputError(
                f"Girder: wires = {self.wires} makes each {1e3 * self.wire_diameter:.3g} mm thick. Give the count in "
                "one cable, and check the cable's area.",
                "wires",
            )
        if self.crack_depth > self.wire_diameter / 2:
            raise InputError(
                f"Girder: crack_depth = {self.crack_depth:g} m is over half the wire's {self.wire_diameter:.3g} m.",
                "crack_depth",
            )
        deck = self.bridge.deck
        for name, inertia in (("depth", deck.i_vertical), ("width", deck.i_lateral)):
            if getattr(self, name) < (needed := 2 * math.sqrt(inertia / deck.area)):
                raise InputError(
                    f"Girder: {name} = {getattr(self, name):g} m, but the deck's area and second moment need at least "
                    f"{needed:.3g} m.",
                    name,
                )
        if self.shear_area > deck.area:
            raise InputError(f"Girder: shear_area = {self.shear_area:g} m² exceeds the deck's area.", "shear_area")
        for name, smallest in (("traffic", 200), ("wind", 20)):
            if 0 < getattr(self, name) < smallest:
                raise InputError(f"Girder: {name} = {getattr(self, name):g} N/m; did you leave out * kN?", name)

    @property
    def wire_diameter(self) -> float:
        """From the main span's cable area and the count of wires."""
        return math.sqrt(4 * self.bridge.cable.area / (math.pi * self.wires))

    @property
    def area_range(self) -> tuple[float, float]:
        """The area factors that the response surfaces cover."""
        low, high = from_normal(self.area_factor, np.array([-AREA_REACH, AREA_REACH]))
        return float(low), float(high)

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        from spanlife.studies.girder.analysis import analyse
        from spanlife.studies.girder.findings import findings

        return findings(analyse(self, batch, seed))
