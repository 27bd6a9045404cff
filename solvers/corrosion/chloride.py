"""When chlorides start the corrosion of a bar, and how fast it then goes."""

from typing import NamedTuple

import numpy as np
from scipy.special import erfinv

from femcore.inputs import Array

YEAR = 365.25 * 86_400
_REFERENCE_YEARS = 0.0767  # 28 days, the age at which diffusivity is tested
_RATE_EXPONENT = 0.71
MeanAndSd = tuple[float, float]


class Climate(NamedTuple):
    """DuraCrete's statistics of a zone. Surface chloride is `surface` × w/c plus a normal error, in % of binder."""

    environment: MeanAndSd  # gamma
    ageing: MeanAndSd  # beta
    surface: MeanAndSd  # normal
    surface_error: float


CLIMATES = {
    "submerged": Climate((1.325, 0.223), (0.30, 0.05), (10.348, 0.714), 0.580),
    "tidal": Climate((0.922, 0.155), (0.37, 0.07), (7.758, 1.360), 1.059),
    "splash": Climate((0.265, 0.045), (0.37, 0.07), (7.758, 1.360), 1.105),
    "atmospheric": Climate((0.676, 0.114), (0.65, 0.07), (2.565, 0.356), 0.405),
}
TEST_FACTOR = (0.832, 0.024)
TABULATED_RATIOS = (0.40, 0.45, 0.50)
_DIFFUSIVITIES = ((220.9, 315.6, 473.4), (25.4, 32.5, 43.2))  # means and standard deviations, mm² a year


def tabulated_diffusivity(water_cement: float) -> MeanAndSd:
    """At 28 days (m²/s)."""
    mean, sd = (1e-6 / YEAR * np.exp(np.interp(water_cement, TABULATED_RATIOS, np.log(row))) for row in _DIFFUSIVITIES)
    return mean, sd


def initiation_year(depth: Array, diffusivity: Array, ageing: Array, surface: Array, threshold: Array) -> Array:
    """When C = Cs erfc(z / 2√(D (t₀/t)ⁿ t)) reaches the `threshold` at `depth` (m); infinite if it never does."""
    starts = (surface > threshold) & (diffusivity > 0) & (surface > 0)
    with np.errstate(all="ignore"):
        front = erfinv(1 - np.maximum(threshold, 0) / surface)
        years = (depth**2 / (4 * diffusivity * YEAR * _REFERENCE_YEARS**ageing * front**2)) ** (1 / (1 - ageing))
    return np.where(starts, years, np.inf)


def first_year_loss(water_cement: float, depth: Array) -> Array:
    """The loss of radius (m) in the first year under `depth` (m) of concrete, after Vu and Stewart (2000).

    The current is 0.85 × 37.8 (1 − w/c)^-1.64 / d × t^-0.29 µA/cm², with d in mm; 1 µA/cm² takes 11.6 µm a year.
    """
    return 11.6e-6 * 0.85 * 37.8 * (1 - water_cement) ** -1.64 / (1e3 * depth) / _RATE_EXPONENT


def uniform_loss(first_year: Array, start: Array, year: float) -> Array:
    """The loss of radius (m) by `year`, of corrosion that began in the year `start`."""
    return first_year * np.maximum(year - start, 0.0) ** _RATE_EXPONENT
