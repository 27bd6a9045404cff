"""A 3-D geometrically nonlinear frame of beams and cables."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import InstanceOf

from femcore.errors import InputError, suggest
from femcore.inputs import Array, checked
from solvers.frame.members import Beam, Catenary, Member, Name, Tie
from solvers.frame.pose import Pose, look_up

if TYPE_CHECKING:
    from femcore.frame_kernels import FrameArrays

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
_NAMED_SUPPORTS = {"fixed": "x y z rx ry rz", "pinned": "x y z"}


@checked
class Frame:
    """Members on shared nodes, z up, in any consistent units.

    A support is "fixed", "pinned", or the held directions, as in "y z rx".
    """

    _: KW_ONLY
    nodes: Mapping[Name, tuple[float, float, float]]
    members: Mapping[Name, InstanceOf[Beam] | InstanceOf[Tie] | InstanceOf[Catenary]]
    supports: Mapping[Name, str]

    def __post_init__(self) -> None:
        if not self.members:
            raise InputError("Frame: members is empty; give at least one.", "members")
        for name, member in self.members.items():
            for node in (member.start, member.end):
                if node not in self.nodes:
                    raise InputError(f"Member {name!r} ends at {node!r}, which is no node. {suggest(node, self.nodes)}")
            if self.nodes[member.start] == self.nodes[member.end]:
                raise InputError(f"Member {name!r} has both ends at {self.nodes[member.start]}. Move one.", "members")
        _ = self._held, self._axes

    def solve(
        self,
        loads: Mapping[Name, Sequence[float]] | Array | None = None,
        temperature: float | Mapping[Name, float] = 0.0,
    ) -> Pose:
        """Equilibrium under the cables' weight and prestress, nodal `loads` and a rise in `temperature`.

        A load is a force (x, y, z), or a force and a moment, and keeps its direction; an array gives one for every
        node, in order. `temperature` is one change for all members, or changes by member.
        """
        from femcore.newton import equilibrium

        forces = self._load_array({} if loads is None else loads)
        state, iterations = equilibrium(self._arrays, forces, self._thermal_strains(temperature), self._describe)
        unbalanced = state.forces - forces
        scale = max(np.abs(state.forces).max(), np.abs(state.tensions).max()) or 1.0
        return Pose(
            node_index=self._node_index,
            member_index=self._member_index,
            points=self._points,
            ends=self._ends,
            displacements=state.displacements,
            rotations=state.rotations,
            reactions=unbalanced * self._held,
            tensions=state.tensions,
            iterations=iterations,
            residual=float(np.abs(unbalanced[~self._held]).max(initial=0) / scale),
        )

    @cached_property
    def _node_index(self) -> dict[Name, int]:
        return {name: index for index, name in enumerate(self.nodes)}

    @cached_property
    def _member_index(self) -> dict[Name, int]:
        ordered = (
            name for kind in (Beam, Tie, Catenary) for name, item in self.members.items() if isinstance(item, kind)
        )
        return {name: index for index, name in enumerate(ordered)}

    @cached_property
    def _ordered(self) -> list[Member]:
        return [self.members[name] for name in self._member_index]

    @cached_property
    def _points(self) -> Array:
        return np.array(list(self.nodes.values()))

    @cached_property
    def _ends(self) -> Array:
        return np.array([(self._node_index[item.start], self._node_index[item.end]) for item in self._ordered])

    @cached_property
    def _held(self) -> Array:
        held = np.zeros((len(self.nodes), 6), dtype=bool)
        for node, text in self.supports.items():
            words = _NAMED_SUPPORTS.get(text.strip().lower(), text).lower().replace(",", " ").split()
            if not words or set(words) - set(DIRECTIONS):
                raise InputError(
                    f'The support at {node!r} is {text!r}; use "fixed", "pinned", or some of "x y z rx ry rz".',
                    "supports",
                )
            held[look_up(self._node_index, node, "node"), [DIRECTIONS.index(word) for word in words]] = True
        return held

    @cached_property
    def _axes(self) -> Array:
        beams = [item for item in self._ordered if isinstance(item, Beam)]
        along = np.diff(self._points[self._ends[: len(beams)]], axis=1)[:, 0]
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        upright = np.hypot(along[:, 0], along[:, 1]) < 1e-6
        ups = [beam.up or ((1, 0, 0) if tall else (0, 0, 1)) for beam, tall in zip(beams, upright, strict=True)]
        lateral = np.cross(np.reshape(ups, (-1, 3)), along)
        sizes = np.linalg.norm(lateral, axis=1, keepdims=True)
        if (sizes < 1e-9).any():
            index = int(sizes.argmin())
            name = list(self._member_index)[index]
            raise InputError(
                f"Beam {name!r} has up = {ups[index]}, along its own axis. Point it across the beam.", "members"
            )
        return np.stack([along, lateral / sizes, np.cross(along, lateral / sizes)], axis=1)

    @cached_property
    def _present(self) -> Array:
        """The directions in which members resist: a node that only cables touch has no rotations."""
        present = np.zeros((len(self.nodes), 6), dtype=bool)
        present[self._ends, :3] = True
        present[self._ends[: len(self._axes)]] = True
        return present

    @cached_property
    def _arrays(self) -> "FrameArrays":
        from femcore.frame_kernels import FrameArrays
        from femcore.newton import number_equations

        def table(rows: list[Any], width: int) -> Array:
            return np.array(rows, dtype=float).reshape(-1, width)

        sections = [item.section for item in self._ordered if isinstance(item, Beam)]
        beams = [
            (
                s.youngs_modulus * s.area,
                s.shear_modulus * s.torsion,
                s.youngs_modulus * s.i_vertical,
                s.youngs_modulus * s.i_lateral,
            )
            for s in sections
        ]
        ties = [(item.axial_stiffness, item.prestress) for item in self._ordered if isinstance(item, Tie)]
        cables = [(c.axial_stiffness, c.weight, c.unstressed_length) for c in self._ordered if isinstance(c, Catenary)]
        numbering = number_equations(self._ends, self._present & ~self._held)
        return FrameArrays(
            self._points, self._ends, self._axes, table(beams, 4), table(ties, 2), table(cables, 3), *numbering
        )

    def _describe(self, equation: int) -> str:
        node, direction = np.argwhere(self._arrays.equations == equation)[0]
        return f"node {list(self.nodes)[node]!r} is free in {DIRECTIONS[direction]}"

    def _load_array(self, loads: Mapping[Name, Sequence[float]] | Array) -> Array:
        forces = np.zeros((len(self.nodes), 6))
        if isinstance(loads, np.ndarray) and loads.shape in ((len(forces), 3), forces.shape):
            forces[:, : loads.shape[1]] = loads
        elif isinstance(loads, Mapping):
            for node, load in loads.items():
                if not hasattr(load, "__len__") or len(load) not in (3, 6):
                    raise InputError(
                        f"The load on {node!r} is {load!r}; give a force (x, y, z), or a force and a moment."
                    )
                forces[look_up(self._node_index, node, "node"), : len(load)] = load
        else:
            raise InputError('loads must map nodes to forces, as in {"tip": (0, 0, -1000)}.', "loads")
        for flawed, problem in (
            (~np.isfinite(forces), "is not finite. Correct it"),
            ((forces != 0) & ~self._present & ~self._held, "acts where no member resists it. Attach a beam there"),
        ):
            if flawed.any():
                node, direction = np.argwhere(flawed)[0]
                raise InputError(
                    f"The load in {DIRECTIONS[direction]} on {list(self.nodes)[node]!r} {problem}.", "loads"
                )
        return forces

    @cached_property
    def _expansions(self) -> Array:
        return np.array([member.expansion for member in self._ordered])

    def _thermal_strains(self, temperature: float | Mapping[Name, float]) -> Array:
        changes = np.zeros(len(self.members))
        if isinstance(temperature, Mapping):
            for name, change in temperature.items():
                changes[look_up(self._member_index, name, "member")] = change
        else:
            changes[:] = temperature
        strains = changes * self._expansions
        if not (np.abs(strains) < 0.5).all():
            raise InputError(f"temperature = {temperature!r} gives no sensible strain; give the change in degrees.")
        return strains
