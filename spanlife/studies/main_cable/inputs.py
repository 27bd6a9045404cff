"""The parts of a main-cable deck. An input typed `Random` is a number or a distribution, drawn once for the life."""

from dataclasses import KW_ONLY
from typing import Annotated, Literal

from pydantic import InstanceOf

from femcore.errors import InputError
from femcore.inputs import Count, Unit, checked
from reliability.variables.distributions import is_random, median_of
from solvers.hydrogen.cracking import CriticalDistance, Diffusivity, StressIntensityFactor
from solvers.hydrogen.diffusion import MolarVolume, Temperature
from spanlife.study.base import Random
from spanlife.tables.inspection import InspectionMap

Age = Annotated[float, Unit("years of age", 1, 500)]
Factor = Annotated[Random, Unit("", 0.3, 3)]


@checked
class InspectedPanel:
    """A panel's `map`, made when the bridge was `year` years old.

    `position` is its distance from the left tower; by default it is the most stressed panel. `broken` wires,
    in the whole of its section, enter the NCHRP 534-style strength; give them as `BrokenWires` to update the forecast.
    """

    _: KW_ONLY
    map: InstanceOf[InspectionMap]
    year: Age
    position: Annotated[float | None, Unit("m", -10_000, 20_000)] = None
    broken: Count = 0
    name: str = ""


@checked
class Corrosion:
    """loss(t) = `loss_factor` x mapped loss x (t / year of the map)^`exponent`."""

    _: KW_ONLY
    exponent: Annotated[Random, Unit("", 0.05, 3)]
    loss_factor: Factor


@checked
class Cracks:
    """`share` of the stage 4 wires have a semicircular crack within their development length.

    Its depth is lognormal from wire to wire, with median `depth_factor` x loss / 2 and log-scatter `depth_scatter`.
    """

    _: KW_ONLY
    share: Annotated[Random, Unit("", 0, 1)]
    depth_factor: Annotated[Random, Unit("", 0.1, 20)]
    toughness: Annotated[Random, Unit("Pa√m", 5e6, 5e8)]
    depth_scatter: Annotated[float, Unit("", 0.1, 1.5)] = 0.3


@checked
class Hydrogen:
    """`content` is relative to the reference content, at which cracks run from `threshold`."""

    _: KW_ONLY
    content: Annotated[Random, Unit("", 0, 100)]
    threshold: StressIntensityFactor
    diffusivity: Diffusivity
    critical_distance: CriticalDistance = 10e-6
    molar_volume: MolarVolume = 2e-6
    temperature: Temperature = 293.0


@checked
class BridgeLoads:
    """The factor on the dead load, and each year's largest main-span `traffic`, `wind` on the deck and `cooling`.

    `cooling` is the fall below the temperature of the drawn geometry. The three maxima act "together", or "apart":
    cooling with traffic or with wind, as on a bridge that closes in storms.
    """

    _: KW_ONLY
    dead_factor: Annotated[Random, Unit("", 0.5, 2)]
    traffic: Annotated[Random, Unit("N/m", 0, 1e6)]
    wind: Annotated[Random, Unit("N/m", 0, 1e6)] = 0.0
    cooling: Annotated[Random, Unit("ΔK", 0, 100)] = 0.0
    combination: Literal["together", "apart"] = "together"

    def __post_init__(self) -> None:
        if not any(map(is_random, (self.traffic, self.wind, self.cooling))):
            raise InputError(
                "BridgeLoads: give traffic as a distribution, such as gumbel(mean=..., sd=...).", "traffic"
            )
        for name, least in (("traffic", 200), ("wind", 20)):
            if 0 < (value := median_of(getattr(self, name))) < least:
                raise InputError(f"BridgeLoads: {name} is about {value:.3g} N/m; did you leave out * kN?", name)


@checked
class Uninspected:
    """The panels never opened: like the governing inspected one, with their losses times a lognormal factor.

    The factor has the median 1 and the log-`scatter`. Along a cable it is correlated by exp(-distance /
    `correlation_length`); the two cables are independent in it.
    """

    _: KW_ONLY
    scatter: Annotated[float, Unit("", 0.001, 1)]
    correlation_length: Annotated[float, Unit("m", 0.1, 1e5)]
