"""A crack that grows by steps, its mesh following the tip and its hydrogen carried from each mesh to the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np

from femcore.algebra.transient import march
from femcore.errors import ConvergenceError
from femcore.fields.field import Field, FieldSeries
from femcore.inputs import Array
from solvers.hydrogen.transport import TOTAL, Transport
from solvers.hydrogen.window import Window

Outcome = Literal["fracture", "arrest"]
_PICTURES = 12
_MAX_CYCLES, _SETTLED = 60, 2e-3
_CYCLE_TOLERANCE = 0.03  # three steps to a wait


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GrowingCrack:
    """The crack reaches each of `depths` (m) at each of `times` (s), and has the K in `intensities` there.

    `fields` show the hydrogen just before some of the advances, with x as the depth. `mass_error` is the largest share
    of the hydrogen that a change of mesh made or lost.
    """

    outcome: Outcome
    times: Array
    depths: Array
    intensities: Array
    fields: FieldSeries
    mass_error: float

    def __repr__(self) -> str:
        return f"GrowingCrack({self.outcome} at {self.depths[-1]:.4g} m after {self.times[-1]:.4g} s)"

    @property
    def failure_time(self) -> float:
        """Seconds until fracture; infinite if the crack arrests."""
        return float(self.times[-1]) if self.outcome == "fracture" else math.inf

    @property
    def rates(self) -> Array:
        """da/dt (m/s) from each depth to the next; infinite where the hydrogen was already there."""
        with np.errstate(divide="ignore"):
            return np.diff(self.depths) / np.diff(self.times)

    def save(self, path: str | Path) -> None:
        """Write the fields as a .pvd series that PyVista and ParaView play."""
        self.fields.save(path)

    def plot(self) -> Any:
        """A Matplotlib figure of depth against time."""
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        axes = figure.subplots()
        axes.step(self.times, 1e3 * self.depths, where="post")
        axes.set(xlabel="Time (s)", ylabel="Crack depth (mm)", title=f"Ends in {self.outcome}")
        return figure


def advance(
    window: Window,
    transport_at: Callable[[float], Transport],
    *,
    depths: Array,
    intensities: Array,
    outcome: Outcome,
    critical: float,
    content: float,
    initial: float,
) -> GrowingCrack:
    """Take the crack through `depths`, which end in `outcome` unless the hydrogen gives out first.

    Within the run, concentrations are over the `content` on the faces; so is `initial`, that of the steel ahead.
    """
    volumes, mesh = window.network.volumes, window.network.mesh
    concentration, times, mass_error = np.full(len(volumes), initial), [0.0], 0.0
    pictured = set(np.linspace(0, len(depths) - 2, _PICTURES).round().tolist())
    fields: dict[float, Field] = {}

    def picture(index: int, transport: Transport, values: Array) -> Field:
        data = {"concentration": content * values, "hydrostatic_stress": transport.conditions(0).drive.stress}
        return Field(replace(mesh, points=mesh.points + np.array([depths[index], 0])), data)

    transport = transport_at(intensities[0])
    fields[0.0] = picture(0, transport, concentration)
    guess = window.distance**2 / transport.diffusivity
    for index, intensity in enumerate(intensities[:-1]):
        transport = transport_at(intensity)
        found = _wait(window, transport, concentration, critical / content, guess)
        if found is None:
            outcome = "arrest"
            break
        wait, concentration = found
        guess = wait or guess
        times.append(times[-1] + wait)
        if index in pictured:
            fields[times[-1]] = picture(index, transport, concentration)
        expected = volumes @ concentration + initial * window.distance * volumes.sum() / np.ptp(window.walls)
        concentration, behind = window.advanced(concentration, initial)
        mass_error = max(mass_error, abs((volumes @ concentration + behind) / expected - 1))
    return GrowingCrack(
        outcome=outcome,
        times=np.array(times),
        depths=depths[: len(times)],
        intensities=intensities[: len(times)],
        fields=FieldSeries(list(fields), list(fields.values())),
        mass_error=float(mass_error),
    )


def running_concentrations(window: Window, transport: Transport, waits: Array) -> Array:
    """What the probe reaches when a crack in charged steel has long been advancing after each of the rising `waits`.

    That state is the fixed point of one wait and one advance, found with Anderson's mixing of the iterates.
    """
    start, reached = np.ones(len(window.network.volumes)), []
    for wait in waits:
        images, misses, values = [], [], []
        for _ in range(_MAX_CYCLES):
            *_, last = march(transport, window.exposed(transport, start), 0.0, [wait], _CYCLE_TOLERANCE)
            images.append(np.append(window.advanced(last.state[TOTAL], 1.0)[0], last.state[TOTAL, window.probe]))
            misses.append(images[-1][:-1] - start)
            changes = (np.array(misses) - misses[-1])[:-1]
            mix = np.linalg.lstsq(changes @ changes.T, -changes @ misses[-1])[0]
            mixed = images[-1] + mix @ (np.array(images) - images[-1])[:-1]
            start = mixed[:-1]
            values.append(mixed[-1])
            if len(values) > 2 and np.ptp(values[-3:]) <= _SETTLED * abs(values[-1]):
                break
        else:
            raise ConvergenceError(f"The crack's speed did not settle in {_MAX_CYCLES} advances. Use grow() instead.")
        reached.append(values[-1])
    return np.array(reached)


def _wait(
    window: Window, transport: Transport, start: Array, critical: float, guess: float
) -> tuple[float, Array] | None:
    """The time until the probe reaches `critical`, and the concentration then; None if it never does."""
    if start[window.probe] >= critical:
        return 0.0, start
    for before, after in pairwise(window.charge(transport, start, 1.1 * guess)):
        low, high = (step.state[TOTAL, window.probe] for step in (before, after))
        if high >= critical:
            share = (critical - low) / (high - low)
            wait = before.time + share * (after.time - before.time)
            if wait < 0.4 * guess and guess > 1e-9 * window.distance**2 / transport.diffusivity:
                return _wait(window, transport, start, critical, max(wait, 0.01 * guess))  # too few steps to trust
            return wait, np.maximum((1 - share) * before.state[TOTAL] + share * after.state[TOTAL], 0)
    return None
