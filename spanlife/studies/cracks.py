"""Finite-element runs on a cracked wire that several studies share."""

import warnings
from dataclasses import replace

import numpy as np

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from meshes.wire import Front
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface, response_surface
from solvers.cable.cracks import CrackFactors
from solvers.fracture.wire import WireCrack
from solvers.hydrogen.cracking import CrackGrowth, HydrogenCracking

DEPTHS = (0.02, 0.6)  # over the diameter. Shallower cracks take the first Y; deeper ones count as breaks
_LEAST_THRESHOLD = 1e6  # Pa√m
_BELOW_SATURATION = 0.85  # as 28 MPa√m is at 10 µm, in steel that yields at 1,500 MPa


def _geometry_factors(depth: float) -> Array:
    """ln Y in tension and bending, which do not depend on the wire's size."""
    front = WireCrack(diameter=5e-3, depth=5e-3 * depth, aspect=1).solve(tension=1.0)
    return np.log([front.y_tension, front.y_bending])


def crack_surface(batch: Batch) -> ResponseSurface:
    """ln Y of a semicircular crack against depth over diameter, so that its `error` is relative."""
    return response_surface(
        _geometry_factors, {"depth": DEPTHS}, kind="spline", runs=6, held_out=2, batch=batch, label="3-D cracks"
    )


def crack_factors(surface: ResponseSurface, diameter: float) -> CrackFactors:
    """Y against depth in a wire of this `diameter` (m), from `crack_surface`."""
    ratios = np.geomspace(1e-4, DEPTHS[1], 400)
    y_tension, y_bending = np.exp(surface(depth=ratios.clip(*DEPTHS))).T
    cracked = np.array([Front(ratio, 1.0).cracked_share for ratio in ratios])
    return CrackFactors(ratios * diameter, y_tension, y_bending, cracked)


def _growth(model: HydrogenCracking) -> CrackGrowth:
    """In soft steel the stress may be capped at the threshold already. The critical distance then moves outward."""
    saturation = replace(model, threshold=_LEAST_THRESHOLD).saturation()
    if model.threshold >= saturation:
        # The K that caps the stress grows with the root of the distance.
        distance = model.critical_distance * (model.threshold / (_BELOW_SATURATION * saturation)) ** 2
        model = replace(model, critical_distance=distance)
    return model.solve()


def crack_growths(models: list[HydrogenCracking], batch: Batch) -> dict[HydrogenCracking, CrackGrowth]:
    """The first is a deck's own model; the others are its variants."""
    distinct = list(dict.fromkeys(models))
    solved = batch.map(_growth, [{"model": model} for model in distinct], "Hydrogen diffusion")
    if solved[0].critical_distance != distinct[0].critical_distance:
        warnings.warn(
            f"With a yield stress of {distinct[0].yield_stress / 1e6:,.0f} MPa, the stress at the critical distance of "
            f"{distinct[0].critical_distance * 1e6:.3g} µm is capped before the hydrogen threshold is reached. The "
            f"threshold was calibrated at {solved[0].critical_distance * 1e6:.3g} µm instead. Give critical_distance "
            "to choose.",
            AccuracyWarning,
            stacklevel=2,
        )
    return dict(zip(distinct, solved, strict=True))
