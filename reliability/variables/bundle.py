"""The strength of a bundle of brittle wires that share their load equally (Daniels)."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from scipy.interpolate import CubicSpline

from femcore.errors import InputError
from reliability.variables.distributions import Array, Distribution, from_normal, is_random, median_of
from reliability.variables.foreign import frozen

_MEAN_EXCESS = 0.996193  # the mean maximum of two-sided Brownian motion less t²/2
_VARIANCE_LOSS = 0.317
_ALWAYS_EXACT, _NEVER_EXACT, _MANY_BREAKS = 1500, 30_000, 100
_LOWEST, _HIGHEST = -9.0, 5.8  # the normal scores between which quantiles are tabulated


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """The strength per wire, max over i of X(i) (n - i + 1) / n, as a distribution.

    It is exact up to 1,500 wires, and beyond while fewer than 100 wires break before the peak. Otherwise it is normal
    with the corrected mean and variance. `is_exact` says which.
    """

    wires: int
    strength: Distribution

    def __post_init__(self) -> None:
        if not isinstance(self.wires, Integral) or isinstance(self.wires, bool) or self.wires < 1:
            raise InputError(f"Bundle: wires = {self.wires!r}; it must be a whole number, 1 or more.", "wires")
        if not is_random(self.strength) or not 0 < median_of(self.strength) < math.inf:
            raise InputError("Bundle: strength must be a positive distribution, such as weibull(...).", "strength")

    @cached_property
    def peak_stress(self) -> float:
        """The stress x0 at which x (1 - F(x)) is largest."""
        stresses = from_normal(self.strength, np.linspace(-8, 6, 561)).clip(0)
        best = int(np.argmax(stresses * frozen(self.strength).sf(stresses)))
        bounds = stresses[max(best - 1, 0)], stresses[min(best + 1, len(stresses) - 1)]
        options = {"xatol": 1e-11 * bounds[1]}
        return float(
            optimize.minimize_scalar(lambda x: -x * frozen(self.strength).sf(x), bounds=bounds, options=options).x
        )

    @cached_property
    def is_exact(self) -> bool:
        breaks = self.wires * frozen(self.strength).cdf(self.peak_stress)
        if self.wires > _NEVER_EXACT and breaks < 10:
            raise InputError(
                f"Bundle: with this strength only {breaks:.1f} of {self.wires} wires break before the peak, too few "
                f"for the asymptotic form. Use at most {_NEVER_EXACT} wires.",
                "wires",
            )
        return self.wires <= _ALWAYS_EXACT or (self.wires <= _NEVER_EXACT and breaks < _MANY_BREAKS)

    @cached_property
    def asymptotic(self) -> tuple[float, float]:
        """Mean and standard deviation for very many wires: Tian et al. 2021, eqs 6 to 9, with the constant 0.996."""
        x, n, step = self.peak_stress, self.wires, 1e-5 * self.peak_stress
        below, broken, above = frozen(self.strength).cdf(x + step * np.array([-1, 0, 1]))
        density, slope = (above - below) / (2 * step), (above - 2 * broken + below) / step**2
        excess = np.cbrt(density**2 * x**4 / (2 * density + x * slope)) * n ** (-2 / 3)
        plain = x**2 * broken * (1 - broken) / n
        variance = max(plain - _VARIANCE_LOSS * excess**2, plain / 4)
        return float(x * (1 - broken) + _MEAN_EXCESS * excess), math.sqrt(variance)

    def cdf(self, x: ArrayLike) -> Any:
        """Exact at up to 100 points at once. More are interpolated, to about 1e-5 of the value."""
        at = np.asarray(x, dtype=float)
        if np.isnan(at).any():
            raise InputError("Bundle.cdf: x holds NaN; give stresses.", "x")
        if self.is_exact and at.size <= 100:
            return np.reshape([self._exact(value) for value in at.flat], at.shape)[()]
        return special.ndtr(self._score(at))

    def sf(self, x: ArrayLike) -> Any:
        return 1 - self.cdf(x)

    def pdf(self, x: ArrayLike) -> Any:
        at, step = np.asarray(x, dtype=float), 1e-4 * self.std()
        return (special.ndtr(self._score(at + step)) - special.ndtr(self._score(at - step))) / (2 * step)

    def ppf(self, probability: ArrayLike) -> Any:
        return self._quantile(special.ndtri(_probabilities(probability)))

    def isf(self, probability: ArrayLike) -> Any:
        return self._quantile(-special.ndtri(_probabilities(probability)))

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self._quantile(np.asarray(np.random.default_rng(random_state).standard_normal(size)))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        return self._moments[0]

    def std(self) -> float:
        return self._moments[1]

    def var(self) -> float:
        return self.std() ** 2

    def _exact(self, x: float) -> float:
        """The wires' strengths as a Poisson process that must stay above a boundary: every term is positive."""
        n = int(self.wires)
        if x <= 0 or x == math.inf:
            return float(x > 0)
        shares = frozen(self.strength).cdf(n * x / (n - np.arange(n)))
        # `weights[i]` is the chance of `least + i` breaks so far, over exp(log_scale).
        weights, least, log_scale = np.ones(1), 0, 0.0
        log_factorials = special.gammaln(np.arange(1, n + 2))
        for j, mean in enumerate(n * np.diff(shares, prepend=0)):
            if mean > 0:
                counts = np.arange(min(int(mean + 20 * math.sqrt(mean)) + 45, n - least) + 1)
                weights = np.convolve(weights, np.exp(counts * math.log(mean) - mean - log_factorials[counts]))
            cut = max(j + 1 - least, 0)
            weights, least = weights[cut : n + 1 - least], least + cut
            if not weights.any():
                return 0.0
            largest = weights.max()
            kept = np.flatnonzero(weights > 1e-120 * largest)
            weights, least = weights[kept[0] : kept[-1] + 1] / largest, least + int(kept[0])
            log_scale += math.log(largest)
            if shares[j] == shares[-1]:
                break
        if least + len(weights) <= n:
            return 0.0
        log_all = n * math.log(n) - n - log_factorials[n]
        return min(math.exp(log_scale + math.log(weights[-1]) - n * (1 - shares[-1]) - log_all), 1.0)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """ln x and its normal score, finely spaced."""

        def score(log_x: float) -> float:
            return float(special.ndtri(np.clip(self._exact(math.exp(log_x)), 1e-40, 1 - 1e-13)))

        def reach(wanted: float) -> float:
            centre = math.log(self.peak_stress * frozen(self.strength).sf(self.peak_stress))
            sign, step = (1 if score(centre) < wanted else -1), 0.01
            while step < 100 and (score(centre + sign * step) - wanted) * sign < 0:
                step *= 2
            ends = centre, centre + sign * step
            return (
                optimize.brentq(lambda at: score(at) - wanted, *ends, xtol=1e-5 * step) if step < 100 else centre - 20
            )

        nodes = np.linspace(reach(_LOWEST), reach(_HIGHEST), 9)
        scores = np.array([score(node) for node in nodes])
        suspect = np.ones(len(nodes) - 1, dtype=bool)
        while suspect.any() and len(nodes) < 300:
            middles = ((nodes[1:] + nodes[:-1]) / 2)[suspect]
            exact = np.array([score(node) for node in middles])
            missed = middles[np.abs(CubicSpline(nodes, scores)(middles) - exact) > 2e-5 + 2e-3 * (exact > 5)]
            order = np.argsort(np.append(nodes, middles))
            nodes, scores = np.append(nodes, middles)[order], np.append(scores, exact)[order]
            suspect = np.isin(nodes[1:], missed) | np.isin(nodes[:-1], missed)
        fine = np.interp(np.linspace(0, len(nodes) - 1, 20_001), np.arange(len(nodes)), nodes)
        return fine, np.maximum.accumulate(CubicSpline(nodes, scores)(fine))

    def _score(self, x: Array) -> Array:
        if not self.is_exact:
            return (x - self.asymptotic[0]) / self.asymptotic[1]
        return _extended(np.log(np.maximum(x, 1e-300)), *self._table)

    def _quantile(self, score: Array) -> Array:
        if not self.is_exact:
            return self.asymptotic[0] + self.asymptotic[1] * score
        return np.exp(_extended(score, *self._table[::-1]))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if not self.is_exact:
            return self.asymptotic
        scores = np.linspace(-8.5, 8.5, 6801)
        values, weights = self._quantile(scores), special.softmax(-(scores**2) / 2)
        return float(weights @ values), float(np.sqrt(weights @ (values - weights @ values) ** 2))


def _extended(at: Array, along: Array, values: Array) -> Array:
    """Linear interpolation, continued in straight lines past both ends."""
    low, high = ((values[i] - values[j]) / (along[i] - along[j]) for i, j in ((500, 0), (-1, -501)))
    return np.interp(at, along, values) + low * np.minimum(at - along[0], 0) + high * np.maximum(at - along[-1], 0)


def _probabilities(values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=float)
    if not ((array >= 0) & (array <= 1)).all():
        raise InputError("Bundle: a probability must lie between 0 and 1.", "probability")
    return array
