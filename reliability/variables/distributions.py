"""Random variables: a distribution of SciPy or OpenTURNS, and its map from a standard normal one."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

from femcore.errors import InputError, suggest
from reliability.variables.foreign import ONE_EACH, Foreign, frozen, is_foreign, label

Array = NDArray[Any]
Distribution = Any  # a frozen scipy.stats distribution, or one that `frozen` gives the same methods
P = ParamSpec("P")


def _constructor(*positive: str) -> Callable[[Callable[P, Distribution]], Callable[P, Distribution]]:
    """Check a constructor's arguments, and remember them so that reports can repeat the user's own words."""

    def decorate(function: Callable[P, Distribution]) -> Callable[P, Distribution]:
        owner, names = function.__name__, list(inspect.signature(function).parameters)

        @functools.wraps(function)
        def build(*args: P.args, **kwargs: P.kwargs) -> Distribution:
            if args:
                raise InputError(f"{owner} takes these by name, as in name=value: {', '.join(names)}.")
            for name, value in kwargs.items():
                if name not in names:
                    raise InputError(f"{owner} has no argument {name!r}. {suggest(name, names)}", name)
                if not isinstance(value, Real) or not math.isfinite(value):
                    raise InputError(f"{owner}: {name} = {value!r}; it must be a finite number.", name)
                if name in positive and float(value) <= 0:
                    raise InputError(f"{owner}: {name} = {value!r}; it must be greater than 0.", name)
            try:
                inspect.signature(function).bind(**kwargs)
            except TypeError as error:
                raise InputError(f"{owner}: {error}.") from None
            built = function(*args, **kwargs)
            built.given = {"distribution": owner, **kwargs}
            return built

        return build

    return decorate


def _is_first_pair(owner: str, **values: float | None) -> bool:
    names = list(values)
    given = [name for name in names if values[name] is not None]
    if given not in (names[:2], names[2:]):
        wanted = f"{' and '.join(names[:2])}, or {' and '.join(names[2:])}"
        raise InputError(f"{owner} needs {wanted}; it got {', '.join(given) or 'nothing'}.")
    return given == names[:2]


@_constructor("sd")
def normal(*, mean: float, sd: float) -> Distribution:
    """A normal variable."""
    return stats.norm(mean, sd)


@_constructor("mean", "sd", "median", "sigma")
def lognormal(*, mean: Any = None, sd: Any = None, median: Any = None, sigma: Any = None) -> Distribution:
    """A lognormal variable, by `mean` and `sd`, or by `median` and `sigma`, the standard deviation of its logarithm."""
    if _is_first_pair("lognormal", mean=mean, sd=sd, median=median, sigma=sigma):
        sigma = math.sqrt(math.log1p((sd / mean) ** 2))
        median = mean * math.exp(-(sigma**2) / 2)
    if sigma > 10:
        raise InputError(f"lognormal: sigma = {sigma:g}; it is the scatter of the logarithm and has no unit.", "sigma")
    return stats.lognorm(sigma, scale=median)


@_constructor("sd", "scale")
def gumbel(*, mean: Any = None, sd: Any = None, location: Any = None, scale: Any = None) -> Distribution:
    """A Gumbel variable for maxima, by `mean` and `sd`, or by `location` and `scale`."""
    if _is_first_pair("gumbel", mean=mean, sd=sd, location=location, scale=scale):
        scale = sd * math.sqrt(6) / math.pi
        location = mean - np.euler_gamma * scale
    return stats.gumbel_r(location, scale)


@_constructor("mean", "sd", "shape", "scale")
def weibull(*, mean: Any = None, sd: Any = None, shape: Any = None, scale: Any = None) -> Distribution:
    """A two-parameter Weibull variable, by `mean` and `sd`, or by `shape` and `scale`."""
    if _is_first_pair("weibull", mean=mean, sd=sd, shape=shape, scale=scale):
        if not 1e-5 <= sd / mean <= 10:
            raise InputError(f"weibull: sd / mean = {sd / mean:g}; it must lie between 1e-5 and 10.", "sd")
        wanted = math.log1p((sd / mean) ** 2)
        shape = optimize.brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - wanted, 0.1, 1e6)
        scale = mean / math.gamma(1 + 1 / shape)
    return stats.weibull_min(shape, scale=scale)


@_constructor()
def uniform(*, low: float, high: float) -> Distribution:
    """A variable spread evenly from `low` to `high`."""
    if high <= low:
        raise InputError(f"uniform: high = {high:g} must be above low = {low:g}.", "high")
    return stats.uniform(low, high - low)


@_constructor("median", "sigma")
def logit_normal(*, median: float, sigma: float) -> Distribution:
    """A share between 0 and 1 whose log-odds are normal, with standard deviation `sigma`."""
    if median >= 1:
        raise InputError(f"logit_normal: median = {median:g}; it is a share, below 1.", "median")
    return stats.johnsonsb(-special.logit(median) / sigma, 1 / sigma)


def is_random(value: object) -> bool:
    """Whether `value` is a distribution and not a plain number."""
    return (hasattr(value, "ppf") and hasattr(value, "isf")) or is_foreign(value)


def is_discrete(variable: Distribution) -> bool:
    """Whether the distribution takes only separate values, and has no density."""
    variable = frozen(variable)
    return variable.is_discrete if isinstance(variable, Foreign) else hasattr(variable, "pmf")


def parameters(variable: Distribution) -> dict[str, Any]:
    """The distribution's name and arguments, as the user gave them."""
    if hasattr(variable, "given"):
        return dict(variable.given)
    if is_foreign(variable):
        low, median, high = frozen(variable).ppf([0.05, 0.5, 0.95]).tolist()
        return {"distribution": label(variable), "median": median, "5%": low, "95%": high}
    if not hasattr(variable, "dist"):
        return {"distribution": type(variable).__name__, "median": float(variable.ppf(0.5))}
    names = [*(variable.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {"distribution": f"scipy.stats.{variable.dist.name}", **dict(zip(names, variable.args, strict=False))} | (
        variable.kwds
    )


def whole_number(name: str, value: Any, least: int) -> int:
    """A count that the user gave. 1e6 passes as one."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not least <= value < math.inf or value % 1:
        raise InputError(f"{name} = {value!r}; it must be a whole number, {least} or more.", name)
    return int(value)


def random_stream(seed: int | None) -> np.random.Generator:
    """The generator for a user's `seed`. None gives other numbers each time."""
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))


