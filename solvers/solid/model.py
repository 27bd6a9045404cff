"""An elastic or elastic-plastic solid on quadratic elements."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np
from pydantic import Field, InstanceOf
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from femcore.continuum.elasticity import Kind, Region, stiffness
from femcore.continuum.materials import Elastic, ElasticPlastic
from femcore.errors import AccuracyWarning, ConvergenceError, InputError, MeshError
from femcore.inputs import Array, checked, checked_call
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.mesh import Mesh, find_rows
from solvers.solid.conditions import Fix, Load, Pressure, Traction, nodal_forces
from solvers.solid.equations import check_size, rigid_modes, solver
from solvers.solid.plastic import PlasticSolve
from solvers.solid.state import SolidState
from solvers.solid.tips import Tips, find_tips, with_fine_tips, with_quarter_points

Steps = Annotated[int, Field(ge=1, le=10_000)] | Annotated[tuple[float, ...], Field(min_length=1, max_length=10_000)]

# The room around a plane crack tip over the size of its cells. The opening of a yielding tip needs the finer ones.
_ELASTIC_FINENESS, _PLASTIC_FINENESS = 25, 10_000


@checked
class Solid:
    """Small-strain elasticity or plasticity on a mesh, in any consistent units.

    `material` is one material, or one for each region by name. In axisymmetry x is the radius. A first-order mesh is
    raised to second order, coarse cells at a plane crack tip are split, and every crack tip or front gets
    quarter-point elements.
    """

    _: KW_ONLY
    mesh: InstanceOf[Mesh]
    material: InstanceOf[Elastic] | Mapping[str, InstanceOf[Elastic]]
    kind: Kind
    supports: tuple[InstanceOf[Fix], ...] = ()
    loads: tuple[InstanceOf[Traction] | InstanceOf[Pressure], ...] = ()

    def __post_init__(self) -> None:
        check_body(self.mesh)
        if (self.kind == "3d") != (self.mesh.dim == 3):
            choices = '"3d"' if self.mesh.dim == 3 else '"plane strain", "plane stress" or "axisymmetric"'
            raise InputError(f"Solid: kind = {self.kind!r} on a {self.mesh.dim}-D mesh; use {choices}.", "kind")
        if self.kind == "axisymmetric":
            check_radii(self.mesh)
        check_size(self.mesh, plastic=self._yields)
        for support in self.supports:
            self.mesh.group(support.group)
        for load in self.loads:
            self.mesh.group(load.group, self.mesh.dim - 1)

    @property
    def _yields(self) -> bool:
        materials = [self.material] if isinstance(self.material, Elastic) else self.material.values()
        return any(isinstance(material, ElasticPlastic) for material in materials)

    @checked_call
    def solve(self, *, steps: Steps = 10) -> SolidState:
        """Displacements and stresses under the loads.

        A solid that can yield takes its loads and prescribed displacements in `steps`: a number of equal ones, or
        the load factors, which may also fall. A step that fails is halved. The state's `history` holds each step.
        """
        factors = np.linspace(0, 1, steps + 1)[1:].tolist() if isinstance(steps, int) else steps
        if not self._yields:
            if factors[-1] != 1:
                raise InputError("An elastic solid is solved at its full load. Leave out steps, or end them at 1.")
            return self.solve_each([self.loads])[0]
        mesh, held, tips = self._prepared()
        analysis = PlasticSolve(mesh, self.kind, self._regions(mesh), held, tips, self.loads)
        return analysis.states(self._prescribed(mesh)[1], factors)

    def _prepared(self) -> tuple[Mesh, Array, Tips]:
        """The mesh that is solved, its held unknowns and its crack tips."""
        mesh = self.mesh.quadratic
        held, _ = self._prescribed(mesh)
        self._check_rigid_motion(mesh, held)
        tips = find_tips(mesh, held)
        if mesh.dim == 2 and len(tips):
            fine = with_fine_tips(mesh, tips, _PLASTIC_FINENESS if self._yields else _ELASTIC_FINENESS)
            if fine is not mesh:
                mesh, held = fine, self._prescribed(fine)[0]
                tips = find_tips(mesh, held)
        return with_quarter_points(mesh, tips), held, tips

    def solve_each(self, cases: Sequence[Sequence[Load]]) -> list[SolidState]:
        """One elastic state for each list of loads, in place of `loads`, from one assembly."""
        if self._yields:
            raise InputError("solve_each needs an elastic material. Build one Solid for each list of loads.")
        mesh, held, tips = self._prepared()
        prescribed = self._prescribed(mesh)[1].ravel()
        regions = self._regions(mesh)
        matrix = stiffness(mesh.points, regions, self.kind)
        free = np.flatnonzero(~held.ravel())
        rubbery = self.kind != "plane stress" and max(region.material.poisson for region in regions) > 0.49
        if rubbery:
            message = "With poisson above 0.49, elastic cells may lock and be too stiff. ElasticPlastic's cells do not."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        solve = solver(mesh, matrix[free][:, free], free, hard=rubbery)
        states = []
        for loads in cases:
            forces = nodal_forces(mesh, loads, self.kind, mesh.points).ravel()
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

    def _check_rigid_motion(self, mesh: Mesh, held: Array) -> None:
        hubs = np.concatenate([np.repeat(block[:, 0], block.shape[1]) for block in mesh.cells.values()])
        members = np.concatenate([block.ravel() for block in mesh.cells.values()])
        links = sparse.coo_array((np.ones(len(hubs)), (hubs, members)), shape=(len(mesh.points),) * 2)
        count, parts = connected_components(links, directed=False)
        for part in range(count):
            points = mesh.points[parts == part]
            modes = rigid_modes(points, axisymmetric=self.kind == "axisymmetric")
            restraint = np.stack([mode[held[parts == part]] for mode in modes.values()])
            strengths, motions = np.linalg.eigh(restraint @ restraint.T)
            if strengths[0] < 1e-12 * max(strengths[-1], 1):
                sliding = [name for name, row in zip(modes, restraint, strict=True) if not row.any()]
                motion = sliding[0] if sliding else list(modes)[mesh.dim + np.abs(motions[mesh.dim :, 0]).argmax()]
                which = "The solid" if count == 1 else f"The part of the mesh at {tuple(points[0].tolist())}"
                raise InputError(f"{which} is free to {motion}. Add a Fix that stops it.", "supports")


def check_body(mesh: Mesh) -> None:
    """Refuse cells that do not fill the space of their points."""
    if any(CELL_TYPES[name].dim != mesh.dim for name in mesh.cells) or mesh.dim < 2:
        raise MeshError("A body needs surface cells on points (x, y), or volume cells on points (x, y, z).")


def check_radii(mesh: Mesh) -> None:
    """Refuse a mesh that cannot be the section of a body of revolution about the y axis."""
    if mesh.dim != 2 or mesh.points[:, 0].min() < -1e-9 * mesh.extent:
        raise MeshError(
            f"An axisymmetric mesh is plane and x is its radius, but this one is {mesh.dim}-D and reaches "
            f"x = {mesh.points[:, 0].min():g}. Mesh the half section with x >= 0."
        )
