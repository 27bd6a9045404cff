"""Loss that grows as a power of time."""

from typing import Any

import numpy as np

from reliability.deterioration.arrays import numbers
from reliability.variables.distributions import Array


def power_law(*, rate: Any, exponent: Any, year: Any, delay: Any = 0) -> Array:
    """loss = `rate` (`year` - `delay`)^`exponent`, and 0 until the delay is over. Each is a number or an array.

    Parameters
    ----------
    rate : the loss's unit
        The loss one year after the delay.
    exponent
        1 is a steady rate; below 1 the loss slows down.
    year, delay : years
        The age, and the age at which the loss starts.
    """
    given = {"rate": rate, "exponent": exponent, "year": year, "delay": delay}
    shape, (rate, exponent, year, delay) = numbers("power_law", given)
    with np.errstate(all="ignore"):
        loss = rate * (year - delay) ** exponent
    is_losing = (year > delay) & ~np.isnan(loss)  # 0 x inf is no loss
    return np.where(is_losing, loss, 0.0).reshape(shape)[()]
