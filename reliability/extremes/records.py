"""Measured series, and the distributions of their values and yearly extremes."""

import math
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from femcore.errors import AccuracyWarning, InputError
from reliability.extremes.rice import SECONDS_A_YEAR, RiceFit, fit_rice
from reliability.variables.distributions import Array, Distribution, gumbel, normal, weibull

_STORM = 3 * 86_400.0  # peaks closer than this belong to one event
_ENOUGH_YEARS = 10


def _numbers(values: ArrayLike) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{values!r:.60} is no list of numbers. Give one.", "values") from None


def fit_weibull(values: ArrayLike, *, length_ratio: float = 1.0) -> Distribution:
    """The two-parameter Weibull of greatest likelihood.

    With `length_ratio` λ it is that of a piece λ times as long as those tested: F = 1 - exp(-λ (x/u)^k).
    """
    sample = _numbers(values).ravel()
    if len(sample) < 3 or not (sample > 0).all() or not np.isfinite(sample).all() or np.ptp(sample) == 0:
        raise InputError("fit_weibull needs three or more positive, finite values that are not all equal.", "values")
    if not 0 < length_ratio < math.inf:
        raise InputError(f"length_ratio = {length_ratio!r}; it must be positive.", "length_ratio")
    logs = np.log(sample) - np.log(sample).mean()
    shape = math.exp(optimize.brentq(lambda at: special.softmax(math.exp(at) * logs) @ logs - math.exp(-at), -8, 45))
    log_scale = (special.logsumexp(shape * logs) - math.log(len(logs) * length_ratio)) / shape
    return weibull(shape=shape, scale=math.exp(np.log(sample).mean() + log_scale))


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """`values` at rising `times` in seconds. Missing values are left out of both."""

    times: Array
    values: Array

    def __post_init__(self) -> None:
        times, values = _numbers(self.times), _numbers(self.values)
        if times.ndim != 1 or times.shape != values.shape or len(times) < 3 or not (np.diff(times) > 0).all():
            raise InputError("A Record needs three or more values, each at its own time, with the times rising.")
        if not np.isfinite(values).all():
            raise InputError("A Record's values must be finite. Leave the missing ones out.", "values")
        object.__setattr__(self, "times", times)
        object.__setattr__(self, "values", values)

    def __repr__(self) -> str:
        return f"Record({len(self.values)} values, {self.years:.3g} years, mean {self.mean:.6g})"

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def _durations(self) -> Array:
        """The time that each value stands for. A long gap was not observed."""
        steps = np.diff(self.times)
        return np.append(np.where(steps > 10 * np.median(steps), np.median(steps), steps), np.median(steps))

    @property
    def years(self) -> float:
        """The observed time, without the gaps."""
        return float(self._durations.sum() / SECONDS_A_YEAR)

    def fit(self, family: Literal["normal", "weibull"]) -> Distribution:
        """The distribution of the value at any moment. A Weibull leaves out the zeros, such as calms."""
        if family not in ("normal", "weibull"):
            raise InputError(f"family = {family!r}; use 'normal' or 'weibull'.", "family")
        if family == "weibull":
            return fit_weibull(self.values[self.values != 0])
        return normal(mean=self.mean, sd=float(self.values.std(ddof=1)))

    def yearly_maximum(self) -> Distribution:
        """A Gumbel law, fitted to the yearly maxima if ten years are nearly complete.

        A shorter record gives it from the peaks of separate events, with exponential excesses over a threshold.
        """
        starts = np.flatnonzero(np.diff((self.times - self.times[0]) // SECONDS_A_YEAR, prepend=-1))
        complete = np.add.reduceat(self._durations, starts) > 0.8 * SECONDS_A_YEAR
        maxima = np.maximum.reduceat(self.values, starts)[complete]
        if len(maxima) >= _ENOUGH_YEARS and maxima.std() > 0:
            location, scale = stats.gumbel_r.fit((maxima - maxima.mean()) / maxima.std())
            return gumbel(location=maxima.mean() + location * maxima.std(), scale=scale * maxima.std())
        peaks = self._peaks(max(round(5 * self.years), 12) + 1)
        if len(peaks) < 6 or peaks[0] == peaks[-1]:
            raise InputError(
                f"{365.25 * self.years:.1f} days with {len(peaks)} peaks give no yearly extreme. Record more."
            )
        seasons = " It misses whole seasons." if self.years < 0.9 else ""
        message = f"A yearly extreme rests on {self.years:.2g} years of record; {_ENOUGH_YEARS} are wanted.{seasons}"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
        scale = float((peaks[:-1] - peaks[-1]).mean())
        return gumbel(location=peaks[-1] + scale * math.log((len(peaks) - 1) / self.years), scale=scale)

    def _peaks(self, count: int) -> Array:
        """The largest values of separate events, largest first."""
        left = self.values.copy()
        peaks: list[float] = []
        while len(peaks) < count and np.isfinite(left[row := int(left.argmax())]):
            peaks.append(left[row])
            left[slice(*np.searchsorted(self.times, self.times[row] + _STORM * np.array([-1, 1])))] = -np.inf
        return np.array(peaks)

    def rice(self) -> RiceFit:
        """The yearly maximum from Rice's formula, fitted to the rates at which high levels are crossed."""
        return fit_rice(self.values, self.years)
