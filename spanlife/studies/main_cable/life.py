"""A panel's life as a function of standard normal coordinates, for the lifetime estimator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special, stats

from femcore.inputs import Array
from reliability.extremes.yearly import REACH
from reliability.variables.distributions import Distribution, Space, from_normal, is_random
from solvers.cable.ageing import AgeingCable, Condition, Properties
from spanlife.studies.main_cable.evidence import Evidence, PanelLives, Survived
from spanlife.studies.main_cable.mechanics import PanelLoad
from spanlife.studies.main_cable.plans import Plan

_ERROR_STEP = 0.2
_ERROR_NODES = np.arange(-9.0, 5.0, _ERROR_STEP)


@dataclass(frozen=True, eq=False)
class PanelModel:
    """One panel's wires and stresses. Its losses are multiplied by each of the named `loss_factors`."""

    cable: AgeingCable
    load: PanelLoad
    wires: float
    loss_factors: dict[str, Distribution | float]


@dataclass(frozen=True, eq=False, kw_only=True)
class CableLife:
    """The life of the panels numbered `series`, which ends when any fails, given `evidence` on numbered panels.

    Strengths are scaled to the stress of the first of the series.

    The model error has no coordinate: strength does not depend on it, so it is summed over for each life.
    """

    panels: tuple[PanelModel, ...]
    series: tuple[int, ...]
    shared: dict[str, Distribution | float]
    model_error: Distribution | float
    evidence: tuple[tuple[int, Evidence], ...]
    development: int
    plan: Plan | None

    @cached_property
    def space(self) -> Space:
        involved = [*self.series, *(number for number, _ in self.evidence)]
        own = {name: item for number in involved for name, item in self.panels[number].loss_factors.items()}
        return Space(own | self.shared | {"wire scatter": stats.norm()})

    @property
    def survived(self) -> float:
        """The last year through which the cable is known to have stood, or -1."""
        return max((item.year for _, item in self.evidence if isinstance(item, Survived)), default=-1)

    def knowing(self, name: str, value: float) -> CableLife:
        """The same life with one variable measured exactly."""
        if name == "model error":
            return replace(self, model_error=value)

        def fixed(variables: dict[str, Distribution | float]) -> dict[str, Distribution | float]:
            return {key: value if key == name else item for key, item in variables.items()}

        panels = tuple(replace(panel, loss_factors=fixed(panel.loss_factors)) for panel in self.panels)
        return replace(self, panels=panels, shared=fixed(self.shared))

    @property
    def dim(self) -> int:
        return self.space.dim

    @property
    def panel(self) -> PanelModel:
        return self.panels[self.series[0]]

    def values(self, u: Array) -> dict[str, Array]:
        return self.space.values(u.clip(-REACH, REACH))

    def lives(self, values: dict[str, Array], number: int) -> PanelLives:
        panel = self.panels[number]
        properties = Properties(
            exponent=values["corrosion exponent"].clip(1e-3, 10),
            loss_factor=np.prod([values[name].clip(1e-6) for name in panel.loss_factors], axis=0),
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
        """The least strength in the series, and the other measures of its first panel."""
        bundles, strengths = [], []
        for number in self.series:
            panel = self.panels[number]
            bundles.append(bundle := panel.cable.condition(self.lives(values, number).properties, years))
            # A finite number of wires leaves some scatter: those that hold the peak stress are a binomial count.
            spread = np.sqrt((bundle.strength * (bundle.peak_stress - bundle.strength)).clip(0) / panel.wires)
            scattered = bundle.strength + values["wire scatter"][:, None] * spread
            strengths.append(scattered * self.panel.load.working / panel.load.working)
        return replace(bundles[0], strength=np.min(strengths, axis=0))

    def chances(self, u: Array, years: Array) -> tuple[Array, Array]:
        values = self.values(u)
        _, errors, weights = self._model_errors(u)
        return self._first_failures(
            self.condition(values, years).strength, years, values["dead load factor"], errors, weights
        )

    def hidden_coordinates(self, u: Array, weights: Array, year: float) -> dict[str, float]:
        """Mean standard normal values of the model error and the live load, over the failures of one year alone."""
        values = self.values(u)
        nodes, errors, node_weights = self._model_errors(u)
        strength = self.condition(values, np.full((len(u), 1), year)).strength
        factors = np.repeat(values["dead load factor"], nodes.shape[1])
        ones = np.ones((nodes.size, 1))
        failing = self._first_failures((strength * errors).reshape(-1, 1), year * ones, factors, ones, ones)[1].reshape(
            nodes.shape
        )
        mass = weights[:, None] * node_weights
        total = max(float((mass * failing).sum()), 1e-300)
        live = stats.norm.pdf(special.ndtri(failing.clip(0, 1)))
        return {"model error": (mass * failing * nodes).sum() / total, "live load": (mass * live).sum() / total}

    def _first_failures(
        self, strength: Array, years: Array, dead_factor: Array, errors: Array, weights: Array
    ) -> tuple[Array, Array]:
        from solvers.cable.kernels import first_failures

        load = self.panel.load
        dead, scale = load.dead(dead_factor), load.live_scale(dead_factor)
        cases = (years > (self.plan.year if self.plan else np.inf)).astype(np.int8)
        return first_failures(strength, dead, scale, errors, weights, cases, *self._hazards)

    @cached_property
    def _hazards(self) -> tuple[Array, Array]:
        """Levels of live stress and their log-hazards, before and after the plan."""
        load, factor = self.panel.load, self.plan.traffic if self.plan else 1
        tables = load.live, load.live if factor == 1 else load.restricted(factor)
        return np.array([table.levels for table in tables]), np.array([table.log_hazard for table in tables])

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
