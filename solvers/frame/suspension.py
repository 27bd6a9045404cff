"""A suspension bridge as a spine model: one deck beam, two cable planes, stiff arms and sliding tower tops."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import InstanceOf
from scipy.interpolate import PchipInterpolator

from femcore.errors import ConvergenceError, InputError
from femcore.inputs import Array, Modulus, Unit, checked, checked_call
from solvers.frame.members import Beam, Member, Name, Section, Tie
from solvers.frame.model import Frame
from solvers.frame.pose import Pose

GRAVITY = 9.81
_STEEL_DENSITY = 7850.0
_BACKSTAY_PANELS = 12
_PLANES = {"windward": -0.5, "leeward": 0.5}

Span = Annotated[float, Unit("m", 5, 10_000)]
Level = Annotated[float, Unit("m", -1000, 10_000)]


@checked
class Cable:
    """One main cable: steel `area` (m²), and `mass` (kg/m) with its wrapping, which defaults to the bare steel's."""

    _: KW_ONLY
    area: Annotated[float, Unit("m²", 1e-4, 10)]
    mass: Annotated[float | None, Unit("kg/m", 0.5, 2e5)] = None
    youngs_modulus: Modulus = 200e9

    def __post_init__(self) -> None:
        steel = _STEEL_DENSITY * self.area
        if self.mass is not None and not 0.8 * steel <= self.mass <= 3 * steel:
            raise InputError(
                f"Cable: mass = {self.mass:g} kg/m, but its steel weighs {steel:.0f} kg/m. Check both.", "mass"
            )

    @property
    def weight(self) -> float:
        """N/m along the cable."""
        return GRAVITY * (self.mass or _STEEL_DENSITY * self.area)


@checked
class Hangers:
    """Vertical hangers in each cable plane. `first` is the gap beside a tower; by default they are centred."""

    _: KW_ONLY
    spacing: Annotated[float, Unit("m", 0.5, 200)]
    area: Annotated[float, Unit("m²", 1e-5, 1)]
    youngs_modulus: Modulus = 200e9
    first: Annotated[float | None, Unit("m", 0.1, 1000)] = None


