"""Joins a deck to its finite-element results and to its works, place by place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np

from femcore.inputs import Array
from reliability.extremes.worst_place import Tabulated, largest_normal, largest_of
from reliability.jobs.batch import Batch
from reliability.updating.evidence import Survived
from reliability.variables.distributions import hashable, median_of
from solvers.cable.ageing import AgeingCable, compile_kernels
from solvers.hydrogen.cracking import HydrogenCracking
from spanlife.studies.cracks import crack_factors, crack_growths, crack_surface
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.inputs.evidence import BreakCounts, StrengthLost
from spanlife.studies.main_cable.inputs.parts import CableForces, InspectedPanel
from spanlife.studies.main_cable.inputs.record import Source, find_panel
from spanlife.studies.main_cable.inputs.works import ShedDeadLoad, SpliceWires
from spanlife.studies.main_cable.life.cables import Cables, Places, assessed_panels, observations, place_label
from spanlife.studies.main_cable.life.lives import BREAK_SCATTER, OVER_TYPICAL
from spanlife.studies.main_cable.life.loads import ForcesLayout, Layout, frame_layout
from spanlife.studies.main_cable.life.model import CableLife
from spanlife.studies.main_cable.life.observations import BreaksHeard
from spanlife.studies.main_cable.life.places import Growth, Place, Population, Seen, reaches
from spanlife.studies.main_cable.life.timeline import Change, Timeline
from spanlife.studies.main_cable.life.variables import (
    Variables,
    as_changes,
    delay_before,
    shared_variables,
    worst_factor,
)
from spanlife.studies.main_cable.life.verdicts import Verdicts, first_map, mapped_wires, seen_damage

LOSS_FACTOR = "loss factor"
_CLASSES = ("high", "middle", "low")


class Models:
    """The finite-element runs that some variants of a deck need, each made once."""

    def __init__(self, decks: Sequence[CableDeck], batch: Batch) -> None:
        self.batch = batch
        with batch.meanwhile(compile_kernels):
            self.crack_surface = crack_surface(batch)
            self._growths = crack_growths([_cracking(deck) for deck in decks], batch)
        self._dead_left = min(map(_dead_left, decks))
        self._layouts: dict[object, Layout] = {}
        self._ageing: dict[object, AgeingCable] = {}

    def layout(self, deck: CableDeck) -> Layout:
        if isinstance(deck.bridge, CableForces):
            return ForcesLayout(deck.bridge)
        assert deck.loads is not None
        key = deck.bridge, *(hashable(getattr(deck.loads, item.name)) for item in fields(deck.loads))
        if key not in self._layouts:
            self._layouts[key] = frame_layout(deck.bridge, deck.loads, self._dead_left, self.batch)
        return self._layouts[key]

    def ageing(self, deck: CableDeck, stress: float) -> AgeingCable:
        cracking = _cracking(deck)
        toughness = median_of(deck.cracks.toughness)
        key = deck.wire, cracking, deck.cracks.depth_scatter, stress, toughness
        if key not in self._ageing:
            self._ageing[key] = AgeingCable(
                wire=deck.wire,
                factors=crack_factors(self.crack_surface, deck.wire.diameter),
                growth=self._growths[cracking],
                depth_scatter=deck.cracks.depth_scatter,
                stress=stress,
                toughness=toughness,
            )
        return self._ageing[key]

    def cables(self, deck: CableDeck, verdicts: Verdicts) -> Cables:
        layout = self.layout(deck)
        variables, growth = shared_variables(deck, layout.dead_factor)
        history = as_changes(deck, deck.history, variables)
        of_the_past = set(variables)
        plans = as_changes(deck, deck.plans, variables)
        planned = frozenset(variables) - of_the_past
        ageing = self.ageing(deck, float(layout.load(layout.index_at(None)).dead(1.0)))
        places = _Surveyor(deck, verdicts, layout, ageing, growth, history, plans, variables).places()
        variables |= delay_before(deck.corrosion.delay, earliest_map(places))[0]
        return Cables(
            places=places,
            variables=variables,
            planned=planned,
            model_error=deck.model_error,
            observations=observations(deck, places),
            verdicts=verdicts,
            survived=max((item.year for item in deck.evidence if isinstance(item, Survived)), default=-1),
            plans=plans,
        )

    def map_only(self, deck: CableDeck, panel: int) -> CableLife:
        """The life of an opened panel from its first map and the history, with no other finding."""
        record = deck.records[panel]
        first = first_map(record, Verdicts())
        opening = InspectedPanel(
            map=replace(first.map, broken=0), year=first.year, position=record.position, cable=record.cable
        )
        history = [works for works in deck.history if not isinstance(works, SpliceWires)]
        bare = replace(
            deck,
            panels=(opening,),
            cables=deck.cable_names if all(deck.cable_names) else (),
            history=tuple(history),
            evidence=(),
            uninspected=None,
            plans=(),
        )
        return self.cables(bare, Verdicts()).life()


def earliest_map(places: Places) -> float:
    """The year by which corrosion must have started."""
    return float(min(place.mapped.years.min() for place in places.opened))


def _cracking(deck: CableDeck) -> HydrogenCracking:
    return HydrogenCracking(
        threshold=deck.hydrogen.threshold,
        diffusivity=deck.hydrogen.diffusivity,
        critical_distance=deck.hydrogen.critical_distance,
        molar_volume=deck.hydrogen.molar_volume,
        temperature=deck.hydrogen.temperature,
        yield_stress=deck.wire.yield_stress,
        youngs_modulus=deck.wire.youngs_modulus,
    )


def _dead_left(deck: CableDeck) -> float:
    """The least share of the dead load that the history and any one plan leave."""
    past = math.prod(1 - works.share for works in deck.history if isinstance(works, ShedDeadLoad))
    return past * min((1 - plan.share for plan in deck.plans if isinstance(plan, ShedDeadLoad)), default=1.0)


@cache
def _largest(middles: tuple[float, ...], length: float, cables: int) -> Tabulated:
    return largest_normal(np.array(middles), length, lines=cables)


@dataclass(frozen=True, eq=False)
class _Surveyor:
    """Lays out a deck's places, and adds their own factors on the losses to `variables`."""

    deck: CableDeck
    verdicts: Verdicts
    layout: Layout
    ageing: AgeingCable
    growth: Growth
    history: tuple[Change, ...]
    plans: tuple[Change, ...]
    variables: Variables

    def places(self) -> Places:
        records = self.deck.records
        opened = tuple(self._opened(number) for number in range(len(records)))
        first_maps = tuple(first_map(record, self.verdicts) for record in records)
        if (uninspected := self.deck.uninspected) is None:
            return Places(opened=opened, first_maps=first_maps, populations=(), singled_out=())
        self.variables[OVER_TYPICAL] = worst_factor(largest_of(uninspected.worst_of), uninspected.scatter)
        if any(self.deck.concerns_all_panels(item) for _, item in self._heard):
            self.variables[BREAK_SCATTER] = uninspected.break_scatter
        like = replace(opened[self.verdicts.worst_panel], panel=None, divisors=(OVER_TYPICAL,))
        groups = self._cable_groups()
        populations = tuple(self._population(like, cables, is_named=len(groups) > 1) for cables in groups)
        heard_at = {place_label(item): item.cable for _, item in self._heard if item.place}
        singled_out = tuple(self._singled_out(like, label, cable) for label, cable in heard_at.items())
        return Places(opened=opened, first_maps=first_maps, populations=populations, singled_out=singled_out)

    @property
    def _heard(self) -> list[tuple[Source, BreakCounts]]:
        numbered = enumerate(self.deck.evidence)
        return [(("evidence", number), item) for number, item in numbered if isinstance(item, BreakCounts)]

    def _timeline(self, cables: tuple[str, ...], panel: int | None) -> Timeline:
        return Timeline(tuple(change for change in self.history if reaches(change, cables, panel)))

    def _seen(self, cables: tuple[str, ...], panel: int | None, label: str = "") -> Seen:
        """What was found at a place; and what was found on its whole cable, if the model cannot explain that."""
        deck = self.deck
        heard = []
        for source, item in self._heard:
            if deck.concerns_all_panels(item):
                is_imposed = (*source, BreaksHeard.measure) in self.verdicts.imposed
                is_here = is_imposed and (not item.cable or item.cable in cables)
            elif item.place:
                is_here = place_label(item) == label
            else:
                is_here = find_panel(deck.records, item.panel, item.cable, source) == panel
            if is_here:
                heard.append((source, item))
        weakening = []
        for number, report in enumerate(deck.evidence):
            source = ("evidence", number)
            if isinstance(report, StrengthLost) and source in self.verdicts.weakening:
                like = self.verdicts.worst_panel if panel is None else panel
                if like in assessed_panels(deck, report, source):
                    weakening.append((report.year, self.verdicts.weakening[source]))
        return seen_damage([] if panel is None else deck.records[panel].counts, heard, weakening, self.verdicts)

    def _opened(self, number: int) -> Place:
        record = self.deck.records[number]
        cables = (record.cable,)
        timeline = self._timeline(cables, number)
        mapped = mapped_wires(self.deck.wire, record, timeline, self.verdicts)
        mapped = replace(mapped, fitted_factor=self.verdicts.fitted_factors.get(number, 1.0))
        # Each panel's map samples other wires, so each has a loss factor of its own.
        factor = LOSS_FACTOR if len(self.deck.records) == 1 else f"{LOSS_FACTOR} of {record.label}"
        self.variables[factor] = self.deck.corrosion.loss_factor
        if number in self.verdicts.outgrown:
            mapped = replace(mapped, own_factor=f"{factor} at its later maps")
            self.variables[f"{factor} at its later maps"] = self.deck.corrosion.loss_factor
        return Place(
            label=record.label,
            panel=number,
            cables=cables,
            ageing=self.ageing,
            growth=self.growth,
            load=self.layout.load(self.layout.index_at(record.position)),
            development=self.deck.development,
            mapped=mapped,
            timeline=timeline,
            factors=(factor,),
            seen=self._seen(cables, number),
        )

    def _cable_groups(self) -> list[tuple[str, ...]]:
        """A cable with works or monitoring of its own stands alone, and the others together."""
        named = {change.cable for change in (*self.history, *self.plans)}
        named |= {item.cable for _, item in self._heard if self.deck.concerns_all_panels(item)}
        alone = [(name,) for name in self.deck.cable_names if name and name in named]
        together = tuple(name for name in self.deck.cable_names if (name,) not in alone)
        return [*alone, together] if together else list(alone)

    def _unopened(self, like: Place, label: str, cables: tuple[str, ...], members: Array) -> Place:
        """A place with the mean stress of the panels numbered `members`."""
        working = self.layout.working[members]
        load = self.layout.load(int(members[np.abs(working - working.mean()).argmin()]))
        timeline = self._timeline(cables, None)
        return replace(
            like, label=label, cables=cables, load=load, timeline=timeline, seen=self._seen(cables, None, label)
        )

    def _worst_of(self, place: Place, name: str, members: Array, cables: int) -> Place:
        uninspected = self.deck.uninspected
        assert uninspected is not None
        largest = _largest(tuple(self.layout.middles[members]), uninspected.correlation_length, cables)
        self.variables[name] = worst_factor(largest, uninspected.scatter)
        return replace(place, factors=(*place.factors, name))

    def _population(self, like: Place, cables: tuple[str, ...], *, is_named: bool) -> Population:
        """The panels fall into three classes of stress. Only the worst corroded of each class can govern."""
        assert self.deck.uninspected is not None
        working = self.layout.working
        bounds = np.linspace(-working.max(), -working.min(), len(_CLASSES) + 1)[1:-1]
        classes = np.digitize(-working, bounds)
        on = f", {' and '.join(name or 'other' for name in cables)} cable" if is_named else ""
        worst = []
        for number in np.unique(classes):
            members = np.flatnonzero(classes == number)
            where = f"at {_CLASSES[number]} stress" if np.ptp(classes) else "never opened"
            place = self._unopened(like, f"the worst panel {where}{on}", cables, members)
            worst.append(self._worst_of(place, f"worst loss {where}{on}", members, len(cables)))
        return Population(
            typical=self._unopened(like, "a typical panel", cables, np.arange(len(working))),
            worst=tuple(worst),
            panels=len(cables) * len(working),
            scatter=self.deck.uninspected.scatter,
        )

    def _singled_out(self, like: Place, label: str, cable: str | None) -> Place:
        """It stood out among all the panels, so it is taken to be like the worst of them, at the highest stress."""
        place = self._unopened(like, label, (cable,) if cable else (), np.array([self.layout.index_at(None)]))
        everywhere = np.arange(len(self.layout.working))
        return self._worst_of(place, f"loss at {label}", everywhere, len(self.deck.cable_names))
