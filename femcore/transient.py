"""Adaptive implicit time stepping for M du/dt = f - K u, with M diagonal."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse

from femcore.errors import ConvergenceError
from femcore.inputs import Array
from femcore.linear import Solve

_GAMMA = 1 - math.sqrt(0.5)
_LADDER = 3.0  # steps are powers of this, so that factorisations are reused
_MAX_STEPS = 50_000


def march(
    mass: Array,
    stiffness: sparse.sparray,
    rate: Callable[[Array], Array],
    start: Array,
    *,
    stops: Sequence[float],
    scale: float,
    tolerance: float,
    factorise: Callable[[sparse.sparray], Solve],
) -> Iterator[tuple[float, Array]]:
    """Yield (time, u) after each step, landing on every one of the rising `stops`; u is never negative.

    `rate(u)` is f - K u. The method is Alexander's two-stage, L-stable, diagonally implicit Runge-Kutta scheme.
    Its first stage gives the error estimate, held below `tolerance` x `scale` at every node.
    """

    @lru_cache(maxsize=3)
    def solver(step: float) -> Solve:
        return factorise(sparse.diags_array(mass) + _GAMMA * step * stiffness)

    time, state, attempts = 0.0, start, 0
    rung = math.floor(math.log(1e-3 * min((stop for stop in stops if stop > 0), default=1.0), _LADDER))
    for stop in stops:
        while time < stop:
            attempts += 1
            if attempts > _MAX_STEPS:
                raise ConvergenceError(f"Time stepping reached only t = {time:g} of {stop:g}. Loosen the tolerance.")
            landing = time + 1.05 * _LADDER**rung >= stop
            step = stop - time if landing else _LADDER**rung
            solve = solver(step)
            first = solve(step * rate(state))
            second = solve(step * rate(state + (1 - _GAMMA) * first))
            # One more solve damps the stiff part of the estimate, which the scheme itself damps.
            error = np.abs(solve(mass * _GAMMA * (second - first))).max(initial=0) / (tolerance * scale)
            if error > 1:
                rung = math.floor(math.log(0.9 * step / math.sqrt(error), _LADDER))
                continue
            time = stop if landing else time + step
            state = _non_negative(state + (1 - _GAMMA) * first + _GAMMA * second, mass)
            if not landing and error < 0.9 / _LADDER**2:
                rung += 1
            yield time, state


def _non_negative(state: Array, mass: Array) -> Array:
    """Obtuse cells let a steep front undershoot. Fill the dips from the rest in proportion, keeping the total."""
    if state.min(initial=0) >= 0:
        return state
    clipped = np.maximum(state, 0)
    kept = mass @ clipped
    return clipped * (max(mass @ state, 0) / kept) if kept > 0 else clipped
