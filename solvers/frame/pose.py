"""The solved state of a frame."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from femcore.errors import InputError, suggest
from femcore.fields.field import Field
from femcore.inputs import Array
from femcore.mesh.mesh import Mesh
from solvers.frame.members import Beam, Name, SectionPoint

if TYPE_CHECKING:
    from femcore.frames.kernels import FrameArrays, FrameState
    from solvers.frame.model import Frame
    from solvers.frame.modes import Modes


def look_up(index: Mapping[Name, int], name: Name, kind: str) -> int:
    try:
        return index[name]
    except (KeyError, TypeError):
        raise InputError(f"The frame has no {kind} named {name!r}. {suggest(name, index)}") from None


def from_the_side(plotter: Any) -> Any:
    """Turn a view so that x runs across the picture, as on a bridge's elevation."""
    plotter.view_vector((-0.3, -1, 0.35), viewup=(0, 0, 1))
    plotter.camera.zoom(1.3)
    return plotter


class SectionForces(NamedTuple):
    """What the part of a beam towards its end puts on the part towards its start, in the beam's own axes.

    `vertical_moment` is positive when sagging, and `lateral_moment` when it compresses the +y side.
    """

    tension: float
    lateral_shear: float
    vertical_shear: float
    torque: float
    vertical_moment: float
    lateral_moment: float


