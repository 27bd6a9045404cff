"""Transient stress-assisted hydrogen diffusion on a mesh."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pydantic
from numpy.typing import ArrayLike
from pydantic import InstanceOf

from femcore.errors import InputError
from femcore.field import Field
from femcore.inputs import Array, NonNegative, Positive, Unit, checked
from femcore.locate import interpolation
from femcore.mesh import Mesh
from solvers.hydrogen.stress import SINGULAR, DrivingStress, given_stress, interpolated_stress, solved_stress
from solvers.hydrogen.transport import GAS_CONSTANT, Transport
from solvers.solid.conditions import evaluate
from solvers.solid.model import check_radii
from solvers.solid.state import SolidState

Temperature = Annotated[float, Unit("K", 100, 2000)]
MolarVolume = Annotated[float, Unit("m³/mol", 0, 1e-4)]
_STEEPEST = 30.0  # the largest ln(enrichment); no real stress comes near it


@checked
class Concentration:
    """Holds the concentration C itself at `value` on a group."""

    group: str
    value: NonNegative


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HydrogenHistory:
    """`concentration` (times, nodes) on the linear `mesh`, its volume `mean` (times,), and the `steps` taken."""

    mesh: Mesh
    times: Array
    concentration: Array
    mean: Array
    hydrostatic_stress: Array
    steps: int

    def __repr__(self) -> str:
        return f"HydrogenHistory({len(self.times)} times, {len(self.mesh.points)} nodes, {self.steps} steps)"

    def at(self, points: ArrayLike) -> Array:
        """Concentration, shape (times, points)."""
        return (interpolation(self.mesh, points) @ self.concentration.T).T

    def field(self, index: int = -1) -> Field:
        """Concentration and driving stress at `times[index]`."""
        values = {"concentration": self.concentration[index], "hydrostatic_stress": self.hydrostatic_stress}
        return Field(self.mesh, values)

    def save(self, path: str | Path, index: int = -1) -> None:
        """Write the field at `times[index]` as VTU."""
        self.field(index).save(path)

    def plot(self, index: int = -1) -> Any:
        """A PyVista plotter showing the concentration at `times[index]`."""
        return self.field(index).plot("concentration")


@checked
class HydrogenDiffusion:
    """∂C/∂t = div(D grad C - D C V grad σ_h / RT), Cho & Nowak's eq 3.3. C may be in any unit.

    `stress` is a solved state, a function from points (n, dim) to hydrostatic stress in Pa, or None. Its size is
    limited to `stress_cap`, which a crack tip needs. `initial` is a number or a function of the points. Boundaries
    that are not listed are sealed. `axisymmetric` follows the solved state unless it is given.
    """

    _: KW_ONLY
    mesh: InstanceOf[Mesh]
    diffusivity: Positive
    molar_volume: MolarVolume = 2e-6
    temperature: Temperature = 293.0
    stress: InstanceOf[SolidState] | Callable[[Array], Any] | None = None
    stress_cap: Annotated[float | None, Unit("Pa", 1e6, 1e11)] = None
    initial: NonNegative | Callable[[Array], Any] = 0.0
    boundaries: tuple[InstanceOf[Concentration], ...] = ()
    axisymmetric: bool | None = None
    tolerance: Annotated[float, pydantic.Field(ge=1e-8, le=0.1)] = 1e-3

    def __post_init__(self) -> None:
        for boundary in self.boundaries:
            self.mesh.group(boundary.group)
        if self.axisymmetric:
            check_radii(self.mesh)
        if isinstance(self.stress, SolidState):
            if len(self.stress.tips) and self.stress_cap is None:
                raise InputError(SINGULAR, "stress")
            if self.stress.mesh.dim != self.mesh.dim:
                raise InputError(f"stress was solved in {self.stress.mesh.dim}-D, but the mesh is {self.mesh.dim}-D.")

    def solve(self, times: Sequence[float] | Array) -> HydrogenHistory:
        """The concentration at the rising `times` in seconds. `math.inf` asks for the steady state."""
        wanted = np.atleast_1d(np.asarray(times, dtype=float))
        if wanted.ndim != 1 or not len(wanted) or not (wanted >= 0).all() or not (wanted[1:] > wanted[:-1]).all():
            raise InputError(f"times = {times!r}; give one or more rising times, from 0 on.", "times")
        found, steps = {0.0: self._start}, 0
        for time, concentration in self.steps(wanted[np.isfinite(wanted)].tolist()):
            steps += 1
            if time in wanted:
                found[time] = concentration
        if np.isinf(wanted[-1]):
            found[np.inf] = self._transport.steady(self._start)
        history, volumes = np.array([found[time] for time in wanted]), self._transport.volumes
        return HydrogenHistory(
            mesh=self._linear_mesh,
            times=wanted,
            concentration=history,
            mean=history @ volumes / volumes.sum(),
            hydrostatic_stress=self._stress.nodal,
            steps=steps,
        )

    def steps(self, stops: Sequence[float]) -> Iterator[tuple[float, Array]]:
        """Yield (time, nodal concentration) after every step that the solver takes up to the last of `stops`."""
        return self._transport.steps(self._start, stops, self.tolerance)

    @cached_property
    def _linear_mesh(self) -> Mesh:
        """Linear cells on every second-order node; on the solid's own mesh, with its quarter points."""
        if isinstance(self.stress, SolidState):
            own, solved = self.mesh.quadratic, self.stress.mesh
            if own.cells is solved.cells and own.groups is solved.groups:
                return solved.subdivided
        return self.mesh.subdivided

    @cached_property
    def _fixed(self) -> Array:
        fixed = np.zeros(len(self._linear_mesh.points), dtype=bool)
        for boundary in self.boundaries:
            fixed[self._linear_mesh.nodes(boundary.group)] = True
        return fixed

    @cached_property
    def _start(self) -> Array:
        start = evaluate(self.initial, self._linear_mesh.points, 1, "The initial concentration")[:, 0].copy()
        if start.min() < 0:
            raise InputError(f"The initial concentration falls to {start.min():g}; it must be 0 or more.", "initial")
        for boundary in self.boundaries:
            start[self._linear_mesh.nodes(boundary.group)] = boundary.value
        return start

    @cached_property
    def _stress(self) -> DrivingStress:
        mesh = self._linear_mesh
        if self.stress is None:
            return interpolated_stress(np.zeros(len(mesh.points)), None)
        if isinstance(self.stress, SolidState):
            return solved_stress(self.stress, mesh, self.stress_cap, self._fixed)
        return given_stress(self.stress, mesh, self.stress_cap, [mesh.group(item.group) for item in self.boundaries])

    @cached_property
    def _transport(self) -> Transport:
        affinity = self.molar_volume / (GAS_CONSTANT * self.temperature)
        if affinity * np.ptp(self._stress.nodal) > _STEEPEST:
            peak = np.abs(self._stress.nodal).max()
            raise InputError(f"The hydrostatic stress reaches {peak:.3g} Pa, beyond any metal. {SINGULAR}", "stress")
        revolved = isinstance(self.stress, SolidState) and self.stress.kind == "axisymmetric"
        return Transport(
            self._linear_mesh,
            revolved if self.axisymmetric is None else self.axisymmetric,
            self.diffusivity,
            affinity,
            self._stress,
            self._fixed,
        )
