"""The solved state of a frame."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from femcore.errors import InputError, suggest
from femcore.field import Field
from femcore.inputs import Array
from femcore.mesh import Mesh
from solvers.frame.members import Name


def look_up(index: Mapping[Name, int], name: Name, kind: str) -> int:
    if name not in index:
        raise InputError(f"The frame has no {kind} named {name!r}. {suggest(name, index)}")
    return index[name]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pose:
    """A frame in equilibrium. `residual` is the largest out-of-balance force over the largest force."""

    node_index: Mapping[Name, int]
    member_index: Mapping[Name, int]
    points: Array
    ends: Array
    displacements: Array
    rotations: Array
    reactions: Array
    tensions: Array
    iterations: int
    residual: float

    def __repr__(self) -> str:
        return f"Pose({len(self.points)} nodes, {self.iterations} iterations, residual {self.residual:.0e})"

    def displacement(self, node: Name) -> Array:
        """(x, y, z)."""
        return self.displacements[look_up(self.node_index, node, "node")].copy()

    def rotation(self, node: Name) -> Array:
        """The rotation vector (x, y, z), in radians."""
        return Rotation.from_matrix(self.rotations[look_up(self.node_index, node, "node")]).as_rotvec()

    def reaction(self, node: Name) -> Array:
        """The force (x, y, z) that the support puts on the node."""
        return self.reactions[look_up(self.node_index, node, "node"), :3].copy()

    def reaction_moment(self, node: Name) -> Array:
        """The moment (x, y, z) that the support puts on the node."""
        return self.reactions[look_up(self.node_index, node, "node"), 3:].copy()

    def tension(self, member: Name) -> float:
        """The axial force: at the larger end of a catenary, zero in a slack cable, negative in a compressed beam."""
        return float(self.tensions[look_up(self.member_index, member, "member")])

    @property
    def field(self) -> Field:
        """Displacements and tensions, with each member drawn as its chord."""
        values = {"displacement": self.displacements, "movement": np.linalg.norm(self.displacements, axis=1)}
        return Field(Mesh(self.points, {"line": self.ends}), values, {"tension": self.tensions})

    def save(self, path: str | Path) -> None:
        """Write the field as VTU."""
        self.field.save(path)

    def plot(self, quantity: str = "tension", *, warp: float = 1.0) -> Any:
        """A PyVista plotter showing the deformed frame."""
        return self.field.plot(quantity, warp=warp)
