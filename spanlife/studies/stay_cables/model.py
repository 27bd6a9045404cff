"""From the deck to the arrays of the life kernel: the frame's forces, the cracks' K and a year's loads."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from femcore.inputs import Array
from meshes.wire import Front
from reliability.surfaces.surface import ResponseSurface
from reliability.variables.distributions import from_normal, median_of
from solvers.fracture.handbook import handbook_k
from solvers.frame.loads import Wind
from solvers.frame.stayed import CableStayedBridge
from solvers.stays import kernels, wires
from spanlife.studies.stay_cables.inputs import Train
from spanlife.studies.stay_cables.study import StayCables

GROUPS = 20
STEPS = 2


@dataclass(frozen=True, eq=False)
class Forces:
    """Stresses (4, stays) and their `coupling` as the kernel takes them, and where the trains are worst."""

    stresses: Array
    coupling: Array
    positions: Array


def train_load(train: Train) -> float:
    """The median load of all tracks, in N/m."""
    return train.tracks * train.axles * median_of(train.axle_load) / train.length


def frame_forces(
    bridge: CableStayedBridge,
    load: float,
    length: float,
    position: float | None,
    wind: Wind,
    depth: float,
    width: float,
) -> Forces:
    """Trains by influence lines about the dead load, and wind by a nonlinear solve."""
    response, areas, dead = bridge._response, bridge.stay_areas, bridge.stay_forces()
    x = response.stations
    middles = np.linspace(-length / 2, x[-1] + length / 2, 801) if position is None else np.array([position])
    summed = cumulative_trapezoid(response.lines, x, initial=0)
    passing = load * np.array(
        [np.diff(np.interp([middles - length / 2, middles + length / 2], x, line), axis=0)[0] for line in summed]
    )
    blown = bridge.stay_forces(bridge.solve(loads=bridge.wind_loads(wind, deck_depth=depth, tower_width=width))) - dead
    forces = np.array([dead, passing.max(axis=1).clip(0), passing.min(axis=1).clip(None, 0), blown.clip(0)])
    coupling = -(response.coupling * areas / areas[:, None]).T
    return Forces(forces / areas, np.ascontiguousarray(coupling), middles[passing.argmax(axis=1)])


def force_job(study: StayCables) -> dict[str, object]:
    """The arguments of `frame_forces`: all that the frame depends on, and no more."""
    train = {"load": train_load(study.train), "length": study.train.length, "position": study.train.position}
    return {"bridge": study.bridge, "wind": study.wind, "depth": study.deck_depth, "width": study.tower_width, **train}


def _load_factors(study: StayCables, stresses: Array) -> Array:
    """At each level u of a year's load, the train and the gust that strain each stay most at that distance (FORM)."""
    levels, angles = np.linspace(-kernels.REACH, kernels.REACH, 145)[:, None], np.linspace(0, np.pi / 2, 91)
    train = from_normal(study.train.axle_load, levels * np.cos(angles)).clip(0) / median_of(study.train.axle_load)
    gustiness = study.wind.gust_sd / max(float(study.wind.speed_at(study.bridge.deck_level)), 1e-9)
    wind = (1 + gustiness * levels * np.sin(angles)).clip(0) ** 2
    rows = np.arange(len(levels))
    worst = [(np.sign(levels) * (one * train + other * wind)).argmax(axis=1) for one, other in stresses[[1, 3]].T]
    return np.array([(train[rows, columns], wind[rows, columns]) for columns in worst])


@dataclass(frozen=True, eq=False)
class Life:
    """One life: (years, stays) arrays as the kernel describes them."""

    strengths: Array
    levels: Array
    broken: Array
    pits: Array
    cracks: Array


@dataclass(frozen=True, eq=False)
class StayModel:
    study: StayCables
    arrays: kernels.StayArrays

    def _lives(self, points: Array) -> Array:
        values = {name: value.clip(0) for name, value in self.study._space.values(points).items()}
        corrosion, fatigue = self.study.corrosion, self.study.fatigue
        return np.column_stack(
            [
                values["strength"],
                values["toughness"].clip(1),
                values["sheath_years"] + values["zinc_years"],
                wires.pit_rate(values["current"], corrosion.activation_energy, corrosion.temperature),
                values["cycles_per_year"] * fatigue.environment / (2 * np.pi * fatigue.fracture_stress**2),
            ]
        )

    def life(self, point: Array, years: int) -> Life:
        """The life at one standard normal `point`."""
        shape = years + 1, len(self.arrays.coupling)
        strengths, levels, history = np.empty(shape), np.empty((shape[0], shape[1] + 2)), np.empty((3, *shape))
        kernels.live(self.arrays, self._lives(point[None])[0], strengths, levels, history)
        return Life(strengths, levels, *history)

    def job(self, points: Array) -> dict[str, object]:
        """The arguments of `sample` for the lives at standard normal `points`."""
        return {"arrays": self.arrays, "lives": self._lives(points), "years": self.study.years}


def sample(arrays: kernels.StayArrays, lives: Array, years: int, kept: int = 0) -> tuple[Array, Array]:
    """The first `kept` lives' strengths (years, kept, stays), and all chances of failing first in each year."""
    stays = len(arrays.coupling)
    strengths, failing = (np.empty((years + 1, len(lives), stays + extra), np.float32) for extra in (0, 2))
    kernels.live_many(arrays, lives, strengths, failing)
    return strengths[:, :kept].copy(), failing


def stay_model(study: StayCables, forces: Forces, cracks: ResponseSurface | None, fineness: int = 1) -> StayModel:
    """`cracks` gives ln Y from 3-D solves; without it K is the paper's. `fineness` multiplies groups and steps."""
    wire, corrosion, fatigue = study.wire, study.corrosion, study.fatigue
    depths = wires.DEPTHS * wire.diameter
    net = 1 - np.array([0, *(Front(ratio, 1.0).cracked_share for ratio in wires.DEPTHS[1:])])
    if cracks is None:
        k = handbook_k("he", diameter=wire.diameter, depth=depths, tension=1.0) / net
    else:
        k = np.exp(cracks(depth=wires.DEPTHS.clip(*cracks.ranges["depth"]))[:, 0]) * np.sqrt(np.pi * depths)
    decay = corrosion.radial_decay, corrosion.around_decay, GROUPS * fineness
    brittle = study.strength == "brittle"
    exposures = {area: wires.exposures(area, *decay, worst=brittle) for area in set(study.bridge.stay_areas)}
    arrays = kernels.StayArrays(
        stresses=np.array(forces.stresses),
        coupling=np.array(forces.coupling),
        factors=_load_factors(study, forces.stresses),
        exposures=np.array([exposures[area] for area in study.bridge.stay_areas]),
        k_per_stress=k,
        net_shares=net,
        breaking_ratios=wires.breaking_ratios(),
        deepest=float(depths[-1]),
        first_pit=float(corrosion.first_pit),
        stress_exponent=3e-6 * float(np.log(corrosion.stress_factor)),
        threshold=float(fatigue.threshold),
        threshold_slope=float(fatigue.threshold_slope),
        concentration=float(fatigue.concentration),
        efficiency=wires.bundle_efficiency(wire.scatter),
        brittle=brittle,
        dynamic_factor=float(study.dynamic_factor),
        steps=STEPS * fineness,
    )
    return StayModel(study, arrays)
