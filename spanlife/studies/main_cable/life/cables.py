"""All the places of one bridge's cables, with the findings on them."""

from collections.abc import Sequence
from dataclasses import dataclass

from scipy import special

from femcore.inputs import Array
from reliability.variables.distributions import Distribution, from_normal
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.inputs.evidence import BreakCounts, StrengthLost, TensileTests
from spanlife.studies.main_cable.inputs.record import Grading, Source, find_panel
from spanlife.studies.main_cable.life.model import CableLife
from spanlife.studies.main_cable.life.observations import (
    BreaksHeard,
    LossReported,
    Observation,
    StagesSeen,
    WiresCounted,
)
from spanlife.studies.main_cable.life.places import Place, Population
from spanlife.studies.main_cable.life.specimens import tensile_observations
from spanlife.studies.main_cable.life.timeline import Change
from spanlife.studies.main_cable.life.variables import Variables
from spanlife.studies.main_cable.life.verdicts import Verdicts, earlier_count

BAND = (0.05, 0.5, 0.95)
_ALL_PANELS = 0.95  # of a cable's panels: monitoring that covers this many is taken to hear its worst place


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """The `opened` panels with their `first_maps`, the `populations` never opened, and the places `singled_out`."""

    opened: tuple[Place, ...]
    first_maps: tuple[Grading, ...]
    populations: tuple[Population, ...]
    singled_out: tuple[Place, ...]

    @property
    def all(self) -> tuple[Place, ...]:
        return *self.opened, *(place for part in self.populations for place in part.worst), *self.singled_out


@dataclass(frozen=True, eq=False, kw_only=True)
class Cables:
    """A deck as a model. All its lives have the same coordinates; `planned` names those that only plans use."""

    places: Places
    variables: Variables
    planned: frozenset[str]
    model_error: Distribution | float
    observations: tuple[Observation, ...]
    verdicts: Verdicts
    survived: float
    plans: tuple[Change, ...]

    def prior_band(self, name: str) -> Array:
        return from_normal(self.variables[name], special.ndtri(BAND))

    def life(self, panel: int | None = None, plan: int | None = None) -> CableLife:
        """Of one opened panel, or else of the bridge; under one of the plans, or else with no more works."""
        return CableLife(
            series=self.places.all if panel is None else (self.places.opened[panel],),
            variables=self.variables,
            model_error=self.model_error,
            observations=self.observations,
            weights=tuple(self.verdicts.weight(item.key) for item in self.observations),
            survived=self.survived,
            plan=None if plan is None else self.plans[plan],
        )


def assessed_panels(deck: CableDeck, report: StrengthLost, source: Source) -> list[int]:
    if report.panel:
        return [find_panel(deck.records, report.panel, report.cable, source)]
    return [number for number, record in enumerate(deck.records) if report.cable in (None, "", record.cable)]


def observations(deck: CableDeck, places: Places) -> tuple[Observation, ...]:
    found: list[Observation] = []
    for record, place, first in zip(deck.records, places.opened, places.first_maps, strict=True):
        for grading in record.gradings:
            if grading is not first:
                label = f"the stages in {record.label} in year {grading.year:g}"
                found.append(StagesSeen(source=grading.source, label=label, place=place, grading=grading))
        for count in record.counts:
            earlier = earlier_count(record.counts, count)
            label = f"the broken wires in {record.label} in year {count.year:g}"
            label += f", new since year {earlier.year:g}" if earlier else ""
            found.append(WiresCounted(source=count.source, label=label, place=place, count=count, earlier=earlier))
    for number, item in enumerate(deck.evidence):
        source = ("evidence", number)
        if isinstance(item, TensileTests):
            place = places.opened[find_panel(deck.records, item.panel, item.cable, source)]
            found += tensile_observations(item, place, source)
        elif isinstance(item, StrengthLost):
            assessed = tuple(places.opened[panel] for panel in assessed_panels(deck, item, source))
            label = f"the strength lost by year {item.year:g}"
            found.append(LossReported(source=source, label=label, places=assessed, report=item))
        elif isinstance(item, BreakCounts):
            found.append(_heard(deck, places, item, source))
    return tuple(found)


def _heard(deck: CableDeck, places: Places, heard: BreakCounts, source: Source) -> BreaksHeard:
    covered: Sequence[tuple[Place | Population, float]]
    if deck.concerns_all_panels(heard):
        covered = _covered(places, heard)
        where = f"over {heard.panels:g} panels"
    elif heard.place:
        place = next(place for place in places.singled_out if place.label == place_label(heard))
        covered = [(place, heard.panels)]
        where = f"at {place.label}"
    else:
        place = places.opened[find_panel(deck.records, heard.panel, heard.cable, source)]
        covered = [(place, heard.panels)]
        where = f"in {place.label}" if heard.panels <= 1 else f"in {heard.panels:g} panels like {place.label}"
    label = f"the breaks heard {where} from year {heard.periods[0].start:g} to {heard.last_year:g}"
    return BreaksHeard(source=source, label=label, heard=heard, covered=tuple(covered))


def place_label(heard: BreakCounts) -> str:
    return f"{heard.place} ({heard.cable} cable)" if heard.cable else str(heard.place)


def _covered(places: Places, heard: BreakCounts) -> list[tuple[Place | Population, float]]:
    """Monitoring of whole cables hears their opened panels and their worst places, besides the ordinary ones."""
    populations = [part for part in places.populations if not heard.cable or heard.cable in part.typical.cables]
    total = sum(part.panels for part in populations)
    cables = {name for part in populations for name in part.typical.cables}
    known = [place for place in places.all if not heard.cable or cables.intersection(place.cables)]
    if heard.panels < max(_ALL_PANELS * total, len(known) + 1):
        known = []
    ordinary = heard.panels - len(known)
    return [*((place, 1.0) for place in known), *((part, ordinary * part.panels / total) for part in populations)]
