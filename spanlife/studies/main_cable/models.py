"""Joins a deck to its finite-element results, running only those that a variant of the deck changes."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from reliability.extremes.worst_place import largest_normal
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface
from reliability.variables.distributions import median_of
from solvers.cable.ageing import AgeingCable, Change
from solvers.cable.cracks import CrackFactors
from spanlife.studies.cracks import crack_growths, crack_surface
from spanlife.studies.main_cable import mechanics
from spanlife.studies.main_cable.life import CableLife, PanelModel
from spanlife.studies.main_cable.mechanics import PanelLoad, usual_stresses
from spanlife.studies.main_cable.plans import Plan

if TYPE_CHECKING:
    from spanlife.studies.main_cable.study import MainCable

_CLASSES = ("high", "middle", "low")


class Models:
    """`assessed` numbers the inspected panel that governs."""

    def __init__(self, decks: list[MainCable], batch: Batch) -> None:
        self.batch, self.assessed = batch, 0
        self.crack_surface = crack_surface(batch)
        self._growths = crack_growths([mechanics.cracking(deck.hydrogen, deck.wire) for deck in decks], batch)
        self._stresses: dict[object, ResponseSurface] = {}
        self._loads: dict[object, PanelLoad] = {}
        self._factors: dict[float, CrackFactors] = {}

    def stresses(self, study: MainCable) -> ResponseSurface:
        key = study.bridge, study.loads
        if key not in self._stresses:
            self._stresses[key] = mechanics.stress_surface(*key, self.batch)
        return self._stresses[key]

    def _load(self, study: MainCable, index: int) -> PanelLoad:
        return self._loads.setdefault(
            (study.bridge, study.loads, index), PanelLoad(self.stresses(study), index, study.loads)
        )

    def _inspected(self, study: MainCable, number: int, plan: Plan | None) -> PanelModel:
        inspected, bridge, wire = study.panels[number], study.bridge, study.wire
        if inspected.position is None:
            load = self._load(study, int(usual_stresses(self.stresses(study), study.loads).argmax()))
        else:
            load = self._load(study, bridge.panels.index(bridge.panel_at(inspected.position)))
        if wire.diameter not in self._factors:
            self._factors[wire.diameter] = mechanics.crack_factors(self.crack_surface, wire)
        cable = AgeingCable(
            wire=wire,
            shares=np.array(list(inspected.map.shares.values())),
            map_year=inspected.year,
            factors=self._factors[wire.diameter],
            growth=self._growths[mechanics.cracking(study.hydrogen, wire)],
            depth_scatter=study.cracks.depth_scatter,
            stress=float(load.dead(1.0)),
            toughness=median_of(study.cracks.toughness),
            change=plan.change if plan else Change(),
        )
        # Each map samples other wires, so each has a loss factor of its own.
        name = "loss factor" if number == self.assessed else f"loss factor of {inspected.name}"
        return PanelModel(cable, load, bridge.panels[load.index].area / wire.area, {name: study.corrosion.loss_factor})

    def _uninspected(self, study: MainCable, like: PanelModel) -> list[PanelModel]:
        """The panels of both cables in three classes of stress. Only the worst corroded of each class can govern."""
        if study.uninspected is None:
            return []
        stresses = usual_stresses(self.stresses(study), study.loads)
        middles = np.array([(panel.start + panel.end) / 2 for panel in study.bridge.panels])
        classes = np.digitize(-stresses, np.linspace(-stresses.max(), -stresses.min(), len(_CLASSES) + 1)[1:-1])
        panels = []
        for number in np.unique(classes):
            members = np.flatnonzero(classes == number)
            worst = largest_normal(middles[members], study.uninspected.correlation_length, lines=2)
            factor = replace(worst, values=np.exp(study.uninspected.scatter * worst.values))
            typical = stresses[members].mean()
            load = self._load(study, int(members[np.abs(stresses[members] - typical).argmin()]))
            factors = like.loss_factors | {f"worst loss at {_CLASSES[number]} stress": factor}
            panels.append(replace(like, load=load, loss_factors=factors))
        return panels

    def life(self, study: MainCable, *, updated: bool, plan: Plan | None = None, whole: bool = False) -> CableLife:
        """Of the governing panel, or of both `whole` cables."""
        panels = [self._inspected(study, number, plan) for number in range(len(study.panels))]
        panels += self._uninspected(study, panels[self.assessed]) if whole else []
        others = [number for number in range(len(panels)) if whole and number != self.assessed]
        names = [inspected.name for inspected in study.panels]
        return CableLife(
            panels=tuple(panels),
            series=(self.assessed, *others),
            shared={
                "corrosion exponent": study.corrosion.exponent,
                "cracked share": study.cracks.share,
                "crack depth factor": study.cracks.depth_factor,
                "toughness": study.cracks.toughness,
                "hydrogen content": study.hydrogen.content,
                "wire strength factor": study.strength_factor,
                "dead load factor": study.loads.dead_factor,
            },
            model_error=study.model_error,
            evidence=tuple((names.index(item.panel) if item.panel else 0, item) for item in study.evidence if updated),
            development=2 * study.bands - 1,
            plan=plan,
        )
