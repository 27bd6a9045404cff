"""The arguments of a main-cable deck, and the checks that span several of them."""

import math
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Annotated, Literal, get_args

from pydantic import Field, InstanceOf, SkipValidation

from femcore.errors import InputError, suggest
from femcore.inputs import Unit, assumed, checked
from reliability.updating.evidence import Evidence, Survived
from reliability.variables.distributions import is_random
from solvers.cable.wire import Wire
from solvers.frame.suspension import SuspensionBridge
from spanlife.studies.main_cable.inputs.corrosion import Corrosion
from spanlife.studies.main_cable.inputs.evidence import BreakCounts, BrokenWires, StageCount, StrengthLost, TensileTests
from spanlife.studies.main_cable.inputs.parts import (
    BridgeLoads,
    CableForces,
    Cracks,
    Factor,
    Hydrogen,
    InspectedPanel,
    Opening,
    Uninspected,
)
from spanlife.studies.main_cable.inputs.record import (
    PanelRecord,
    complete_records,
    find_panel,
    opened_panels,
    refusal,
    spliced_panel,
)
from spanlife.studies.main_cable.inputs.works import SpliceWires, Works
from spanlife.study.base import Target
from spanlife.study.plans import Costs, Plan

_USUAL_CABLES = 2
_FEWEST_WIRES = 100
_Finding = StageCount | BrokenWires | BreakCounts | StrengthLost | TensileTests


