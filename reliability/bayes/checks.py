"""Argument checks that the Bayesian models share."""

from numbers import Real
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.variables.distributions import Array


def numbers(name: str, values: Any, *, gaps: bool = False) -> Array:
    """`values` as floats. With `gaps`, None and NaN mark missing values."""
    try:
        array: Array = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only, in rows of equal length ({error}).", name) from None
    if (bad := np.isinf(array) if gaps else ~np.isfinite(array)).any():
        advice = "Mark a missing value with None or NaN" if gaps else "Give finite numbers"
        raise InputError(f"{name} holds {array[bad].flat[0]}. {advice}.", name)
    return array


def central_interval(draws: Array, level: float) -> Array:
    """The (low, high) quantiles along the first axis that leave equal tails outside `level`."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level = {level!r}; it must lie between 0 and 1, as in 0.95.", "level")
    return np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
