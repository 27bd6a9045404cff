"""A panel's life as a function of standard normal coordinates, for the lifetime estimator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special, stats

from femcore.inputs import Array
from reliability.extremes import REACH
from reliability.surfaces import ResponseSurface
from reliability.variables import Distribution, Space, from_normal, is_random, median_of
from solvers.cable.ageing import AgeingCable, Condition, Dehumidify, Properties
from solvers.cable.cracks import CrackFactors
from solvers.hydrogen.cracking import CrackGrowth
from spanlife.studies.main_cable.evidence import Evidence, PanelLives
from spanlife.studies.main_cable.mechanics import PanelLoad

if TYPE_CHECKING:
    from spanlife.studies.main_cable.study import MainCable

_ERROR_STEP = 0.2
_ERROR_NODES = np.arange(-9.0, 5.0, _ERROR_STEP)


@dataclass(frozen=True, eq=False)
class PanelModel:
    """One panel's wires and stresses. `loss_factor` is its own: each map samples other wires."""

    cable: AgeingCable
    load: PanelLoad
    wires: float
    loss_factor: Distribution | float


@dataclass(frozen=True, eq=False, kw_only=True)
class CableLife:
    """The life of `panels[assessed]`, given `evidence` on the panels with those numbers.

    The model error has no coordinate: strength does not depend on it, so it is summed over for each life.
    """

    panels: tuple[PanelModel, ...]
    assessed: int
    shared: dict[str, Distribution | float]
    model_error: Distribution | float
    evidence: tuple[tuple[int, Evidence], ...]
    development: int

    @cached_property
    def space(self) -> Space:
        involved = sorted({self.assessed, *(number for number, _ in self.evidence)})
        own = {self._loss_name(number): self.panels[number].loss_factor for number in involved}
        return Space(own | self.shared | {"wire scatter": stats.norm()})

    def _loss_name(self, number: int) -> str:
        return "loss factor" if number == self.assessed else f"loss factor of panel {number + 1}"

    @property
    def dim(self) -> int:
        return self.space.dim

    @property
    def panel(self) -> PanelModel:
        return self.panels[self.assessed]

    def values(self, u: Array) -> dict[str, Array]:
        return self.space.values(u.clip(-REACH, REACH))

    def lives(self, values: dict[str, Array], number: int) -> PanelLives:
        panel = self.panels[number]
        properties = Properties(
            exponent=values["corrosion exponent"].clip(1e-3, 10),
            loss_factor=values[self._loss_name(number)].clip(1e-6),
            cracked_share=values["cracked share"].clip(0, 1),
            depth_factor=values["crack depth factor"].clip(1e-6),
            toughness=values["toughness"],
            hydrogen=values["hydrogen content"].clip(0),
            strength_factor=values["wire strength factor"].clip(1e-3),
            dead_stress=panel.load.dead(values["dead load factor"]),
        )
        return PanelLives(panel.cable, properties, panel.wires, self.development)

    def log_likelihood(self, u: Array) -> Array:
        if not self.evidence:
            return np.zeros(len(u))
        values = self.values(u)
        return np.sum([item.log_likelihood(self.lives(values, number)) for number, item in self.evidence], axis=0)

    def condition(self, values: dict[str, Array], years: Array) -> Condition:
        """With the scatter left in a finite number of wires: those that hold the peak stress are a binomial count."""
        bundle = self.panel.cable.condition(self.lives(values, self.assessed).properties, years)
        spread = np.sqrt((bundle.strength * (bundle.peak_stress - bundle.strength)).clip(0) / self.panel.wires)
        return Condition(bundle.strength + values["wire scatter"][:, None] * spread, bundle.peak_stress, bundle.broken)

    def chances(self, u: Array, years: Array) -> tuple[Array, Array]:
        values = self.values(u)
        _, errors, weights = self._model_errors(u)
        return self._first_failures(self.condition(values, years).strength, values["dead load factor"], errors, weights)

    def hidden_coordinates(self, u: Array, weights: Array, year: float) -> dict[str, float]:
        """Mean standard normal values of the model error and the live load, over the failures of one year alone."""
        values = self.values(u)
        nodes, errors, node_weights = self._model_errors(u)
        strength = self.condition(values, np.full((len(u), 1), year)).strength
        factors = np.repeat(values["dead load factor"], nodes.shape[1])
        ones = np.ones((nodes.size, 1))
        failing = self._first_failures((strength * errors).reshape(-1, 1), factors, ones, ones)[1].reshape(nodes.shape)
        mass = weights[:, None] * node_weights
        total = max(float((mass * failing).sum()), 1e-300)
        live = stats.norm.pdf(special.ndtri(failing.clip(0, 1)))
        return {"model error": (mass * failing * nodes).sum() / total, "live load": (mass * live).sum() / total}

    def _first_failures(
        self, strength: Array, dead_factor: Array, errors: Array, weights: Array
    ) -> tuple[Array, Array]:
        from solvers.cable.kernels import first_failures

        load = self.panel.load
        dead, scale = load.dead(dead_factor), load.live_scale(dead_factor)
        return first_failures(strength, dead, scale, errors, weights, load.live.levels, load.live.log_hazard)

    @cached_property
    def _error_table(self) -> tuple[Array, Array]:
        grid = np.linspace(-9.0, 5.2, 1421)
        return grid, from_normal(self.model_error, grid)

    def _model_errors(self, u: Array) -> tuple[Array, Array, Array]:
        """Nodes, model errors and weights (lives, nodes). Each life shifts its nodes, so the sum has no bias."""
        if not is_random(self.model_error):
            return np.zeros((len(u), 1)), np.full((len(u), 1), float(self.model_error)), np.ones((len(u), 1))
        nodes = _ERROR_NODES + _ERROR_STEP * (1e3 * u.sum(axis=1, keepdims=True) % 1)
        return nodes, np.interp(nodes, *self._error_table), special.softmax(-(nodes**2) / 2, axis=1)


def panel_number(study: MainCable, position: float | None, stresses: ResponseSurface) -> int:
    """Among the bridge's panels: the one at `position`, or the most stressed."""
    if position is not None:
        return study.bridge.panels.index(study.bridge.panel_at(position))
    typical = {name: np.clip(median_of(getattr(study.loads, name)), *span) for name, span in stresses.ranges.items()}
    return int(stresses(**typical).argmax())


def cable_life(
    study: MainCable,
    factors: CrackFactors,
    growth: CrackGrowth,
    stresses: ResponseSurface,
    *,
    assessed: int,
    updated: bool,
    drying: Dehumidify | None = None,
) -> CableLife:
    """Join a deck to its finite-element results."""
    panels = []
    for inspected in study.panels:
        load = PanelLoad(stresses, panel_number(study, inspected.position, stresses), study.loads)
        cable = AgeingCable(
            wire=study.wire,
            shares=np.array(list(inspected.map.shares.values())),
            map_year=inspected.year,
            factors=factors,
            growth=growth,
            depth_scatter=study.cracks.depth_scatter,
            stress=float(load.dead(1.0)),
            toughness=median_of(study.cracks.toughness),
            drying=drying,
        )
        wires = study.bridge.panels[load.index].area / study.wire.area
        panels.append(PanelModel(cable, load, wires, study.corrosion.loss_factor))
    names = [inspected.name for inspected in study.panels]
    return CableLife(
        panels=tuple(panels),
        assessed=assessed,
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
    )
