"""What suspension and cable-stayed bridges share: towers, arms, and the deck with its bearings and loads."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, InstanceOf

from femcore.errors import InputError
from femcore.inputs import Array, Unit, checked
from solvers.frame.loads import LoadCase
from solvers.frame.members import Beam, Member, Name, Section
from solvers.frame.model import Frame
from solvers.frame.pose import Pose

Span = Annotated[float, Unit("m", 5, 10_000)]
Level = Annotated[float, Unit("m", -1000, 10_000)]
DeckMass = Annotated[float, Unit("kg/m", 100, 3e5)]
PolarMass = Annotated[float | None, Unit("kg·m²/m", 1, 1e9)]
Bearings = Annotated[
    tuple[tuple[float, str], ...] | Mapping[float, str] | None,
    BeforeValidator(lambda given: tuple(given.items()) if isinstance(given, Mapping) else given),
]
PLANES = {"windward": -0.5, "leeward": 0.5}
TOWER_BEAMS = 12


def check_moduli(section: Section, name: str) -> None:
    if not 5e9 <= section.youngs_modulus <= 1e12 or not 1e9 <= section.shear_modulus <= 1e12:
        moduli = f"{section.youngs_modulus:g} and {section.shear_modulus:g} Pa"
        raise InputError(f"The moduli of the {name} are {moduli}; did you leave out * GPa?", name)


@checked
class Towers:
    """A leg in each cable plane, clamped at `base_level`. `mass` is one leg's, in kg/m.

    Two legs are joined at deck level and at the top, by a `cross_beam` that defaults to their own `section`.
    A leg's `i_vertical` resists bending along the bridge.
    """

    _: KW_ONLY
    section: InstanceOf[Section]
    base_level: Level
    mass: Annotated[float, Unit("kg/m", 0, 1e6)] = 0.0
    cross_beam: InstanceOf[Section] | None = None

    def __post_init__(self) -> None:
        check_moduli(self.section, "section")
        check_moduli(self.cross_beam or self.section, "cross_beam")


@dataclass
class Draft:
    """A bridge's frame while it is put together, with the dead weight on its nodes."""

    nodes: dict[Name, tuple[float, float, float]] = field(default_factory=dict)
    members: dict[Name, Member] = field(default_factory=dict)
    supports: dict[Name, str] = field(default_factory=dict)
    weights: dict[Name, float] = field(default_factory=dict)

    def add_deck(self, stations: Array, levels: Array, bearings: Any, **beam: Any) -> None:
        self.nodes |= {f"deck {i}": (x, 0, z) for i, (x, z) in enumerate(zip(stations, levels, strict=True))}
        self.members |= {f"deck {i}": Beam(f"deck {i}", f"deck {i + 1}", **beam) for i in range(len(stations) - 1)}
        self.supports |= {f"deck {nearest(stations, x)}": held for x, held in bearings}

    def add_tower(
        self,
        name: str,
        towers: Towers,
        x: float,
        planes: Mapping[str, float],
        deck: float,
        anchors: Sequence[float],
        load: float = 0.0,
    ) -> dict[tuple[str, float], str]:
        """Legs at each y of `planes`, up to the highest of the `anchors`. Returns the node of each plane and anchor.

        As drawn, each leg already carries `load`.
        """
        if towers.base_level >= deck:
            raise InputError(f"The towers' base_level, {towers.base_level:g} m, must be below the deck.", "towers")
        longest = (max(anchors) - towers.base_level) / TOWER_BEAMS
        levels = divide(merge([towers.base_level, deck, *anchors], 0.05), longest)
        for plane, y in planes.items():
            legs = [f"{plane} {name} {index}" for index in range(len(levels))]
            self.nodes |= {node: (x, y, z) for node, z in zip(legs, levels, strict=True)}
            self.supports[legs[0]] = "fixed"
            for low, high in pairwise(legs):
                self.members[low] = Beam(low, high, section=towers.section, mass=towers.mass, prestress=-load)
        if len(planes) == 2:
            for index in (nearest(levels, deck), len(levels) - 1):
                one, two = (f"{plane} {name} {index}" for plane in planes)
                self.members[f"{name} cross-beam {index}"] = Beam(one, two, section=towers.cross_beam or towers.section)
        return {(plane, z): f"{plane} {name} {nearest(levels, z)}" for plane in planes for z in anchors}

    def build(self) -> tuple[Frame, Array]:
        """The frame, and the dead load on its nodes."""
        dead = np.zeros((len(self.nodes), 3))
        dead[:, 2] = [-self.weights.get(name, 0.0) for name in self.nodes]
        return Frame(nodes=self.nodes, members=self.members, supports=self.supports), dead