@checked
class SideSpan:
    """From a tower to an anchor; `cable` defaults to the main one.

    Unless it is `suspended` it is a bare backstay, which sags under its own weight. A `straight` one is a single bar,
    as in many published models, and is a little stiffer.
    """

    _: KW_ONLY
    length: Span
    anchor_level: Level
    suspended: bool = False
    straight: bool = False
    cable: InstanceOf[Cable] | None = None

    def __post_init__(self) -> None:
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
class SuspensionBridge:
    """A bridge as its drawings show it, under dead load. x runs from the left tower, y across and z up.

    `deck_level` is one level or points (x, level). `deck_mass` (kg/m) is all that hangs from the two cables. The deck
    is continuous, free lengthwise, held sideways at the towers, and sideways, vertically and in twist at its ends.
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
    deck_mass: Annotated[float, Unit("kg/m", 100, 3e5)]
    deck_level: Level | tuple[tuple[float, Level], ...]

    def __post_init__(self) -> None:
        if not self.span / 40 <= self.sag <= self.span / 3:
            raise InputError(f"sag = {self.sag:g} m must be 1/40 to 1/3 of the span, {self.span:g} m.", "sag")
        if not 5e9 <= self.deck.youngs_modulus <= 1e12 or not 1e9 <= self.deck.shear_modulus <= 1e12:
            moduli = f"{self.deck.youngs_modulus:g} and {self.deck.shear_modulus:g} Pa"
            raise InputError(f"The deck's moduli are {moduli}; did you leave out * GPa?", "deck")
        if isinstance(self.deck_level, tuple) and not (
            len(self.deck_level) > 1 and (np.diff(self.deck_level, axis=0)[:, 0] > 0).all()
        ):
            raise InputError(
                "deck_level needs one level, or two or more points (x, level) with x rising.", "deck_level"
            )
        for polygon in self._shape[1]:
            gaps = np.where(polygon.deck > 0, polygon.z - self._level(polygon.x), np.inf)
            if gaps.min() <= 0:
                raise InputError(
                    f"The cable is {-gaps.min():.2f} m below the deck at x = {polygon.x[gaps.argmin()]:g} m, where a "
                    "hanger stands. Check tower_top, sag, the anchor levels and deck_level.",
                    "deck_level",
                )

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
            Panel(start, end, polygon.name, polygon.cable.area, tuple(f"{plane} cable {index}" for plane in _PLANES))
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

    def deck_node(self, x: float) -> str:
        """The name of the deck node nearest to x."""
        return f"deck {np.abs(self._stations - x).argmin()}"

    @checked_call
    def solve(
        self, *, traffic: float = 0.0, wind: float = 0.0, temperature: float = 0.0, dead_factor: float = 1.0
    ) -> Pose:
        """Equilibrium under `dead_factor` x the dead load and a uniform rise in `temperature` (K).

        `traffic` (N/m) bears down on the main span; `wind` (N/m) pushes the whole deck towards +y.
        """
        frame, dead = self._model
        loads, deck = dead_factor * dead, slice(len(self._stations))
        middles = (self._stations[1:] + self._stations[:-1]) / 2
        edges = np.concatenate([self._stations[:1], middles, self._stations[-1:]])
        loads[deck, 1] += wind * np.diff(edges)
        loads[deck, 2] -= traffic * np.diff(np.clip(edges, 0, self.span))
        return frame.solve(loads, temperature)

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

        # Near an anchor the cable meets the deck, so the last two spacings have no hanger.
        left: Any = -offsets(self.left.length, 2 * spacing)[::-1] if self.left.suspended else []
        right: Any = self.span + offsets(self.right.length, 2 * spacing) if self.right.suspended else []
        return np.concatenate([left, offsets(self.span, first / 2), right])

    @cached_property
    def _stations(self) -> Array:
        """x of the deck's nodes: hangers, towers and ends."""
        ends = [
            -self.left.length * self.left.suspended,
            0,
            self.span,
            self.span + self.right.length * self.right.suspended,
        ]
        return np.union1d(self._hanger_positions, ends)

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
            influence = (np.minimum.outer(x, x) - x[0]) * (x[-1] - np.maximum.outer(x, x)) / (x[-1] - x[0])
            for _ in range(100):  # the cable's weight depends on its shape
                moments = influence @ (polygon.weights(polygon.z) + GRAVITY * self.deck_mass / 2 * polygon.deck)
                if name == "main":
                    pull = float(np.interp(self.span / 2, x, moments)) / self.sag
                change = np.abs(chord - moments / pull - polygon.z).max()
                polygon.z[:] = chord - moments / pull
                if change < 1e-13 * self.span or change > self.span:
                    break
            if change >= 1e-13 * self.span:
                raise ConvergenceError(f"The {name} span has no dead-load shape under {pull:.3g} N. Check its length.")
            polygons.append(polygon)
        return pull, sorted(polygons, key=lambda polygon: polygon.x[0])

    @cached_property
    def _model(self) -> tuple[Frame, Array]:
        """The frame, and the dead load on its nodes."""
        pull, polygons = self._shape
        stations, levels = self._stations, self._level(self._stations)
        nodes: dict[Name, tuple[float, float, float]] = {f"deck {i}": (x, 0, levels[i]) for i, x in enumerate(stations)}
        members: dict[Name, Member] = {
            f"deck {i}": Beam(f"deck {i}", f"deck {i + 1}", section=self.deck) for i in range(len(stations) - 1)
        }
        supports: dict[Name, str] = {self.deck_node(x): "y" for x in (0, self.span)}
        supports |= {self.deck_node(x): "y z rx" for x in stations[[0, -1]]}
        weights: dict[Name, float] = {}
        stiff = 1e3 * self.deck.i_vertical
        arm = Section(
            youngs_modulus=self.deck.youngs_modulus,
            shear_modulus=self.deck.shear_modulus,
            area=10 * self.deck.area,
            i_vertical=stiff,
            i_lateral=stiff,
            torsion=stiff,
        )
        hanger = self.hangers.youngs_modulus * self.hangers.area
        for plane, side in _PLANES.items():
            y, index = side * self.cable_spacing, 0
            for polygon in polygons:
                forces = pull * np.hypot(1, np.diff(polygon.z) / np.diff(polygon.x))
                for local, (x, z, weight) in enumerate(
                    zip(polygon.x, polygon.z, polygon.weights(polygon.z), strict=True)
                ):
                    band = f"{plane} band {index + local}"
                    nodes[band], weights[band] = (x, y, z), weights.get(band, 0.0) + weight
                    if local < len(forces):
                        members[f"{plane} cable {index + local}"] = Tie(
                            band,
                            f"{plane} band {index + local + 1}",
                            axial_stiffness=polygon.cable.youngs_modulus * polygon.cable.area,
                            prestress=forces[local],
                        )
                    if polygon.deck[local] > 0:
                        spine, foot = self.deck_node(x), f"{plane} foot {index + local}"
                        nodes[foot] = (x, y, nodes[spine][2])
                        weights[foot] = GRAVITY * self.deck_mass / 2 * polygon.deck[local]
                        members[f"{plane} arm {index + local}"] = Beam(spine, foot, section=arm)
                        members[f"{plane} hanger {index + local}"] = Tie(
                            foot, band, axial_stiffness=hanger, prestress=weights[foot]
                        )
                index += len(forces)
                supports[f"{plane} band {index}"] = "y z"
            supports[f"{plane} band 0"] = supports[f"{plane} band {index}"] = "pinned"
        dead = np.zeros((len(nodes), 3))
        dead[:, 2] = [-weights.get(name, 0.0) for name in nodes]
        return Frame(nodes=nodes, members=members, supports=supports), dead
