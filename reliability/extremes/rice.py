"""Rice's formula: the logarithm of the rate of crossing a level x is a parabola in x (Tian et al. 2021, eqs 17, 18)."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from femcore.errors import AccuracyWarning, ConvergenceError, InputError
from reliability.variables.distributions import Array

SECONDS_A_YEAR = 365.25 * 86_400
_ACCEPTED = 0.05


def fit_bell(levels: Array, counts: Array, weights: Array) -> tuple[float, float, float] | None:
    """Centre, width and ln(height) of the bell whose logarithm fits ln(counts); None if that does not bend down."""
    shift, size = levels.mean(), np.ptp(levels)
    constant, linear, square = np.polynomial.polynomial.polyfit((levels - shift) / size, np.log(counts), 2, w=weights)
    if square > -1e-3:
        return None
    return shift - size * linear / (2 * square), size / math.sqrt(-2 * square), constant - linear**2 / (4 * square)


@dataclass(frozen=True, kw_only=True)
class RiceFit:
    """The year's largest value: F(x) = exp(-ν(x)), with ln ν = `log_rate` - ((x - `centre`) / `width`)² / 2 a year.

    It was fitted above `threshold`. `p_value` is that of a Kolmogorov-Smirnov test of the crossings there.
    """

    centre: float
    width: float
    log_rate: float
    threshold: float
    p_value: float

    def _level(self, crossings: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.centre + self.width * np.sqrt(2 * np.maximum(self.log_rate - np.log(crossings), 0))

    def cdf(self, x: ArrayLike) -> Array:
        above = np.maximum(np.asarray(x) - self.centre, 0) / self.width
        return np.exp(-np.exp(np.minimum(self.log_rate - above**2 / 2, 7)))

    def ppf(self, probability: ArrayLike) -> Array:
        return self._level(-np.log(probability))

    def isf(self, probability: ArrayLike) -> Array:
        return self._level(-np.log1p(np.negative(probability)))

    def median(self) -> float:
        return float(self.ppf(0.5))


def _p_value(fitted: Array, crossed: Array) -> float:
    """One test over all levels is blind to the far tail, so repeat it each time the crossings fall tenfold."""
    starts = np.unique([np.argmax(crossed <= crossed[0] / 10**decade) for decade in range(8)])
    misfits = [np.abs(fitted - crossed)[i:].max() / math.sqrt(crossed[i]) for i in starts if crossed[i] >= 5]
    return min(len(misfits) * float(stats.kstwobign.sf(max(misfits))), 1.0)


def fit_rice(values: Array, years: float) -> RiceFit:
    """Fit above the lowest threshold at which the test accepts the fit, or else the one that fits best."""
    levels = np.linspace(values.mean(), values.max(), 62)[:-1]
    rising = values[1:] > values[:-1]
    starts, ends = np.sort(values[:-1][rising]), np.sort(values[1:][rising])
    counts = np.searchsorted(starts, levels, "right") - np.searchsorted(ends, levels, "right")
    if counts.max() < 50:
        raise InputError(
            f"The record crosses its mean only {counts.max()} times; Rice's formula needs 50. Record more."
        )
    fits = []
    for first in range(int(counts.argmax()), len(levels) - 8, 2):
        above, crossed = levels[first:][counts[first:] > 0], counts[first:][counts[first:] > 0]
        if crossed[0] < 30 or len(above) < 6 or not (bell := fit_bell(above, crossed, np.sqrt(crossed))):
            continue
        centre, width, log_height = map(float, bell)
        fitted = np.exp(log_height - ((above - centre) / width) ** 2 / 2)
        p_value = _p_value(fitted, crossed)
        rate = log_height - math.log(years)
        fits.append(RiceFit(centre=centre, width=width, log_rate=rate, threshold=float(above[0]), p_value=p_value))
        if p_value >= _ACCEPTED:
            return fits[-1]
    if not fits:
        raise ConvergenceError("The record's tail is heavier than Rice's formula allows. Use yearly_maximum() instead.")
    best = max(fits, key=lambda fit: fit.p_value)
    message = f"Rice's formula fits the record badly (p = {best.p_value:.1g}), so its yearly maximum is doubtful."
    warnings.warn(message, AccuracyWarning, stacklevel=3)
    return best
