"""The strength at each opening as practice computes it, and the steps from there to the forecast's."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from solvers.cable.ageing import wire_groups
from solvers.cable.cracks import toughness_needed
from solvers.cable.practice import LongWires, PanelStrength, StrengthSheet, WireGroup
from solvers.cable.wire import Wire
from spanlife.studies.main_cable.inputs.deck import CableDeck
from spanlife.studies.main_cable.inputs.evidence import TensileTests
from spanlife.studies.main_cable.inputs.record import Grading, PanelRecord
from spanlife.studies.main_cable.life.cables import Cables
from spanlife.studies.main_cable.life.lives import Lives
from spanlife.studies.main_cable.life.places import Mapped, Place, Seen
from spanlife.studies.main_cable.life.specimens import SampleWire, sample_wires

_STAGES_OF_GROUP = ((1, 2), (3,), (4,))
_ENOUGH_WIRES = 5


@dataclass(frozen=True, eq=False, kw_only=True)
class PanelSheet:
    """One opening of the panel numbered `panel`.

    `sources` say where each group's strength came from. `force` (N) is the unfactored working tension in the old
    wires. `bundle` (N) is the forecast's model on this opening alone, with every input at its median.
    """

    panel: int
    record: PanelRecord
    grading: Grading
    inputs: PanelStrength
    sheet: StrengthSheet
    sources: list[str]
    force: float
    bundle: float

    @property
    def label(self) -> str:
        return f"{self.record.label} in year {self.grading.year:g}"

    @property
    def safety_factor(self) -> float:
        return self.sheet.brittle_wire / self.force


def panel_sheets(deck: CableDeck, cables: Cables) -> list[PanelSheet]:
    """Those of the deck's `panels` in their order, and then those of its `StageCount`s."""
    tests = [item.specimens for item in deck.evidence if isinstance(item, TensileTests)]
    samples = [wire for specimens in tests for wire in sample_wires(specimens)]
    life = cables.life()
    medians = life.lives(np.zeros((1, life.dim)))
    sheets = [
        _panel_sheet(deck, place, grading, medians, samples)
        for record, place in zip(deck.records, cables.places.opened, strict=True)
        for grading in record.gradings
    ]
    return sorted(sheets, key=lambda item: (item.grading.source[0] != "panels", item.grading.source[1]))


def _panel_sheet(
    deck: CableDeck, place: Place, grading: Grading, medians: Lives, samples: list[SampleWire]
) -> PanelSheet:
    assert place.panel is not None
    wire = deck.wire
    record = deck.records[place.panel]
    groups = []
    sources = []
    cracked = []
    for stages in _STAGES_OF_GROUP:
        own = [sample for sample in samples if sample.stage in stages]
        tested = _tested([sample for sample in own if not len(sample.cracked)], wire.length_ratio)
        listed = wire.stages[stages[-1] - 1]
        mean, sd = tested or (wire.length_factor * listed.strength, wire.length_factor * listed.strength * listed.cov)
        groups.append(_group(wire, stages[-1], mean, max(sd, 1e6)))
        sources.append("tensile tests" if tested else f"stage {stages[-1]} of the deck, with the length effect")
        # The deck's cracked share is over the development length. Tests count only where they show more cracks.
        share = float(medians.properties.cracked_share[0] * wire.crack_proneness(wire.losses[stages[-1] - 1]))
        found = sum(len(sample.cracked) > 0 for sample in own) / len(own) if len(own) >= _ENOUGH_WIRES else 0
        lengths = wire.length_ratio / np.mean([sample.specimens for sample in own]) if own else 1
        cracked.append(max(1 - (1 - share) ** (1 / deck.development), 1 - (1 - found) ** lengths))
    tested = _tested([sample for sample in samples if len(sample.cracked)], wire.length_ratio)
    mean, sd = tested or _cracked_strength(place, medians)
    groups.append(WireGroup(mean=max(mean, 5e7), sd=max(sd, 1e6)))
    sources.append("tensile tests" if tested else "3-D K and the failure assessment diagram, at the medians")

    year = np.array([grading.year])
    counted = [count.in_section for count in record.counts if count.year <= grading.year]
    ever_broken = max([float(place.seen.least_broken(year)[0]), *counted[-1:]])
    # Only this panel's wires were spliced, and not those of its neighbours.
    broken = math.ceil(max(ever_broken - record.spliced_before(grading.year) / deck.development, 0) - 1e-9)
    counts = place.wires * grading.shares
    inputs = PanelStrength(
        diameter=wire.diameter,
        wires=(counts[:2].sum(), counts[2], counts[3]),
        cracked=(cracked[0], cracked[1], cracked[2]),
        groups=(groups[0], groups[1], groups[2], groups[3]),
        bands=deck.bands,
        broken=min(broken, int(place.wires / deck.development) - 1),
        youngs_modulus=wire.youngs_modulus,
    )
    timeline = place.timeline
    working = place.load.working(timeline.dead_left(year)[0], timeline.traffic(year)[0]) / timeline.steel(year)[0]
    weights, losses = wire_groups(wire, [grading.shares])
    mapped = Mapped(years=year, shares=grading.shares, weights=weights, losses=losses, timeline=timeline)
    alone = replace(place, mapped=mapped, seen=Seen(breaks=((grading.year, ever_broken),)))
    return PanelSheet(
        panel=place.panel,
        record=record,
        grading=grading,
        inputs=inputs,
        sheet=inputs.solve(),
        sources=sources,
        force=working * place.load.area,
        bundle=float(medians.condition(alone, year[None]).strength[0, 0]) * place.load.area,
    )


def _group(wire: Wire, stage: int, mean: float, sd: float) -> WireGroup:
    if wire.rupture_strain is None:
        return WireGroup(mean=mean, sd=sd)
    curve = wire.stage_yield(stage), wire.stages[stage - 1].strength, wire.rupture_strain[0]
    return LongWires(mean=mean, sd=sd, test_curve=curve)


def _tested(wires: list[SampleWire], length_ratio: float) -> tuple[float, float] | None:
    least = [strength for wire in wires if (strength := wire.least_strength(length_ratio)) is not None]
    return (float(np.mean(least)), float(np.std(least, ddof=1))) if len(least) >= _ENOUGH_WIRES else None


def _cracked_strength(place: Place, medians: Lives) -> tuple[float, float]:
    """Mean and sd over the crack depths of stage 4 wires."""
    wire = place.ageing.wire
    factors = place.ageing.factors
    stresses = np.linspace(1e6, wire.length_factor * wire.stages[3].strength, 600)
    holds = toughness_needed(wire, factors, stresses) < medians.properties.toughness[0]
    by_depth = stresses[holds.sum(axis=0).clip(1) - 1]
    scores = special.ndtri((np.arange(400) + 0.5) / 400)
    depths = medians.properties.depth_factor[0] * wire.losses[3] / 2 * np.exp(place.ageing.depth_scatter * scores)
    strengths = np.interp(depths, factors.depths, by_depth, right=0)
    return float(strengths.mean()), float(strengths.std())
