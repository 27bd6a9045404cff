"""The pier's environment, and what was measured on it."""

from dataclasses import KW_ONLY
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Array, Count, Unit, checked, checked_call
from reliability.fitting.kriging import Variogram
from reliability.variables.distributions import gumbel, normal
from solvers.corrosion.bars import BarLoss, PitShape
from solvers.corrosion.chloride import TABULATED_RATIOS
from solvers.pier.model import Pier
from spanlife.study.base import Random
from spanlife.tables.pits import PitDepths

Year = Annotated[float, Unit("years", 0, 300)]


@checked
class Exposure:
    """A band of the pier, from the one below it up to `top` (m); the last band may leave that out.

    Corrosion starts in `initiation_year`, or else when chlorides reach the steel in this `zone`. `rate_factor`
    multiplies its rate.
    """

    _: KW_ONLY
    zone: Literal["submerged", "tidal", "splash", "atmospheric"]
    top: Annotated[float, Unit("m", 0.05, 150)] | None = None
    initiation_year: Annotated[Random, Unit("years", 0, 1000)] | None = None
    rate_factor: Annotated[Random, Unit("", 0.001, 100)] = 1.0


@checked
class Chlorides:
    """Chloride attack on a pier, in `zones` from the base up.

    `pitting_factor` is the deepest pit in 100 mm of bar over the uniform loss. `threshold` is the chloride content that
    starts corrosion, in % of binder. `diffusivity` (m²/s, at 28 days) defaults to that of the `water_cement` ratio.
    The last four arguments are those of `BarLoss`.
    """

    _: KW_ONLY
    zones: Annotated[tuple[InstanceOf[Exposure], ...], Field(min_length=1)]
    water_cement: Annotated[float, Unit("", 0.25, 0.75)]
    pitting_factor: Annotated[Random, Unit("", 1, 100)] = Field(default=gumbel(location=6.36, scale=1.13))
    threshold: Annotated[Random, Unit("", 0.05, 5)] = Field(default=normal(mean=0.5, sd=0.1))
    diffusivity: Annotated[Random, Unit("m²/s", 1e-14, 1e-9)] | None = None
    strength_loss: Annotated[float, Unit("", 0, 0.03)] = 0.005
    ductility_loss: Annotated[float, Unit("", 0, 0.1)] = 0.03
    cracks_cover: bool = True
    method: PitShape = "exact"

    def __post_init__(self) -> None:
        tops = [zone.top or np.inf for zone in self.zones]
        if sorted(set(tops)) != tops:
            raise InputError("Chlorides: list the zones from the base up; all but the last need a rising top.", "zones")
        needs_table = self.diffusivity is None and any(zone.initiation_year is None for zone in self.zones)
        if needs_table and not TABULATED_RATIOS[0] <= self.water_cement <= TABULATED_RATIOS[-1]:
            raise InputError(
                f"Chlorides: water_cement = {self.water_cement:g}, and diffusivity is tabulated from 0.4 to 0.5 only. "
                "Give diffusivity, or each zone's initiation_year.",
                "water_cement",
            )

    def zone_at(self, heights: Array) -> Array:
        """The number of the zone at each height."""
        tops = [zone.top or np.inf for zone in self.zones]
        if heights.max() > tops[-1]:
            raise InputError(f"Chlorides: the zones end at {tops[-1]:g} m, below the pier's top. Leave the last open.")
        return np.searchsorted(tops, heights)

    @checked_call
    def initiation_years(
        self,
        *,
        depth: Annotated[float, Unit("m", 0.002, 0.4)],
        count: Annotated[int, Field(ge=1, le=5_000_000)] = 10_000,
        seed: Count = 0,
    ) -> Array:
        """Samples (count, zones) of the year in which steel at `depth` (m) starts to corrode; infinite for never."""
        from spanlife.studies.pier.lives import courses

        rng, depths = np.random.default_rng(seed), np.full(count, depth)
        return np.column_stack([courses(self, zone, depths, 0.0, rng)[0] for zone in self.zones])

    @checked_call
    def loss(self, pier: InstanceOf[Pier], *, year: Year, seed: Count = 0) -> BarLoss:
        """One sample of the pier's corrosion, with pits. The same `seed` follows the same pier through the years."""
        from spanlife.studies.pier.lives import sample_lives

        return sample_lives(self, pier, np.array([pier.clear_cover]), seed).loss(0, year)


@checked
class PitSurvey:
    """The `pits` that were measured in a `year`, and the way in which they update the forecast.

    "parameters" updates each zone's Gumbel location and scale, whose priors are lognormal with `prior_sigma`, and
    simulates the unmeasured pits around the measured ones. "cascade" is the scheme of Patel et al. The `variogram`, of
    the pits' normal scores against distance in m, is fitted if none is given.
    """

    _: KW_ONLY
    pits: InstanceOf[PitDepths]
    year: Annotated[float, Unit("years", 1, 300)]
    method: Literal["parameters", "cascade"] = "parameters"
    prior_sigma: Annotated[float, Unit("", 0.02, 2)] = 0.3
    variogram: InstanceOf[Variogram] | None = None
