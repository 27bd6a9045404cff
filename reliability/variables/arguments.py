"""Checks on the arrays and counts that users hand to the fitting functions."""

from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.variables.distributions import Array, whole_number


def finite(values: Any, name: str, *, positive: bool = False) -> Array:
    """`values` as floats, refusing what is empty or not finite."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or equally long rows of numbers.", name) from None
    if not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} is empty, or holds a value that is not a finite number.", name)
    if positive and array.min() <= 0:
        raise InputError(f"{name} holds {array.min():g}; every value must be greater than 0.", name)
    return array


def single(value: Any, name: str, *, positive: bool = False) -> float:
    if (array := finite(value, name, positive=positive)).ndim:
        raise InputError(f"{name} = {value!r}; give a single number.", name)
    return float(array)


def whole(value: Any, name: str, least: int = 0, most: float = np.inf) -> int:
    if (count := whole_number(name, value, least)) > most:
        raise InputError(f"{name} = {value!r}; it must be at most {most:,.0f}.", name)
    return count
