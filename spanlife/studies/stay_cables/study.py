"""The stay-cables deck."""

from dataclasses import KW_ONLY
from typing import Annotated, ClassVar, Literal

from pydantic import Field, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Unit, checked
from reliability.jobs.batch import Batch
from reliability.variables.space import Space
from solvers.frame.loads import Wind
from solvers.frame.stayed import CableStayedBridge
from spanlife.studies.stay_cables.inputs import CorrosionFatigue, StayCorrosion, StayWire, Train
from spanlife.study.base import Findings, Study, Target

_MOST_BYTES = 3e9
ADDED_LIVES = 2.4  # at most, for each plain sample


@checked
class StayCables(Study):
    """The reliability of each stay, and of the stays together, in years 0 to `years`.

    A stay fails in a year when its strength is below its dead force plus that year's largest train and wind forces.
    Its `strength` is that of a "brittle" bundle, or the "sum" over its wires as in He, Chen & Gu. When it breaks, the
    others get `dynamic_factor` times their static share of its force. The wind meets a deck `deck_depth` deep and
    legs `tower_width` wide. `samples` plain lives are drawn, and more where those cannot resolve an index.
    """

    kind: ClassVar[str] = "stay-cables"

    _: KW_ONLY
    bridge: InstanceOf[CableStayedBridge]
    wire: InstanceOf[StayWire]
    corrosion: InstanceOf[StayCorrosion]
    fatigue: InstanceOf[CorrosionFatigue]
    train: InstanceOf[Train]
    wind: InstanceOf[Wind]
    deck_depth: Annotated[float, Unit("m", 0.1, 30)]
    tower_width: Annotated[float, Unit("m", 0.1, 30)]
    target: InstanceOf[Target]
    strength: Literal["brittle", "sum"] = "brittle"
    dynamic_factor: Annotated[float, Unit("", 1, 3)] = 2.0
    years: Annotated[int, Field(ge=1, le=300)] = 30
    samples: Annotated[int, Field(ge=200)] = 5000
    units: Literal["SI", "US"] = "SI"
    title: str = "Stay cables"
    note: str = ""

    def __post_init__(self) -> None:
        length, stays = sum(self.bridge.spans), len(self.bridge.stays.positions)
        if self.train.position is not None and not 0 <= self.train.position <= length:
            raise InputError(
                f"The train's position, {self.train.position:g} m, is off the deck: 0 to {length:g} m.", "train"
            )
        if self.wind.speed and self.wind.ground_level >= self.bridge.deck_level:
            raise InputError(
                f"The wind's ground_level, {self.wind.ground_level:g} m, must be below the deck's level, "
                f"{self.bridge.deck_level:g} m, or no wind would reach the deck.",
                "wind",
            )
        if not self._space.dim:
            raise InputError(
                "StayCables: nothing about the stays is uncertain, so they have no index. Give a distribution for the "
                "wire's strength at least.",
                "wire",
            )
        if (size := 4 * (2 + ADDED_LIVES) * self.samples * (self.years + 1) * (stays + 2)) > _MOST_BYTES:
            raise InputError(
                f"StayCables: {self.samples:,} samples of {stays} stays over {self.years} years need {size / 1e9:.1f} "
                f"GB; the limit is {_MOST_BYTES / 1e9:g} GB. Take fewer samples.",
                "samples",
            )

    @property
    def _space(self) -> Space:
        """The variables that last a whole life, and that all the stays share."""
        owners = {"strength": self.wire, "toughness": self.wire, "cycles_per_year": self.fatigue}
        owners |= dict.fromkeys(("sheath_years", "zinc_years", "current"), self.corrosion)
        return Space({name: getattr(owner, name) for name, owner in owners.items()})

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        from spanlife.studies.stay_cables.analysis import analyse, effects
        from spanlife.studies.stay_cables.findings import findings

        analysis = analyse(self, batch, seed)
        return findings(analysis, effects(analysis, batch))
