"""What the error of the response surfaces inside a user's functions does to a probability.

The functions are run again, with each output of each surface that they call moved by its held-out error in turn.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from reliability.variables.distributions import Array

_BEARABLE = 1.5  # the factor by which the surfaces' errors may move a probability that counts as confirmed
T = TypeVar("T")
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


def watched(run: Callable[[], T]) -> tuple[T, bool]:
    """What `run` returns, and whether it called a surface."""
    trial = _Trial()
    token = _TRIAL.set(trial)
    try:
        return run(), bool(trial.called)
    finally:
        _TRIAL.reset(token)


def surface_doubt(probabilities: Callable[[], Array]) -> str:
    """What speaks against some `probabilities`, if the surfaces' errors move any of them too far; else nothing.

    They must be computed in this process. The effects of several surfaces are taken as independent.
    """
    trial = _Trial()
    token = _TRIAL.set(trial)
    try:
        unmoved = _logarithm(probabilities())
        changes = {}
        for output in list(trial.called):
            trial.moved = output
            both_ways = []
            for sign in (-1.0, 1.0):
                trial.sign = sign
                both_ways.append(np.abs(_logarithm(probabilities()) - unmoved).max())
            changes[output] = max(both_ways)
    finally:
        _TRIAL.reset(token)
    factor = math.exp(min(math.hypot(*changes.values()), 50))
    if factor <= _BEARABLE:
        return ""
    size = f"about {factor:.2g}" if factor < 10 else "10 or more"
    culprit = trial.called[max(changes, key=changes.__getitem__)]
    return f"it rests on {culprit}, and that error could move it by a factor of {size}"


def _logarithm(probabilities: Array) -> Array:
    return np.log(np.maximum(probabilities, 1e-300))
