"""A diffusion run: a period at a time, within which the same boundaries act and the stress changes evenly."""

import bisect
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from femcore.algebra.transient import Step, march
from femcore.errors import AccuracyWarning, InputError
from femcore.inputs import Array
from solvers.hydrogen.boundaries import Concentration, varies
from solvers.hydrogen.course import Course
from solvers.hydrogen.history import WIDEST, HydrogenHistory
from solvers.hydrogen.network import Network
from solvers.hydrogen.stress import Drive
from solvers.hydrogen.transport import ACTIVITY, TOTAL, TRAPPED, Conditions, Transport, non_negative
from solvers.hydrogen.traps import Sites


@dataclass(frozen=True, eq=False)
class Loading:
    """The `drives` and plastic `strains` at their own rising times: linear in between, and constant outside."""

    drive_times: Sequence[float]
    drives: Sequence[Drive]
    strain_times: Sequence[float]
    strains: Sequence[Array]

    @property
    def knots(self) -> set[float]:
        return {time for times in (self.drive_times, self.strain_times) if len(times) > 1 for time in times}

    def changes_after(self, time: float) -> bool:
        return time < max(self.knots, default=0)

    def drive(self, time: float) -> Drive:
        index, share = _place(self.drive_times, time)
        return self.drives[index].towards(self.drives[index + 1], share) if share else self.drives[index]

    def strain(self, time: float) -> Array:
        index, share = _place(self.strain_times, time)
        return (1 - share) * self.strains[index] + share * self.strains[index + bool(share)]


def _place(times: Sequence[float], time: float) -> tuple[int, float]:
    index = max(bisect.bisect_right(times, time) - 1, 0)
    inside = times[0] < time < times[-1]
    return index, (time - times[index]) / (times[index + 1] - times[index]) if inside else 0.0


@dataclass(frozen=True, eq=False)
class _Snapshot:
    lattice: Array
    trapped: Array
    stress: Array
    outflows: dict[str, float]
    reach: float
    skin: float


