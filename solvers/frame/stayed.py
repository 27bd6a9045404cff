"""A cable-stayed bridge as a spine model, with the stay forces that give its drawn shape under dead load."""

import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, InstanceOf
from scipy.optimize import lsq_linear

from femcore.errors import AccuracyWarning, ConvergenceError, InputError
from femcore.inputs import Array, Modulus, NonNegative, Unit, checked, checked_call
from solvers.frame import parts
from solvers.frame.loads import LoadCase, Wind
from solvers.frame.members import GRAVITY, STEEL_DENSITY, Beam, Catenary, Member, Name, Section, Tie
from solvers.frame.model import Frame
from solvers.frame.modes import Modes
from solvers.frame.parts import Bearings, DeckMass, Level, PolarMass, Span, Towers
from solvers.frame.pose import Pose

PACKING = 0.85  # steel over the whole section of a stay
_EVENNESS = 1e-4  # a stay force twice its usual one counts as a misfit of this share of the longest span
_LEAST_FORCE = 0.2  # of the usual one
_UNEVEN = 2.5  # the highest stress of a stay over the lowest

StayArea = Annotated[float, Unit("m²", 1e-5, 0.5)]


def ernst_modulus(youngs_modulus: Any, unit_weight: Any, reach: Any, stress: Any) -> Any:
    """The tangent modulus E / (1 + (γ l)² E / 12σ³) of a sagging stay whose horizontal length l is `reach`."""
    return youngs_modulus / (1 + (unit_weight * reach) ** 2 * youngs_modulus / (12 * stress**3))


@checked
class Stays:
    """Stays from rising deck `positions` (x, m) to the nearest tower, numbered from 1. `areas` are one plane's.

    In a "fan" the longest of each side meets the tower's top, and each next one `anchor_spacing` lower. In a "harp"
    they are parallel. An "ernst" stay is a straight bar with its dead-load modulus, and so suits small changes of force
    only. `density` is the mass, with the sheath, per volume of steel.
    """

    _: KW_ONLY
    positions: Annotated[tuple[float, ...], Field(min_length=1, max_length=1000)]
    areas: Annotated[tuple[StayArea, ...], Field(min_length=1)] | StayArea
    layout: Literal["fan", "harp"] = "fan"
    anchor_spacing: Annotated[float, Unit("m", 0, 50)] = 0.0
    model: Literal["catenary", "ernst"] = "catenary"
    youngs_modulus: Modulus = 200e9
    density: Annotated[float, Unit("kg/m³", 1000, 30_000)] = STEEL_DENSITY

    def __post_init__(self) -> None:
        if (np.diff(self.positions) < 0.2).any():
            raise InputError("Stays: positions must rise from left to right, by 0.2 m or more.", "positions")
        if isinstance(self.areas, tuple) and len(self.areas) != len(self.positions):
            raise InputError(f"Stays has {len(self.positions)} positions but {len(self.areas)} areas.", "areas")
        if self.layout == "harp" and self.anchor_spacing:
            raise InputError("Stays: a harp sets its own anchors. Leave out anchor_spacing.", "anchor_spacing")


@dataclass(frozen=True, eq=False)
class StayResponse:
    """Small changes about the dead load, for one plane's stays.

    `coupling[j, i]` is the tension that stay j gains by stretching per unit prestress added to stay i in every plane.
    `lines[j]` is its tension per unit downward load at each of the deck's `stations`.
    """

    coupling: Array
    stations: Array
    lines: Array


