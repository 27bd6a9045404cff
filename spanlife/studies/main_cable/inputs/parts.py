"""The parts of a main-cable deck. An input typed `Random` is a number or a distribution, drawn once for the life."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, InstanceOf, WrapValidator

from femcore.errors import InputError
from femcore.inputs import Count, NonNegative, Unit, assumed, checked
from reliability.updating.evidence import Age
from reliability.variables.distributions import is_random, lognormal, median_of
from solvers.hydrogen.cracking import CriticalDistance, Diffusivity, StressIntensityFactor
from solvers.hydrogen.diffusion import MolarVolume, Temperature
from spanlife.study.base import Random
from spanlife.tables.inspection import InspectionMap

Factor = Annotated[Random, Unit("", 0.3, 3)]
_MOST_CONTENT = 100  # times the reference
_LEAST_CONTENT = 1e-4  # likewise; less is a content in wppm whose reference was forgotten


class NotCounted(int):
    """The default of `InspectedPanel.broken`. It equals 0, but says that nobody counted, not that none were broken."""


def _count_or_default(value: Any, validate: Any) -> Any:
    return value if isinstance(value, NotCounted) else validate(value)


def _as_map(value: Any) -> Any:
    return InspectionMap(counts=value) if isinstance(value, Mapping) else value


@checked
class InspectedPanel:
    """One opening of a panel. Openings with the same `name` and `cable` are of the same panel.

    Parameters
    ----------
    map : InspectionMap or dict
        The stages that were seen, or plain counts of wires by stage.
    year : float
        The bridge's age.
    position : float, m, optional
        The distance from the left tower of a `SuspensionBridge`. By default it is the most stressed panel.
    broken : int, optional
        The broken wires in the whole section: old and new ones, but none that are spliced. A count, even of 0, is
        evidence. By default the map's marks are the count, if it has any.
    name, cable : str, optional
        What the panel and its cable are called.
    """

    _: KW_ONLY
    map: Annotated[InstanceOf[InspectionMap], BeforeValidator(_as_map)]
    year: Age
    position: Annotated[float | None, Unit("m", -10_000, 20_000)] = None
    broken: Annotated[Count, WrapValidator(_count_or_default)] = NotCounted()
    name: str = ""
    cable: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.broken, NotCounted) and self.broken < self.map.broken:
            raise InputError(
                f"InspectedPanel: broken = {self.broken}, but the map marks {self.map.broken} broken wires. Count "
                "them all.",
                "broken",
            )


@checked
class Cracks:
    """The cracks and the fatigue of corroded wires. Stage 3 has a tenth of what stage 4 has, and stage 2 none.

    Parameters
    ----------
    share : number or distribution, 0 to 1
        Of the stage 4 wires, those with a semicircular crack within their development length.
    depth_factor : number or distribution, 0.1 to 20
        A crack's median depth, over half the wire's loss of diameter.
    toughness : number or distribution, Pa√m
    depth_scatter : float, 0.1 to 1.5
        The standard deviation of ln(depth) from wire to wire.
    yearly_fatigue : number or distribution, 0 to 0.1
        Of the stage 4 wires, the share that corrosion fatigue breaks in a year within their development length, in a
        damp cable under unrestricted traffic. The default has the median 1e-4, and is assumed.
    """

    _: KW_ONLY
    share: Annotated[Random, Unit("", 0, 1)]
    depth_factor: Annotated[Random, Unit("", 0.1, 20)]
    toughness: Annotated[Random, Unit("Pa√m", 5e6, 5e8)]
    depth_scatter: Annotated[float, Unit("", 0.1, 1.5)] = 0.3
    yearly_fatigue: Annotated[Random, Unit("", 0, 0.1)] = assumed(lognormal(median=1e-4, sigma=0.7), "the default")


@checked
class Hydrogen:
    """The hydrogen in the wires, and the cracking that it causes.

    Parameters
    ----------
    content : number or distribution
        Diffusible hydrogen, as in `0.2 * wppm`, if `reference_content` is given. Otherwise it is over the reference.
    threshold : float, Pa√m
        The K from which cracks run at the reference content.
    diffusivity : float, m²/s
    critical_distance : float, m
        How far ahead of a crack the hydrogen must reach its critical value.
    molar_volume : float, m³/mol
    temperature : float, K
    reference_content : float, optional
        The content at which the threshold was measured, as in `0.6 * wppm`.
    """

    _: KW_ONLY
    content: Annotated[Random, Unit("", 0, _MOST_CONTENT)]
    threshold: StressIntensityFactor
    diffusivity: Diffusivity
    critical_distance: CriticalDistance = 10e-6
    molar_volume: MolarVolume = 2e-6
    temperature: Temperature = 293.0
    reference_content: Annotated[float | None, Unit("kg/kg", 1e-9, 1e-4)] = None

    def __post_init__(self) -> None:
        content = median_of(self.content)
        if self.reference_content is None and 0 < content < _LEAST_CONTENT:
            raise InputError(
                f"Hydrogen: content is about {content:.3g}, which looks like a content in wppm. Give the content at "
                "which the threshold holds too, as in reference_content=0.6 * wppm.",
                "content",
            )
        if self.reference_content is not None and content > _MOST_CONTENT * self.reference_content:
            raise InputError(
                f"Hydrogen: content is about {content:.3g}, over {_MOST_CONTENT} times reference_content. Give both "
                "in the same unit; did you leave out * wppm?",
                "content",
            )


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
class CableForces:
    """The owner's own forces in one cable, in place of a frame and its loads. Every panel carries them.

    Parameters
    ----------
    area : float, m²
        The steel in one new cable.
    dead : number or distribution, N
        The dead force, drawn once for the life.
    live : distribution, N
        Each year's largest live force.
    panels : int
        The number of panels in one cable.
    panel_length : float, m
        The length between two cable bands.
    """

    _: KW_ONLY
    area: Annotated[float, Unit("m²", 1e-4, 5)]
    dead: Annotated[Random, Unit("N", 1e4, 5e9)]
    live: Annotated[Random, Unit("N", 1e3, 5e9)]
    panels: Annotated[int, Field(ge=1, le=2000)]
    panel_length: Annotated[float, Unit("m", 1, 100)]

    def __post_init__(self) -> None:
        if not is_random(self.live):
            raise InputError(
                f"CableForces: live = {self.live:g} N, but loads differ from year to year. Give each year's largest "
                "as a distribution, such as gumbel(mean=..., sd=...).",
                "live",
            )
        stress = median_of(self.dead) / self.area
        if not 2e7 <= stress <= 2e9:
            raise InputError(
                f"CableForces: dead over area is {stress / 1e6:.3g} MPa, where main cables carry some hundreds. Give "
                "the force in N, as in 121 * MN, and the area in m².",
                "dead",
            )
        if median_of(self.live) < 2e-3 * median_of(self.dead):
            raise InputError(
                f"CableForces: live is about {median_of(self.live):.3g} N, a tiny part of dead. Give it in N, as in "
                "14 * MN.",
                "live",
            )


@checked
class Uninspected:
    """The panels never opened. They corrode like the worst opened one, each with a factor of its own on the losses.

    Parameters
    ----------
    scatter : float, 0.001 to 1
        The standard deviation of the factor's logarithm. The opened panel has such a factor too, which is not known.
    correlation_length : float, m
        Along a cable the factors are correlated by exp(-distance / correlation_length). Cables are independent in it.
    worst_of : int
        The worst panel in the deck was found to be the worst of this many that were opened.
    break_scatter : number or distribution, 0 to 10
        Breaks gather where water does. A panel that is z deviations milder than the opened one has
        exp(-break_scatter x z) of the breaks that its corrosion would give. It matters only to breaks heard over
        many panels. The default has the median 1.5, and is assumed.
    """

    _: KW_ONLY
    scatter: Annotated[float, Unit("", 0.001, 1)]
    correlation_length: Annotated[float, Unit("m", 0.1, 1e5)]
    worst_of: Annotated[int, Field(ge=1, le=1000)] = 1
    break_scatter: Annotated[Random, Unit("", 0, 10)] = assumed(lognormal(median=1.5, sigma=0.5), "the default")


@checked
class Opening:
    """The next opening of the cables. It reopens the deck's panels, and reports the strength lost in the weakest.

    Parameters
    ----------
    cost : float
        In the plans' currency, paid in the year of the opening.
    sd : float, 0.001 to 0.3
        The standard error of that report, as a share of the new cable's strength, as in `StrengthLost`. The default,
        0.02, is assumed.
    """

    _: KW_ONLY
    cost: NonNegative = 0.0
    sd: Annotated[float, Unit("", 0.001, 0.3)] = assumed(0.02, "the default")