def _check_uptake(closing: _Snapshot, time: float) -> None:
    """What a boundary has let in by the time that it closes stays in every later result."""
    if closing.skin > WIDEST * closing.reach:
        message = (
            f"When a boundary closes at t = {time:g} s, hydrogen has diffused about {closing.reach:.2g}, but the nodes "
            f"there are {closing.skin:.2g} apart, so what has crossed it is overstated. Refine the mesh there."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """`initial` is the lattice concentration at the nodes of the `network`, and `affinity` is V / RT."""

    network: Network
    loading: Loading
    sites: Sites
    boundaries: Sequence[Course]
    initial: Array
    diffusivity: float
    affinity: float
    tolerance: float

    def solve(self, times: Array) -> HydrogenHistory:
        """The history at rising times, of which the last may be infinite."""
        switches = self.loading.knots | {time for item in self.boundaries for time in item.boundary.during}
        edges = [0.0, *sorted(time for time in switches if 0 < time < times[-1]), float(times[-1])]
        state, scale, steps, found = self._start, 0.0, 0, []
        for begin, end in pairwise(edges):
            acting = [item for item in self.boundaries if item.acts_after(begin)]
            stops = sorted(stop for stop in {*times.tolist(), end} if begin < stop <= end and stop < math.inf)
            transport = self._transport(acting, begin, stops, scale)
            bends = [time for item in acting for time in item.bends if begin < time < max(stops, default=0)]
            state = transport.exposed(state, begin)
            transport.scale = max(transport.scale, state[ACTIVITY].max())
            if begin == 0 == times[0]:
                found.append(self._snapshot(transport, acting, Step(0.0, self._start, 0 * state)))
            for step in march(transport, state, begin, sorted({*stops, *bends}), self.tolerance) if stops else ():
                state, steps = step.state, steps + 1
                if not transport.is_constant:
                    transport.scale = max(transport.scale, state[ACTIVITY].max())
                if any(item.is_flux for item in acting):
                    self._check_supply(transport, step)
                if len(found) < len(times) and step.time == times[len(found)]:
                    found.append(self._snapshot(transport, acting, step))
            if math.isinf(end):
                if any(varies(item.boundary) for item in acting):
                    raise InputError("A boundary that varies for ever has no steady state. Give it `during`.", "times")
                step = Step(end, transport.steady(state, begin), 0 * state)
                self._check_supply(transport, step)
                found.append(self._snapshot(transport, acting, step))
            elif end < times[-1] and any(not item.is_flux and not item.acts_after(end) for item in acting):
                _check_uptake(self._snapshot(transport, acting, step), end)
            scale = transport.scale
        return HydrogenHistory(
            mesh=self.network.mesh,
            times=times,
            concentration=np.array([item.lattice for item in found]),
            trapped=np.array([item.trapped for item in found]),
            hydrostatic_stress=np.array([item.stress for item in found]),
            steps=steps,
            _diffusivity=self.diffusivity,
            _affinity=self.affinity,
            _volumes=self.network.volumes,
            _pairs=np.array([self.network.first, self.network.second]),
            _initial=self.initial,
            _outflows={group: np.array([item.outflows[group] for item in found]) for group in self._areas},
            _reach=np.array([item.reach for item in found]),
            _skin=np.array([item.skin for item in found]),
        )

    @cached_property
    def _areas(self) -> dict[str, Array]:
        return {item.group: self.network.areas(item.group) for item in self.boundaries}

    @cached_property
    def _nodes(self) -> dict[str, Array]:
        return {item.group: self.network.mesh.nodes(item.group) for item in self.boundaries}

    @cached_property
    def _start(self) -> Array:
        trapped = self.sites.initial(self.initial, self.sites.density(self.loading.strain(0)))
        return np.vstack([self.initial / self.loading.drive(0).weight, self.initial + trapped.sum(axis=0), trapped])

    def _transport(self, acting: Sequence[Course], begin: float, stops: Sequence[float], scale: float) -> Transport:
        """The equations of one period."""
        size = len(self.initial)
        held = np.zeros(size, dtype=bool)
        for item in acting:
            if item.is_flux:  # a small part of what it piles up, as a floor while the body is empty
                depth = min(math.sqrt(self.diffusivity * (min(stops, default=begin) - begin)), self.network.mesh.extent)
                scale = max(scale, 1e-3 * item.peak * depth / self.diffusivity)
            else:
                held[self._nodes[item.group]] = True
                scale = max(scale, item.peak)
        loads = self.loading.changes_after(begin)
        varying = loads or any(varies(item.boundary) for item in acting)

        @lru_cache(maxsize=1)
        def load(time: float) -> tuple[Drive, Array]:
            return self.loading.drive(time), self.sites.density(self.loading.strain(time))

        @lru_cache(maxsize=1)
        def conditions(time: float) -> Conditions:
            (drive, density), activity, supply = load(time if loads else begin), np.zeros(size), np.zeros(size)
            for item in acting:
                value, nodes = item.level(time), self._nodes[item.group]
                if item.is_flux:
                    supply += value * self._areas[item.group]
                else:
                    activity[nodes] = value / drive.weight[nodes] if isinstance(item.boundary, Concentration) else value
            return Conditions(drive, density, activity, supply)

        return Transport(
            network=self.network,
            diffusivity=self.diffusivity,
            sites=self.sites,
            held=held,
            conditions=lambda time: conditions(time if varying else begin),
            is_constant=not varying and not self.sites.traps,
            tolerance=self.tolerance,
            scale=scale,
        )

    def _check_supply(self, transport: Transport, step: Step) -> None:
        drained = step.state[ACTIVITY][transport.conditions(step.time).supply < 0]
        if drained.min(initial=0) < -self.tolerance * max(transport.scale, step.state[ACTIVITY].max()):
            raise InputError(
                f"By t = {step.time:g} s a negative Flux draws out more hydrogen than reaches its boundary. "
                "Lessen it, or hold that boundary at a Concentration of 0.",
                "boundaries",
            )

    def _snapshot(self, transport: Transport, acting: Sequence[Course], step: Step) -> _Snapshot:
        now, volumes, held = transport.conditions(step.time), self.network.volumes, transport.held
        lattice, trapped = step.state[ACTIVITY] * now.drive.weight, np.maximum(step.state[TRAPPED], 0)
        lattice[~held] = non_negative(lattice[~held], volumes[~held])
        if self.sites.traps and not held.any():  # what Newton's method left over
            amount = volumes @ (lattice + trapped.sum(axis=0))
            factor = max(volumes @ step.state[TOTAL], 0) / amount if amount > 0 else 1.0
            lattice, trapped = factor * lattice, factor * trapped

        leaving = transport.gain(step.state[ACTIVITY], now) - volumes * step.slope[TOTAL]
        holding = [item.group for item in acting if not item.is_flux]
        areas = sum((self._areas[group] for group in holding), np.zeros(len(volumes)))
        outflows = dict.fromkeys(self._areas, 0.0)
        for item in acting:
            own, nodes = self._areas[item.group], self._nodes[item.group]
            if item.is_flux:
                outflows[item.group] -= item.level(step.time) * own.sum()
            else:  # a node on two boundaries is shared by area
                share = np.divide(own[nodes], areas[nodes], out=np.ones(len(nodes)), where=areas[nodes] > 0)
                outflows[item.group] += share @ leaving[nodes]

        uptake = volumes * np.abs(step.state[TOTAL] - self._start[TOTAL])
        skin = 2 * volumes[held].sum() / areas.sum() if areas.any() and uptake[held].sum() > 0.3 * uptake.sum() else 0
        mobile = volumes @ lattice / (volumes @ (lattice + trapped.sum(axis=0)) or 1.0) or 1.0
        elapsed = min((item.age(step.time) for item in acting), default=step.time)
        reach = math.sqrt(self.diffusivity * mobile * elapsed)
        return _Snapshot(lattice, trapped, now.drive.stress, outflows, reach, skin)
