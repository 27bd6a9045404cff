"""The main-cable deck."""

from dataclasses import KW_ONLY
from typing import Annotated, ClassVar, Literal

from pydantic import Field, InstanceOf

from femcore.errors import InputError, suggest
from femcore.inputs import Unit, checked
from reliability.jobs.batch import Batch
from reliability.variables.distributions import is_random
from solvers.cable.wire import Wire
from solvers.frame.suspension import SuspensionBridge
from spanlife.studies.main_cable.evidence import Evidence, Survived
from spanlife.studies.main_cable.inputs import (
    BridgeLoads,
    Corrosion,
    Cracks,
    Factor,
    Hydrogen,
    InspectedPanel,
    Uninspected,
)
from spanlife.studies.main_cable.plans import Costs, Plan
from spanlife.studies.main_cable.tensile import TensileTests
from spanlife.study.base import Findings, Study, Target


@checked
class MainCable(Study):
    """The reliability of a main cable in years 0 to `years`.

    It fails in a year when `model_error` x its strength is below the dead force plus that year's largest live force.
    `strength_factor` is the uncertainty of the tested mean strengths. A broken wire regains its load over `bands` cable
    bands. With `uninspected` the study also assesses both whole cables. `tian_route` adds the index as Tian et al. find
    it. `sensitivity` varies each assumed input, and searches for each plan's latest year.
    `precision` is the standard error wanted of each index. `note` is printed under the report's answer.
    """

    kind: ClassVar[str] = "main-cable"

    _: KW_ONLY
    bridge: InstanceOf[SuspensionBridge]
    wire: InstanceOf[Wire]
    panels: Annotated[tuple[InstanceOf[InspectedPanel], ...], Field(min_length=1)]
    corrosion: InstanceOf[Corrosion]
    cracks: InstanceOf[Cracks]
    hydrogen: InstanceOf[Hydrogen]
    loads: InstanceOf[BridgeLoads]
    model_error: Factor
    target: InstanceOf[Target]
    strength_factor: Factor = 1.0
    bands: Annotated[int, Field(ge=1, le=20)] = 4
    evidence: tuple[InstanceOf[Evidence], ...] = ()
    uninspected: InstanceOf[Uninspected] | None = None
    plans: tuple[InstanceOf[Plan], ...] = ()
    costs: InstanceOf[Costs] | None = None
    least_safety_factor: Annotated[float, Unit("", 1, 10)] = 2.15
    tian_route: bool = False
    sensitivity: bool = True
    years: Annotated[int, Field(ge=1, le=300)] = 100
    precision: Annotated[float, Unit("", 0.005, 0.2)] = 0.02
    units: Literal["SI", "US"] = "SI"
    title: str = "Main cable"
    note: str = ""

    def __post_init__(self) -> None:
        names = [panel.name for panel in self.panels]
        if len(set(names)) < len(names):
            raise InputError("MainCable: give each of the panels a name of its own.", "panels")
        for panel in self.panels:
            if panel.position is not None:
                try:
                    self.bridge.panel_at(panel.position)
                except InputError as error:
                    raise InputError(f"MainCable: an inspected panel's position {error}", "panels") from None
        for item in self.evidence:
            if item.panel and item.panel not in names:
                raise InputError(
                    f"MainCable: no panel is named {item.panel!r}. {suggest(item.panel, names)}", "evidence"
                )
        if (wires := self.bridge.cable.area / self.wire.area) < 100:
            raise InputError(f"MainCable: the cable's area holds only {wires:.0f} wires; it needs 100 or more.", "wire")
        if any(isinstance(item, TensileTests) for item in self.evidence) and not is_random(self.strength_factor):
            advice = "Give strength_factor as a distribution, such as lognormal(median=1, sigma=0.03)"
            raise InputError(f"MainCable: tensile tests have nothing uncertain to update. {advice}.", "evidence")
        if any(isinstance(item, Survived) and item.year >= self.years for item in self.evidence):
            raise InputError(f"MainCable: the cable has survived all {self.years} years. Raise years.", "years")
        for plan in self.plans:
            if not self.present <= plan.year < self.years:
                raise InputError(
                    f"MainCable: {plan.name} is no plan for the future. Start it from year {self.present:g}, that of "
                    f"the latest data, and before year {self.years}.",
                    "plans",
                )
        if len({plan.name for plan in self.plans}) < len(self.plans):
            raise InputError("MainCable: two plans do the same in the same year. Keep one, or change a year.", "plans")

    @property
    def present(self) -> float:
        """The year of the latest data."""
        return max([panel.year for panel in self.panels] + [item.last_year for item in self.evidence])

    def _analyse(self, batch: Batch, seed: int) -> Findings:
        from spanlife.studies.main_cable.analysis import analyse
        from spanlife.studies.main_cable.findings import findings

        return findings(analyse(self, batch, seed))
