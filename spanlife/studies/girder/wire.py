"""One cracked wire among those that are left, as its stress rises from step to step."""

from dataclasses import dataclass

import numpy as np

from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface
from solvers.hydrogen.cracking import CrackGrowth, HydrogenCracking
from spanlife.studies.cracks import DEPTHS, crack_growths, crack_surface


@dataclass(frozen=True, eq=False, kw_only=True)
class CrackedWire:
    """K (steps, depths) of a semicircular crack at the `depths`, and by step what becomes of the deck's crack.

    `intensity` is its K at the start. `critical_depth` is where K reaches the toughness, infinite if that is beyond 0.6
    diameters. `seconds` is the time to grow there: 0 if it breaks at once, infinite if it does not grow.
    """

    depths: Array
    curves: Array
    intensity: Array
    critical_depth: Array
    seconds: Array
    surface: ResponseSurface
    growth: CrackGrowth


def cracked_wire(
    stresses: Array, *, diameter: float, depth: float, toughness: float, hydrogen: HydrogenCracking, batch: Batch
) -> CrackedWire:
    surface, growth = crack_surface(batch), crack_growths([hydrogen], batch)[hydrogen]

    def unit_intensity(depths: Array) -> Array:
        return np.exp(surface(depth=np.clip(depths / diameter, *DEPTHS))[..., 0]) * np.sqrt(np.pi * depths)

    depths = diameter * np.linspace(0, np.sqrt(DEPTHS[1]), 400) ** 2
    curves = np.outer(stresses, unit_intensity(depths))
    critical = np.array([np.interp(toughness, curve, depths, right=np.inf) for curve in curves])
    seconds = np.zeros(len(stresses))
    for step in np.flatnonzero(critical > depth):
        # The crack is slowest at first, so the points crowd there.
        path = depth + (min(critical[step], depths[-1]) - depth) * np.linspace(0, 1, 400) ** 2
        rates = growth.rate(stresses[step] * unit_intensity(path))
        seconds[step] = np.trapezoid(1 / rates, path) if rates.all() else np.inf
    return CrackedWire(
        depths=depths,
        curves=curves,
        intensity=stresses * unit_intensity(np.array(depth)),
        critical_depth=critical,
        seconds=seconds,
        surface=surface,
        growth=growth,
    )
