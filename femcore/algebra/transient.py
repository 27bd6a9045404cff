"""Implicit time stepping for dy/dt = f(t, y), by Alexander's two-stage, L-stable, second-order Runge-Kutta scheme."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from femcore.errors import ConvergenceError
from femcore.inputs import Array

_GAMMA = 1 - math.sqrt(0.5)
_MAX_STEPS = 20_000  # between two stops


class System(Protocol):
    """`is_constant` promises a linear, symmetric system whose coefficients and loads do not change with time."""

    @property
    def is_constant(self) -> bool: ...

    def stage(self, base: Array, time: float, weight: float) -> Array | None:
        """The y that equals `base` + `weight` f(`time`, y), or None if the iteration finds none."""

    def error(self, difference: Array) -> float:
        """The size of a change to the last stage, relative to the solution."""


@dataclass(frozen=True, eq=False)
class Step:
    """The `state` y and its `slope` dy/dt at the end of a step."""

    time: float
    state: Array
    slope: Array


def march(system: System, start: Array, begin: float, stops: Sequence[float], tolerance: float) -> Iterator[Step]:
    """Yield every step from the time `begin`, landing on each of the later, rising `stops`.

    The difference of the two stages estimates each step's error. A constant system needs no estimate: steps of h leave
    an error of at most 0.055 (h/t)² at time t in every mode, however rough the start. A step keeps its size for as long
    as it can, so that the system may reuse a factorisation.
    """
    state, elapsed, step, wanted = start, 0.0, 0.0, 1e-3 * (stops[0] - begin)
    for stop in stops:
        end, remaining = stop - begin, 0
        if system.is_constant:
            wanted = 2 * math.sqrt(tolerance) * end
        for _ in range(_MAX_STEPS):
            if not remaining or not step <= wanted <= 2 * step:
                remaining = max(math.ceil((end - elapsed) / wanted - 1e-9), 1)
                even = (end - elapsed) / remaining
                step = step if math.isclose(even, step, rel_tol=1e-10) else even
            time = stop if remaining == 1 else begin + elapsed + step
            taken, error = _attempt(system, state, time, step)
            change = 0.9 * math.sqrt(tolerance / max(error, 1e-6 * tolerance))
            if taken is None or error > tolerance:
                wanted = step * max(change, 0.1)
                if wanted < 1e-15 * max(elapsed, 1e-15 * end):
                    break
                continue
            if not system.is_constant and change > 1:
                wanted = max(wanted, step * min(change, 5))
            state, remaining = taken.state, remaining - 1
            elapsed = elapsed + step if remaining else end
            yield taken
            if not remaining:
                break
        if elapsed < end:
            raise ConvergenceError(
                f"Time stepping reached only t = {begin + elapsed:g} s of {stop:g} s, in steps of {step:.2g} s. "
                "Loosen the tolerance, or ask for more times in between."
            )


def _attempt(system: System, state: Array, time: float, step: float) -> tuple[Step | None, float]:
    """The step that ends at `time`, and its error."""
    weight = _GAMMA * step
    first = system.stage(state, time - step + weight, weight)
    if first is None:
        return None, math.inf
    base = state + (1 / _GAMMA - 1) * (first - state)
    second = system.stage(base, time, weight)
    if second is None:
        return None, math.inf
    error = 0.0 if system.is_constant else system.error((second - base) - (first - state))
    return Step(time, second, (second - base) / weight), error if math.isfinite(error) else math.inf
