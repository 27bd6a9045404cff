"""The jobs of the study: preparing motions, and pushing and shaking sampled piers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from femcore.errors import ConvergenceError, InputError
from femcore.inputs import Array
from solvers.pier.model import Pier
from solvers.pier.motion import GroundMotion
from solvers.pier.response import DAMAGE_STATES, CannotStand
from solvers.pier.stochastic import StochasticMotions
from spanlife.studies.pier.lives import Lives

FACTORS = ("concrete_factor", "steel_factor", "cover_factor", "load_factor", "damping_factor")
STOOD, COLLAPSED, UNSOLVED = range(3)
# A capacity of zero is that of a pier that cannot stand, or whose pushover was not solved.
RUN = np.dtype(
    [
        ("outcome", int),
        ("drift", float),
        ("capacity", float, (len(DAMAGE_STATES),)),
        ("strength", float),
        ("hinge_height", float),
        ("section_loss", float),
        ("halvings", int),
    ]
)
_PUSH_STEP = 2.5e-4  # of drift


def prepared(sources: Sequence[GroundMotion | int], site: StochasticMotions | None, period: float) -> list:
    """Each record, or the site's motion for each seed, with its intensity."""
    records = [site.record(seed=item) if site and isinstance(item, int) else item for item in sources]
    return [(record, float(record.spectrum(period))) for record in records if isinstance(record, GroundMotion)]


def sampled_pier(pier: Pier, factors: Array) -> Pier:
    concrete, steel, cover, load, damping = factors.tolist()
    (e1, s1), (e2, s2), (e3, s3) = pier.bars.steel.points
    try:
        law = replace(pier.bars.steel, points=((e1 * steel, s1 * steel), (e2, s2 * steel), (e3, s3 * steel)))
        return replace(
            pier,
            concrete_strength=concrete * pier.concrete_strength,
            clear_cover=cover * pier.clear_cover,
            axial_load=load * pier.axial_load,
            mass=pier.mass and load * pier.mass,
            damping=damping * pier.damping,
            bars=replace(pier.bars, steel=law),
            hoops=replace(pier.hoops, yield_stress=steel * pier.hoops.yield_stress),
        )
    except InputError as error:
        raise InputError(
            f"The factors give a pier that cannot be. {error} Narrow them, or use lognormal ones, which stay positive."
        ) from None


def run_piers(
    pier: Pier,
    factors: Array,
    lives: Lives | None,
    year: float,
    pits: bool,
    shaking: Sequence[tuple[GroundMotion, float]],
    collapse_drift: float,
) -> Array:
    """A `RUN` for each row of `factors`, with its life and its record and scale."""
    runs = np.zeros(len(factors), RUN)
    for index, (record, scale) in enumerate(shaking):
        run, sample = runs[index], sampled_pier(pier, factors[index])
        if lives is not None:
            sample = replace(sample, loss=(loss := lives.loss(index, year, pits=pits)))
            run["section_loss"] = 1 - loss.bars_left(pier.bars.diameter).min()
        try:
            ways = (1, -1) if (lives and pits) or pier.bars.count % 2 else (1,)
            pushes = [sample.pushover(drift=way * collapse_drift, step=_PUSH_STEP * pier.height) for way in ways]
            starts = [[collapse_drift if at is None else at for at in push.damage_drifts.values()] for push in pushes]
            run["capacity"], run["strength"] = np.min(starts, axis=0), min(push.peak_shear for push in pushes)
            history = sample.shake(record, scale=scale, collapse_drift=collapse_drift)
            run["outcome"], run["drift"] = COLLAPSED if history.collapsed else STOOD, history.peak_drift
            run["hinge_height"], run["halvings"] = history.hinge_height, history.halvings
        except CannotStand:
            run["outcome"] = COLLAPSED
        except ConvergenceError:
            run["outcome"] = UNSOLVED
    return runs
