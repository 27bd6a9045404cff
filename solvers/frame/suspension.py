"""A suspension bridge as a spine model: one deck beam, two cable planes, stiff arms, and towers or saddles."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, InstanceOf
from scipy.interpolate import PchipInterpolator

from femcore.errors import ConvergenceError, InputError
from femcore.inputs import Array, Modulus, NonNegative, Positive, Unit, checked, checked_call
from solvers.frame import parts
from solvers.frame.loads import LoadCase
from solvers.frame.members import GRAVITY, STEEL_DENSITY, Beam, Name, Section, Tie
from solvers.frame.model import Frame
from solvers.frame.modes import Modes
from solvers.frame.parts import PLANES, Bearings, DeckMass, Level, PolarMass, Span, Towers
from solvers.frame.pose import Pose

_BACKSTAY_PANELS = 12


@checked
class Cable:
    """One main cable: steel `area` (m²), and `mass` (kg/m) with its wrapping, which defaults to the bare steel's."""

    _: KW_ONLY
    area: Annotated[float, Unit("m²", 1e-4, 10)]
    mass: Annotated[float | None, Unit("kg/m", 0.5, 2e5)] = None
    youngs_modulus: Modulus = 200e9

    def __post_init__(self) -> None:
        steel = STEEL_DENSITY * self.area
        if self.mass is not None and not 0.8 * steel <= self.mass <= 3 * steel:
            raise InputError(
                f"Cable: mass = {self.mass:g} kg/m, but its steel weighs {steel:.0f} kg/m. Check both.", "mass"
            )

    @property
    def weight(self) -> float:
        """N/m along the cable."""
        return GRAVITY * (self.mass or STEEL_DENSITY * self.area)


@checked
class Hangers:
    """Vertical hangers in each cable plane. `first` is the gap beside a tower; by default they are centred.

    Their feet are `offset` above the deck's axis.
    """

    _: KW_ONLY
    spacing: Annotated[float, Unit("m", 0.5, 200)]
    area: Annotated[float, Unit("m²", 1e-5, 1)]
    youngs_modulus: Modulus = 200e9
    first: Annotated[float | None, Unit("m", 0.1, 1000)] = None
    offset: Annotated[float, Unit("m", -20, 20)] = 0.0


@checked
class SideSpan:
    """From a tower to an anchor; `cable` defaults to the main one.

    Unless it is `suspended` it is a bare backstay, which sags under its own weight. A `straight` one is a single bar,
    as in many published models, and is a little stiffer. A suspended one has `hangers` in each plane, counted from the
    tower; by default they stop two spacings short of the anchor.
    """

    _: KW_ONLY
    length: Span
    anchor_level: Level
    suspended: bool = False
    straight: bool = False
    cable: InstanceOf[Cable] | None = None
    hangers: Annotated[int, Field(ge=2)] | None = None

    def __post_init__(self) -> None:
        if self.hangers and not self.suspended:
            raise InputError("SideSpan: only a suspended span has hangers. Add suspended=True.", "hangers")
        if self.suspended and self.straight:
            raise InputError("SideSpan: a suspended span cannot be straight. Leave one of the two out.", "straight")


@dataclass(frozen=True)
class Panel:
    """A length of main cable between two bands, from x = `start` to `end`, with its member in each plane."""

    start: float
    end: float
    span: str
    area: float
    members: tuple[str, ...]

    def force(self, pose: Pose) -> float:
        """The tension in the more loaded plane."""
        return max(pose.tension(member) for member in self.members)


@dataclass(frozen=True, eq=False)
class _Polygon:
    """One span of one cable under dead load. `deck` is the length of deck that hangs from each node."""

    name: str
    cable: Cable
    x: Array
    z: Array
    deck: Array

    def weights(self, z: Array) -> Array:
        halves = self.cable.weight * np.hypot(np.diff(self.x), np.diff(z)) / 2
        return np.append(halves, 0) + np.append(0, halves)


