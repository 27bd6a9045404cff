"""A linear elastic solid on quadratic elements."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from itertools import combinations

import numpy as np
from pydantic import InstanceOf
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femcore.cells import CELL_TYPES
from femcore.elasticity import Kind, Region, corner_interpolation, stiffness
from femcore.errors import ConvergenceError, InputError, MeshError
from femcore.inputs import Array, checked
from femcore.linear import Solve, conjugate_gradients, direct
from femcore.mapping import facet_rule
from femcore.materials import Elastic
from femcore.mesh import Mesh, find_rows
from solvers.solid.conditions import Fix, Load, Pressure, Traction, loaded_facets, traction_on
from solvers.solid.state import SolidState
from solvers.solid.tips import find_tips, with_fine_tips, with_quarter_points

_DIRECT_LIMIT = 3000  # unknowns in 3-D, above which the two-level iteration is faster


@checked
class Solid:
    """Small-strain elasticity on a mesh, in any consistent units.

    `material` is one material, or one for each region by name. In axisymmetry x is the radius. A first-order mesh is
    raised to second order, and every crack tip or front gets quarter-point elements.
    """

    _: KW_ONLY
    mesh: InstanceOf[Mesh]
    material: InstanceOf[Elastic] | Mapping[str, InstanceOf[Elastic]]
    kind: Kind
    supports: tuple[InstanceOf[Fix], ...] = ()
    loads: tuple[InstanceOf[Traction] | InstanceOf[Pressure], ...] = ()

    def __post_init__(self) -> None:
        if (self.kind == "3d") != (self.mesh.dim == 3):
            choices = '"3d"' if self.mesh.dim == 3 else '"plane strain", "plane stress" or "axisymmetric"'
            raise InputError(f"Solid: kind = {self.kind!r} on a {self.mesh.dim}-D mesh; use {choices}.", "kind")
        if self.kind == "axisymmetric":
            check_radii(self.mesh)
        for support in self.supports:
            self.mesh.group(support.group)
        for load in self.loads:
            self.mesh.group(load.group, self.mesh.dim - 1)

    def solve(self) -> SolidState:
        """Displacements and stresses under the loads."""
        return self.solve_each([self.loads])[0]

    def solve_each(self, cases: Sequence[Sequence[Load]]) -> list[SolidState]:
        """One state for each list of loads, in place of `loads`, from one assembly."""
        mesh = self.mesh.quadratic
        held, _ = self._prescribed(mesh)
        self._check_rigid_motion(mesh, held)
        tips = find_tips(mesh, held)
        if mesh.dim == 2 and len(tips):
            mesh = with_fine_tips(mesh, tips, 25)
            held, _ = self._prescribed(mesh)
            tips = find_tips(mesh, held)
        mesh = with_quarter_points(mesh, tips)
        prescribed = self._prescribed(mesh)[1].ravel()
        regions = self._regions(mesh)
        matrix = stiffness(mesh.points, regions, self.kind)
        free = np.flatnonzero(~held.ravel())
        solve = _solver(mesh, matrix[free][:, free], free)
        states = []
        for loads in cases:
            forces = self._forces(mesh, loads).ravel()
            demand = (forces - matrix @ prescribed)[free]
            displacement = prescribed.copy()
            displacement[free] = solve(demand)
            reactions = matrix @ displacement - forces
            residual = float(np.linalg.norm(reactions[free]) / (np.linalg.norm(demand) or 1.0))
            if not residual < 1e-5:
                raise ConvergenceError(
                    f"The solid is out of balance by {residual:.1e} of its load. A part is probably free to turn "
                    "about a single node or edge; join or support it."
                )
            states.append(
                SolidState(
                    mesh=mesh,
                    kind=self.kind,
                    regions=regions,
                    loads=tuple(loads),
                    held=held,
                    tips=tips,
                    displacement=displacement.reshape(held.shape),
                    reactions=reactions.reshape(held.shape) * held,
                    residual=residual,
                )
            )
        return states

    def _prescribed(self, mesh: Mesh) -> tuple[Array, Array]:
        held, values = np.zeros(mesh.points.shape, dtype=bool), np.zeros(mesh.points.shape)
        if self.kind == "axisymmetric":
            held[:, 0] = mesh.points[:, 0] < 1e-9 * mesh.extent
        for support in self.supports:
            nodes, axes, wanted = support.prescribed(mesh)
            where = np.ix_(nodes, np.array(axes))
            clash = np.abs(values[where] - wanted)[held[where]]
            if clash.max(initial=0) > 1e-6 * max(np.abs(wanted).max(), np.abs(values).max()):
                raise InputError(f"Fix({support.group!r}) gives a shared node another value than an earlier support.")
            held[where], values[where] = True, wanted
        return held, values

    def _regions(self, mesh: Mesh) -> tuple[Region, ...]:
        if isinstance(self.material, Elastic):
            return (Region(mesh.cells, self.material),)
        regions = []
        claims = {name: np.zeros(len(block), dtype=int) for name, block in mesh.cells.items()}
        for group, material in self.material.items():
            rows = {name: find_rows(block, mesh.cells[name]) for name, block in mesh.group(group, mesh.dim).items()}
            for name, found in rows.items():
                claims[name][found] += 1
            regions.append(Region({name: mesh.cells[name][found] for name, found in rows.items()}, material))
        counts = np.concatenate(list(claims.values()))
        if (counts != 1).any():
            raise InputError(
                f"Solid: {(counts == 0).sum()} cells have no material and {(counts > 1).sum()} have several. "
                "Name regions that cover the mesh once.",
                "material",
            )
        return tuple(regions)

    def _forces(self, mesh: Mesh, loads: Sequence[Load]) -> Array:
        forces = np.zeros(mesh.points.shape)
        for load in loads:
            for name, facets in loaded_facets(mesh, load).items():
                values, positions, normals = facet_rule(mesh.points, CELL_TYPES[name], facets)
                areas = np.linalg.norm(normals, axis=-1, keepdims=True)
                if self.kind == "axisymmetric":
                    areas = areas * 2 * np.pi * positions[..., :1]
                np.add.at(forces, facets, values.T @ (traction_on(load, positions, normals) * areas))
        return forces

    def _check_rigid_motion(self, mesh: Mesh, held: Array) -> None:
        hubs = np.concatenate([np.repeat(block[:, 0], block.shape[1]) for block in mesh.cells.values()])
        members = np.concatenate([block.ravel() for block in mesh.cells.values()])
        links = sparse.coo_array((np.ones(len(hubs)), (hubs, members)), shape=(len(mesh.points),) * 2)
        count, parts = connected_components(links, directed=False)
        for part in range(count):
            points = mesh.points[parts == part]
            modes = _rigid_modes((points - points.mean(axis=0)) / np.ptp(points, axis=0).max(), self.kind)
            restraint = np.stack([mode[held[parts == part]] for mode in modes.values()])
            strengths, motions = np.linalg.eigh(restraint @ restraint.T)
            if strengths[0] < 1e-12 * max(strengths[-1], 1):
                sliding = [name for name, row in zip(modes, restraint, strict=True) if not row.any()]
                motion = sliding[0] if sliding else list(modes)[mesh.dim + np.abs(motions[mesh.dim :, 0]).argmax()]
                which = "The solid" if count == 1 else f"The part of the mesh at {tuple(points[0].tolist())}"
                raise InputError(f"{which} is free to {motion}. Add a Fix that stops it.", "supports")


def check_radii(mesh: Mesh) -> None:
    """Refuse a mesh that cannot be the section of a body of revolution about the y axis."""
    if mesh.dim != 2 or mesh.points[:, 0].min() < -1e-9 * mesh.extent:
        raise MeshError(
            f"An axisymmetric mesh is plane and x is its radius, but this one is {mesh.dim}-D and reaches "
            f"x = {mesh.points[:, 0].min():g}. Mesh the half section with x >= 0."
        )


def _rigid_modes(points: Array, kind: Kind) -> dict[str, Array]:
    dim = points.shape[1]
    modes = {f"move along {'xyz'[axis]}": np.tile(np.eye(dim)[axis], (len(points), 1)) for axis in range(dim)}
    if kind == "axisymmetric":
        return {"move along y": modes["move along y"]}
    for first, second in combinations(range(dim), 2):
        turn = modes[f"turn about {'xyz'[3 - first - second]}"] = np.zeros_like(points)
        turn[:, first], turn[:, second] = -points[:, second], points[:, first]
    return modes


def _solver(mesh: Mesh, matrix: sparse.csr_array, free: Array) -> Solve:
    if mesh.dim == 2 or len(free) < _DIRECT_LIMIT:
        return direct(matrix)
    coarse = sparse.kron(corner_interpolation(mesh.cells, len(mesh.points)), sparse.eye_array(3), format="csr")
    coarse.eliminate_zeros()
    corners = free[coarse.diagonal()[free] == 1]
    return conjugate_gradients(matrix, coarse[free][:, corners])
