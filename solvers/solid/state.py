"""The solved state of a solid."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femcore.continuum.elasticity import Kind, Region, full_gradient, stress_from
from femcore.errors import AccuracyWarning
from femcore.fields.field import Field
from femcore.inputs import Array
from femcore.mesh.cells import CELL_TYPES
from femcore.mesh.locate import interpolation
from femcore.mesh.mapping import integrate, sample
from femcore.mesh.mesh import Mesh, cells_touching, distinct_counts
from solvers.fracture.domain import add_material_forces
from solvers.fracture.front import FrontIntensity, front_intensity
from solvers.fracture.front_domains import FrontDomains
from solvers.fracture.plane import StressIntensity, stress_intensity
from solvers.solid.conditions import Load
from solvers.solid.tips import Tips


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SolidState:
    """Nodal `displacement` and `reactions` (nodes, dim) on the second-order `mesh`.

    `residual` is the out-of-balance force over the load.
    """

    mesh: Mesh
    kind: Kind
    regions: tuple[Region, ...]
    loads: tuple[Load, ...]
    held: Array
    tips: Tips
    displacement: Array
    reactions: Array
    residual: float
    load_factor: float = 1.0

    def __repr__(self) -> str:
        return f"SolidState({self.kind}, {self.displacement.size} unknowns, residual {self.residual:.0e})"

    @cached_property
    def stress(self) -> Array:
        """Stress tensors (nodes, 3, 3), averaged over the cells at each node. In axisymmetry the last axis is the hoop.

        The stress at a crack tip is infinite; the value there is taken a little way into each cell.
        """
        total, count = np.zeros((len(self.mesh.points), 3, 3)), np.zeros(len(self.mesh.points))
        for region in self.regions:
            for name, cells in region.cells.items():
                kind = CELL_TYPES[name]
                singular = np.isin(cells, self.tips.nodes).any(axis=1) | (distinct_counts(cells) < kind.size)
                inset = kind.nodes + 0.25 * (kind.nodes.mean(axis=0) - kind.nodes)
                for chosen, at in ((cells[~singular], kind.nodes), (cells[singular], inset)):
                    for block in sample(self.mesh.points, kind, chosen, at):
                        gradient = full_gradient(block, self.displacement, self.kind)
                        np.add.at(total, block.cells, stress_from(gradient, region.material, self.kind))
                        np.add.at(count, block.cells, 1)
        return total / count[:, None, None]

    @property
    def plastic_strain(self) -> Array:
        """Equivalent plastic strain at the nodes."""
        return np.zeros(len(self.mesh.points))

    @property
    def history(self) -> tuple["SolidState", ...]:
        """The state after each load step. An elastic solid takes one."""
        return (self,)

    @property
    def cracks(self) -> Tips:
        """The sharp crack tips, or the segments of the crack fronts."""
        return self.tips

    @property
    def is_elastic(self) -> bool:
        return True

    def material_forces(self, near: Array) -> Array:
        """The nodal forces (nodes, dim) of the energy-momentum tensor, valid at the nodes marked `near`."""
        forces = np.zeros_like(self.displacement)
        for region in self.regions:
            for block in integrate(self.mesh.points, cells_touching(region.cells, near), 5):
                gradient = full_gradient(block, self.displacement, self.kind)
                stress = stress_from(gradient, region.material, self.kind)
                add_material_forces(
                    forces, block, self.kind, stress, gradient, (stress * gradient).sum(axis=(2, 3)) / 2
                )
        return forces

    @property
    def hydrostatic_stress(self) -> Array:
        """trace(σ)/3 at the nodes, tension positive."""
        return np.trace(self.stress, axis1=1, axis2=2) / 3

    @property
    def von_mises_stress(self) -> Array:
        deviator = self.stress - self.hydrostatic_stress[:, None, None] * np.eye(3)
        return np.sqrt(1.5 * (deviator**2).sum(axis=(1, 2)))

    def displacement_at(self, points: ArrayLike) -> Array:
        """Displacements (points, dim)."""
        return interpolation(self.mesh, points) @ self.displacement

    def stress_at(self, points: ArrayLike) -> Array:
        """Stress tensors (points, 3, 3)."""
        return (interpolation(self.mesh, points) @ self.stress.reshape(-1, 9)).reshape(-1, 3, 3)

    def reaction(self, group: str) -> Array:
        """The total force that the supports put on a group's nodes."""
        return self.reactions[self.mesh.nodes(group)].sum(axis=0)

    def stress_intensity(
        self, *, tip: ArrayLike, direction: ArrayLike | None = None, half_model: bool | None = None
    ) -> StressIntensity:
        """K and J at the crack tip at `tip`, in a plane or axisymmetric solid.

        `direction` is the way the crack would grow, and `half_model` says that the ligament is a plane of symmetry.
        Both are read from the mesh and supports; when given, they are checked against them.
        """
        return stress_intensity(self, tip, direction, half_model)

    def crack_front(self, *, near: ArrayLike | None = None) -> FrontIntensity:
        """K and J along a crack front of a 3-D solid: its only one, or the one that passes closest to `near`."""
        result = front_intensity(self, FrontDomains(self, near))
        if (spread := np.median(result.spread)) > 0.01:
            message = f"K differs by {spread:.1%} between the domains. Refine the mesh around the front."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return result

    @property
    def field(self) -> Field:
        """Displacement and stress (xx, yy, zz, xy, yz, xz) on the mesh."""
        return Field(
            self.mesh,
            {
                "displacement": self.displacement,
                "stress": self.stress[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]],
                "von_mises_stress": self.von_mises_stress,
                "hydrostatic_stress": self.hydrostatic_stress,
            },
        )

    def save(self, path: str | Path) -> None:
        """Write the field as VTU."""
        self.field.save(path)

    def plot(self, quantity: str = "von_mises_stress", *, warp: float = 0.0) -> Any:
        """A PyVista plotter showing one quantity of `field`."""
        return self.field.plot(quantity, warp=warp)
