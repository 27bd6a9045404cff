"""What the error of the response surfaces inside a user's functions does to a probability.

The functions are run again, with each output of each surface that they call moved by its held-out error in turn.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field

Output = tuple[int, int]  # a surface's identity, and the number of one of its outputs


@dataclass
class _Trial:
    called: dict[Output, str] = field(default_factory=dict)
    moved: Output | None = None
    sign: float = 0.0


_TRIAL: ContextVar[_Trial | None] = ContextVar("surface trial", default=None)


def is_on_trial() -> bool:
    """Whether surfaces are being moved. Whatever keeps a table of a user's function must then make it afresh."""
    return _TRIAL.get() is not None


def error_sign(surface: object, output: int, description: str) -> float:
    """For a surface to ask whenever it is called: by how many errors, -1, 0 or 1, to move an output now."""
    trial = _TRIAL.get()
    if trial is None:
        return 0.0
    trial.called[id(surface), output] = description
    return trial.sign if trial.moved == (id(surface), output) else 0.0


@dataclass(frozen=True)
class SurfaceEffect:
    """The surfaces' errors move the probability by about this `factor`; `culprit` describes the one that does most."""

    factor: float
    culprit: str


def surface_effect(visit: Callable[[], object], log_probability: Callable[[], float]) -> SurfaceEffect | None:
    """None if `visit`, which runs the functions once, calls no surface. Both must run them in this process.

    The effects of several surfaces are taken as independent.
    """
    trial = _Trial()
    token = _TRIAL.set(trial)
    try:
        visit()
        if not trial.called:
            return None
        unmoved = log_probability()
        changes = {}
        for output in list(trial.called):
            trial.moved = output
            both_ways = []
            for sign in (-1.0, 1.0):
                trial.sign = sign
                both_ways.append(abs(log_probability() - unmoved))
            changes[output] = max(both_ways)
    finally:
        _TRIAL.reset(token)
    worst = max(changes, key=changes.__getitem__)
    return SurfaceEffect(math.exp(min(math.hypot(*changes.values()), 50)), trial.called[worst])
