"""Equilibrium of an elastic-plastic solid: load steps, and Newton's method with a line search in each."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from femcore.continuum.assembly import Pattern
from femcore.continuum.elasticity import Kind, Region, check_upright, full_gradient, stiffness_order, volumes
from femcore.continuum.materials import Elastic
from femcore.continuum.plasticity import Response, as_tensors, respond, strain_operator, stress_work, with_bubble
from femcore.errors import AccuracyWarning, ConvergenceError
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mapping import Block, sample
from femcore.mesh.mesh import Mesh
from solvers.fracture.domain import add_material_forces
from solvers.solid.conditions import Load, nodal_forces
from solvers.solid.equations import solver
from solvers.solid.plastic_state import PlasticState
from solvers.solid.tips import Tips

_TOLERANCE = 1e-8  # out-of-balance force over the largest forces so far
_ITERATIONS = 30
_HALVINGS = 5
_RUNAWAY = 1e7  # a displacement this many times the elastic one is collapse


@dataclass(frozen=True, eq=False)
class _Part:
    """A block of cells of one material."""

    block: Block
    material: Elastic
    operator: Array  # strain from the cells' unknowns: (cells, points, components, unknowns)
    volumes: Array
    to_nodes: Array  # (nodes, points): the linear field that fits the points' values best


@dataclass(frozen=True, eq=False)
class _Trial:
    """Displacements (nodes and bubbles, dim), with the material's response and the forces that it exerts."""

    displacement: Array
    responses: list[Response]
    internal: Array


