"""Each inspected panel's strength as practice computes it, from the deck's data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from solvers.cable.cracks import toughness_needed
from solvers.cable.practice import PanelStrength, StrengthSheet, WireGroup
from spanlife.studies.main_cable.life import CableLife
from spanlife.studies.main_cable.tensile import SampleWire, TensileTests

if TYPE_CHECKING:
    from spanlife.studies.main_cable.study import MainCable

_STAGES_OF_GROUP = ((1, 2), (3,), (4,))
_ENOUGH_WIRES = 5


@dataclass(frozen=True, eq=False)
class PanelSheet:
    """`sources` say where each group's strength came from. `force` is the unfactored working tension."""

    name: str
    inputs: PanelStrength
    sheet: StrengthSheet
    sources: list[str]
    force: float

    @property
    def safety_factor(self) -> float:
        return self.sheet.brittle_wire / self.force


def panel_sheets(study: MainCable, life: CableLife) -> list[PanelSheet]:
    samples = [wire for item in study.evidence if isinstance(item, TensileTests) for wire in item.wires]
    return [_panel_sheet(study, life, number, samples) for number in range(len(study.panels))]


def _tested(wires: list[SampleWire], length_ratio: float) -> tuple[float, float] | None:
    least = [strength for wire in wires if (strength := wire.least_strength(length_ratio)) is not None]
    return (float(np.mean(least)), float(np.std(least, ddof=1))) if len(least) >= _ENOUGH_WIRES else None


def _panel_sheet(study: MainCable, life: CableLife, number: int, samples: list[SampleWire]) -> PanelSheet:
    wire, model, inspected = study.wire, life.panels[number], study.panels[number]
    medians = life.values(np.zeros((1, life.dim)))
    groups, sources, cracked = [], [], []
    for stages in _STAGES_OF_GROUP:
        listed, own = wire.stages[stages[-1] - 1], [sample for sample in samples if sample.stage in stages]
        tested = _tested([sample for sample in own if not len(sample.cracked)], wire.length_ratio)
        mean, sd = tested or (wire.length_factor * listed.strength, wire.length_factor * listed.strength * listed.cov)
        yield_stress = mean * wire.stage_yield(stages[-1]) / listed.strength if wire.rupture_strain else None
        groups.append(
            WireGroup(mean=mean, sd=max(sd, 1e6), yield_stress=yield_stress, rupture_strain=wire.rupture_strain)
        )
        sources.append("tensile tests" if tested else f"stage {stages[-1]} of the deck, with the length effect")
        # The deck's cracked share is over the development length. Tests count only where they show more cracks.
        share = float(medians["cracked share"][0].clip(0, 1) * wire.crack_proneness(np.array(listed.loss)))
        found = sum(len(sample.cracked) > 0 for sample in own) / len(own) if len(own) >= _ENOUGH_WIRES else 0
        lengths = wire.length_ratio / np.mean([sample.specimens for sample in own]) if own else 1
        cracked.append(max(1 - (1 - share) ** (1 / life.development), 1 - (1 - found) ** lengths))
    tested = _tested([sample for sample in samples if len(sample.cracked)], wire.length_ratio)
    mean, sd = tested or _cracked_strength(study, life, medians["crack depth factor"][0], medians["toughness"][0])
    groups.append(WireGroup(mean=max(mean, 5e7), sd=max(sd, 1e6)))
    sources.append("tensile tests" if tested else "3-D K and the failure assessment diagram, at the medians")
    counts = model.wires * model.cable.shares
    inputs = PanelStrength(
        diameter=wire.diameter,
        wires=(counts[:2].sum(), counts[2], counts[3]),
        cracked=(cracked[0], cracked[1], cracked[2]),
        groups=(groups[0], groups[1], groups[2], groups[3]),
        bands=study.bands,
        broken=inspected.broken,
        youngs_modulus=wire.youngs_modulus,
    )
    force = model.load.working * model.wires * wire.area
    return PanelSheet(inspected.name or "the inspected panel", inputs, inputs.solve(), sources, force)


def _cracked_strength(study: MainCable, life: CableLife, depth_factor: float, toughness: float) -> tuple[float, float]:
    """Mean and sd over the crack depths of stage 4 wires."""
    wire, factors = study.wire, life.panel.cable.factors
    stresses = np.linspace(1e6, wire.length_factor * wire.stages[3].strength, 600)
    by_depth = stresses[(toughness_needed(wire, factors, stresses) < toughness).sum(axis=0).clip(1) - 1]
    scores = special.ndtri((np.arange(400) + 0.5) / 400)
    depths = depth_factor * wire.stages[3].loss / 2 * np.exp(study.cracks.depth_scatter * scores)
    strengths = np.interp(depths, factors.depths, by_depth, right=0)
    return float(strengths.mean()), float(strengths.std())
