"""The hydrostatic stress that drives diffusion, at the nodes of the diffusion mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from femcore.errors import InputError
from femcore.inputs import Array
from femcore.locate import interpolation
from femcore.mapping import Cells
from femcore.mesh import Mesh, nodes_of
from solvers.solid.state import SolidState

SINGULAR = (
    "The elastic stress at a crack tip is infinite, so the hydrogen there would depend on the mesh. "
    "Give a stress_cap, such as 2.39 x the yield stress."
)


@dataclass(frozen=True, eq=False)
class DrivingStress:
    """Capped hydrostatic stress at the nodes, and `between(first, second, share)` of the way from node to node.

    The values in between matter at a crack face, where the stress rises to its cap within a fraction of a cell.
    """

    nodal: Array
    between: Callable[[Array, Array, float], Array]


def interpolated_stress(nodal: Array, cap: float | None) -> DrivingStress:
    """Stress that varies linearly between the nodes before it is capped."""
    return DrivingStress(
        _capped(nodal, cap),
        lambda first, second, share: _capped((1 - share) * nodal[first] + share * nodal[second], cap),
    )


def _capped(stress: Array, cap: float | None) -> Array:
    return stress if cap is None else np.clip(stress, -cap, cap)


def solved_stress(state: SolidState, mesh: Mesh, cap: float | None, exposed: Array) -> DrivingStress:
    """A solid's hydrostatic stress on the linear `mesh`, whose `exposed` nodes have a fixed concentration."""
    stress = state.hydrostatic_stress
    if mesh is not state.mesh.subdivided:
        stress = interpolation(state.mesh, mesh.points) @ stress
    if cap is not None and len(state.tips):
        # A free crack face carries no singular stress. What nodal averaging leaves there would act as a sink.
        capped = np.abs(stress) >= cap
        beside = np.zeros(len(stress), dtype=bool)
        for block in mesh.cells.values():
            beside[block[capped[block].any(axis=1)]] = True
        on_face = np.isin(np.arange(len(state.mesh.points)), _face_nodes(state)).astype(float)
        if mesh is not state.mesh.subdivided:
            on_face = interpolation(state.mesh, mesh.points) @ on_face
        stress = np.where(exposed & beside & (on_face > 0.99), 0.0, stress)
    return interpolated_stress(stress, cap)


def _face_nodes(state: SolidState) -> Array:
    """Boundary nodes of facets that no support holds: crack faces, up to and including their tips."""
    boundary = state.mesh.boundary
    return nodes_of({name: block[~np.any(state.held[block].all(axis=1), axis=1)] for name, block in boundary.items()})


def given_stress(
    function: Callable[[Array], Any], mesh: Mesh, cap: float | None, exposed: list[Cells]
) -> DrivingStress:
    """A user's hydrostatic stress on the linear `mesh`.

    A node of an exposed boundary takes its limit along that boundary, so a crack tip has the stress of its faces.
    """

    def at(points: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            values = np.asarray(function(points), dtype=float)
        if values.shape not in ((), (len(points),), (len(points), 1)):
            raise InputError(f"stress returned shape {values.shape} for {len(points)} points; return one value each.")
        return np.broadcast_to(values.ravel(), len(points)).copy()

    def approach(cells: Array, corners: Array) -> Array:
        """The value a hair's breadth from each of `corners` (one node a cell), towards its cell's centre."""
        return at(mesh.points[corners] + 1e-4 * (mesh.points[cells].mean(axis=1) - mesh.points[corners]))

    stress = at(mesh.points.copy())
    if cap is None and np.isinf(stress).any():
        raise InputError(SINGULAR, "stress")
    for block in mesh.cells.values():
        rows, columns = np.nonzero(~np.isfinite(stress[block]))
        if len(rows):
            stress[block[rows, columns]] = approach(block[rows], block[rows, columns])
    for cells in exposed:
        for block in cells.values():
            if block.shape[1] > 1 and cap is not None:
                limit = approach(np.repeat(block, block.shape[1], axis=0), block.ravel())
                jumps = np.abs(np.clip(limit, -cap, cap) - np.clip(stress[block.ravel()], -cap, cap)) > 0.01 * cap
                stress[block.ravel()[jumps]] = limit[jumps]
    if np.isnan(stress).any():
        where = tuple(mesh.points[np.isnan(stress)][0].tolist())
        raise InputError(f"stress is not a number at {where}. Make the function finite on the whole mesh.", "stress")
    nodal = _capped(stress, cap)

    def between(first: Array, second: Array, share: float) -> Array:
        values = _capped(at((1 - share) * mesh.points[first] + share * mesh.points[second]), cap)
        return np.where(np.isfinite(values), values, (1 - share) * nodal[first] + share * nodal[second])

    return DrivingStress(nodal, between)
