"""Estimators that reach a rare failure by Markov chains: subset simulation, and cooling from a wide density."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from reliability.failure.estimates import Estimate
from reliability.failure.limit_state import BudgetSpent, LimitState
from reliability.variables.distributions import Array, resampled

_LENGTH = 10  # of a chain in subset simulation; a level keeps one point in this many
_SMALLEST = 1e-40


class Walker:
    """Moves that leave a normal density of deviation `spread` unchanged, tuned until a third are accepted.

    It alternates a small turn of all coordinates with a fresh draw of a few, which frees the ones that g ignores.
    """

    def __init__(self, state: LimitState, rng: np.random.Generator) -> None:
        self.state, self.rng, self.sizes, self.steps = state, rng, [0.6, 0.5], 0

    def step(self, u: Array, values: Array, inside: Callable[[Array], Array], spread: float = 1.0) -> None:
        """Move the points `u`, whose g are `values`, in place."""
        self.steps += 1
        kind = int(self.steps % 3 == 0 and u.shape[1] > 2)
        noise, size = spread * self.rng.standard_normal(u.shape), self.sizes[kind]
        if kind:
            trials = np.where(self.rng.random(u.shape) < size, noise, u)
        else:
            angles = size * np.exp(0.4 * self.rng.standard_normal((len(u), 1)))
            trials = np.cos(angles) * u + np.sin(angles) * noise
        found = self.state(trials)
        accepted = inside(found)
        u[accepted], values[accepted] = trials[accepted], found[accepted]
        least = 1.5 / u.shape[1] if kind else 1e-4
        self.sizes[kind] = min(max(size * math.exp(accepted.mean() - 0.35), least), 1.3)

    def within_failure(self, u: Array, spreads: Array) -> Array:
        """Where the failed points `u` stand after each step (steps, n, dim), one step for each of `spreads`."""
        u, path = u.copy(), []
        for spread in spreads:
            self.step(u, np.zeros(len(u)), lambda found: found <= 0, spread)
            path.append(u.copy())
        return np.array(path)


def subset_run(state: LimitState, size: int, rng: np.random.Generator) -> Estimate:
    """Au and Beck's method. pf is 0 where g stops falling. A level is g < threshold, so plateaus count rightly."""
    u = rng.standard_normal((size, state.dim))
    values, walker = state(u), Walker(state, rng)
    pf, variance, chains = 1.0, 0.0, size
    while pf > _SMALLEST:
        threshold = np.partition(values, len(values) // _LENGTH)[len(values) // _LENGTH]
        inside = values < threshold if threshold > 0 else values <= 0
        if not inside.any():  # the lowest tenth is one plateau: look on it for a way down
            threshold = np.nextafter(threshold, np.inf)
            if (inside := values < threshold).all():
                break
        share = inside.mean()
        pf *= share
        variance += max(inside.reshape(-1, chains).mean(axis=0).var() / chains, 1 / size**2) / share**2
        if threshold <= 0 or (values[inside] <= 0).all():
            # Neighbouring levels are correlated too, which the chains' own scatter does not show.
            return Estimate("subset", pf, math.sqrt(variance * (1 if chains == size else 1.6)), u[inside])
        chains = size // _LENGTH
        seeds = np.resize(rng.permutation(np.flatnonzero(inside)), chains)
        u, values = (np.repeat(item[seeds][None], _LENGTH, axis=0) for item in (u, values))
        for link in range(1, _LENGTH):
            u[link], values[link] = u[link - 1], values[link - 1]
            walker.step(u[link], values[link], np.float64(threshold).__gt__)
        u, values = u.reshape(-1, state.dim), values.ravel()
    return Estimate("subset", 0.0, math.inf, u[:0])


def subset(state: LimitState, cov: float, rng: np.random.Generator) -> Estimate:
    """The mean of independent runs, so that the error includes their real scatter. A first run sizes the others."""
    before, pilot = state.calls, subset_run(state, min(1000, max(state.left // 120, 10) * 10), rng)
    if not pilot.pf:
        return pilot
    growth = min((pilot.cov / cov) ** 2, state.left / (state.calls - before) / 1.1) / 8
    size, runs = int(min(max(growth, 1) * 100, state.block / 10)) * 10, list[Estimate]()
    result = Estimate("subset", pilot.pf, pilot.cov, doubt="max_calls allowed too few runs to show their scatter")
    while result.doubt or result.cov > cov:
        try:
            runs.append(run := subset_run(state, size, rng))
        except BudgetSpent:
            break
        runs[-1] = Estimate("subset", run.pf, run.cov if run.pf else 1.0, rng.permutation(run.points)[:20].copy())
        each, count = np.array([run.pf for run in runs]), len(runs)
        if each.any():
            scatter = each.std(ddof=1) / each.mean() if count > 1 else 0.0
            error = max(scatter, float(np.mean([run.cov for run in runs]))) / math.sqrt(count)
            points = np.vstack([run.points for run in runs[:50]])
            result = Estimate("subset", each.mean(), error, points, result.doubt if count < 6 else "")
    return result


def cooling(state: LimitState, spread: float, size: int, rng: np.random.Generator) -> Estimate:
    """Count failures under a wide normal density, then narrow it step by step, with weights, to the true one.

    It uses only the sign of g, so a slope that leads the wrong way cannot mislead it.
    """
    u, drawn, allowed = np.empty((0, state.dim)), 0, state.left // 4
    while len(u) < size and drawn < min(allowed, 200 * size):
        fresh = spread * rng.standard_normal((min(4 * size, state.block, allowed), state.dim))
        u, drawn = np.vstack([u, fresh[state(fresh) <= 0]]), drawn + len(fresh)
    if not len(u):
        return Estimate("cooling", 0.0, math.inf, u)
    # The variance starts above zero: the chains cannot move between regions, so their shares drift.
    log_pf, variance, walker = math.log(len(u) / drawn), 0.02 + 1 / len(u), Walker(state, rng)
    precision = spread**-2

    def unevenness(change: float, squares: Array) -> float:
        weights = special.softmax(-change * squares / 2)
        return len(weights) * (weights @ weights) - 1

    while precision < 1:
        squares, change = (u**2).sum(axis=1), 1 - precision
        if unevenness(change, squares) > 0.5:
            change = optimize.brentq(lambda c, s: unevenness(c, s) - 0.5, 0, change, args=(squares,))
        logs = state.dim / 2 * math.log1p(change / precision) - change * squares / 2
        log_pf += special.logsumexp(logs) - math.log(len(u))
        # The factor allows for the chains' memory of the step before.
        variance += (3 + state.dim / 5) * unevenness(change, squares) / size
        precision = min(precision + change + 1e-12, 1)
        picks = resampled(special.softmax(logs), size, rng)
        u = walker.within_failure(u[picks], np.full(9, precision**-0.5))[-1]
    return Estimate("cooling", min(math.exp(log_pf), 1.0), math.sqrt(variance), u)
