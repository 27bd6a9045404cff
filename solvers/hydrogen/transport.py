"""The discrete equations of stress-assisted diffusion, in the activity φ = C / w with w = exp(V σ_h / RT).

d(wφ + C_T)/dt = div(D w grad φ) is symmetric, needs no stress gradient and holds the equilibrium C ∝ w exactly. Each
pair of nodes exchanges hydrogen at its linear-element conductance times the harmonic mean of w between them (an
edge-averaged scheme). Mass is lumped, and the total of lattice and traps is what steps in time.

A state has the rows φ, total hydrogen, and the hydrogen in each kind of trap; its columns are the nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import optimize

from femcore.algebra.linear import Solve
from femcore.errors import InputError
from femcore.inputs import Array
from solvers.hydrogen.network import Network
from solvers.hydrogen.stress import Drive
from solvers.hydrogen.traps import Sites

ACTIVITY, TOTAL, TRAPPED = 0, 1, slice(2, None)
_ITERATIONS = 30


@dataclass(frozen=True, eq=False)
class Conditions:
    """At one time: the `drive`, trap sites (traps, nodes), φ at the held nodes, and the `supply` to each node."""

    drive: Drive
    density: Array
    activity: Array
    supply: Array


@dataclass(frozen=True, eq=False)
class _Jacobian:
    weight: float
    drive: Drive
    capacity: Array  # d(total)/dφ
    conductance: Array  # times the weight
    solve: Solve


@dataclass(eq=False, kw_only=True)
class Transport:
    """A `femcore.algebra.transient.System` with φ given at the `held` nodes. `scale` is the largest φ met so far."""

    network: Network
    diffusivity: float
    sites: Sites
    held: Array
    conditions: Callable[[float], Conditions]
    is_constant: bool
    tolerance: float
    scale: float
    _jacobian: _Jacobian | None = field(default=None, init=False)
    _last: tuple[Array, Array] = field(init=False)  # the last stage's state, and its traps' memory

    def conductance(self, drive: Drive) -> Array:
        return self.diffusivity * self.network.conductance * drive.harmonic

    def gain(self, activity: Array, now: Conditions) -> Array:
        """What reaches each node in a second, from its neighbours and from a given flux."""
        return self.network.inflow(self.conductance(now.drive), activity, now.supply)

    def exposed(self, state: Array, time: float) -> Array:
        """The state an instant after the held nodes have taken their values."""
        now, state = self.conditions(time), state.copy()
        state[ACTIVITY, self.held] = now.activity[self.held]
        lattice = state[ACTIVITY] * now.drive.weight
        state[TRAPPED] = np.where(self.sites.lag, state[TRAPPED], self.sites.settled(lattice, now.density))
        state[TOTAL, self.held] = (lattice + state[TRAPPED].sum(axis=0))[self.held]
        return state

    def stage(self, base: Array, time: float, weight: float) -> Array | None:
        """Newton's method. Storage is concave in φ, so it needs no damping, and every iterate conserves mass."""
        now, volumes = self.conditions(time), self.network.volumes
        enrichment, state = now.drive.weight, base.copy()
        activity = state[ACTIVITY]
        np.copyto(activity, now.activity, where=self.held)
        for iteration in range(_ITERATIONS):
            total, capacity, memory = enrichment * activity, enrichment, self.sites.lag
            if self.sites.traps:
                state[TRAPPED], slope, memory = self.sites.stage(total, now.density, base[TRAPPED], weight)
                total, capacity = total + state[TRAPPED].sum(axis=0), enrichment * (1 + slope.sum(axis=0))
                allowed = 1e-3 * self.tolerance * self._size(activity) * enrichment + 1e-14 * np.abs(total)
                if iteration and (np.abs(total - state[TOTAL]) <= allowed).all():
                    break
            jacobian = self._factorised(weight, now.drive, capacity)
            owed = weight * now.supply - volumes * (total - base[TOTAL])
            change = jacobian.solve(self.network.inflow(jacobian.conductance, activity, owed))
            for part in self._sealed_parts:  # long steps leave their level to rounding; the mass balance fixes it
                room = volumes[part] * jacobian.capacity[part]
                change[part] += (owed[part].sum() - room @ change[part]) / room.sum()
            activity += change
            state[TOTAL] = total + jacobian.capacity * change
            if not self.sites.traps:
                break
        else:
            return None
        self._last = state, memory
        return state

    def error(self, difference: Array) -> float:
        """The change in φ and in the traps' content. Its stiff part is damped, as the scheme itself damps it."""
        assert self._jacobian is not None
        state, memory = self._last
        trapped = memory * difference[TRAPPED]
        activity = self._jacobian.solve(self.network.volumes * (difference[TOTAL] - trapped.sum(axis=0)))
        in_traps = np.abs(trapped).max(initial=0) / (np.abs(state[TOTAL]).max() or 1.0)
        return float(max(np.abs(activity).max() / self._size(state[ACTIVITY]), in_traps))

    def _size(self, activity: Array) -> float:
        return max(self.scale, float(activity.max())) or 1.0

    def _factorised(self, weight: float, drive: Drive, capacity: Array) -> _Jacobian:
        old = self._jacobian
        same = old is not None and old.weight == weight and old.drive is drive
        if old is None or not same or (self.sites.traps and np.abs(capacity / old.capacity - 1).max() > 0.02):
            conductance = weight * self.conductance(drive)
            solve = self.network.factorise(self.network.volumes * capacity, conductance, self.held)
            old = self._jacobian = _Jacobian(weight, drive, capacity, conductance, solve)
        return old

    @cached_property
    def _sealed_parts(self) -> list[Array]:
        """The nodes of each connected body that has no held node."""
        parts = self.network.parts
        return [np.flatnonzero(parts == part) for part in np.flatnonzero(np.bincount(parts, self.held) == 0)]

    def steady(self, state: Array, time: float) -> Array:
        """The final state under the conditions at `time`."""
        now, held = self.conditions(time), self.held.copy()
        activity = np.where(held, now.activity, 0.0)
        if (self.sites.release == 0).any():
            raise InputError("With release = 0 the final state depends on the path. Ask for a late time.", "times")
        for part in self._sealed_parts:
            if now.supply[part].any():
                raise InputError("Under a Flux alone there is no steady state. Ask for a finite time.", "times")
            activity[part], held[part] = self._level(part, state[TOTAL], now), True
        solve = self.network.factorise(np.zeros(len(held)), self.conductance(now.drive), held)
        activity += solve(self.gain(activity, now))
        trapped = self.sites.settled(activity * now.drive.weight, now.density)
        return np.vstack([activity, activity * now.drive.weight + trapped.sum(axis=0), trapped])

    def _level(self, part: Array, total: Array, now: Conditions) -> float:
        """The uniform φ at which a sealed body holds the hydrogen that it has."""
        volumes, enrichment = self.network.volumes[part], now.drive.weight[part]
        amount = volumes @ total[part]
        if amount <= 0:
            return 0.0
        untrapped = amount / (volumes @ enrichment)

        def excess(log_share: float) -> float:
            lattice = untrapped * np.exp(log_share) * enrichment
            return volumes @ (lattice + self.sites.settled(lattice, now.density[:, part]).sum(axis=0)) / amount - 1

        return untrapped * float(np.exp(optimize.brentq(excess, -400, 1, xtol=1e-14)))


def non_negative(values: Array, volumes: Array) -> Array:
    """Obtuse cells let a steep front undershoot. Fill the dips from the rest in proportion, keeping the sum."""
    if values.min(initial=0) >= 0:
        return values
    clipped = np.maximum(values, 0)
    kept = volumes @ clipped
    return clipped * (max(volumes @ values, 0) / kept) if kept > 0 else clipped
