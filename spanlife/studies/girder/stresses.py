"""The frame under the two load cases with part of its cables lost, and the response surfaces over the three areas."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from femcore.errors import ConvergenceError
from femcore.inputs import Array
from reliability.surfaces.surface import ResponseSurface, response_surface
from reliability.variables.distributions import median_of
from solvers.frame.pose import Pose
from solvers.frame.suspension import SuspensionBridge
from spanlife.studies.girder.study import Girder

AREAS = ("main", "sides", "hangers")
CABLE = "cable"
_HAIR = 1e-9
# Each place's load case and two sections, as shares of the main span: shear jumps at a hanger, and a span has two ends.
_PLACES = {
    "L/4": (1, (0.25 - _HAIR, 0.25 + _HAIR)),
    "L/2": (1, (0.5 - _HAIR, 0.5 + _HAIR)),
    "the end": (2, (_HAIR, 1 - _HAIR)),
}
CHECKS = tuple(f"{kind} at {place}" for place in _PLACES for kind in ("tension", "shear"))


@dataclass(frozen=True, kw_only=True)
class LoadedBridge:
    """What the frame's runs depend on, so that a change to any other input finds them in the store."""

    bridge: SuspensionBridge
    traffic: float
    loaded: tuple[float, float]
    wind: float
    temperature: float
    depth: float
    width: float
    shear_area: float
    area_range: tuple[float, float]
    usual_area: float

    @classmethod
    def of(cls, study: Girder) -> "LoadedBridge":
        same = ("bridge", "traffic", "wind", "temperature", "depth", "width", "shear_area", "area_range")
        return cls(
            loaded=study.loaded or (0.0, study.bridge.span / 2),
            usual_area=median_of(study.area_factor),
            **{name: getattr(study, name) for name in same},
        )

    def pose(self, case: int, share: float, areas: tuple[float, ...] | None = None) -> Pose:
        main, sides, hangers = areas or (self.usual_area,) * 3
        cables = {"left": sides, "main": main, "right": sides}
        return self.bridge.solve(
            traffic=self.traffic if case == 1 else 0.0,
            loaded=self.loaded,
            wind=self.wind,
            temperature=self.temperature,
            area_factors={span: (1 - share) * area for span, area in cables.items()} | {"hangers": hangers},
        )

    def parts(self, share: float, main: float, sides: float, hangers: float) -> Array:
        """Signed, smooth stresses (Pa): five at each section, then the main and side cables' force over area."""
        poses, deck = {case: self.pose(case, share, (main, sides, hangers)) for case in (1, 2)}, self.bridge.deck
        found: list[float] = []
        for case, sections in _PLACES.values():
            for along in sections:
                forces = poses[case].section_forces(*self.bridge.deck_beam(along * self.bridge.span))
                found += [
                    forces.tension / deck.area,
                    forces.vertical_moment * self.depth / (2 * deck.i_vertical),
                    forces.lateral_moment * self.width / (2 * deck.i_lateral),
                    forces.vertical_shear / self.shear_area,
                    forces.torque / (self.width * self.shear_area),  # Bredt, with two webs of the full depth
                ]
        for spans in (("main",), ("left", "right")):
            panels = [panel for panel in self.bridge.panels if panel.span in spans]
            found.append(max(panel.force(pose) / panel.area for panel in panels for pose in poses.values()))
        return np.array(found)


def combine(parts: Array, share: float, areas: Array) -> dict[str, Array]:
    """The stress of each check, at the worst corner or web, and that in the unbroken wires. `areas` is (..., 3)."""
    sections = parts[..., :-2].reshape(*parts.shape[:-1], len(_PLACES), 2, 5)
    tension = (sections[..., 0] + np.abs(sections[..., 1:3]).sum(axis=-1)).max(axis=-1)
    shear = np.abs(sections[..., 3:]).sum(axis=-1).max(axis=-1)
    girder = [kind[..., place] for place in range(len(_PLACES)) for kind in (tension, shear)]
    cable = (parts[..., -2:] / np.maximum(areas[..., :2], 1e-3)).max(axis=-1) / (1 - share)
    return {CABLE: cable, **dict(zip(CHECKS, girder, strict=True))}


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """The bridge with a `share` of its wires broken: the stresses with `usual` areas, and their `surface`."""

    share: float
    usual: dict[str, float]
    surface: ResponseSurface

    def stresses(self, main: Array, sides: Array, hangers: Array) -> dict[str, Array]:
        areas = np.stack(np.broadcast_arrays(main, sides, hangers), axis=-1)
        inside = {name: np.clip(areas[..., i], *self.surface.ranges[name]) for i, name in enumerate(AREAS)}
        return combine(self.surface(**inside), self.share, areas)


def solve_step(model: LoadedBridge, share: float) -> Step | None:
    """None if the frame has no equilibrium."""
    areas = np.full(3, model.usual_area)
    try:
        usual = combine(model.parts(share, *areas), share, areas)
        ranges = dict.fromkeys(AREAS, model.area_range)
        surface = response_surface(partial(model.parts, share), ranges, kind="bucher-bourgund", held_out=4)
    except ConvergenceError:
        return None
    return Step(share=share, usual={name: float(value) for name, value in usual.items()}, surface=surface)
