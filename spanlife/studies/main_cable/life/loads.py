"""The stress in each panel of a cable: from the frame through a response surface, or from the owner's forces."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from femcore.inputs import Array
from reliability.extremes.yearly import REACH, YearlyMaximum, yearly_maximum
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface, response_surface
from reliability.variables.distributions import Distribution, Scaled, from_normal, is_random, median_of
from solvers.frame.suspension import SuspensionBridge
from spanlife.studies.main_cable.inputs.parts import BridgeLoads, CableForces

_LIVE = {"traffic": 1e3, "wind": 1e3, "cooling": 1.0}  # the least range of each
_SLOWEST_DECAY = 0.005  # of the dead stress: far in its tail, the live stress's probability falls e-fold within this


@dataclass(frozen=True, eq=False)
class ForcesLoad:
    """The stresses (Pa) that the owner's forces give."""

    forces: CableForces

    @property
    def area(self) -> float:
        return self.forces.area

    def dead(self, dead_factor: Array | float) -> Array:
        return np.asarray(dead_factor) * median_of(self.forces.dead) / self.area

    def live(self, traffic_factor: float = 1.0) -> YearlyMaximum:
        """The year's largest live stress."""

        def effect(live: Array) -> Array:
            return traffic_factor * live / self.area

        return yearly_maximum(effect, {"live": self.forces.live}, decay=_SLOWEST_DECAY * float(self.dead(1.0)))

    def live_scale(self, dead_factor: Array) -> Array:
        return np.ones_like(dead_factor)

    def working(self, dead_factor: float = 1.0, traffic_factor: float = 1.0) -> float:
        """The unfactored stress: the median dead force, with the median of the year's largest live force."""
        return float(self.dead(dead_factor)) + traffic_factor * median_of(self.forces.live) / self.area


@dataclass(frozen=True, eq=False)
class FrameLoad:
    """The stresses (Pa) in one panel of the frame, from its own `surface`."""

    surface: ResponseSurface
    loads: BridgeLoads
    area: float

    def _stress(self, dead_factor: Array | float, **live: Array | float) -> Array:
        given = dict.fromkeys(_LIVE, 0.0) | live | {"dead_factor": dead_factor}
        return self.surface(**{name: np.clip(value, *self.surface.ranges[name]) for name, value in given.items()})

    def _loaded(self, dead_factor: Array | float, traffic: Array, wind: Array, cooling: Array) -> Array:
        if self.loads.combination == "together":
            return self._stress(dead_factor, traffic=traffic, wind=wind, cooling=cooling)
        return np.maximum(
            self._stress(dead_factor, traffic=traffic, cooling=cooling),
            self._stress(dead_factor, wind=wind, cooling=cooling),
        )

    @cached_property
    def _by_dead_factor(self) -> tuple[Array, Array, Array]:
        """Dead factors, with the dead stress and the live scale at each: a table is faster than the surface."""
        factors = np.union1d(np.linspace(*self.surface.ranges["dead_factor"], 200), [1.0])
        rare = {name: from_normal(getattr(self.loads, name), np.full(1, 2.0)) for name in _LIVE}
        dead = self._stress(factors)
        live = self._loaded(factors, **rare) - dead
        return factors, dead, (live / live[factors == 1]).clip(0.5, 2)

    def dead(self, dead_factor: Array | float) -> Array:
        factors, stresses, _ = self._by_dead_factor
        return np.asarray(np.interp(dead_factor, factors, stresses))

    def live(self, traffic_factor: float = 1.0) -> YearlyMaximum:
        """The year's largest live stress, on the bridge at its nominal dead load."""
        if traffic_factor not in self._live_tables:
            self._live_tables[traffic_factor] = self._yearly_maximum(traffic_factor)
        return self._live_tables[traffic_factor]

    @cached_property
    def _live_tables(self) -> dict[float, YearlyMaximum]:
        """Each is slow to make, and every plan and every start of it asks for the same few."""
        return {}

    def _yearly_maximum(self, traffic_factor: float) -> YearlyMaximum:
        dead = float(self.dead(1.0))

        def effect(traffic: Array, wind: Array, cooling: Array) -> Array:
            return self._loaded(1.0, traffic_factor * traffic, wind, cooling) - dead

        variables = {name: getattr(self.loads, name) for name in _LIVE}
        return yearly_maximum(effect, variables, decay=_SLOWEST_DECAY * dead)

    def live_scale(self, dead_factor: Array) -> Array:
        """A heavier bridge is stiffer, so the same live load adds a little less stress."""
        factors, _, scales = self._by_dead_factor
        return np.interp(dead_factor, factors, scales)

    def working(self, dead_factor: float = 1.0, traffic_factor: float = 1.0) -> float:
        """The unfactored stress: the nominal dead load, with the median of each of the year's largest live loads."""
        live = {name: np.array(max(median_of(getattr(self.loads, name)), 0)) for name in _LIVE}
        live["traffic"] = traffic_factor * live["traffic"]
        return float(self._loaded(dead_factor, **live))


