"""The arguments of a law, as a user's function hands them on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from femcore.errors import InputError
from reliability.variables.distributions import Array, is_random


def numbers(owner: str, given: Mapping[str, Any]) -> tuple[tuple[int, ...], list[Array]]:
    """The shape that the arguments have together, and each as an array of at least one dimension."""
    arrays = {}
    for name, value in given.items():
        if is_random(value):
            raise InputError(
                f"{owner}: {name} is a distribution. List it among the variables, and pass on the values that your "
                "function is given.",
                name,
            )
        try:
            arrays[name] = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{owner}: {name} = {value!r:.60}; give a number or an array.", name) from None
        if np.isnan(arrays[name]).any():
            raise InputError(f"{owner}: {name} is NaN or None; give a number.", name)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise InputError(f"{owner}: the shapes do not fit together: {shapes}.") from None
    return shape, [np.atleast_1d(array) for array in arrays.values()]