def resampled(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` rows of equal weight, by systematic resampling."""
    rows = np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count)
    return rows.clip(max=len(weights) - 1)


# Families whose standard form follows from u directly, many times faster than through scipy's quantile functions.
_DIRECT: dict[str, Callable[..., Array]] = {
    "norm": lambda u: u,
    "lognorm": lambda u, sigma: np.exp(sigma * u),
    "uniform": special.ndtr,
    "expon": lambda u: -special.log_ndtr(-u),
    "gumbel_r": lambda u: -np.log(-special.log_ndtr(np.minimum(u, 37))),
    "johnsonsb": lambda u, a, b: special.expit((u - a) / b),
    "weibull_min": lambda u, shape: (-special.log_ndtr(-u)) ** (1 / shape),
}


def from_normal(variable: Distribution | float, u: Array) -> Array:
    """The values with the same probabilities as the standard normal `u`, exact in both tails."""
    u = np.asarray(u, dtype=float)
    if not is_random(variable):
        return np.full(u.shape, float(variable))
    given = frozen(variable)
    if isinstance(given, Foreign):
        return given.at_scores(u)
    if isinstance(given, Scaled):
        return given.factor * from_normal(given.variable, u)
    family = getattr(getattr(given, "dist", None), "name", "")
    if family in _DIRECT:
        shapes, location, scale = given.dist._parse_args(*given.args, **given.kwds)
        return location + scale * _DIRECT[family](u, *shapes)
    values, upper = np.empty(u.shape), u > 0
    tail = special.ndtr(-np.minimum(np.abs(u), 37))
    with np.errstate(all="ignore"):
        values[upper], values[~upper] = given.isf(tail[upper]), given.ppf(tail[~upper])
        # Some families work with 1 - p, and give infinity, NaN or the end of their support once that rounds to 1.
        if (far := tail < 1e-15).any():
            last = np.where(upper[far], given.isf(1e-15), given.ppf(1e-15))
            values[far] = np.where(np.isfinite(values[far]) & ((values[far] >= last) == upper[far]), values[far], last)
    return values


def median_of(variable: Distribution | float) -> float:
    """The median of a distribution, or the number itself."""
    given: Any = variable
    if hasattr(given, "dist") and np.size(given.support()[0]) > 1:
        name = f"scipy.stats.{given.dist.name}"
        raise InputError(f"{name} has arrays as parameters, so it is several distributions. {ONE_EACH}.")
    return float(from_normal(variable, np.zeros(1))[0])


def is_variable(variable: Any) -> bool:
    """Whether it is one finite number, or one valid distribution of a single number.

    A foreign distribution that will not do raises an `InputError` with the reason.
    """
    if hasattr(variable, "getDistribution") and not is_random(variable):
        raise InputError(f"{label(variable)} is no distribution yet. Give what its getDistribution() returns.")
    if not is_random(variable):
        return isinstance(variable, Real) and math.isfinite(variable)
    try:
        with np.errstate(all="ignore"):
            median = frozen(variable).ppf(0.5)
    except TypeError:  # a scipy family that has not been given its parameters
        return False
    return np.size(median) == 1 and bool(np.isfinite(median))


def hashable(value: Any) -> Any:
    """The value as part of a key. A distribution of OpenTURNS has no hash, so its identity stands for it."""
    return ("foreign", id(value)) if is_foreign(value) else value


def index_of(log_probability: Array | float) -> Array:
    """β = -Φ⁻¹(p), from ln p."""
    return -special.ndtri_exp(log_probability)


@dataclass(frozen=True)
class Scaled:
    """A distribution times a positive `factor`."""

    variable: Distribution
    factor: float

    def __hash__(self) -> int:
        return hash((hashable(self.variable), self.factor))

    def ppf(self, probability: Array | float) -> Array:
        return self.factor * frozen(self.variable).ppf(probability)

    def isf(self, probability: Array | float) -> Array:
        return self.factor * frozen(self.variable).isf(probability)

    def median(self) -> float:
        return float(self.ppf(0.5))