@checked
class CableDeck:
    """The fields of `MainCable`, which describes them."""

    _: KW_ONLY
    bridge: InstanceOf[SuspensionBridge] | InstanceOf[CableForces]
    wire: InstanceOf[Wire]
    panels: Annotated[tuple[InstanceOf[InspectedPanel], ...], Field(min_length=1)]
    corrosion: InstanceOf[Corrosion]
    cracks: InstanceOf[Cracks]
    hydrogen: InstanceOf[Hydrogen]
    loads: InstanceOf[BridgeLoads] | None = None
    model_error: Factor
    target: InstanceOf[Target]
    strength_factor: Factor = 1.0
    bands: Annotated[int, Field(ge=1, le=20)] = 4
    cables: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    history: tuple[SkipValidation[Plan], ...] = ()
    evidence: tuple[SkipValidation[Evidence], ...] = ()
    uninspected: InstanceOf[Uninspected] | None = None
    plans: tuple[SkipValidation[Plan], ...] = ()
    costs: InstanceOf[Costs] | None = None
    opening: InstanceOf[Opening] | None = None
    least_safety_factor: Annotated[float, Unit("", 1, 10)] = 2.15
    tian_route: bool = False
    sensitivity: bool = True
    years: Annotated[int, Field(ge=1, le=300)] = 100
    precision: Annotated[float, Unit("", 0.005, 0.2)] = 0.02
    units: Literal["SI", "US"] = "SI"
    title: str = "Main cable"
    note: str = ""

    def __post_init__(self) -> None:
        self._check_kinds()
        self._check_bridge()
        self._check_cables()
        self._check_records()
        self._check_evidence()
        self._check_works()

    @property
    def present(self) -> float:
        """The year of the latest data or works."""
        years = [panel.year for panel in self.panels] + [works.year for works in self.history]
        return max(years + [item.last_year for item in self.evidence])

    @property
    def today(self) -> int:
        """The first whole year that knows all the data, and in which all past works act."""
        return max([math.ceil(self.present), *(math.floor(works.year) + 1 for works in self.history)])

    @property
    def development(self) -> int:
        """The number of panels that one break weakens."""
        return 2 * self.bands - 1

    @property
    def cable_names(self) -> tuple[str, ...]:
        """A name for each of the bridge's cables; "" where the deck gives none."""
        named = self.cables or tuple(dict.fromkeys(panel.cable for panel in self.panels if panel.cable))
        return self.cables or named + ("",) * (_USUAL_CABLES - len(named))

    @cached_property
    def records(self) -> list[PanelRecord]:
        records = opened_panels(self.panels)
        wires = [self._wires_at(record.position) for record in records]
        complete_records(records, self.panels, self.evidence, self.history, wires, self.wire.diameter)
        return records

    def _wires_at(self, position: float | None) -> float:
        """Without a position the panel is not known until the frame is solved, so this is the largest section."""
        if isinstance(self.bridge, CableForces):
            return self.bridge.area / self.wire.area
        panels = self.bridge.panels if position is None else [self.bridge.panel_at(position)]
        return max(panel.area for panel in panels) / self.wire.area

    def _check_kinds(self) -> None:
        """The evidence and the plans of a user's own model mean nothing here."""
        kinds = {"evidence": _Finding | Survived, "history": Works, "plans": Works}
        for argument, kind in kinds.items():
            for number, item in enumerate(getattr(self, argument)):
                if isinstance(item, kind):
                    continue
                if isinstance(item, type(assumed(object()))):
                    problem = f"put assumed() around the whole of {argument!r}, not around a part of it."
                    raise refusal((argument, number), problem)
                *others, last = (known.__name__ for known in get_args(kind))
                given = f"the class {item.__name__} itself" if isinstance(item, type) else type(item).__name__
                problem = f"{argument} cannot hold {given}. A main cable takes {', '.join(others)} or {last}."
                if argument == "plans":
                    problem += " Its next opening is priced from those and costs; describe it with opening=Opening()."
                raise refusal((argument, number), problem)

    def _check_bridge(self) -> None:
        if isinstance(self.bridge, CableForces):
            if self.loads is not None:
                raise InputError("MainCable: CableForces holds the loads already. Leave out loads.", "loads")
        elif self.loads is None:
            raise InputError("MainCable needs the argument 'loads' with a SuspensionBridge.", "bridge")
        for number, panel in enumerate(self.panels):
            try:
                wires = self._wires_at(panel.position)
            except InputError as error:
                raise refusal(("panels", number), f"an inspected panel's position {error}") from None
            if wires < _FEWEST_WIRES:
                raise InputError(
                    f"MainCable: the cable's area holds only {wires:.0f} wires; it needs {_FEWEST_WIRES} or more.",
                    "wire",
                )

    def _check_cables(self) -> None:
        if len(set(self.cables)) < len(self.cables):
            raise InputError(f"MainCable: cables = {self.cables} names one twice.", "cables")
        if isinstance(self.bridge, SuspensionBridge) and len(self.cables) not in (0, _USUAL_CABLES):
            raise InputError("MainCable: a SuspensionBridge has two cables. Give two names in cables.", "cables")
        known = [name for name in self.cables or self.cable_names[:_USUAL_CABLES] if name]
        for argument in ("panels", "history", "evidence", "plans"):
            for number, item in enumerate(getattr(self, argument)):
                cable = getattr(item, "cable", None)
                if cable and cable not in known:
                    advice = "" if self.cables else ' Name all its cables, as in cables=("east", "west").'
                    problem = f"the bridge has no cable named {cable!r}. {suggest(cable, known)}{advice}"
                    raise refusal((argument, number), problem)

    def _check_records(self) -> None:
        for record in self.records:
            wires = self._wires_at(record.position)
            for count in record.counts:
                if count.is_whole and count.in_section * self.development >= wires:
                    raise refusal(
                        count.source,
                        f"{count.in_section:,.0f} broken wires in each of the {self.development} panels of a "
                        f"development length leave none of the {wires:,.0f}. Check broken and bands.",
                    )

    def _check_evidence(self) -> None:
        for number, item in enumerate(self.evidence):
            source = ("evidence", number)
            if isinstance(item, Survived):
                if item.year >= self.years:
                    raise InputError(f"MainCable: the cable has survived all {self.years} years. Raise years.", "years")
                continue
            assert isinstance(item, _Finding)
            if isinstance(item, BreakCounts) and item.place and self.uninspected is None:
                raise refusal(source, f"{item.place!r} was never opened. Describe such panels with uninspected=.")
            if not isinstance(item, BreakCounts) or not (item.place or self.concerns_all_panels(item)):
                find_panel(self.records, item.panel, item.cable, source)
            if isinstance(item, TensileTests) and not is_random(self.strength_factor):
                advice = "Give strength_factor as a distribution, such as lognormal(median=1, sigma=0.03)"
                raise refusal(source, f"tensile tests have nothing uncertain to update. {advice}.")

    def concerns_all_panels(self, heard: BreakCounts) -> bool:
        """Whether breaks were heard in the cables at large, and not in panels like one that was opened."""
        return self.uninspected is not None and heard.panels > 1 and not (heard.panel or heard.place)

    def _check_works(self) -> None:
        for argument in ("history", "plans"):
            names = [works.name for works in getattr(self, argument)]
            for number, works in enumerate(getattr(self, argument)):
                source = (argument, number)
                if works.name in names[:number]:
                    raise refusal(source, f"two {argument} entries do the same in the same year. Keep one.")
                if isinstance(works, SpliceWires):
                    spliced_panel(self.records, works, source)
        for number, works in enumerate(self.history):
            if works.year >= self.years:
                problem = f"{works.name} lies beyond the last year, {self.years}. Check its year, or raise years."
                raise refusal(("history", number), problem)
        for number, plan in enumerate(self.plans):
            if not self.present <= plan.year < self.years:
                raise refusal(
                    ("plans", number),
                    f"{plan.name} is no plan for the future. Start it from year {self.present:g}, that of the latest "
                    f"data, and before year {self.years}. Works that are done belong in history.",
                )
