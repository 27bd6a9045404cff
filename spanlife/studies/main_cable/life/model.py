"""The cables' life as a function of standard normal coordinates, for the lifetime estimator."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special, stats

from femcore.inputs import Array
from reliability.extremes.yearly import REACH
from reliability.variables.distributions import Distribution, from_normal, is_random
from reliability.variables.space import Space
from spanlife.studies.main_cable.life.lives import DEAD_FACTOR, Lives
from spanlife.studies.main_cable.life.observations import IMPOSSIBLE, Observation
from spanlife.studies.main_cable.life.places import Place
from spanlife.studies.main_cable.life.timeline import Change

WIRE_SCATTER = "wire scatter"
MODEL_ERROR = "model error"
_ERROR_STEP = 0.2
_ERROR_NODES = np.arange(-9.0, 5.0, _ERROR_STEP)


@dataclass(frozen=True, eq=False)
class State:
    """By (life, year), the worst in a series of places: `strength` (Pa), and the shares `broken` and `lost`."""

    strength: Array
    broken: Array
    lost: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class CableLife:
    """The life of the places in `series`, which ends when any of them fails.

    Strengths are scaled to the working stress of the first place. The model error has no coordinate: nothing else
    depends on it, so it is summed over for each life.

    Attributes
    ----------
    observations, weights
        The findings, and the power to which the likelihood of each is raised.
    survived
        The last year through which the bridge is known to have stood, or -1.
    plan
        Works beyond the history.
    known
        Variables taken as measured exactly. They keep their coordinates, so that all lives of a deck share them.
    """

    series: tuple[Place, ...]
    variables: Mapping[str, Distribution | float]
    model_error: Distribution | float
    observations: tuple[Observation, ...] = ()
    weights: tuple[float, ...] = ()
    survived: float = -1
    plan: Change | None = None
    known: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def space(self) -> Space:
        return Space({**self.variables, WIRE_SCATTER: stats.norm()})

    @property
    def dim(self) -> int:
        return self.space.dim

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """The series under the plan."""
        return tuple(place.after(self.plan) for place in self.series) if self.plan else self.series

    def knowing(self, name: str, value: float) -> Self:
        """The same life with one variable measured exactly."""
        if name == MODEL_ERROR:
            return replace(self, model_error=value)
        return replace(self, known={**self.known, name: value})

    def weighted(self, weights: Array) -> Self:
        return replace(self, weights=tuple(map(float, weights)))

    def lives(self, u: Array) -> Lives:
        known = {name: np.full(len(u), value) for name, value in self.known.items()}
        return Lives(self.space.values(u, REACH) | known, self._times)

    @cached_property
    def _times(self) -> Array:
        return np.unique([0.0, *(year for item in self.observations for year in item.times)])

    def log_likelihood(self, u: Array) -> Array:
        total = np.zeros(len(u))
        has_own_law = self.series[0].growth.corrosion.law is not None
        if not (has_own_law or any(self.weights)):
            return total
        lives = self.lives(u)
        for item, weight in zip(self.observations, self.weights, strict=True):
            if weight:
                total += weight * item.log_likelihood(lives)
        if has_own_law:
            # A law that has not yet started when a map shows corrosion cannot be the true one.
            has_started = np.all([lives.growth_at_maps(place).all(axis=1) for place in self.series], axis=0)
            total += np.where(has_started, 0, IMPOSSIBLE)
        return total

    def best_fits(self) -> Array:
        return np.array([item.best_fit() for item in self.observations]).reshape(-1, 2)

    def is_worse(self, u: Array, number: int) -> bool:
        return self.observations[number].is_worse(self.lives(u[None]))

    def state(self, lives: Lives, years: Array) -> State:
        """In `years` (lives or 1, t). The strength has the added strands; the other two are of the old wires."""
        strengths = []
        broken = []
        lost = []
        for place, to_first in zip(self.places, self._stress_ratios, strict=True):
            bundle = lives.condition(place, years)
            # A finite number of wires leaves some scatter: those that hold the peak stress are a binomial count.
            spread = np.sqrt((bundle.strength * (bundle.peak_stress - bundle.strength)).clip(0) / place.wires)
            scattered = bundle.strength + lives.values[WIRE_SCATTER][:, None] * spread
            strengths.append(scattered * place.timeline.steel(years) * to_first)
            broken.append(bundle.broken)
            lost.append(lives.strength_lost(place, bundle.strength))
        return State(np.min(strengths, axis=0), np.max(broken, axis=0), np.max(lost, axis=0))

    @cached_property
    def _stress_ratios(self) -> list[float]:
        working = [place.load.working() for place in self.series]
        return [working[0] / stress for stress in working]

    def working(self, years: Array) -> Array:
        """The first place's unfactored stress in each of `years` (t,), over the new cable's area."""
        first = self.places[0]
        loadings = list(zip(first.timeline.dead_left(years), first.timeline.traffic(years), strict=True))
        stresses = {loading: first.load.working(*loading) for loading in set(loadings)}
        return np.array([stresses[loading] for loading in loadings])

    def chances(self, u: Array, years: Array) -> tuple[Array, Array]:
        lives = self.lives(u)
        if (years == years[:1]).all():
            years = years[:1]
        return self.chances_given(u, lives, self.state(lives, years).strength, years)

    def chances_given(self, u: Array, lives: Lives, strength: Array, years: Array) -> tuple[Array, Array]:
        """As `chances`, for the `lives` at `u` whose `strength` (lives, t) is at hand."""
        _, errors, weights = self._model_errors(u)
        return self._first_failures(strength, years, lives.values[DEAD_FACTOR], errors, weights)

    def hidden_coordinates(self, u: Array, weights: Array, year: float) -> dict[str, float]:
        """Mean standard normal values of the model error and the live load, over the failures of one year alone."""
        lives = self.lives(u)
        years = np.array([[float(year)]])
        nodes, errors, node_weights = self._model_errors(u)
        strengths = (self.state(lives, years).strength * errors).reshape(-1, 1)
        dead_factors = np.repeat(lives.values[DEAD_FACTOR], nodes.shape[1])
        ones = np.ones((nodes.size, 1))
        failing = self._first_failures(strengths, years, dead_factors, ones, ones)[1].reshape(nodes.shape)
        mass = weights[:, None] * node_weights
        total = max(float((mass * failing).sum()), 1e-300)
        live = stats.norm.pdf(special.ndtri(failing.clip(0, 1)))
        return {MODEL_ERROR: (mass * failing * nodes).sum() / total, "live load": (mass * live).sum() / total}

    def _first_failures(
        self, strength: Array, years: Array, dead_factor: Array, errors: Array, weights: Array
    ) -> tuple[Array, Array]:
        from solvers.cable.kernels import first_failures

        first = self.places[0]
        dead_factors = dead_factor[:, None] * first.timeline.dead_left(years)
        traffic_factors, levels, log_hazards = self._hazards
        cases = np.searchsorted(traffic_factors, first.timeline.traffic(years))
        cases = np.array(np.broadcast_to(cases, strength.shape), order="C")
        dead = first.load.dead(dead_factors)
        live_scale = first.load.live_scale(dead_factors)
        return first_failures(
            np.ascontiguousarray(strength), dead, live_scale, errors, weights, cases, levels, log_hazards
        )

    @cached_property
    def _hazards(self) -> tuple[Array, Array, Array]:
        """The factors on the traffic; and for each, levels of live stress and their log-hazards."""
        first = self.places[0]
        factors = np.unique([1.0, *(change.traffic for change in first.timeline.changes if change.traffic)])
        tables = [first.load.live(factor) for factor in factors]
        return factors, np.array([table.levels for table in tables]), np.array([table.log_hazard for table in tables])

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
