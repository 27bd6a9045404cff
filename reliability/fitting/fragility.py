"""Fragility curves, from counts of failures or from a cloud of demands, and their annual rates under a hazard."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from femcore.errors import AccuracyWarning, ConvergenceError, InputError, suggest
from reliability.variables.arguments import finite, single
from reliability.variables.distributions import Array, from_normal, is_random

_LOGISTIC_TO_NORMAL = 1.702  # the logistic curve of scale 1 is within 0.01 of the normal one of this deviation
_FEW = 5


@dataclass(frozen=True, kw_only=True)
class HazardCurve:
    """The `annual_rate` at which each `intensity` is exceeded at a site; straight between points on log-log axes."""

    intensity: tuple[float, ...]
    annual_rate: tuple[float, ...]

    def __post_init__(self) -> None:
        levels, rates = (finite(getattr(self, name), name, positive=True) for name in ("intensity", "annual_rate"))
        if levels.ndim != 1 or levels.shape != rates.shape or len(levels) < 2:
            raise InputError("HazardCurve: intensity and annual_rate must be equally long, with two or more values.")
        if (np.diff(levels) <= 0).any() or (np.diff(rates) >= 0).any():
            raise InputError("HazardCurve: intensity must rise and annual_rate fall. A rate is 1 / return period.")
        object.__setattr__(self, "intensity", tuple(levels.tolist()))
        object.__setattr__(self, "annual_rate", tuple(rates.tolist()))


@dataclass(frozen=True)
class DemandModel:
    """The median demand is `factor` × intensity^`exponent`; its logarithm scatters by `dispersion`."""

    factor: float
    exponent: float
    dispersion: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fragility:
    """P = F(θ₀ + θ₁ ln intensity), with F logistic or normal. `covariance` is the sampling error of the θ."""

    method: Literal["logistic", "lognormal", "cloud"]
    coefficients: Array
    covariance: Array
    samples: int
    demand: DemandModel | None = None

    def __repr__(self) -> str:
        return f"Fragility({self.method}: median {self.median:.4g}, dispersion {self.dispersion:.3g})"

    @property
    def median(self) -> float:
        return _exp(-self.coefficients[0] / self.coefficients[1])

    @property
    def dispersion(self) -> float:
        """The standard deviation of ln capacity; for a logistic curve, that of the nearest lognormal one."""
        return float((_LOGISTIC_TO_NORMAL if self.method == "logistic" else 1) / self.coefficients[1])

    def probability(self, intensity: Any) -> Any:
        return self._shifted(intensity, 0.0)

    def band(self, intensity: Any, level: float = 0.95) -> tuple[Any, Any]:
        """The confidence limits of the probability at each intensity."""
        return self._shifted(intensity, -_score(level)), self._shifted(intensity, _score(level))

    def median_interval(self, level: float = 0.95) -> tuple[float, float]:
        start, slope = self.coefficients
        return self._interval(-start / slope, np.array([-1 / slope, start / slope**2]), level)

    def annual_rate(self, hazard: HazardCurve) -> float:
        """∫ P |dλ|. Shaking above the hazard curve counts as its last point; shaking below it is left out."""
        rate = self._rate(hazard, self.coefficients)
        lowest, highest = self.probability([hazard.intensity[0], hazard.intensity[-1]])
        if lowest * hazard.annual_rate[0] > 0.1 * rate or (1 - highest) * hazard.annual_rate[-1] > 0.1 * rate:
            end = "lower" if lowest * hazard.annual_rate[0] > 0.1 * rate else "higher"
            message = f"An annual rate may be too low by 10 % or more: extend the hazard curve to {end} intensities."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return rate

    def annual_rate_interval(self, hazard: HazardCurve, level: float = 0.95) -> tuple[float, float]:
        """From the sampling error of the curve alone."""
        middle, *moved = np.log([self._rate(hazard, self.coefficients + d) for d in (0, (1e-5, 0), (0, 1e-5))])
        return self._interval(middle, (np.array(moved) - middle) / 1e-5, level)

    def plot(self) -> Any:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(8, 3.7), layout="constrained").subplots()
        intensity = np.linspace(0, self.median * math.exp(min(2.5 * self.dispersion, 2)), 200)
        axes.plot(intensity, self.probability(intensity), color="#1f5fa8")
        axes.fill_between(intensity, *self.band(intensity), color="#1f5fa8", alpha=0.16, linewidth=0)
        axes.set(xlabel="Intensity", ylabel="Probability, with a 95 % band", xlim=(0, None), ylim=(0, 1))
        return axes.figure

    def _link(self, score: Array) -> Array:
        return special.expit(score) if self.method == "logistic" else special.ndtr(score)

    def _shifted(self, intensity: Any, errors: float) -> Any:
        levels = finite(intensity, "intensity")
        if levels.min() < 0:
            raise InputError(f"intensity holds {levels.min():g}; it must not be negative.", "intensity")
        rows = np.stack([np.ones(levels.shape), np.log(np.where(levels > 0, levels, 1.0))], axis=-1)
        error = np.sqrt(np.maximum((rows @ self.covariance * rows).sum(axis=-1), 0.0))
        return (self._link(rows @ self.coefficients + errors * error) * (levels > 0))[()]

    def _rate(self, hazard: HazardCurve, coefficients: Array) -> float:
        if not isinstance(hazard, HazardCurve):
            raise InputError("hazard must be a HazardCurve(intensity=..., annual_rate=...).", "hazard")
        knots = np.log(hazard.intensity)
        x = np.union1d(knots, np.linspace(knots[0], knots[-1], 4000))
        rates = np.exp(np.interp(x, knots, np.log(hazard.annual_rate)))
        chance = self._link(coefficients[0] + coefficients[1] * np.append((x[1:] + x[:-1]) / 2, x[-1]))
        return max(float(chance @ -np.diff(rates, append=0.0)), 1e-300)

    def _interval(self, logarithm: float, gradient: Array, level: float) -> tuple[float, float]:
        half = _score(level) * math.sqrt(max(gradient @ self.covariance @ gradient, 0.0))
        return _exp(logarithm - half), _exp(logarithm + half)


def _exp(value: float) -> float:
    return math.exp(min(value, 700.0))


def _score(level: float) -> float:
    if not 0 < single(level, "level") < 1:
        raise InputError(f"level = {level!r}; it must lie between 0 and 1, as 0.95 does.", "level")
    return float(special.ndtri((1 + level) / 2))


def _like(values: Any, name: str, x: Array) -> Array:
    array = finite(values, name)
    if array.ndim and array.shape != x.shape:
        raise InputError(f"{name} has {array.size} values and intensity has {x.size}; match them.", name)
    return np.broadcast_to(array, x.shape)


def _maximise(terms: Callable[[Array], tuple[float, Array, Array]], start: Array) -> tuple[Array, Array]:
    """Newton's method on a concave ln L, given with its gradient and information. Returns the peak and covariance."""
    point, (value, gradient, information) = start, terms(start)
    for _ in range(200):
        step = np.linalg.lstsq(information, gradient)[0]
        if gradient @ step < 1e-14:
            return point, np.linalg.pinv(information)
        while not (trial := terms(point + step))[0] >= value - 1e-9 * abs(value) and np.abs(step).max() > 1e-14:
            step = step / 2
        point, (value, gradient, information) = point + step, trial
    raise ConvergenceError("The fragility fit found no peak of its likelihood. Add results near the median.")


