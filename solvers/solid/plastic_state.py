"""The solved state of an elastic-plastic solid."""

from dataclasses import dataclass, replace
from functools import cached_property

from femcore.errors import InputError
from femcore.fields.field import Field
from femcore.inputs import Array
from solvers.solid.state import SolidState
from solvers.solid.tips import Tips


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlasticState(SolidState):
    """The state at `load_factor` times the loads and prescribed displacements, after so many Newton `iterations`.

    Yielding bounds the stress, so there are no singular `tips`; `cracks` has the sharp ones.
    """

    iterations: int
    unloaded: bool
    sharp_tips: Tips
    nodal_stress: Array
    nodal_plastic_strain: Array
    nodal_material_forces: Array
    earlier: tuple["PlasticState", ...] = ()

    def __repr__(self) -> str:
        return (
            f"PlasticState({self.kind}, {self.displacement.size} unknowns, load factor {self.load_factor:g}, "
            f"{self.iterations} iterations, residual {self.residual:.0e})"
        )

    @property
    def history(self) -> tuple["PlasticState", ...]:
        """The state after each load step, ending with this one."""
        return (*self.earlier, self)

    @cached_property
    def stress(self) -> Array:
        """Stress tensors (nodes, 3, 3), extrapolated from the integration points and averaged over the cells."""
        return self.nodal_stress

    @property
    def plastic_strain(self) -> Array:
        return self.nodal_plastic_strain

    @property
    def cracks(self) -> Tips:
        return self.sharp_tips

    @property
    def is_elastic(self) -> bool:
        return False

    def material_forces(self, near: Array) -> Array:
        if self.unloaded:
            raise InputError("J is not defined once the load has fallen. Ask an earlier state of `history` for it.")
        return self.nodal_material_forces

    @property
    def field(self) -> Field:
        """Displacement, stress (xx, yy, zz, xy, yz, xz) and equivalent plastic strain on the mesh."""
        field = super().field
        return replace(field, point_data={**field.point_data, "plastic_strain": self.plastic_strain})