@checked
class CableStayedBridge(parts.Spine):
    """A bridge as its drawings show it, under dead load. x runs from the deck's left end, y across and z up.

    A tower stands between each two `spans`. `cable_spacing` is the gap between two planes of stays, or zero for one
    plane. `bearings` map x to the deck's held directions, and may add piers; by default it is held sideways,
    vertically and in twist at its ends and at the towers, and lengthwise at the first tower. Bearings stand on the
    ground. `deck_polar_mass` (kg·m²/m) defaults to that of a uniform plate between the planes.
    """

    _: KW_ONLY
    spans: Annotated[tuple[Span, ...], Field(min_length=2)]
    tower_top: Level
    towers: InstanceOf[Towers]
    stays: InstanceOf[Stays]
    cable_spacing: Annotated[float, Unit("m", 0, 100)]
    deck: InstanceOf[Section]
    deck_mass: DeckMass
    deck_level: Level
    deck_polar_mass: PolarMass = None
    bearings: Bearings = None

    def __post_init__(self) -> None:
        parts.check_moduli(self.deck, "deck")
        parts.check_on_deck(self._lines, self.stays.positions, "stays")
        parts.check_on_deck(self._lines, self._bearings, "bearings")
        if 0 < self.cable_spacing < 0.5:
            raise InputError(f"cable_spacing = {self.cable_spacing:g} m; give 0, or 0.5 m or more.", "cable_spacing")
        if (flawed := (np.abs(self._reaches) < 0.5) | (self._anchors < self.deck_level + 0.5)).any():
            index = int(flawed.argmax())
            raise InputError(
                f"Stay {index + 1} is {abs(self._reaches[index]):g} m from its tower and meets it "
                f"{self._anchors[index] - self.deck_level:g} m above the deck; both must be 0.5 m or more. Check "
                "positions, anchor_spacing, tower_top and deck_level.",
                "stays",
            )

    @property
    def frame(self) -> Frame:
        """The frame, with the stays' lengths set and the beams made long enough to shorten to their drawn length."""
        return self._dead_pose.frame

    @property
    def stay_areas(self) -> Array:
        return np.broadcast_to(self.stays.areas, len(self.stays.positions))

    @property
    def shape_error(self) -> float:
        """The farthest that a stay's end lies from its drawn place under dead load, in m."""
        return float(np.abs(self._misfits(self._dead_pose.displacements, self.frame)).max())

    def stay_forces(self, pose: Pose | None = None) -> Array:
        """Each stay's largest tension in the more loaded plane, by default under dead load. Stay 1 comes first."""
        pose = pose or self._dead_pose
        return pose.tensions[self._rows(pose.frame)].max(axis=0)

    def stay_members(self, stay: int) -> tuple[str, ...]:
        """The names in the frame of the stay with this number, one for each plane."""
        if stay not in range(1, len(self.stays.positions) + 1):
            raise InputError(f"There is no stay {stay!r}; they are numbered 1 to {len(self.stays.positions)}.", "stay")
        return tuple(f"{plane} stay {int(stay)}" for plane in self._planes)

    @checked_call
    def solve(
        self,
        *,
        traffic: float = 0.0,
        wind: float = 0.0,
        temperature: float = 0.0,
        dead_factor: float = 1.0,
        loaded: tuple[float, float] | None = None,
        loads: InstanceOf[LoadCase] | None = None,
        area_factors: Mapping[int | str, NonNegative] | None = None,
    ) -> Pose:
        """Equilibrium under `dead_factor` x the deck's weight, any further `loads`, and a rise in `temperature` (K).

        `traffic` (N/m) bears down between the two x of `loaded`, by default on the longest span. `wind` (N/m) pushes
        the deck towards +y. `area_factors` scale stays at fixed unstressed lengths, and zero removes one: a stay's
        number stands for every plane, a name from `stay_members` for one.
        """
        longest = int(np.argmax(self.spans))
        loaded = loaded or (self._lines[longest], self._lines[longest + 1])
        spread = parts.deck_loads(self._stations, traffic, loaded, wind, dead_factor * GRAVITY * self.deck_mass)
        factors: dict[Name, float] = {}
        for stay, factor in (area_factors or {}).items():
            factors |= dict.fromkeys((stay,) if isinstance(stay, str) else self.stay_members(stay), factor)
        dead = self._stay_weights(self.frame, factors)
        return parts.solve(self.frame, dead, spread, temperature, loads, area_factors=factors, start=self._dead_pose)

    @checked_call
    def wind_loads(self, wind: InstanceOf[Wind], *, deck_depth: NonNegative, tower_width: NonNegative) -> LoadCase:
        """The mean drag on the deck, the towers' legs and the stays. Widths are in m."""
        widths: dict[Name, float] = {f"deck {index}": deck_depth for index in range(len(self._stations) - 1)}
        widths |= {name: tower_width for name in self.frame.members if " tower " in str(name)}
        for stay, area in enumerate(self.stay_areas, 1):
            widths |= dict.fromkeys(self.stay_members(stay), np.sqrt(4 * area / (np.pi * PACKING)))
        return wind.on(self.frame, widths)

    def influence_line(self, stay: int) -> tuple[Array, Array]:
        """The x of the deck's stations, and the stay's tension per unit downward load on the deck's axis at each."""
        self.stay_members(stay)
        return self._stations.copy(), self._response.lines[int(stay) - 1].copy()

    def modes(self, count: int = 12) -> Modes:
        """The lowest modes under dead load. The stays' own modes are not among them."""
        if not (self.cable_spacing or self.deck_polar_mass):
            raise InputError("With one plane of stays, modes need deck_polar_mass. Give it.", "deck_polar_mass")
        return self._dead_pose.modes(count)

    @cached_property
    def _lines(self) -> Array:
        """x of the deck's ends and of the towers."""
        return np.append(0, np.cumsum(self.spans))

    @cached_property
    def _bearings(self) -> dict[float, str]:
        return dict(self.bearings or dict.fromkeys(self._lines, "y z rx") | {self._lines[1]: "x y z rx"})

    @cached_property
    def _planes(self) -> dict[str, float]:
        planes = parts.PLANES if self.cable_spacing else {"centre": 0.0}
        return {plane: side * self.cable_spacing for plane, side in planes.items()}

    @cached_property
    def _stations(self) -> Array:
        places = parts.merge([*self._lines, *self._bearings, *self.stays.positions], 0.1)
        return parts.divide(places, max(self.spans) / 40)

    @cached_property
    def _tower_of(self) -> Array:
        return np.abs(np.subtract.outer(self.stays.positions, self._lines[1:-1])).argmin(axis=1) + 1

    @cached_property
    def _reaches(self) -> Array:
        return np.array(self.stays.positions) - self._lines[self._tower_of]

    @cached_property
    def _anchors(self) -> Array:
        """The level at which each stay meets its tower."""
        fans, reach = 2 * self._tower_of + (self._reaches > 0), np.abs(self._reaches)
        others = np.where(fans[:, None] == fans, reach, 0)
        if self.stays.layout == "harp":
            return self.deck_level + (self.tower_top - self.deck_level) * reach / others.max(axis=1).clip(1e-9)
        return self.tower_top - self.stays.anchor_spacing * (others > reach[:, None]).sum(axis=1)

    def _rows(self, frame: Frame) -> Array:
        """The stays' places among the members (planes, stays)."""
        numbers = range(1, len(self.stays.positions) + 1)
        return np.array([[frame._member_index[name] for name in self.stay_members(stay)] for stay in numbers]).T

    def _stay(self, top: Name, foot: Name, chord: Array, area: float, force: float) -> Member:
        """A stay whose tension along its drawn chord is `force`."""
        modulus, mass = self.stays.youngs_modulus, self.stays.density * area
        if self.stays.model == "ernst":
            modulus = ernst_modulus(modulus, GRAVITY * self.stays.density, chord[0], force / area)
            return Tie(top, foot, axial_stiffness=modulus * area, prestress=force, mass=mass)
        arc = float(np.linalg.norm(chord)) * (1 + (GRAVITY * mass * chord[0] / force) ** 2 / 24)
        rest = arc / (1 + force / (modulus * area))
        return Catenary(top, foot, axial_stiffness=modulus * area, weight=GRAVITY * mass, unstressed_length=rest)

    def _stay_weights(self, frame: Frame, factors: Mapping[Name, float]) -> Array:
        """A catenary carries its own weight; that of a straight stay goes on its two ends."""
        loads = np.zeros((len(frame.nodes), 3))
        for name, tie in frame._kinds[Tie].items():
            if factors.get(name, 1):
                row = frame._member_index[name]
                loads[frame._ends[row], 2] -= GRAVITY * tie.mass * np.linalg.norm(frame._chords[row]) / 2
        return loads

    def _frame(self, forces: Array, earlier: Pose | None) -> Frame:
        """The frame with these stay `forces`, its beams prestressed as they were in an `earlier` pose."""
        draft, arm, tops = parts.Draft(), parts.arm_section(self.deck), {}
        polar = self.deck_polar_mass or self.deck_mass * self.cable_spacing**2 / 12
        beam = {"section": self.deck, "mass": self.deck_mass, "polar_mass": polar}
        draft.add_deck(self._stations, np.full(len(self._stations), self.deck_level), self._bearings.items(), **beam)
        for tower, x in enumerate(self._lines[1:-1], 1):
            levels = [*self._anchors[self._tower_of == tower], self.tower_top]
            tops[tower] = draft.add_tower(f"tower {tower}", self.towers, x, self._planes, self.deck_level, levels)
        for index, x in enumerate(self.stays.positions):
            spine = self.deck_node(x)
            for plane, y in self._planes.items():
                top, foot = tops[self._tower_of[index]][plane, self._anchors[index]], spine
                if y:
                    foot = f"{plane} foot {index + 1}"
                    draft.nodes[foot] = (draft.nodes[spine][0], y, self.deck_level)
                    draft.members[f"{plane} arm {index + 1}"] = Beam(spine, foot, section=arm)
                chord = np.subtract(draft.nodes[foot], draft.nodes[top])
                stay = self._stay(top, foot, chord, self.stay_areas[index], forces[index])
                draft.members[f"{plane} stay {index + 1}"] = stay
        for name, member in draft.members.items():
            if earlier and isinstance(member, Beam) and member.section is not arm:
                draft.members[name] = replace(member, prestress=earlier.tension(name))
        return draft.build()[0]

    def _misfits(self, movements: Array, frame: Frame) -> Array:
        """How far the deck's anchors move up, and the towers' anchors lengthwise."""
        tops, feet = frame._ends[self._rows(frame)[0]].T
        return np.concatenate([movements[..., feet, 2], movements[..., tops, 0]], axis=-1)

    def _pulls(self, pose: Pose) -> tuple[Array, Array]:
        """The movements (stays, nodes, 3) under a unit pull in each stay of every plane, and the chords' directions."""
        rows, frame = self._rows(pose.frame), pose.frame
        along = frame._chords[rows[0]] / np.linalg.norm(frame._chords[rows[0]], axis=1, keepdims=True)
        movements = []
        for ends, direction in zip(frame._ends[rows.T], along, strict=True):
            loads = np.zeros((len(frame.nodes), 6))
            loads[ends, :3] = direction, -direction
            movements.append(pose._respond(loads)[:, :3])
        return np.array(movements), along

    @cached_property
    def _dead_pose(self) -> Pose:
        """Gauss-Newton on the stay forces: the least misfit, with a slight pull towards one usual stress."""
        props = np.unique([*self._lines[[0, -1]], *self._bearings, *self.stays.positions])
        carried = np.interp(self.stays.positions, props, np.gradient(props)) * GRAVITY * self.deck_mass
        lifts = self.stay_areas / np.hypot(1, self._reaches / (self._anchors - self.deck_level))
        usual = self.stay_areas * carried.sum() / (len(self._planes) * lifts.sum())
        weight = parts.deck_loads(self._stations, 0, (0, self._lines[-1]), 0, GRAVITY * self.deck_mass)
        shares, pose, span = np.ones(len(usual)), None, max(self.spans)
        for _ in range(40):
            frame, before = self._frame(shares * usual, pose), pose
            pose = frame.solve(self._stay_weights(frame, {}), distributed=weight)
            if before and np.abs(pose.displacements - before.displacements).max() < 1e-7 * span:
                break
            slopes = self._misfits(self._pulls(pose)[0], frame).T * usual / (_EVENNESS * span)
            aims = slopes @ shares - self._misfits(pose.displacements, frame) / (_EVENNESS * span)
            system = np.vstack([slopes, np.eye(len(usual))]), np.append(aims, np.ones(len(usual)))
            shares = lsq_linear(*system, bounds=(_LEAST_FORCE, np.inf), method="bvls").x
        else:
            raise ConvergenceError("No stay forces hold the deck in its drawn shape. Check the stays and deck_mass.")
        stresses = pose.tensions[self._rows(frame)[0]] / self.stay_areas
        if stresses.max() > 2e9:
            raise InputError(
                f"Stay {stresses.argmax() + 1} needs {stresses.max() / 1e6:,.0f} MPa to hold the dead load, which "
                "would break it. Check the areas and deck_mass.",
                "stays",
            )
        if (misfit := np.abs(self._misfits(pose.displacements, frame)).max()) > span / 2000:
            message = f"The best stay forces leave the bridge {misfit:.2f} m from its drawn shape. Balance its spans."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        if stresses.max() > _UNEVEN * stresses.min():
            warnings.warn(
                f"To hold the drawn shape, stay {stresses.argmax() + 1} takes {stresses.max() / 1e6:,.0f} MPa and stay "
                f"{stresses.argmin() + 1} only {stresses.min() / 1e6:,.0f} MPa. A real bridge is more even: check the "
                "areas, balance the spans, or add piers as bearings.",
                AccuracyWarning,
                stacklevel=2,
            )
        return pose

    @cached_property
    def _response(self) -> StayResponse:
        frame, (movements, along) = self.frame, self._pulls(self._dead_pose)
        rows = self._rows(frame)[0]
        tops, feet = frame._ends[rows].T
        stresses, unit_weight = self.stay_forces() / self.stay_areas, GRAVITY * self.stays.density
        moduli = ernst_modulus(self.stays.youngs_modulus, unit_weight, self._reaches, stresses)
        stiffness = (moduli * self.stay_areas / np.linalg.norm(frame._chords[rows], axis=1))[:, None]
        stretches = np.einsum("ijk,jk->ji", movements[:, feet] - movements[:, tops], along)
        lines = stiffness * movements[:, : len(self._stations), 2] / len(self._planes)  # by reciprocity
        return StayResponse(stiffness * stretches, self._stations, lines)
