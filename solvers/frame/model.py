"""A 3-D geometrically nonlinear frame of beams and cables."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from functools import cached_property
from itertools import accumulate, pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import InstanceOf

from femcore.errors import AccuracyWarning, ConvergenceError, InputError, suggest
from femcore.inputs import Array, NonNegative, checked
from solvers.frame.loads import LoadCase, Vectors
from solvers.frame.members import Beam, Bearing, Catenary, Member, Name, Tie
from solvers.frame.pose import Pose, look_up

if TYPE_CHECKING:
    from femcore.frames.kernels import FrameArrays

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
_STRUT_SHARE = 0.1  # of a beam's Euler load; beyond it, the frame's buckling load may be over 8 % too high
_NAMED_SUPPORTS = {"fixed": "x y z rx ry rz", "pinned": "x y z"}


@checked
class Frame:
    """Members on shared nodes, z up, in any consistent units.

    A support is "fixed", "pinned", or the held directions, as in "y z rx". `masses` on nodes serve vibration only.
    """

    _: KW_ONLY
    nodes: Mapping[Name, tuple[float, float, float]]
    members: Mapping[Name, InstanceOf[Beam] | InstanceOf[Tie] | InstanceOf[Catenary] | InstanceOf[Bearing]]
    supports: Mapping[Name, str]
    masses: Mapping[Name, NonNegative] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.members:
            raise InputError("Frame: members is empty; give at least one.", "members")
        for name, member in self.members.items():
            for node in (member.start, member.end):
                if node not in self.nodes:
                    raise InputError(f"Member {name!r} ends at {node!r}, which is no node. {suggest(node, self.nodes)}")
            if isinstance(member, Bearing):
                if member.start == member.end or math.dist(self.nodes[member.start], self.nodes[member.end]) > 1e-9:
                    raise InputError(f"Bearing {name!r} needs two nodes at one place. Reach it with a beam.", "members")
            elif self.nodes[member.start] == self.nodes[member.end]:
                raise InputError(f"Member {name!r} has both ends at {self.nodes[member.start]}. Move one.", "members")
        for node in self.masses:
            look_up(self._node_index, node, "node")
        _ = self._held, self._axes

    def __repr__(self) -> str:
        return f"Frame({len(self.nodes)} nodes, {len(self.members)} members)"

    def solve(
        self,
        loads: Vectors | LoadCase | Array | None = None,
        temperature: float | Mapping[Name, float] = 0.0,
        *,
        distributed: Vectors | None = None,
        area_factors: Mapping[Name, float] | None = None,
        start: Pose | None = None,
    ) -> Pose:
        """Equilibrium under the cables' weight and prestress, `loads` and a rise in `temperature`.

        A load is a force (x, y, z) on a node, or a force and a moment, and keeps its direction; an array gives one for
        every node, in order; a `LoadCase` may stand for them all. `distributed` is a force (x, y, z) per length by
        member, and adds to a catenary's weight. `temperature` is one change for all members, or changes by member.
        `area_factors` scale the areas of cables at fixed unstressed length and weight; zero removes one.
        An earlier pose to `start` from saves iterations.
        """
        from femcore.frames.equilibrium import equilibrium

        if start is not None and getattr(start, "frame", None) is not self:
            raise InputError("start must be a pose that this same frame returned.", "start")
        spread = self._by_member(distributed, "distributed", np.zeros((len(self.members), 3)))
        strains = self._thermal_strains(temperature)
        if isinstance(loads, LoadCase):
            spread = spread + self._by_member(loads.distributed, "distributed", np.zeros_like(spread))
            strains, loads = strains + self._thermal_strains(loads.temperature), loads.loads
        forces = self._load_array({} if loads is None else loads)
        if spread.any():
            self._add_end_loads(forces, spread)
        arrays = self._changed_arrays(strains, spread, area_factors)
        if area_factors and 0 in area_factors.values():
            arrays = self._without_orphans(arrays, forces)
        begin = None
        if start is not None and start._arrays.equations is arrays.equations:
            begin = start._state, start._factors
        state, iterations = equilibrium(arrays, forces, self._describe, begin)
        self._check_struts(state.tensions)
        return Pose(frame=self, iterations=iterations, _arrays=arrays, _state=state, _loads=forces, _spread=spread)

    @cached_property
    def _node_index(self) -> dict[Name, int]:
        return {name: index for index, name in enumerate(self.nodes)}

    @cached_property
    def _member_index(self) -> dict[Name, int]:
        return {name: index for index, name in enumerate(name for kind in self._kinds.values() for name in kind)}

    @cached_property
    def _kinds(self) -> dict[type, dict[Name, Any]]:
        """The members of each kind, in the order of the arrays."""
        kinds: dict[type, dict[Name, Any]] = {Beam: {}, Tie: {}, Catenary: {}, Bearing: {}}
        for name, item in self.members.items():
            kinds[type(item) if type(item) in kinds else next(k for k in kinds if isinstance(item, k))][name] = item
        return kinds

    def _rows(self, kind: type) -> slice:
        return self._slices[kind]

    @cached_property
    def _slices(self) -> dict[type, slice]:
        stops = accumulate(map(len, self._kinds.values()), initial=0)
        return {kind: slice(*pair) for kind, pair in zip(self._kinds, pairwise(stops), strict=True)}

    @cached_property
    def _chords(self) -> Array:
        return self._points[self._ends[:, 1]] - self._points[self._ends[:, 0]]

    @cached_property
    def _ordered(self) -> list[Member]:
        return [self.members[name] for name in self._member_index]

    @cached_property
    def _points(self) -> Array:
        return np.array(list(self.nodes.values()), dtype=float)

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
        beams, chords = self._kinds[Beam].values(), self._chords[self._rows(Beam)]
        along = chords / np.linalg.norm(chords, axis=1, keepdims=True)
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
        for ends, bearing in zip(self._ends[self._rows(Bearing)], self._kinds[Bearing].values(), strict=True):
            present[ends] |= np.array(bearing.stiffness) > 0
        return present

    @cached_property
    def _arrays(self) -> "FrameArrays":
        from femcore.frames.equilibrium import mechanism, number_equations
        from femcore.frames.kernels import FrameArrays
        from femcore.frames.mechanisms import loose_equation

        def table(rows: list[Any], width: int) -> Array:
            return np.array(rows, dtype=float).reshape(-1, width)

        beams = [
            (e * s.area, s.shear_modulus * s.torsion, e * s.i_vertical, e * s.i_lateral, beam.prestress)
            for beam in self._kinds[Beam].values()
            for s, e in [(beam.section, beam.section.youngs_modulus)]
        ]
        arrays = FrameArrays(
            self._points,
            self._ends,
            self._axes,
            table(beams, 5),
            table([(tie.axial_stiffness, tie.prestress) for tie in self._kinds[Tie].values()], 2),
            table(
                [(c.axial_stiffness, c.weight, c.unstressed_length, 0, 0, 1) for c in self._kinds[Catenary].values()], 6
            ),
            table([bearing.stiffness for bearing in self._kinds[Bearing].values()], 6),
            np.zeros(len(self.members)),
            *number_equations(self._points, self._ends, self._present & ~self._held),
        )
        if (loose := loose_equation(arrays, self._present)) >= 0:
            raise mechanism(self._describe(arrays.unknowns[loose]))
        return arrays

    def _without_orphans(self, arrays: "FrameArrays", forces: Array) -> "FrameArrays":
        """Unloaded nodes that only removed cables touch go with those cables."""
        from femcore.frames.equilibrium import number_equations

        cables = self._ends[self._rows(Tie).start : self._rows(Catenary).stop]
        removed = cables[np.append(arrays.ties[:, 0], arrays.catenaries[:, 0]) == 0]
        links, cut = (np.bincount(ends.ravel(), minlength=len(forces)) for ends in (self._ends, removed))
        free = arrays.equations >= 0
        if not (orphans := (links == cut) & free.any(axis=1) & ~forces.any(axis=1)).any():
            return arrays
        equations, unknowns, starts = number_equations(self._points, self._ends, free & ~orphans[:, None])
        return arrays._replace(equations=equations, unknowns=unknowns, starts=starts)

    @cached_property
    def _euler_loads(self) -> Array:
        return np.pi**2 * self._arrays.beams[:, 2:4].min(axis=1) / (self._chords[self._rows(Beam)] ** 2).sum(axis=1)

    def _check_struts(self, tensions: Array) -> None:
        """One beam cannot bow between its ends, so its own buckling is checked apart."""
        shares = -tensions[: len(self._euler_loads)] / self._euler_loads
        if (share := shares.max(initial=0)) > _STRUT_SHARE:
            carried = f"Beam {list(self._member_index)[shares.argmax()]!r} carries {share:.0%} of its own Euler load"
            if share > 4:
                raise ConvergenceError(f"{carried}: it buckles even with clamped ends. Check loads and units.")
            count = math.ceil(math.sqrt(share / _STRUT_SHARE))
            message = f"{carried}, and may bow or buckle unseen. Divide it into {count} beams or more."
            warnings.warn(message, AccuracyWarning, stacklevel=3)

    def _changed_arrays(
        self, strains: Array, spread: Array, area_factors: Mapping[Name, float] | None
    ) -> "FrameArrays":
        ties, catenaries = self._arrays.ties, self._arrays.catenaries.copy()
        if (added := spread[self._rows(Catenary)]).any():
            lift = catenaries[:, 1:2] * catenaries[:, 3:] - added
            catenaries[:, 1] = np.linalg.norm(lift, axis=1)
            catenaries[:, 3:] = lift / catenaries[:, 1:2].clip(1e-300)
        if area_factors is not None:
            factors = self._by_member(area_factors, "area_factors", np.ones(len(self.members)))
            allowed = factors == 1
            allowed[self._rows(Tie).start : self._rows(Catenary).stop] = True
            if (flawed := ~allowed | (factors < 0)).any():
                name = list(self._member_index)[flawed.argmax()]
                raise InputError(
                    f"area_factors has {area_factors[name]:g} for {name!r}; give zero or more, for cables only.",
                    "area_factors",
                )
            ties = ties * factors[self._rows(Tie), None]
            catenaries[:, 0] *= factors[self._rows(Catenary)]
            catenaries[:, 1] *= factors[self._rows(Catenary)] > 0
        return self._arrays._replace(ties=ties, catenaries=catenaries, thermal=strains)

    def _by_member(self, given: Mapping[Name, Any] | None, argument: str, values: Array) -> Array:
        """Write what is `given` for some members into `values`, the defaults of all."""
        if given is None:
            return values
        wanted = "a finite number" if values.ndim == 1 else "a finite force (x, y, z) per length"
        if not isinstance(given, Mapping):
            raise InputError(f"{argument} = {given!r}; it must map each member's name to {wanted}.", argument)
        index = self._member_index
        rows = [index[name] if name in index else look_up(index, name, "member") for name in given]
        if (found := _numbers(list(given.values()), (len(rows), *values.shape[1:]))) is not None:
            values[rows] = found
        elif rows:
            name = next(name for name, item in given.items() if _numbers(item, values.shape[1:]) is None)
            raise InputError(f"{argument} has {given[name]!r} for {name!r}; give {wanted}.", argument)
        return values

    def _end_loads(self, spread: Array) -> Array:
        """The nodal loads (members, 2, 6) that do the same work as loads along straight members."""
        lengths = np.linalg.norm(self._chords, axis=1, keepdims=True)
        loads = np.zeros((len(spread), 2, 6))
        loads[:, :, :3] = (spread * lengths / 2)[:, None]
        loads[self._rows(Catenary)] = 0
        moments = (np.cross(self._chords, spread) * lengths / 12)[self._rows(Beam)]
        loads[self._rows(Beam), 0, 3:], loads[self._rows(Beam), 1, 3:] = moments, -moments
        return loads

    def _add_end_loads(self, forces: Array, spread: Array) -> None:
        if spread[self._rows(Bearing)].any():
            raise InputError("distributed names a bearing, which has no length. Load its node.", "distributed")
        places = (6 * self._ends[:, :, None] + np.arange(6)).ravel()
        forces += np.bincount(places, self._end_loads(spread).ravel(), forces.size).reshape(forces.shape)

    def _describe(self, place: int) -> str:
        node, direction = divmod(place, 6)
        return f"node {list(self.nodes)[node]!r} is free in {DIRECTIONS[direction]}"

    def _load_array(self, loads: Vectors | Array) -> Array:
        forces = np.zeros((len(self.nodes), 6))
        if isinstance(loads, np.ndarray) and loads.shape in ((len(forces), 3), forces.shape):
            forces[:, : loads.shape[1]] = loads
        elif isinstance(loads, Mapping) and (found := _numbers(list(loads.values()), (len(loads), 3))) is not None:
            forces[[look_up(self._node_index, node, "node") for node in loads], :3] = found
        elif isinstance(loads, Mapping):
            for node, load in loads.items():
                if isinstance(load, str) or not hasattr(load, "__len__") or len(load) not in (3, 6):
                    raise InputError(
                        f"The load on {node!r} is {load!r}; give a force (x, y, z), or a force and a moment."
                    )
                row = look_up(self._node_index, node, "node")
                try:
                    forces[row, : len(load)] = load
                except (TypeError, ValueError):
                    raise InputError(f"The load on {node!r} is {load!r}; give numbers.", "loads") from None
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
        return np.array([getattr(member, "expansion", 0.0) for member in self._ordered])

    def _thermal_strains(self, temperature: float | Mapping[Name, float]) -> Array:
        if isinstance(temperature, Mapping):
            changes = self._by_member(temperature, "temperature", np.zeros(len(self.members)))
        else:
            changes = np.asarray(temperature if isinstance(temperature, Real) else np.nan, dtype=float)
        strains = changes * self._expansions
        if not (np.abs(strains) < 0.5).all():
            raise InputError(f"temperature = {temperature!r} gives no sensible strain; give the change in degrees.")
        return strains


def _numbers(values: Any, shape: tuple[int, ...]) -> Array | None:
    """`values` as a finite array of that shape, if they are one."""
    try:
        found = np.array(values, dtype=float)
    except (TypeError, ValueError):
        return None
    return found if found.shape == shape and np.isfinite(found).all() else None
