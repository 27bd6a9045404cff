"""Active-learning kriging: run a costly g only where the sign of a Gaussian process through its runs is in doubt."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from femcore.errors import InputError
from reliability.failure.estimates import Estimate, no_failure
from reliability.failure.limit_state import BudgetSpent, LimitState
from reliability.failure.proposal import Bell, Proposal, cluster_centres
from reliability.failure.regions import lengths
from reliability.surfaces.gaussian_process import gaussian_process
from reliability.variables.distributions import Array

MOST_VARIABLES = 20
_BOX = 4.0  # the first runs fill this many deviations either side
_POOL = 6000


@dataclass(frozen=True)
class Weighted:
    """A costly `margin` of `dim` coordinates, whose density is the unit normal one times a cheap weight.

    The weight's mean need not be 1. The margin may be run at so many points as are `left`.
    """

    margin: Callable[[Array], Array]
    log_weight: Callable[[Array], Array] | None
    dim: int
    left: int

    @classmethod
    def plain(cls, state: LimitState) -> "Weighted":
        return cls(state, None, state.dim, state.left - (0 if state.calls else 2))


def active_kriging(problem: Weighted, cov: float, rng: np.random.Generator) -> Estimate:
    """`cov` covers both the sampling of the process and the process's own doubt about the sign of g."""
    dim = problem.dim
    state = problem.margin
    if dim > MOST_VARIABLES:
        raise InputError(f'Kriging takes at most {MOST_VARIABLES} random variables, not {dim}. Use method="auto".')
    first = _BOX * (2 * qmc.LatinHypercube(dim, seed=rng).random(max(11, 2 * dim + 1)) - 1)
    runs = np.vstack([np.zeros(dim), first])
    if len(runs) > problem.left:
        raise BudgetSpent(f"Kriging in {dim} variables starts with {len(runs)} runs of g. Raise max_calls.")
    values = state(runs)
    weigh = _weigher(problem, rng)
    scale = 3 * float(np.median(np.abs(values))) or 1.0
    most, settings, calm = min(problem.left, 120 + 10 * dim), None, 0
    proposal = Proposal(
        [Bell(np.zeros(dim), spread) for spread in (1.0, 1.6, 2.4)], np.ones(3), [Bell(np.zeros(dim), 3.5)]
    )
    rings = proposal.bells
    while True:
        # Far from zero only the sign matters, so large values are compressed.
        targets = np.arcsinh((values / scale).clip(-30, 30))
        process = gaussian_process(runs / _BOX, targets, settings, tune=len(runs) < 40 or len(runs) % 4 == 0)
        settings = process.kernel_.theta
        pool = proposal.draw(_POOL, rng)
        weights, margin = weigh(proposal, pool), _margin(process, pool)
        pf, likely = weights @ (margin <= 0) / _POOL, weights * special.ndtr(-margin)
        # The process errs in the same way over whole stretches, so take pf at ±2 deviations, not point by point.
        band = weights @ (np.abs(margin) < 2) / _POOL
        doubt = band / (4 * pf) if pf else math.inf
        calm = calm + 1 if doubt < 0.6 * cov else 0
        if likely.sum() > 1e-200:
            centres = cluster_centres(rng.choice(pool, 100, p=likely / likely.sum())[None], rng)
            shares = np.append(np.full(3, 0.1), np.full(len(centres), 0.7 / len(centres)))
            proposal = Proposal(rings + [Bell(centre) for centre in centres], shares, proposal.guards)
        if calm >= 3 or len(runs) >= most or (not pf and not band and len(runs) > 30 + 4 * dim):
            break
        wrong = special.log_ndtr(-np.abs(margin))
        if calm:  # before stopping, test the process where it knows least about what could matter
            near = weights > 1e-3 * pf
            gaps = lengths(pool[:, None] - runs).min(axis=1)
            choice = np.where(near, gaps**2 / (2 + np.abs(margin)), -np.inf).argmax()
        else:
            choice = (wrong + 0.3 * np.log(weights.clip(1e-300))).argmax()
        runs, values = np.vstack([runs, pool[choice]]), np.append(values, state(pool[choice][None]))
    total, squares, count = 0.0, 0.0, 0
    while count < 300_000 and (not squares or squares / total**2 - 1 / count > (cov / 4) ** 2):
        pool = proposal.draw(20_000, rng)
        weights = weigh(proposal, pool[process.predict(pool / _BOX) <= 0])
        total, squares, count = total + weights.sum(), squares + weights @ weights, count + len(pool)
    if not squares:
        raise no_failure(0, len(runs))
    error = math.sqrt(max(squares / total**2 - 1 / count, 0) + min(doubt, 10) ** 2)
    unsettled = "" if calm >= 3 else f"the kriging had not settled after {len(runs)} runs"
    return Estimate("kriging", min(total / count, 1.0), error, doubt=unsettled)


def _weigher(problem: Weighted, rng: np.random.Generator) -> Callable[[Proposal, Array], Array]:
    """The true density over a proposal's, at points."""
    log_weight = problem.log_weight
    if log_weight is None:
        return lambda proposal, u: proposal.weights(u)
    origin = np.zeros(problem.dim)
    around = Proposal([Bell(origin)], np.ones(1), [Bell(origin, 1.6)])
    points = around.draw(40_000, rng)
    log_mean = special.logsumexp(log_weight(points), b=around.weights(points) / len(points))
    return lambda proposal, u: proposal.weights(u) * np.exp(log_weight(u) - log_mean) if len(u) else np.empty(0)


def _margin(process: Any, u: Array) -> Array:
    """The predicted g in its own standard deviations."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a variance rounded below zero, next to a run
        mean, deviation = process.predict(u / _BOX, return_std=True)
    return mean / deviation.clip(1e-9)