class PlasticSolve:
    """Follows the loads and the prescribed displacements through a list of load factors."""

    def __init__(
        self, mesh: Mesh, kind: Kind, regions: tuple[Region, ...], held: Array, tips: Tips, loads: tuple[Load, ...]
    ) -> None:
        self._mesh, self._kind, self._regions, self._held, self._tips = mesh, kind, regions, held, tips
        self._loads, self._nodes = loads, len(mesh.points)
        self._parts = list(self._make_parts())
        self._free = np.flatnonzero(~self._padded(held).ravel())
        self._forces = self._padded(nodal_forces(mesh, loads, kind, mesh.points))
        self._pattern = Pattern([part.block.cells for part in self._parts], self._nodes, mesh.dim)
        self._places = [self._pattern.places(part.block.cells) for part in self._parts]
        self._largest_force = 0.0
        self._iterations = 0

    def _make_parts(self) -> Iterator[_Part]:
        for region in self._regions:
            for name, cells in region.cells.items():
                kind = CELL_TYPES[name]
                linear, (at, weights) = CELL_TYPES[kind.shape.linear], kind.quadrature(stiffness_order(name))
                to_nodes = linear.basis(kind.nodes)[0] @ np.linalg.pinv(linear.basis(at)[0])
                for block in sample(self._mesh.points, kind, cells, at, weights):
                    check_upright(block)
                    if name == "triangle6" and self._kind != "plane stress":
                        block = with_bubble(block, at, self._nodes)
                        self._nodes += len(block.cells)
                    operator = strain_operator(block, self._kind)
                    yield _Part(block, region.material, operator, volumes(block, self._kind), to_nodes)

    def _padded(self, nodal: Array) -> Array:
        return np.pad(nodal, ((0, self._nodes - len(nodal)), (0, 0)))

    def states(self, prescribed: Array, factors: Sequence[float]) -> PlasticState:
        """The state at the last factor, with those at all of them as its history."""
        zeros = [np.zeros(part.operator.shape[:3]) for part in self._parts]
        current = self._trial(0 * self._forces, [Response(zero, zero, zero[..., 0], zero) for zero in zeros])
        elastic = self._padded(prescribed)
        matrix = self._pattern.matrix(self._tangents(current))
        demand = (self._forces.ravel() - matrix @ elastic.ravel())[self._free]
        elastic.ravel()[self._free] = solver(self._mesh, matrix[self._free][:, self._free], self._free, hard=True)(
            demand
        )

        history: list[PlasticState] = []
        reached, rate, last_step = 0.0, elastic, 0.0
        for factor in factors:
            step = whole = factor - reached
            while reached != factor:
                target = factor if abs(step) >= abs(factor - reached) * (1 - 1e-9) else reached + step
                step = target - reached
                guess = current.displacement + step * (rate if step * last_step > 0 else elastic)
                found = self._balance(guess, current, target, _RUNAWAY * np.abs(elastic).max() * max(map(abs, factors)))
                if found is not None:
                    rate = (found.displacement - current.displacement) / step
                    current, reached, last_step = found, target, step
                elif abs(step) > abs(whole) / 2**_HALVINGS * 1.01:
                    step /= 2
                else:
                    raise ConvergenceError(
                        f"The solid has no equilibrium beyond {reached:.1%} of its load; it probably collapses there. "
                        "Lower the load, prescribe a displacement instead, or take more steps."
                    )
            history.append(self._state(current, factor, factors[: len(history) + 1]))
        movement = np.ptp(history[-1].displacement, axis=0).max() / self._mesh.extent
        if movement > 0.1:
            message = f"The solid deforms by {movement:.0%} of its size, which small-strain theory cannot describe."
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return replace(history[-1], earlier=tuple(history[:-1]))

    def _trial(self, displacement: Array, start: Sequence[Response]) -> _Trial:
        responses, internal = [], np.zeros_like(displacement)
        for part, before in zip(self._parts, start, strict=True):
            cells = part.block.cells
            flat = part.operator.reshape(len(cells), -1, part.operator.shape[-1])
            strain = (flat @ displacement[cells].reshape(len(cells), -1, 1)).reshape(before.plastic.shape)
            plane_stress = self._kind == "plane stress"
            responses.append(
                respond(part.material, strain, before.plastic, before.equivalent, plane_stress=plane_stress)
            )
            weighted = (responses[-1].stress * part.volumes[..., None]).reshape(len(cells), 1, -1)
            np.add.at(internal, cells, (weighted @ flat).reshape(*cells.shape, -1))
        return _Trial(displacement, responses, internal)

    def _tangents(self, trial: _Trial) -> Iterator[tuple[Array, Array]]:
        for part, places, response in zip(self._parts, self._places, trial.responses, strict=True):
            shape = (len(part.operator), -1, part.operator.shape[-1])
            stressing = (response.tangent * part.volumes[..., None, None]) @ part.operator
            yield places, part.operator.reshape(shape).transpose(0, 2, 1) @ stressing.reshape(shape)

    def _imbalance(self, trial: _Trial, factor: float) -> Array:
        return (factor * self._forces - trial.internal).ravel()[self._free]

    def _residual(self, trial: _Trial, factor: float) -> float:
        scale = max(self._largest_force, float(np.linalg.norm(trial.internal))) or 1.0
        return float(np.linalg.norm(self._imbalance(trial, factor)) / scale)

    def _balance(self, guess: Array, start: _Trial, factor: float, farthest: float) -> _Trial | None:
        """Equilibrium at a load factor, or None if Newton's method does not find it."""
        trial = self._trial(guess, start.responses)
        for _ in range(_ITERATIONS):
            if self._residual(trial, factor) < _TOLERANCE:
                self._largest_force = max(self._largest_force, float(np.linalg.norm(trial.internal)))
                return trial
            self._iterations += 1
            matrix = self._pattern.matrix(self._tangents(trial))[self._free][:, self._free]
            try:
                change = solver(self._mesh, matrix, self._free, hard=True)(self._imbalance(trial, factor))
            except ConvergenceError:
                return None
            trial = self._search(trial, change, start, factor)
            if not np.abs(trial.displacement).max() < farthest:
                return None
        return None

    def _search(self, trial: _Trial, change: Array, start: _Trial, factor: float) -> _Trial:
        """Shorten a step that passes far beyond the minimum of the energy, which is convex along it."""
        direction = np.zeros_like(trial.displacement)
        direction.ravel()[self._free] = change
        initial = float(self._imbalance(trial, factor) @ change)
        short, long, length = (0.0, initial), (1.0, 0.0), 1.0
        for _ in range(12):
            moved = self._trial(trial.displacement + length * direction, start.responses)
            descent = float(self._imbalance(moved, factor) @ change)
            if abs(descent) < 0.3 * initial or (length == 1 and descent > 0):
                break
            short, long = ((length, descent), long) if descent > 0 else (short, (length, descent))
            length = short[0] + (long[0] - short[0]) * np.clip(short[1] / (short[1] - long[1] or 1.0), 0.15, 0.85)
        return moved

    def _state(self, trial: _Trial, factor: float, path: Sequence[float]) -> PlasticState:
        count, dim = self._mesh.points.shape
        total, cells_at, pushes = np.zeros((count, 2 * dim + 1)), np.zeros(count), np.zeros_like(trial.displacement)
        for part, response in zip(self._parts, trial.responses, strict=True):
            nodes = part.block.cells[:, : part.block.kind.size]
            np.add.at(total, nodes, part.to_nodes @ np.dstack([response.stress, response.equivalent]))
            np.add.at(cells_at, nodes, 1)
            gradient = full_gradient(part.block, trial.displacement, self._kind)
            work = stress_work(part.material, response)
            add_material_forces(pushes, part.block, self._kind, as_tensors(response.stress), gradient, work)
        total /= cells_at[:, None]
        return PlasticState(
            mesh=self._mesh,
            kind=self._kind,
            regions=self._regions,
            loads=self._loads,
            held=self._held,
            tips=self._tips[:0],
            displacement=trial.displacement[:count],
            reactions=(trial.internal - factor * self._forces)[:count] * self._held,
            residual=self._residual(trial, factor),
            load_factor=factor,
            iterations=self._iterations,
            unloaded=bool((np.diff([0, *path]) * path[-1] <= 0).any()),
            sharp_tips=self._tips,
            nodal_stress=as_tensors(total[:, :-1]),
            nodal_plastic_strain=np.maximum(total[:, -1], 0),
            nodal_material_forces=pushes[:count],
        )
