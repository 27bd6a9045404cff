"""The result of a diffusion run."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from femcore.errors import AccuracyWarning, InputError, suggest
from femcore.fields.field import Field, FieldSeries
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import sample
from femcore.mesh.mesh import Mesh
from solvers.hydrogen.reading import Reading

WIDEST = 0.75  # cell, over the distance diffused; it overstates the uptake by 3.5 %
_FRONT = 0.02  # the least step between two nodes that counts as a front, over the largest activity


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HydrogenHistory:
    """Hydrogen at the nodes of the linear `mesh`, at each of `times`, after so many time `steps`.

    `concentration` (times, nodes) is that of the lattice, and `trapped` is (times, traps, nodes). `hydrostatic_stress`
    (times, nodes) is the capped stress that drove it.
    """

    mesh: Mesh
    times: Array
    concentration: Array
    trapped: Array
    hydrostatic_stress: Array
    steps: int
    _diffusivity: float
    _affinity: float
    _volumes: Array
    _pairs: Array  # (2, pairs) of nodes that exchange hydrogen
    _initial: Array
    _outflows: Mapping[str, Array]
    _reach: Array  # how far hydrogen has diffused by each time
    _skin: Array  # the depth of the cells at the held boundaries, where they hold a good part of the uptake

    def __repr__(self) -> str:
        return f"HydrogenHistory({len(self.times)} times, {len(self.mesh.points)} nodes, {self.steps} steps)"

    @property
    def mean(self) -> Array:
        """The lattice concentration averaged over the volume, shape (times,)."""
        self._check_depth(self._skin, "at the exposed boundary")
        return self.concentration @ self._volumes / self._volumes.sum()

    @property
    def inventory(self) -> Array:
        """All the hydrogen in lattice and traps, shape (times,). A plane model is of unit thickness."""
        self._check_depth(self._skin, "at the exposed boundary")
        return (self.concentration + self.trapped.sum(axis=1)) @ self._volumes

    def outflow(self, group: str) -> Array:
        """The hydrogen that leaves by one of the listed boundaries in a second, drift included; shape (times,)."""
        if group not in self._outflows:
            raise InputError(f"The model lists no boundary {group!r}; nothing leaves by the others. "
                             f"{suggest(group, self._outflows)}")  # fmt: skip
        self._check_depth(self._skin, "at the exposed boundary")
        return self._outflows[group]

    def at(self, points: ArrayLike, quantity: Literal["concentration", "trapped", "total"] = "concentration") -> Array:
        """Hydrogen in the lattice, in all traps, or in both; shape (times, points)."""
        if quantity not in (known := ("concentration", "trapped", "total")):
            raise InputError(f"There is no quantity {quantity!r}. {suggest(quantity, known)}", "quantity")
        reading, potential = Reading(self.mesh, self._pairs, points), self._affinity * self.hydrostatic_stress
        # The activity is smooth where the concentration is steep.
        activity, start = (values * np.exp(-potential) for values in (self.concentration, self._initial))
        self._check_depth(reading.strides(activity - start, _FRONT * activity.max(axis=1)), "around the points")
        lattice = reading.curved(activity) * np.exp(reading.linear(potential))
        trapped = reading.linear(self.trapped.sum(axis=1))
        return {"concentration": lattice, "trapped": trapped, "total": lattice + trapped}[quantity]

    def _check_depth(self, sizes: Array, place: str) -> None:
        if len(coarse := np.flatnonzero((sizes > WIDEST * self._reach) & (self._reach > 0))):
            time, reach, size = (values[coarse[-1]] for values in (self.times, self._reach, sizes))
            message = (
                f"By t = {time:g} s hydrogen has diffused about {reach:.2g}, but the nodes {place} are {size:.2g} "
                "apart, so this value is rough up to that time. Refine the mesh there, or ask for later times."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=3)

    def field(self, index: int = -1) -> Field:
        """Concentration, trapped hydrogen and driving stress at `times[index]`, and each cell's flux with its drift."""
        if not -len(self.times) <= index < len(self.times):
            raise InputError(f"index = {index}, but the history has {len(self.times)} times.", "index")
        values = {"concentration": self.concentration[index], "hydrostatic_stress": self.hydrostatic_stress[index]}
        if self.trapped.shape[1]:
            values["trapped"] = self.trapped[index].sum(axis=0)
        enrichment, fluxes = np.exp(self._affinity * self.hydrostatic_stress[index]), []
        for name, cells in self.mesh.cells.items():
            kind = CELL_TYPES[name]
            for block in sample(self.mesh.points, kind, cells, kind.nodes.mean(axis=0, keepdims=True)):
                slope = block.gradient((self.concentration[index] / enrichment)[:, None])[:, 0, 0]
                fluxes.append(-self._diffusivity * slope / (1 / enrichment[block.cells]).mean(axis=1, keepdims=True))
        return Field(self.mesh, values, {"flux": np.pad(np.concatenate(fluxes), ((0, 0), (0, 3 - self.mesh.dim)))})

    def save(self, path: str | Path, index: int = -1) -> None:
        """Write the field at `times[index]` to a .vtu file, or all of them to a .pvd series.

        In a series the steady state stands at ten times the last finite time.
        """
        if Path(path).suffix != ".pvd":
            return self.field(index).save(path)
        late = 10 * self.times[np.isfinite(self.times)].max(initial=0.1)
        times = [late if math.isinf(time) else time for time in self.times]
        return FieldSeries(times, [self.field(index) for index in range(len(times))]).save(path)

    def plot(self, index: int = -1) -> Any:
        """A PyVista plotter showing the concentration at `times[index]`."""
        return self.field(index).plot("concentration")