@checked
class SuspensionBridge(parts.Spine):
    """A bridge as its drawings show it, under dead load. x runs from the left tower, y across and z up.

    `deck_level` is one level or points (x, level). `deck_mass` (kg/m) is all that hangs from the two cables. The deck
    is continuous. `bearings` map x to its held directions; by default it is free lengthwise, held sideways at the
    towers, and sideways, vertically and in twist at its ends. Without `towers`, their tops slide along the bridge.
    `deck_polar_mass` (kg·m²/m) defaults to that of a uniform plate between the cables.
    """

    _: KW_ONLY
    span: Span
    sag: Annotated[float, Unit("m", 0.2, 2000)]
    tower_top: Level
    cable_spacing: Annotated[float, Unit("m", 0.5, 100)]
    cable: InstanceOf[Cable]
    hangers: InstanceOf[Hangers]
    left: InstanceOf[SideSpan]
    right: InstanceOf[SideSpan]
    deck: InstanceOf[Section]
    deck_mass: DeckMass
    deck_level: Level | tuple[tuple[float, Level], ...]
    deck_polar_mass: PolarMass = None
    towers: InstanceOf[Towers] | None = None
    bearings: Bearings = None

    def __post_init__(self) -> None:
        if not self.span / 40 <= self.sag <= self.span / 3:
            raise InputError(f"sag = {self.sag:g} m must be 1/40 to 1/3 of the span, {self.span:g} m.", "sag")
        parts.check_moduli(self.deck, "deck")
        if isinstance(self.deck_level, tuple) and not (
            len(self.deck_level) > 1 and (np.diff(self.deck_level, axis=0)[:, 0] > 0).all()
        ):
            raise InputError(
                "deck_level needs one level, or two or more points (x, level) with x rising.", "deck_level"
            )
        for polygon in self._shape[1]:
            gaps = np.where(polygon.deck > 0, polygon.z - self._level(polygon.x) - self.hangers.offset, np.inf)
            if gaps.min() <= 0:
                raise InputError(
                    f"The cable is {-gaps.min():.2f} m below the deck at x = {polygon.x[gaps.argmin()]:g} m, where a "
                    "hanger stands. Check tower_top, sag, the anchor levels and deck_level.",
                    "deck_level",
                )
        if self.towers or self.bearings:
            _ = self._model

    @property
    def horizontal_force(self) -> float:
        """The horizontal tension in one cable under dead load, in N."""
        return self._shape[0]

    @property
    def frame(self) -> Frame:
        """The frame, prestressed so that the dead load moves nothing."""
        return self._model[0]

    @cached_property
    def panels(self) -> tuple[Panel, ...]:
        """The cable's panels, from left to right."""
        bounds = [(polygon, pair) for polygon in self._shape[1] for pair in pairwise(polygon.x.tolist())]
        return tuple(
            Panel(start, end, polygon.name, polygon.cable.area, tuple(f"{plane} cable {index}" for plane in PLANES))
            for index, (polygon, (start, end)) in enumerate(bounds)
        )

    def panel_at(self, x: float) -> Panel:
        """The panel at a distance x from the left tower."""
        for panel in self.panels:
            if panel.start <= x <= panel.end:
                return panel
        raise InputError(
            f"x = {x:g} m is off the cable, which runs from {self.panels[0].start:g} to {self.panels[-1].end:g} m."
        )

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
        area_factors: Mapping[Literal["left", "main", "right", "hangers"], Positive] | None = None,
    ) -> Pose:
        """Equilibrium under `dead_factor` x the dead load, any further `loads`, and a rise in `temperature` (K).

        `traffic` (N/m) bears down between the two x of `loaded`, by default on the main span. `wind` (N/m) pushes the
        whole deck towards +y. `area_factors` scale the cable of a span, or the hangers, at fixed unstressed lengths.
        """
        frame, dead = self._model
        spread = parts.deck_loads(self._stations, traffic, loaded or (0, self.span), wind)
        factors = {name: factor for group, factor in (area_factors or {}).items() for name in self._groups[group]}
        return parts.solve(frame, dead_factor * dead, spread, temperature, loads, area_factors=factors)

    def influence_line(self, panel: Panel) -> tuple[Array, Array]:
        """The x of the deck's stations, and the panel's tension per unit downward load on the deck's axis at each."""
        if panel not in self.panels:
            raise InputError(f"panel = {panel!r}; give one of the bridge's panels, as from panel_at(x).", "panel")
        return self._stations.copy(), parts.tie_influence(self._dead_pose, panel.members[0])[: len(self._stations)]

    @checked_call
    def modes(self, count: int = 12, *, added_mass: NonNegative = 0.0) -> Modes:
        """The lowest modes under dead load. `added_mass` (kg/m) moves with the deck, but the cables do not carry it."""
        frame, dead = self._model
        decks = [f"deck {index}" for index in range(len(self._stations) - 1)]
        heavier: dict[Name, Any] = {
            name: replace(frame._kinds[Beam][name], mass=self.deck_mass + added_mass) for name in decks
        }
        return replace(frame, members={**frame.members, **heavier}).solve(dead).modes(count)

    @cached_property
    def _groups(self) -> dict[str, list[Name]]:
        groups = {"hangers": [name for name in self.frame.members if " hanger " in str(name)]}
        for panel in self.panels:
            groups.setdefault(panel.span, []).extend(panel.members)
        return groups

    @cached_property
    def _dead_pose(self) -> Pose:
        return self.solve()

    def _level(self, x: Array) -> Array:
        if not isinstance(self.deck_level, tuple):
            return np.full(len(x), self.deck_level)
        along, levels = np.array(self.deck_level).T
        return PchipInterpolator(along, levels)(np.clip(x, along[0], along[-1]))

    @cached_property
    def _hanger_positions(self) -> Array:
        spacing = self.hangers.spacing
        first = self.hangers.first or (self.span - spacing * (round(self.span / spacing) - 2)) / 2

        def offsets(length: float, end_gap: float) -> Array:
            found = np.arange(first, length - end_gap + 1e-6, spacing)
            if len(found) < 2:
                raise InputError(
                    f"Hangers {spacing:g} m apart leave fewer than two in a span of {length:g} m.", "hangers"
                )
            return found

        def side_offsets(side: SideSpan) -> Array:
            if side.hangers is None:  # near an anchor the cable meets the deck
                return offsets(side.length, 2 * spacing)
            if len(found := offsets(side.length, spacing / 10)) < side.hangers:
                raise InputError(f"A side span has hangers = {side.hangers}, but room for {len(found)}.", "hangers")
            return found[: side.hangers]

        left: Any = -side_offsets(self.left)[::-1] if self.left.suspended else []
        right: Any = self.span + side_offsets(self.right) if self.right.suspended else []
        return np.concatenate([left, offsets(self.span, first / 2), right])

    @cached_property
    def _stations(self) -> Array:
        """x of the deck's nodes: hangers, towers, bearings and ends."""
        ends = [
            -self.left.length * self.left.suspended,
            0,
            self.span,
            self.span + self.right.length * self.right.suspended,
        ]
        stations, held = np.union1d(self._hanger_positions, ends), list(dict(self.bearings or ()))
        parts.check_on_deck(stations, held, "bearings")
        return np.union1d(stations, [x for x in held if np.abs(stations - x).min() > 0.1])

    @cached_property
    def _shape(self) -> tuple[float, list[_Polygon]]:
        """The funicular polygons: each node lies M/H below its span's chord, M being the simply supported moment."""
        hung, stations = self._hanger_positions, self._stations
        edges = np.concatenate(
            [[(stations[0] + hung[0]) / 2], (hung[1:] + hung[:-1]) / 2, [(stations[-1] + hung[-1]) / 2]]
        )
        tributary = dict(zip(hung, np.diff(edges), strict=True))
        far = self.span + self.right.length
        pull, polygons = 0.0, []
        for name, cable, bounds, levels in (
            ("main", self.cable, (0, self.span), (self.tower_top, self.tower_top)),
            ("left", self.left.cable or self.cable, (-self.left.length, 0), (self.left.anchor_level, self.tower_top)),
            ("right", self.right.cable or self.cable, (self.span, far), (self.tower_top, self.right.anchor_level)),
        ):
            inner = hung[(hung > bounds[0]) & (hung < bounds[1])]
            panels = 1 if name != "main" and getattr(self, name).straight else _BACKSTAY_PANELS
            x = np.union1d(inner, bounds) if len(inner) else np.linspace(bounds[0], bounds[1], panels + 1)
            chord = np.interp(x, bounds, levels)
            polygon = _Polygon(name, cable, x, chord.copy(), np.array([tributary.get(place, 0.0) for place in x]))
            for _ in range(100):  # the cable's weight depends on its shape
                loads = polygon.weights(polygon.z) + GRAVITY * self.deck_mass / 2 * polygon.deck
                behind = np.append(0, np.cumsum(np.cumsum(loads)[:-1] * np.diff(x)))
                moments = behind[-1] * (x - x[0]) / (x[-1] - x[0]) - behind
                if name == "main":
                    pull = float(np.interp(self.span / 2, x, moments)) / self.sag
                change = np.abs(chord - moments / pull - polygon.z).max()
                polygon.z[:] = chord - moments / pull
                if change < 1e-12 * self.span or change > self.span:
                    break
            if change >= 1e-12 * self.span:
                raise ConvergenceError(f"The {name} span has no dead-load shape under {pull:.3g} N. Check its length.")
            polygons.append(polygon)
        return pull, sorted(polygons, key=lambda polygon: polygon.x[0])

    @cached_property
    def _model(self) -> tuple[Frame, Array]:
        """The frame, and the dead load on its nodes."""
        draft, stations = parts.Draft(), self._stations
        usual = {0: "y", self.span: "y"} | dict.fromkeys(stations[[0, -1]], "y z rx")
        polar = self.deck_polar_mass or self.deck_mass * self.cable_spacing**2 / 12
        beam = {"section": self.deck, "mass": self.deck_mass, "polar_mass": polar}
        draft.add_deck(stations, self._level(stations), dict(self.bearings or usual).items(), **beam)
        saddles = self._add_towers(draft, self.towers) if self.towers else {}
        for plane in PLANES:
            self._add_cable(draft, plane, saddles)
        return draft.build()

    def _add_towers(self, draft: parts.Draft, towers: Towers) -> dict[tuple[str, float], str]:
        """The node at the top of each plane's leg at each x. As drawn, the legs carry the cables."""
        pull, polygons = self._shape
        saddles: dict[tuple[str, float], str] = {}
        planes = {plane: side * self.cable_spacing for plane, side in PLANES.items()}
        for name, x, (one, two) in zip(("left tower", "right tower"), (0, self.span), pairwise(polygons), strict=True):
            kink = np.diff(one.z)[-1] / np.diff(one.x)[-1] - np.diff(two.z)[0] / np.diff(two.x)[0]
            load = pull * kink + one.weights(one.z)[-1] + two.weights(two.z)[0]
            deck = float(self._level(np.array([x]))[0])
            tops = draft.add_tower(name, towers, x, planes, deck, [self.tower_top], load)
            saddles |= {(plane, x): node for (plane, _), node in tops.items()}
        return saddles

    def _add_cable(self, draft: parts.Draft, plane: str, saddles: dict[tuple[str, float], str]) -> None:
        (pull, polygons), y, index = self._shape, PLANES[plane] * self.cable_spacing, 0
        arm, hanger = parts.arm_section(self.deck), self.hangers.youngs_modulus * self.hangers.area
        for polygon in polygons:
            bands = [saddles.get((plane, x), f"{plane} band {index + local}") for local, x in enumerate(polygon.x)]
            forces = pull * np.hypot(1, np.diff(polygon.z) / np.diff(polygon.x))
            stiffness, mass = polygon.cable.youngs_modulus * polygon.cable.area, polygon.cable.weight / GRAVITY
            for number, (ends, force) in enumerate(zip(pairwise(bands), forces, strict=True), index):
                cable = Tie(*ends, axial_stiffness=stiffness, prestress=force, mass=mass)
                draft.members[f"{plane} cable {number}"] = cable
            along = zip(bands, polygon.x, polygon.z, polygon.weights(polygon.z), polygon.deck, strict=True)
            for number, (band, x, z, weight, deck) in enumerate(along, index):
                draft.nodes[band], draft.weights[band] = (x, y, z), draft.weights.get(band, 0.0) + weight
                if deck > 0:
                    spine, foot = self.deck_node(x), f"{plane} foot {number}"
                    draft.nodes[foot] = (x, y, draft.nodes[spine][2] + self.hangers.offset)
                    load = GRAVITY * self.deck_mass / 2 * deck
                    draft.weights[spine] = draft.weights.get(spine, 0.0) + load
                    draft.members[f"{plane} arm {number}"] = Beam(spine, foot, section=arm)
                    draft.members[f"{plane} hanger {number}"] = Tie(foot, band, axial_stiffness=hanger, prestress=load)
            index += len(forces)
            if not saddles:
                draft.supports[bands[-1]] = "y z"
        draft.supports[f"{plane} band 0"] = draft.supports[f"{plane} band {index}"] = "pinned"
