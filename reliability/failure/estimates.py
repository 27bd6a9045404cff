"""An estimate of a failure probability, and the estimators that need no knowledge of the failure domain."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from femcore.errors import ConvergenceError
from reliability.failure.limit_state import BudgetSpent, LimitState
from reliability.variables.distributions import Array


@dataclass(frozen=True, eq=False)
class Estimate:
    """`points` are failed points, about as the failures are distributed. `doubt` says what speaks against pf."""

    method: str
    pf: float
    cov: float
    points: Array = field(default_factory=lambda: np.empty((0, 0)))
    doubt: str = ""

    def agrees_with(self, other: "Estimate") -> bool:
        """Within three standard errors, and by no more than a factor of 3 however wide those are."""
        if not (self.pf and other.pf):
            return False
        return abs(math.log(self.pf / other.pf)) <= min(3 * math.hypot(self.cov, other.cov) + 1e-6, math.log(3))


def no_failure(samples: int, calls: int) -> ConvergenceError:
    bound = f"None of {samples} plain samples failed, so pf is below {min(3 / max(samples, 1), 1):.1e} (95 % sure). "
    return ConvergenceError(
        f"No failure was found in {calls} calls of g. {bound if samples else ''}Failure is g <= 0: check that g can "
        'reach it, or allow method="auto" more calls.'
    )


def monte_carlo(state: LimitState, cov: float, rng: np.random.Generator, size: int = 1000) -> Estimate:
    """Count failures. pf is 0 if there were none, and `cov` then holds 1 / samples."""
    count, failed, points = 0, 0, np.empty((0, state.dim))
    while (size := min(size, state.block, state.left - (0 if state.calls else 3))) > 0:
        u = rng.standard_normal((state.dim, size)).T
        failing = state(u) <= 0
        count, failed = count + size, failed + int(failing.sum())
        points = np.vstack([points, u[np.flatnonzero(failing)[: 1000 - len(points)]]])
        needed = max(count - failed, 1) / max(failed, 1) / cov**2
        if failed >= 30 and count >= needed:
            break
        size = int(min(max(1.02 * needed - count, count / 20), 3 * count))
    if not count:
        raise BudgetSpent(f"g was called {state.calls} times without an answer. Raise max_calls.")
    error = math.sqrt(max(count - failed, 1) / (failed * count)) if failed else 1 / count
    return Estimate("monte carlo", failed / count, error, points)


def directional(state: LimitState, cov: float, rng: np.random.Generator) -> Estimate:
    """Along random lines through the origin, find every stretch that fails and add up its chi-squared mass."""
    half = state.dim / 2
    near, far = math.sqrt(2 * special.gammaincinv(half, 1e-6)), math.sqrt(2 * special.gammainccinv(half, 1e-22))
    radii = np.arange(near, far + 0.5, 0.5)
    count, total, squares, size, reached = 0, 0.0, 0.0, 200, math.inf
    while (size := min(size, min(state.left, state.block) // (4 * len(radii)))) >= 2:
        directions = rng.standard_normal((size, state.dim))
        directions = np.vstack([directions, -directions])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        failing = state((directions[:, None] * radii[:, None]).reshape(-1, state.dim)).reshape(2 * size, -1) <= 0
        ray, step = np.nonzero(failing[:, 1:] != failing[:, :-1])
        if 10 * len(ray) > state.left:
            break
        inner, entering = radii[step], failing[ray, step + 1]
        for power in range(2, 12):
            trials = inner + 0.5**power
            inner = np.where((state(directions[ray] * trials[:, None]) <= 0) == entering, inner, trials)
        beyond = special.gammaincc(half, (inner + 0.5**12) ** 2 / 2)
        masses = failing[:, 0] + np.bincount(ray, np.where(entering, beyond, -beyond), 2 * size)
        masses = (masses[:size] + masses[size:]) / 2
        count, total, squares = count + size, total + masses.sum(), squares + float(masses @ masses)
        if total:
            reached = math.sqrt(max(squares / total**2 - 1 / count, 1e-7))
            if reached <= cov and total**2 >= 100 * squares:
                break
        size = max(count // 2, 200)
    if not total:
        raise no_failure(0, state.calls)
    doubt = "" if total**2 >= 30 * squares else "a few directions carry the whole estimate"
    return Estimate("directional", min(total / count, 1.0), reached, doubt=doubt)