class Spine(ABC):
    """Finds places on a bridge's deck, whose nodes lie at the x of its `_stations`."""

    @cached_property
    @abstractmethod
    def _stations(self) -> Array: ...

    def deck_node(self, x: float) -> str:
        """The name of the deck node nearest to x."""
        check_on_deck(self._stations, [x], "deck_node")
        return f"deck {nearest(self._stations, x)}"

    def deck_beam(self, x: float) -> tuple[str, float]:
        """The name of the deck beam at x, and the share of its length at which x lies."""
        stations = self._stations
        check_on_deck(stations, [x], "deck_beam")
        index = int(np.searchsorted(stations, x, side="right").clip(1, len(stations) - 1)) - 1
        return f"deck {index}", float(np.interp(x, stations[index : index + 2], (0, 1)))


def arm_section(deck: Section) -> Section:
    """A cross-girder so stiff that the cables move with the deck's section."""
    stiff = 1e3 * deck.i_vertical
    moduli = {"youngs_modulus": deck.youngs_modulus, "shear_modulus": deck.shear_modulus}
    return Section(area=10 * deck.area, i_vertical=stiff, i_lateral=stiff, torsion=stiff, **moduli)


def nearest(stations: Array, x: float) -> int:
    after = int(np.searchsorted(stations, x).clip(1, len(stations) - 1))
    return after - int(x - stations[after - 1] <= stations[after] - x)


def merge(places: Any, gap: float) -> Array:
    """Sorted places, without those closer than `gap` below the next: a sliver of a beam would spoil the stiffness."""
    found = np.unique(places)
    return found[np.append(np.diff(found) > gap, True)]


def divide(places: Array, longest: float) -> Array:
    """The places, with equal steps of at most `longest` between them."""
    parts = [np.linspace(a, b, int(np.ceil((b - a) / longest - 1e-9)), endpoint=False) for a, b in pairwise(places)]
    return np.concatenate([*parts, places[-1:]])


def check_on_deck(stations: Any, places: Any, argument: str) -> None:
    for x in places:
        if not stations[0] - 1e-6 <= x <= stations[-1] + 1e-6:
            raise InputError(
                f"{argument} has x = {x:g} m, off the deck, which runs from {stations[0]:g} to {stations[-1]:g} m.",
                argument,
            )


def deck_loads(
    stations: Array, traffic: float, loaded: tuple[float, float], wind: float, weight: float = 0.0
) -> dict[Name, Any]:
    """Loads per length of each deck beam, with `traffic` between the two x of `loaded`."""
    if loaded[0] >= loaded[1]:
        raise InputError(f"loaded = {loaded}; give the x at which the traffic starts, then a larger one.", "loaded")
    check_on_deck(stations, loaded, "loaded")
    shares = np.diff(np.clip(stations, *loaded)) / np.diff(stations)
    return {f"deck {index}": (0.0, wind, -weight - traffic * share) for index, share in enumerate(shares.tolist())}


def solve(
    frame: Frame, dead: Array, spread: dict[Name, Any], temperature: float, extra: LoadCase | None, **options: Any
) -> Pose:
    """Equilibrium under nodal `dead` loads, loads `spread` along members and an `extra` case."""
    if extra is not None:
        both = LoadCase(distributed=spread, temperature=temperature) + extra
        dead = frame._load_array(dead) + frame._load_array(extra.loads)
        spread, temperature = dict(both.distributed), both.temperature
    return frame.solve(dead, temperature, distributed=spread, **options)


def tie_influence(pose: Pose, name: Name) -> Array:
    """A taut tie's tension per unit downward load on each node: by reciprocity, one solve for its stretch."""
    frame = pose.frame
    tie: Any = frame.members[name]
    index = frame._member_index[name]
    ends = frame._ends[index]
    chord = frame._chords[index] + pose.displacements[ends[1]] - pose.displacements[ends[0]]
    pull = tie.axial_stiffness * chord / np.linalg.norm(chord) / np.linalg.norm(frame._chords[index])
    loads = np.zeros((len(frame.nodes), 6))
    loads[ends, :3] = -pull, pull
    return -pose._respond(loads)[:, 2]