class PointStress(NamedTuple):
    """Normal stress, positive in tension, and the size of the shear stress."""

    normal: float
    shear: float

    @property
    def von_mises(self) -> float:
        return float(np.sqrt(self.normal**2 + 3 * self.shear**2))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Pose:
    """A frame in equilibrium. Arrays follow the order of `frame.nodes`, and of `member_index`."""

    frame: "Frame"
    iterations: int
    _arrays: "FrameArrays"
    _state: "FrameState"
    _loads: Array
    _spread: Array

    def __repr__(self) -> str:
        return f"Pose({len(self.points)} nodes, {self.iterations} iterations, residual {self.residual:.0e})"

    @property
    def member_index(self) -> Mapping[Name, int]:
        return self.frame._member_index

    @property
    def points(self) -> Array:
        return self._arrays.points

    @property
    def displacements(self) -> Array:
        return self._state.displacements

    @property
    def tensions(self) -> Array:
        return self._state.tensions

    @property
    def residual(self) -> float:
        """The largest out-of-balance force over the largest force."""
        unbalanced = np.abs(self._state.forces - self._loads)[~self.frame._held].max(initial=0)
        return float(unbalanced / (max(np.abs(self._state.forces).max(), np.abs(self.tensions).max()) or 1.0))

    def displacement(self, node: Name) -> Array:
        """(x, y, z)."""
        return self.displacements[self._node(node)].copy()

    def rotation(self, node: Name) -> Array:
        """The rotation vector (x, y, z), in radians."""
        return Rotation.from_matrix(self._state.rotations[self._node(node)]).as_rotvec()

    def reaction(self, node: Name) -> Array:
        """The force (x, y, z) that the support puts on the node."""
        return self._reaction(self._node(node))[:3]

    def reaction_moment(self, node: Name) -> Array:
        """The moment (x, y, z) that the support puts on the node."""
        return self._reaction(self._node(node))[3:]

    def tension(self, member: Name) -> float:
        """The axial force: at the larger end of a catenary, zero in a slack cable, negative in a compressed beam."""
        return float(self.tensions[look_up(self.member_index, member, "member")])

    def section_forces(self, beam: Name, at: float = 0.0) -> SectionForces:
        """The forces in a beam, `at` 0 for its start and 1 for its end."""
        index = look_up(self.member_index, beam, "member")
        if not isinstance(self.frame.members[beam], Beam):
            raise InputError(f"{beam!r} is no beam, so it has no section. Ask for its tension.", "beam")
        if not (isinstance(at, Real) and 0 <= at <= 1):
            raise InputError(f"at = {at!r}; give a share of the beam's length, from 0 to 1.", "at")
        return SectionForces(*self._section_forces(slice(index, index + 1), at)[0].tolist())

    def stress(self, beam: Name, point: SectionPoint, at: float = 0.0) -> PointStress:
        """σ = N/A - M_v z/I_v - M_l y/I_l, and τ = V Q/(I t) + T/(2 A_m t), or T t/J in an open section.

        The shear flows are added by size, which is exact on the wall where they run the same way.
        """
        if not isinstance(point, SectionPoint):
            raise InputError(f"point = {point!r}; give a SectionPoint(y=..., z=...).", "point")
        forces, section = self.section_forces(beam, at), self.frame._kinds[Beam][beam].section
        normal = forces.tension / section.area - forces.vertical_moment * point.z / section.i_vertical
        normal -= forces.lateral_moment * point.y / section.i_lateral
        if point.thickness is None:
            return PointStress(normal, 0.0)
        twist = 1 / (2 * point.enclosed_area) if point.enclosed_area else point.thickness**2 / section.torsion
        flow = abs(forces.vertical_shear) * point.first_moment / section.i_vertical + abs(forces.torque) * twist
        flow += abs(forces.lateral_shear) * point.lateral_first_moment / section.i_lateral
        return PointStress(normal, flow / point.thickness)

    def influence_line(
        self, response: Callable[["Pose"], Any], nodes: Sequence[Name], direction: Sequence[float] = (0, 0, -1)
    ) -> Array:
        """The change of `response(pose)` per unit force on each of the `nodes` in turn, linear about this state."""
        from femcore.frames.equilibrium import moved

        lines, reach = [], 1e-7 * np.linalg.norm(np.ptp(self.points, axis=0))
        for node in nodes:
            unit = self.frame._load_array({node: direction})
            movements = self._respond(unit)
            largest = np.abs(movements[:, :3]).max() + 1e7 * reach * np.abs(movements[:, 3:]).max()
            force = reach / largest if largest else 1 + np.abs(self._state.forces).max()
            more, less = (
                response(
                    replace(self, _state=moved(self._arrays, self._state, f * movements), _loads=self._loads + f * unit)
                )
                for f in (force, -force)
            )
            lines.append(np.subtract(more, less) / (2 * force))
        return np.array(lines)

    def modes(self, count: int = 6) -> "Modes":
        """The lowest natural frequencies and their shapes, about this loaded state."""
        from solvers.frame.modes import natural_modes

        return natural_modes(self, count)

    @property
    def field(self) -> Field:
        """Displacements, and each member's tension and largest bending moment. Members are drawn as their chords."""
        beams, moments = self.frame._rows(Beam), np.zeros(len(self.tensions))
        moments[beams] = np.max([np.hypot(*self._section_forces(beams, at)[:, 4:].T) for at in (0, 0.5, 1)], axis=0)
        values = {"displacement": self.displacements, "movement": np.linalg.norm(self.displacements, axis=1)}
        mesh = Mesh(self.points, {"line": self._arrays.ends})
        return Field(mesh, values, {"tension": self.tensions, "bending_moment": moments})

    def save(self, path: str | Path) -> None:
        """Write the field as VTU."""
        self.field.save(path)

    def plot(self, quantity: str = "tension", *, warp: float = 1.0) -> Any:
        """A PyVista plotter showing the deformed frame, by "tension", "bending_moment" or "movement"."""
        return from_the_side(self.field.plot(quantity, warp=warp))

    def _node(self, name: Name) -> int:
        return look_up(self.frame._node_index, name, "node")

    def _reaction(self, node: int) -> Array:
        return (self._state.forces[node] - self._loads[node]) * self.frame._held[node]

    @cached_property
    def _factors(self) -> Array:
        from femcore.frames.equilibrium import tangent_factors

        return tangent_factors(self._arrays, self._state)

    def _respond(self, loads: Array) -> Array:
        """Movements and spins (nodes, 6) under added loads (nodes, 6), by the tangent stiffness."""
        from femcore.frames.equilibrium import respond

        return respond(self._arrays, self._factors, loads)

    @cached_property
    def _end_forces(self) -> Array:
        """What the nodes put on each beam (beams, 2, 6), less the share of the load along it."""
        forces = self._state.beam_forces.reshape(-1, 2, 6)
        return forces - self.frame._end_loads(self._spread)[: len(forces)] if self._spread.any() else forces

    def _section_forces(self, beams: slice, at: float) -> Array:
        ends, forces = self._arrays.ends[beams], self._end_forces[beams]
        chords = self.frame._chords[beams] + self.displacements[ends[:, 1]] - self.displacements[ends[:, 0]]
        along = chords / np.linalg.norm(chords, axis=1, keepdims=True)
        up = np.cross(along, np.einsum("beij,bj->bi", self._state.rotations[ends], self._arrays.axes[beams, 1]))
        up /= np.linalg.norm(up, axis=1, keepdims=True)
        axes = np.stack([along, np.cross(up, along), up], axis=1)
        between = at * forces[:, 1] - (1 - at) * forces[:, 0]
        between[:, 3:] += np.cross(chords, forces[:, 0, :3] + forces[:, 1, :3]) * at * (1 - at) / 2
        return np.einsum("bij,bkj->bki", axes, between.reshape(-1, 2, 3)).reshape(-1, 6) * (1, 1, 1, 1, -1, 1)