def _log_normal_cdf(score: Array) -> tuple[Array, Array, Array]:
    """ln Φ, its slope, and minus its curvature."""
    value = special.log_ndtr(score)
    slope = np.exp(-(score**2) / 2 - value) / math.sqrt(2 * math.pi)
    return value, slope, slope * (slope + score)


def _log_logistic(score: Array) -> tuple[Array, Array, Array]:
    return special.log_expit(score), special.expit(-score), special.expit(score) * special.expit(-score)


def fit_fragility(
    intensity: Any, failures: Any, *, trials: Any = 1, method: Literal["logistic", "lognormal"] = "logistic"
) -> Fragility:
    """Fit a curve by maximum likelihood to the number of `failures` out of `trials` at each `intensity`."""
    if method not in ("logistic", "lognormal"):
        raise InputError(f"There is no method {method!r}. {suggest(method, ('logistic', 'lognormal'))}", "method")
    x = np.log(finite(intensity, "intensity", positive=True)).ravel()
    failed = _like(failures, "failures", x)
    held = _like(trials, "trials", x) - failed
    if min(failed.min(), held.min()) < 0 or (failed % 1).any() or (held % 1).any():
        raise InputError("failures must be whole numbers from 0 up to trials, or True and False.", "failures")
    if not failed.any() or not held.any():
        which, where = ("None", "higher") if held.any() else ("All", "lower")
        raise InputError(f"{which} of the trials failed, so no curve fits. Add trials at {where} intensities.")
    if x[held > 0].max() <= x[failed > 0].min():
        raise InputError("Intensity parts the failures from the rest perfectly, so no finite fit exists. Add trials.")
    if np.average(x, weights=failed) <= np.average(x, weights=held) + 1e-12:
        raise InputError("Failures grow no more frequent with intensity, so no fragility curve fits. Check the data.")
    rows, link = np.column_stack([np.ones(len(x)), x]), _log_logistic if method == "logistic" else _log_normal_cdf

    def terms(theta: Array) -> tuple[float, Array, Array]:
        up, down = np.array(link(rows @ theta)) * failed, np.array(link(-rows @ theta)) * held
        return (up[0] + down[0]).sum(), rows.T @ (up[1] - down[1]), rows.T * (up[2] + down[2]) @ rows

    if min(failed.sum(), held.sum()) < _FEW:
        message = f"A fragility curve rests on fewer than {_FEW} failures or survivals; its band is rough. Add trials."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    theta, covariance = _maximise(terms, np.zeros(2))
    return Fragility(method=method, coefficients=theta, covariance=covariance, samples=int((failed + held).sum()))


