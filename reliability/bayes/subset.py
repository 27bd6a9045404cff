"""Bayesian updating by subset simulation (Straub and Papaioannou's BUS, with its constant found on the way)."""

from dataclasses import dataclass

import numpy as np

from femcore.errors import ConvergenceError
from reliability.bayes.moves import Likelihood, Mover
from reliability.variables.distributions import Array

_KEPT = 0.25  # of the points, at each level
_MOST_PRIOR_DRAWS = 200_000


@dataclass(frozen=True, eq=False)
class Population:
    """Posterior points `u` in order of descent, so that relatives are neighbours, as in a chain."""

    u: Array
    log_l: Array
    log_evidence: float


def subset_population(likelihood: Likelihood, count: int, rng: np.random.Generator) -> Population:
    """With p uniform on (0, 1), the event p <= L(θ) / c holds posterior samples once c >= max L.

    Its probability is the evidence over c. Each level raises c until a quarter of the points remain in the event,
    and moves their copies apart. p is integrated out of the moves, and drawn anew at each level.
    """
    u, log_l, log_probability = _possible_points(likelihood, count, rng)
    cap, size = -np.inf, 0.7
    while cap < likelihood.largest:
        reach = np.maximum(log_l, cap) + rng.exponential(size=len(u))  # the largest ln c that keeps each point
        ranked = np.unique(reach)  # a floor such as ln L = -1e300 makes ties, which count once
        cap = min(float(ranked[-min(int(_KEPT * len(u)), max(len(ranked) - 1, 1))]), likelihood.largest + 0.1)
        kept = np.flatnonzero(reach >= cap)
        if len(kept) < 4:
            raise ConvergenceError("Too few draws from the prior fit the data. Check that the priors cover them.")
        log_probability += np.log((len(kept) - (cap in ranked)) / len(u))  # the point that set the level is no trial
        family = ((np.arange(count) + rng.random()) * len(kept) / count).astype(int)
        u, log_l, size = _spread(likelihood, u[kept], log_l[kept], family, cap, size, rng)
    return Population(u, log_l, float(log_probability + cap))


def _possible_points(likelihood: Likelihood, count: int, rng: np.random.Generator) -> tuple[Array, Array, float]:
    """Prior draws under which the data are possible, and the logarithm of their share."""
    points, values, drawn, found = [], [], 0, 0
    while found < count / 2 and drawn < max(_MOST_PRIOR_DRAWS, count):
        u = rng.standard_normal((count, likelihood.space.dim))
        log_l = likelihood(u)
        points.append(u[log_l > -np.inf])
        values.append(log_l[log_l > -np.inf])
        drawn, found = drawn + count, found + len(values[-1])
    if found < 24:
        raise ConvergenceError(
            f"The likelihood is zero at all but {found} of {drawn:,} draws from the prior. Add up log-densities "
            "instead of taking the logarithm of a product, and check that the priors cover the data, in their units."
        )
    return np.concatenate(points), np.concatenate(values), float(np.log(found / drawn))


def _spread(
    likelihood: Likelihood,
    seeds: Array,
    values: Array,
    family: Array,
    cap: float,
    size: float,
    rng: np.random.Generator,
) -> tuple[Array, Array, float]:
    """Copy each seed to its `family`, and move the copies until they have largely forgotten it."""
    u, log_l = seeds[family], values[family]
    for half in (0, 1):
        # A proposal fitted to the very points that it moves would bias them, so each half learns from the other.
        mover, mine = Mover(likelihood, seeds[1 - half :: 2], size, cap), family % 2 == half
        start, moved, moved_l = u[mine], u[mine], log_l[mine]
        for step in range(20 + u.shape[1]):
            moved, moved_l = mover.step(moved, moved_l, rng, tune=True)
            travel = (((moved - start) @ mover.whiten.T) ** 2).mean(axis=0)  # 2 along each axis when independent
            if step >= 3 and travel.mean() > 1.2 and travel.min() > 0.6:
                break
        u[mine], log_l[mine], size = moved, moved_l, mover.size
    return u, log_l, size
