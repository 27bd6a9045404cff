"""Transient stress-assisted hydrogen diffusion on a mesh, with traps."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import reduce
from itertools import combinations
from typing import Annotated, Any

import numpy as np
import pydantic
from pydantic import InstanceOf

from femcore.errors import AccuracyWarning, InputError
from femcore.inputs import Array, NonNegative, Positive, Unit, checked
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import Mesh, nodes_of
from solvers.hydrogen.boundaries import Concentration, Equilibrium, Flux, Sieverts, varies
from solvers.hydrogen.course import Course, course
from solvers.hydrogen.history import HydrogenHistory
from solvers.hydrogen.network import assemble
from solvers.hydrogen.run import Loading, Run
from solvers.hydrogen.stress import SINGULAR, drive, driving_stress, extended, sample_network, transfer
from solvers.hydrogen.traps import GAS_CONSTANT, McNabbFosterTrap, OrianiTrap, sites_of
from solvers.solid.conditions import evaluate
from solvers.solid.model import check_body, check_radii
from solvers.solid.state import SolidState

Temperature = Annotated[float, Unit("K", 100, 2000)]
MolarVolume = Annotated[float, Unit("m³/mol", 0, 1e-4)]
_OfPoints = Callable[[Array], Any]
_Stress = InstanceOf[SolidState] | _OfPoints | None
_Strain = NonNegative | _OfPoints
_Boundary = InstanceOf[Concentration] | InstanceOf[Equilibrium] | InstanceOf[Sieverts] | InstanceOf[Flux]

MAX_NODES = 1_000_000
_BYTES_PER_NODE = 4000
_MAX_VALUES = 2e8  # in a history
_FRONT_NODES = 60_000  # added at the boundaries; fewer when each step needs its own factorisation


@checked
class HydrogenDiffusion:
    """∂(C + C_T)/∂t = div(D grad C - D C V grad σ_h / RT): Cho & Nowak's eq 3.3, with traps. C may be in any unit.

    `stress` is a solved state, a function from points (n, dim) to hydrostatic stress in Pa, or None. Its size is
    limited to `stress_cap`, which an elastic crack tip needs. `initial` and `plastic_strain` are numbers or functions
    of the points; the strain is the state's unless it is given. `stress` and `plastic_strain` may also map times to
    such values, and then vary linearly in between. Boundaries that are not listed are sealed. `axisymmetric` follows
    the state unless it is given. `tolerance` bounds a time step's error, as a share of the largest concentration;
    above its default it also lets the cells of a plane mesh stay larger.
    """

    _: KW_ONLY
    mesh: InstanceOf[Mesh]
    diffusivity: Positive
    molar_volume: MolarVolume = 2e-6
    temperature: Temperature = 293.0
    stress: _Stress | Mapping[NonNegative, _Stress] = None
    stress_cap: Annotated[float | None, Unit("Pa", 1e6, 1e11)] = None
    initial: NonNegative | _OfPoints = 0.0
    boundaries: tuple[_Boundary, ...] = ()
    traps: tuple[InstanceOf[OrianiTrap] | InstanceOf[McNabbFosterTrap], ...] = ()
    plastic_strain: _Strain | Mapping[NonNegative, _Strain] | None = None
    axisymmetric: bool | None = None
    tolerance: Annotated[float, pydantic.Field(ge=1e-7, le=0.1)] = 1e-3

    def __post_init__(self) -> None:
        check_body(self.mesh)
        for name in ("stress", "plastic_strain"):
            if not _by_time(getattr(self, name)):
                raise InputError(f"HydrogenDiffusion: {name} is empty. Map at least one time to a value.", name)
        for boundary in self.boundaries:
            self.mesh.group(boundary.group, self.mesh.dim - 1 if isinstance(boundary, Flux) else None)
        for one, other in combinations(self.boundaries, 2):
            if one.group == other.group and max(one.during[0], other.during[0]) < min(one.during[1], other.during[1]):
                raise InputError(
                    f"Two boundaries act on {one.group!r} at once. Keep one, or part them with during=.", "boundaries"
                )
        for state in self._states:
            if len(state.tips) and self.stress_cap is None:
                raise InputError(SINGULAR, "stress")
            if state.mesh.dim != self.mesh.dim:
                raise InputError(f"stress was solved in {state.mesh.dim}-D, but the mesh is {self.mesh.dim}-D.")
        if self.axisymmetric:
            if self.mesh.dim == 3:
                raise InputError("axisymmetric = True needs a plane mesh, whose x is the radius.", "axisymmetric")
            check_radii(self.mesh)
        if (nodes := _second_order_nodes(self.mesh)) > MAX_NODES:
            raise InputError(
                f"The diffusion model would have about {nodes:.2g} nodes and need {nodes * _BYTES_PER_NODE / 1e9:.1f} "
                f"GB; the limit is {MAX_NODES:,} nodes. Coarsen the mesh away from where hydrogen gathers.",
                "mesh",
            )

    def solve(self, times: Sequence[float] | Array) -> HydrogenHistory:
        """The hydrogen at the rising `times` in seconds. `math.inf` asks for the steady state."""
        try:
            wanted = np.atleast_1d(np.array(times, dtype=float))
        except (TypeError, ValueError):
            wanted = np.empty(0)
        if wanted.ndim != 1 or not len(wanted) or not (wanted >= 0).all() or not (wanted[1:] > wanted[:-1]).all():
            raise InputError(f"times = {times!r:.80}; give one or more rising times, from 0 on.", "times")
        if (values := len(wanted) * _second_order_nodes(self.mesh) * (2 + len(self.traps))) > _MAX_VALUES:
            raise InputError(f"{len(wanted)} times would need {16 * values / 1e9:.1f} GB. Ask for fewer.", "times")
        return self._run(wanted).solve(wanted)

    @property
    def _states(self) -> list[SolidState]:
        return [item for item in _by_time(self.stress).values() if isinstance(item, SolidState)]

    def _run(self, times: Array) -> Run:
        from solvers.hydrogen.refinement import Front, resolve, with_lines

        affinity, cap = self.molar_volume / (GAS_CONSTANT * self.temperature), self.stress_cap
        pinned = [item.group for item in self.boundaries if isinstance(item, Concentration)]
        courses = [course(item, times[-1], self.temperature) for item in self.boundaries]
        sites = sites_of(self.traps, self.temperature)
        # On the solid's own mesh, use its quarter points and the cells that it split.
        own = next((state.mesh for state in self._states if _is_made_from(state.mesh, self.mesh)), self.mesh)
        coarse, sources = own.subdivided, _by_time(self.stress)
        stresses = [driving_stress(source, coarse, pinned, cap) for source in sources.values()]
        front, exposed = None, [item.group for item in self.boundaries]
        if coarse.dim == 2:
            coarse, reaches = with_lines(coarse, exposed), self._reaches(courses, times)
            if self.traps:
                strain = np.concatenate(list(self._strains(coarse, coarse, []).values()))
                level = max((item.peak for item in courses if not item.is_flux), default=0.0)
                reaches = np.append(reaches, reaches * sites.narrowing(level, strain))
            constant = not self.traps and len(sources) == 1 and not any(map(varies, self.boundaries))
            front = Front(coarse, exposed, reaches, _FRONT_NODES if constant else _FRONT_NODES // 15)
        mesh, refined, rounds = resolve(coarse, stresses, front, pinned, cap, affinity, self.tolerance)
        revolved = any(state.kind == "axisymmetric" for state in self._states)
        network = assemble(mesh, revolved if self.axisymmetric is None else self.axisymmetric)
        strains = self._strains(coarse, mesh, rounds)
        drives = [drive(network, *sample_network(stress, network, pinned, cap), cap, affinity) for stress in refined]
        if 0 < (peak := max(np.abs(item.stress).max() for item in drives)) < 1e4:
            message = f"The hydrostatic stress is at most {peak:.3g} Pa, too little to move hydrogen. Is it in MPa?"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return Run(
            network=network,
            loading=Loading(list(sources), drives, list(strains), list(strains.values())),
            sites=sites,
            boundaries=courses,
            initial=_nodal(self.initial, mesh, "initial"),
            diffusivity=self.diffusivity,
            affinity=affinity,
            tolerance=self.tolerance,
        )

    def _reaches(self, courses: Sequence[Course], times: Array) -> Array:
        """How far each boundary's changes have diffused at the finite `times`, and by the time that it closes."""
        ages = []
        for item in courses:
            begin, end = item.boundary.during
            for time in {min(time, end) for time in times.tolist() if begin < time} - {math.inf}:
                ages += [item.age(time), time - begin]
        return np.sqrt(self.diffusivity * np.array(ages))

    def _strains(self, coarse: Mesh, mesh: Mesh, rounds: Sequence[Array]) -> dict[float, Array]:
        """The plastic strain by time on a `mesh` that `rounds` of bisection have made of the `coarse` one."""
        if self.plastic_strain is not None:
            return {
                time: _nodal(given, mesh, "plastic_strain") for time, given in _by_time(self.plastic_strain).items()
            }

        def solved(source: Any) -> Array:
            if not isinstance(source, SolidState) or not self.traps:
                return np.zeros(len(mesh.points))
            return reduce(extended, rounds, np.maximum(transfer(source, coarse) @ source.plastic_strain, 0))

        return {time: solved(source) for time, source in _by_time(self.stress).items()}


