"""The finite-element runs behind the study, and the response surfaces over them."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from femcore.inputs import Array
from meshes.wire import Front
from reliability.extremes.yearly import REACH, YearlyMaximum, yearly_maximum
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface, response_surface
from reliability.variables.distributions import from_normal, median_of
from solvers.cable.cracks import CrackFactors
from solvers.cable.wire import Wire
from solvers.frame.suspension import SuspensionBridge
from solvers.hydrogen.cracking import HydrogenCracking
from spanlife.studies.cracks import DEPTHS
from spanlife.studies.main_cable.inputs import BridgeLoads, Hydrogen

_LIVE = {"traffic": 1e3, "wind": 1e3, "cooling": 1.0}  # the least range of each


def crack_factors(surface: ResponseSurface, wire: Wire) -> CrackFactors:
    ratios = np.geomspace(1e-4, DEPTHS[1], 400)
    y_tension, y_bending = np.exp(surface(depth=ratios.clip(*DEPTHS))).T
    cracked = np.array([Front(ratio, 1.0).cracked_share for ratio in ratios])
    return CrackFactors(ratios * wire.diameter, y_tension, y_bending, cracked)


def cracking(hydrogen: Hydrogen, wire: Wire) -> HydrogenCracking:
    return HydrogenCracking(
        threshold=hydrogen.threshold,
        diffusivity=hydrogen.diffusivity,
        critical_distance=hydrogen.critical_distance,
        molar_volume=hydrogen.molar_volume,
        temperature=hydrogen.temperature,
        yield_stress=wire.yield_stress,
        youngs_modulus=wire.youngs_modulus,
    )


def _stresses(bridge: SuspensionBridge, dead_factor: float, traffic: float, wind: float, cooling: float) -> Array:
    pose = bridge.solve(dead_factor=dead_factor, traffic=traffic, wind=wind, temperature=-cooling)
    return np.array([panel.force(pose) / panel.area for panel in bridge.panels])


def stress_surface(bridge: SuspensionBridge, loads: BridgeLoads, batch: Batch) -> ResponseSurface:
    """The stress in every panel, over all the loads that the reliability analysis can ask for."""
    lightest, heaviest = from_normal(loads.dead_factor, np.array([-REACH, REACH])).clip(0.3, 3)
    ranges = {"dead_factor": (min(float(lightest), 0.95), max(float(heaviest), 1.05))}
    for name, least in _LIVE.items():
        ranges[name] = 0.0, max(float(from_normal(getattr(loads, name), np.array([REACH]))[0]), least)
    return response_surface(partial(_stresses, bridge), ranges, batch=batch, label="Bridge frame")


@dataclass(frozen=True, eq=False)
class PanelLoad:
    """The stress in the panel numbered `index`, from the surface of all panels."""

    surfaces: ResponseSurface
    index: int
    loads: BridgeLoads

    @cached_property
    def _surface(self) -> ResponseSurface:
        return replace(self.surfaces, runs=self.surfaces.runs[:, self.index])

    def _stress(self, dead_factor: Array | float, **live: Array | float) -> Array:
        given = dict.fromkeys(_LIVE, 0.0) | live | {"dead_factor": dead_factor}
        return self._surface(**{name: np.clip(value, *self._surface.ranges[name]) for name, value in given.items()})

    def dead(self, dead_factor: Array | float) -> Array:
        return self._stress(dead_factor)

    def _live(self, dead_factor: Array | float, traffic: Array, wind: Array, cooling: Array) -> Array:
        if self.loads.combination == "together":
            total = self._stress(dead_factor, traffic=traffic, wind=wind, cooling=cooling)
        else:
            total = np.maximum(
                self._stress(dead_factor, traffic=traffic, cooling=cooling),
                self._stress(dead_factor, wind=wind, cooling=cooling),
            )
        return total - self.dead(dead_factor)

    @cached_property
    def live(self) -> YearlyMaximum:
        """The year's largest live stress, on the bridge at its nominal dead load."""
        return self.restricted(1.0)

    def restricted(self, factor: float) -> YearlyMaximum:
        """The same, with the traffic times `factor`."""

        def effect(traffic: Array, wind: Array, cooling: Array) -> Array:
            return self._live(1.0, factor * traffic, wind, cooling)

        variables = {name: getattr(self.loads, name) for name in _LIVE}
        return yearly_maximum(effect, variables, decay=0.005 * float(self.dead(1.0)))

    def live_scale(self, dead_factor: Array) -> Array:
        """A heavier bridge is stiffer, so the same live load adds a little less stress."""
        rare = {name: from_normal(getattr(self.loads, name), np.full(1, 2.0)) for name in _LIVE}
        return (self._live(dead_factor, **rare) / self._live(1.0, **rare)).clip(0.5, 2)

    @cached_property
    def working(self) -> float:
        """The unfactored stress: the nominal dead load, with the median of each of the year's largest live loads."""
        return float(usual_stresses(self.surfaces, self.loads)[self.index])


def usual_stresses(surfaces: ResponseSurface, loads: BridgeLoads, without: str = "") -> Array:
    """Each panel's stress under the nominal dead load and the median yearly maxima, but for the load `without`."""
    if loads.combination == "apart" and not without:
        return np.maximum(usual_stresses(surfaces, loads, "wind"), usual_stresses(surfaces, loads, "traffic"))
    live = {name: max(median_of(getattr(loads, name)), 0) * (name != without) for name in _LIVE}
    return surfaces(dead_factor=1.0, **live)
