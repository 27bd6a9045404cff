"""Quantile functions tabulated against the standard normal score, for when SciPy's own are too slow."""

import numpy as np

from reliability.variables.distributions import Array

REACH = 37  # beyond it a tail's probability underflows


def scores(per_unit: int) -> Array:
    """The scores at which a table holds its values."""
    return np.arange(-REACH * per_unit, REACH * per_unit + 1) / per_unit


def look_up(tables: Array, score: Array, rows: Array | int = 0) -> Array:
    """Interpolate in the `rows` of `tables` (count, scores), or in a single table."""
    width = tables.shape[-1]
    part = (score.clip(-REACH, REACH) + REACH) * ((width - 1) / (2 * REACH))
    cell = np.minimum(part.astype(np.intp), width - 2)
    part -= cell
    cell += width * rows
    low = tables.take(cell)
    return low + part * (tables.take(cell + 1) - low)
