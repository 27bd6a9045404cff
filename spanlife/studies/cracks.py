"""Finite-element runs on a cracked wire that several studies share."""

import numpy as np

from femcore.inputs import Array
from reliability.jobs.batch import Batch
from reliability.surfaces.surface import ResponseSurface, response_surface
from solvers.fracture.wire import WireCrack
from solvers.hydrogen.cracking import CrackGrowth, HydrogenCracking

DEPTHS = (0.02, 0.6)  # over the diameter. Shallower cracks take the first Y; deeper ones count as breaks


def _geometry_factors(depth: float) -> Array:
    """ln Y in tension and bending, which do not depend on the wire's size."""
    front = WireCrack(diameter=5e-3, depth=5e-3 * depth, aspect=1).solve(tension=1.0)
    return np.log([front.y_tension, front.y_bending])


def crack_surface(batch: Batch) -> ResponseSurface:
    """ln Y of a semicircular crack against depth over diameter, so that its `error` is relative."""
    return response_surface(
        _geometry_factors, {"depth": DEPTHS}, kind="spline", runs=6, held_out=2, batch=batch, label="3-D cracks"
    )


def _growth(model: HydrogenCracking) -> CrackGrowth:
    return model.solve()


def crack_growths(models: list[HydrogenCracking], batch: Batch) -> dict[HydrogenCracking, CrackGrowth]:
    distinct = list(dict.fromkeys(models))
    solved = batch.map(_growth, [{"model": model} for model in distinct], "Hydrogen diffusion")
    return dict(zip(distinct, solved, strict=True))