def _demand_fit(x: Array, y: Array, censored: Array) -> tuple[Array, Array]:
    """(ln a, b, dispersion) and their covariance. The likelihood is concave in (ln a, b, 1) / dispersion."""
    rows, count = np.column_stack([np.ones(len(x)), x, -y]), int((~censored).sum())
    if count < 3 or np.ptp(x[~censored]) == 0:
        raise InputError(f"The cloud has {count} runs without collapse; it needs 3, at differing intensities.")
    seen, hidden = rows[~censored], rows[censored]
    line = np.linalg.lstsq(seen[:, :2], y[~censored])[0]
    scatter = math.sqrt(np.mean((seen @ (*line, 1)) ** 2))
    if scatter < 1e-9 and not censored.any():
        return np.array([*line, 0.0]), np.zeros((3, 3))

    def terms(point: Array) -> tuple[float, Array, Array]:
        residual, (value, slope, bend) = seen @ point, _log_normal_cdf(hidden @ point)
        total = count * math.log(point[2]) - residual @ residual / 2 + value.sum() if point[2] > 0 else -math.inf
        gradient = hidden.T @ slope - seen.T @ residual + (0, 0, count / point[2])
        return total, gradient, seen.T @ seen + hidden.T * bend @ hidden + np.diag((0, 0, count / point[2] ** 2))

    point, covariance = _maximise(terms, np.array([*line, 1]) / max(scatter, 0.01))
    fitted = np.array([*point[:2], 1]) / point[2]
    jacobian = np.column_stack([np.eye(3)[:, :2], -fitted]) / point[2]
    unbiased = len(x) / (len(x) - 2)
    return fitted * (1, 1, math.sqrt(unbiased)), unbiased * jacobian @ covariance @ jacobian.T


def _capacity(capacity: Any) -> tuple[float, float, float]:
    """The mean and deviation of ln capacity, and the number of values that they come from."""
    if is_random(capacity):
        low, middle, high = np.log(finite(from_normal(capacity, np.array([-1.0, 0, 1])), "capacity", positive=True))
        return middle, (high - low) / 2, math.inf
    logs = np.log(finite(capacity, "capacity", positive=True)).ravel()
    return (logs[0], 0.0, math.inf) if len(logs) == 1 else (logs.mean(), logs.std(ddof=1), len(logs))


def cloud_fragility(intensity: Any, demand: Any, *, capacity: Any, collapsed: Any = False) -> Fragility:
    """Fit ln demand = ln a + b ln intensity, and compare it with a lognormal `capacity`.

    `capacity` is a number, a distribution or a sample. The demand of a run that `collapsed` is a lower bound.
    """
    x = np.log(finite(intensity, "intensity", positive=True)).ravel()
    y = np.log(_like(finite(demand, "demand", positive=True), "demand", x))
    (start, slope, scatter), errors = _demand_fit(x, y, _like(collapsed, "collapsed", x) != 0)
    centre, spread, count = _capacity(capacity)
    if slope <= 0 or (total := math.hypot(scatter, spread)) == 0:
        raise InputError("The demand must rise with intensity, and it or the capacity must scatter. Check the data.")
    theta = np.array([start - centre, slope]) / total
    # Columns: ln a, b, the demand's dispersion, ln median capacity, the capacity's dispersion
    jacobian = np.column_stack([(1, 0), (0, 1), -theta * scatter / total, (-1, 0), -theta * spread / total]) / total
    variances = np.diag([0, 0, 0, spread**2 / count, spread**2 / (2 * count)])
    variances[:3, :3] = errors
    return Fragility(
        method="cloud",
        coefficients=theta,
        covariance=jacobian @ variances @ jacobian.T,
        samples=len(x),
        demand=DemandModel(math.exp(start), float(slope), float(scatter)),
    )
