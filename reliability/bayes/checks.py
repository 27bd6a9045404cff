"""Argument checks that the Bayesian models share."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.variables import Array


def whole_number(name: str, value: Any, least: int, most: float = np.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most or value % 1 != 0:
        limits = f"{least:,} or more" if most == np.inf else f"from {least:,} to {most:,}"
        raise InputError(f"{name} = {value!r}; it must be a whole number, {limits}.", name)
    return int(float(value))


def generator(seed: Any) -> np.random.Generator:
    if seed is not None and not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed = {seed!r}; it must be a whole number, 0 or more.", "seed")
    return np.random.default_rng(None if seed is None else int(seed))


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