PanelLoad = ForcesLoad | FrameLoad


@dataclass(frozen=True, eq=False)
class ForcesLayout:
    """A cable whose panels all carry the owner's forces."""

    forces: CableForces

    @property
    def dead_factor(self) -> Distribution | float:
        dead = self.forces.dead
        return Scaled(dead, 1 / median_of(dead)) if is_random(dead) else 1.0

    @property
    def middles(self) -> Array:
        return self.forces.panel_length * (np.arange(self.forces.panels) + 0.5)

    @property
    def working(self) -> Array:
        return np.full(self.forces.panels, self.load(0).working())

    def index_at(self, position: float | None) -> int:
        return 0

    def load(self, index: int) -> PanelLoad:
        return ForcesLoad(self.forces)


@dataclass(frozen=True, eq=False)
class FrameLayout:
    """A cable of a frame, with the `surface` of the stress in all its panels."""

    bridge: SuspensionBridge
    loads: BridgeLoads
    surface: ResponseSurface

    @property
    def dead_factor(self) -> Distribution | float:
        return self.loads.dead_factor

    @property
    def middles(self) -> Array:
        return np.array([(panel.start + panel.end) / 2 for panel in self.bridge.panels])

    @cached_property
    def working(self) -> Array:
        if self.loads.combination == "apart":
            return np.maximum(self.usual(without="wind"), self.usual(without="traffic"))
        return self.usual()

    def usual(self, without: str = "") -> Array:
        """Each panel's stress under the nominal dead load and the median yearly maxima, but for the load `without`."""
        live = {name: 0.0 if name == without else max(median_of(getattr(self.loads, name)), 0) for name in _LIVE}
        return self.surface(dead_factor=1.0, **live)

    def index_at(self, position: float | None) -> int:
        """The panel at a position, or else the most stressed one."""
        if position is None:
            return int(self.working.argmax())
        return self.bridge.panels.index(self.bridge.panel_at(position))

    def load(self, index: int) -> PanelLoad:
        own = replace(self.surface, runs=self.surface.runs[:, index])
        return FrameLoad(own, self.loads, self.bridge.panels[index].area)


Layout = ForcesLayout | FrameLayout


def _stresses(bridge: SuspensionBridge, dead_factor: float, traffic: float, wind: float, cooling: float) -> Array:
    pose = bridge.solve(dead_factor=dead_factor, traffic=traffic, wind=wind, temperature=-cooling)
    return np.array([panel.force(pose) / panel.area for panel in bridge.panels])


def frame_layout(bridge: SuspensionBridge, loads: BridgeLoads, dead_left: float, batch: Batch) -> FrameLayout:
    """Solve the frame over all the loads that can be asked for, down to the share `dead_left` of the dead load."""
    lightest, heaviest = from_normal(loads.dead_factor, np.array([-REACH, REACH])).clip(0.3, 3)
    ranges = {"dead_factor": (dead_left * min(float(lightest), 0.95), max(float(heaviest), 1.05))}
    for name, least in _LIVE.items():
        ranges[name] = 0.0, max(float(from_normal(getattr(loads, name), np.array([REACH]))[0]), least)
    surface = response_surface(partial(_stresses, bridge), ranges, batch=batch, label="Bridge frame")
    return FrameLayout(bridge, loads, surface)