def _nodal(given: Any, mesh: Mesh, name: str) -> Array:
    values = evaluate(given, mesh.points, 1, name)[:, 0]
    if values.min() < 0:
        raise InputError(f"{name} falls to {values.min():g}; it must be 0 or more.", name)
    return values


def _by_time(given: Any) -> dict[float, Any]:
    return {time: given[time] for time in sorted(given)} if isinstance(given, Mapping) else {0.0: given}


def _second_order_nodes(mesh: Mesh) -> int:
    linear = all(CELL_TYPES[name].size == CELL_TYPES[name].corners for name in mesh.cells)
    return len(mesh.points) * (2**mesh.dim if linear else 1)


def _is_made_from(solved: Mesh, mesh: Mesh) -> bool:
    """Whether a solid's mesh has the corners and groups of `mesh`, and covers no more."""
    corners = nodes_of({name: block[:, : CELL_TYPES[name].corners] for name, block in mesh.cells.items()})
    return (
        corners[-1] < len(solved.points)
        and np.array_equal(solved.points[corners], mesh.points[corners])
        and solved.groups.keys() == mesh.groups.keys()
        and all(
            np.array_equal(np.intersect1d(solved.nodes(name), corners), np.intersect1d(mesh.nodes(name), corners))
            for name, cells in mesh.groups.items()
            if cells
        )
        and bool(np.isclose(solved.measure, mesh.measure, rtol=1e-4, atol=0))
    )
