"""Two searches for the failures of an updated model. Each also estimates their probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from reliability.failure.estimates import Estimate
from reliability.updating.crowd import Crowd, Score, descend, temper
from reliability.updating.normals import Normal, clustered
from reliability.updating.posterior import drawn
from reliability.variables.distributions import Array

_SPREADS = (1.3, 4.0)  # times the posterior's; at the widest, a failure with an index of 8 catches one draw in 44
_INDEX_PER_SPREAD = 1.7  # so that about one draw in 20 fails
_FEWEST_FAILURES = 10
_WIDE_DRAWS = 4  # times the crowd


@dataclass(frozen=True, eq=False)
class Tail:
    """What a `method` found: a `crowd` of failing points, whose mass is their probability given the evidence."""

    method: str
    crowd: Crowd

    @property
    def estimate(self) -> Estimate:
        if self.crowd.is_lost:
            return Estimate(self.method, 0.0, math.inf)
        pf = min(math.exp(self.crowd.log_mass), 1.0)
        return Estimate(self.method, pf, math.sqrt(self.crowd.variance + 1 / len(self.crowd)), self.crowd.points)

    def groups(self, bulk: Normal, rng: np.random.Generator) -> list[tuple[float, Normal]]:
        """Densities for the regions that the crowd has found, in the coordinates of the posterior's `bulk`."""
        if self.crowd.is_lost:
            return []
        dim = len(bulk.centre)
        groups = clustered(bulk, self.crowd.points[:, :dim], rng)
        return [(share / 2, part) for share, part in groups] + [(0.5, self.crowd.shape.marginal(dim))]


def by_subsets(posterior: Crowd, extra: int, score: Score, rng: np.random.Generator, *, floor: float) -> Tail:
    """Follow the margin down from the posterior. The points gain `extra` standard normal coordinates."""
    points = np.hstack([posterior.points, rng.standard_normal((len(posterior), extra))])
    start = replace(posterior, points=points, shape=posterior.shape.extended(extra), log_mass=0.0, variance=0.0)
    return Tail("subset", descend(start.scored(score), score, rng, floor=floor))


def by_cooling(posterior: Crowd, extra: int, score: Score, pf: float, rng: np.random.Generator) -> Tail:
    """Count failures under a density far wider than the posterior, then narrow it. `pf` is a guess.

    It uses only the margin's sign, so a slope that leads the wrong way cannot mislead it.
    """
    index = -float(special.ndtri(min(max(pf, 1e-30), 0.5)))
    spread = float(np.clip(index / _INDEX_PER_SPREAD, *_SPREADS))
    shape = posterior.shape.extended(extra)
    # A posterior in separate parts has a shape that may leave one out. The prior's leaves none out.
    for wide in (shape.widened(spread), Normal.unit(len(shape.centre)).widened(spread)):
        crowd = drawn(wide, _WIDE_DRAWS * len(posterior), score, rng)
        if np.isfinite(crowd.logs).sum() >= _FEWEST_FAILURES:
            break
    crowd = temper(crowd, wide, score, len(posterior), rng)
    # The chains cannot move between regions, so their shares drift.
    variance = crowd.variance + posterior.variance + 0.01
    return Tail("cooling", replace(crowd, log_mass=crowd.log_mass - posterior.log_mass, variance=variance))


def reach_for(points: Array, log_probability: float) -> float:
    """Deviations beyond which a variable need never be asked for, if an event so probable lies at these points."""
    negligible = -float(special.ndtri_exp(min(log_probability, 0) - math.log(2e4 * points.shape[1])))
    return max(negligible, float(np.abs(points).max()) + 1)


def second_opinion(answer: Estimate, tails: list[Tail], misses: Callable[[Array], bool] | None) -> Estimate | None:
    """Of the searches' estimates, one that is clearly higher than the answer, or else the best that agrees.

    With many variables a search's own estimate can drift far. So a higher one overrules one that agrees only if the
    answer `misses` the places where it found its failures, or if that cannot be told.
    """
    others = sorted((tail.estimate for tail in tails if tail.estimate.pf), key=lambda other: other.cov)
    higher = [other for other in others if other.pf > answer.pf * math.exp(3.5 * math.hypot(other.cov, answer.cov))]
    higher = [other for other in higher if misses is None or misses(other.points)]
    agreeing = [other for other in others if answer.agrees_with(other)]
    nearest = sorted(others, key=lambda other: abs(math.log(other.pf / max(answer.pf, 1e-300))))
    return next(iter(higher + agreeing + nearest), None)
