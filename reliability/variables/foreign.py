"""SciPy's newer distribution objects, and those of OpenTURNS, behind the methods of a frozen scipy.stats one.

They are known by their methods, so OpenTURNS is not imported, and a SciPy without them will do.
"""

import copyreg
import warnings
import weakref
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from femcore.errors import ConvergenceError, InputError
from reliability.variables.quantiles import Array, Quantiles, tabulate

_QUARTILES = np.array([0.25, 0.5, 0.75])
_LONGEST_NAME = 200
ONE_EACH = "Give each variable a distribution of one number, and join them with correlation= or rank_correlation="


# SciPy 1.17 rebuilds a pickled or copied Normal without arguments, which makes it a standard normal whatever its
# parameters. A worker would then sample the wrong distribution in silence, also inside a mixture or a truncation.
if hasattr(stats, "Normal"):
    copyreg.pickle(stats.Normal, lambda normal: (object.__new__, (type(normal),), vars(normal)))


def is_foreign(value: object) -> bool:
    return hasattr(value, "iccdf") or hasattr(value, "computeComplementaryCDF")


def frozen(variable: Any) -> Any:
    """The variable with the methods of a frozen scipy.stats distribution. Anything but a foreign one is unchanged."""
    if not is_foreign(variable):
        return variable
    if isinstance(variable, type):
        raise InputError(f"{variable.__name__} is a family of distributions. Call it with its parameters.")
    return _Scipy.of(variable) if hasattr(variable, "iccdf") else _OpenTurns.of(variable)


def label(variable: Any) -> str:
    """The library's own words for it, on one line."""
    text = " ".join(str(variable).split()).replace("( ", "(").replace("[ ", "[").replace(", ]", "]").replace(", )", ")")
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 3] + "..."


@dataclass(frozen=True, eq=False)
class _Entry:
    """A table, and the probabilities that its distribution gave at some `points` when it was made."""

    table: Quantiles
    points: Array
    below: Array


_TABLES: dict[int, _Entry] = {}  # by the identity of the library's object, for as long as that lives


class Foreign(ABC):
    """The quantiles come from a table, and all else from the library's own object, the `source`."""

    is_discrete: bool
    _can_change = False

    def __init__(self, source: Any) -> None:
        self.source = source

    def __repr__(self) -> str:
        return label(self.source)

    @abstractmethod
    def cdf(self, x: Any) -> Any: ...

    @abstractmethod
    def sf(self, x: Any) -> Any: ...

    @abstractmethod
    def logpdf(self, x: Any) -> Any: ...

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def std(self) -> float: ...

    @abstractmethod
    def _quartiles(self) -> Array: ...

    def logcdf(self, x: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.cdf(x))

    def logsf(self, x: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(self.sf(x))

    def ppf(self, probability: Any) -> Any:
        return self.at_scores(special.ndtri(probability))

    def isf(self, probability: Any) -> Any:
        return self.at_scores(-special.ndtri(probability))

    def at_scores(self, scores: Array) -> Array:
        """The values with the same probabilities as the standard normal `scores`."""
        return self.table(scores)[()]

    @property
    def table(self) -> Quantiles:
        key = id(self.source)
        entry = _TABLES.get(key)
        if entry is None:
            weakref.finalize(self.source, _TABLES.pop, key, None)
        if entry is None or (self._can_change and not np.array_equal(self.cdf(entry.points), entry.below)):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # the search goes far out, and past the bounds
                table = self._tabulated()
            points = table(np.array([-4.0, -1.0, 0.3, 4.0]))
            entry = _TABLES[key] = _Entry(table, points, self.cdf(points) if self._can_change else points)
        return entry.table

    def _tabulated(self) -> Quantiles:
        low, centre, high = self._quartiles()
        if not np.isfinite(centre):
            raise InputError(f"{self!r} is no valid distribution. Check its parameters.")

        def score_of(values: Array) -> Array:
            is_upper = values >= centre
            scores = np.empty(len(values))
            if is_upper.any():
                scores[is_upper] = -special.ndtri(np.clip(self.sf(values[is_upper]), 0, 1))
            if not is_upper.all():
                scores[~is_upper] = special.ndtri(np.clip(self.cdf(values[~is_upper]), 0, 1))
            return scores

        try:
            return tabulate(score_of, float(centre), float(high - low), is_whole=self.is_discrete)
        except ConvergenceError as error:
            advice = "Give it a formula for that function, or give a frozen scipy.stats distribution"
            raise InputError(f"{self!r} cannot be a variable: {error}. {advice}.") from None


class _Scipy(Foreign):
    @classmethod
    def of(cls, source: Any) -> Any:
        if np.ndim(source.support()[0]):
            raise InputError(f"{label(source)} has arrays as parameters, so it is several distributions. {ONE_EACH}.")
        if type(source).__name__ in ("Normal", "StandardNormal") and type(source).__module__.startswith("scipy."):
            return stats.norm(float(source.mu), float(source.sigma))
        return cls(source)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self.is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(source).__mro__)

    def cdf(self, x: Any) -> Any:
        return self._within_support(self.source.cdf, x, 0.0, 1.0)

    def sf(self, x: Any) -> Any:
        return self._within_support(self.source.ccdf, x, 1.0, 0.0)

    def logpdf(self, x: Any) -> Any:
        return self.source.logpdf(x)

    def mean(self) -> float:
        return float(self.source.mean())

    def std(self) -> float:
        return float(self.source.standard_deviation())

    def _quartiles(self) -> Array:
        return self.source.icdf(_QUARTILES)

    def _within_support(self, method: Any, x: Any, below: float, above: float) -> Any:
        """SciPy interpolates between whole numbers, and a truncation can give NaN within a rounding of its bound."""
        low, high = self.source.support()
        found = method(np.floor(x) if self.is_discrete else x)
        found = np.where(np.isnan(found) & np.isclose(x, low, rtol=1e-12, atol=0), below, found)
        return np.where(np.isnan(found) & np.isclose(x, high, rtol=1e-12, atol=0), above, found)[()]


class _OpenTurns(Foreign):
    _can_change = True  # by setParameter and the like

    @classmethod
    def of(cls, source: Any) -> Any:
        if (count := source.getDimension()) != 1:
            raise InputError(
                f"{label(source)} is a joint distribution of {count} numbers. {ONE_EACH}: its getMarginal(i) and "
                "getSpearmanCorrelation() give both, which is exact if its copula is normal."
            )
        inner = source.getImplementation() if hasattr(source, "getImplementation") else source
        if inner.getClassName() == "Normal":
            return stats.norm(*source.getParameter())
        return cls(source)

    def __init__(self, source: Any) -> None:
        super().__init__(source)
        self.is_discrete = source.isDiscrete()

    def cdf(self, x: Any) -> Any:
        return self._each(self.source.computeCDF, x)

    def sf(self, x: Any) -> Any:
        return self._each(self.source.computeComplementaryCDF, x)

    def logpdf(self, x: Any) -> Any:
        return self._each(self.source.computeLogPDF, x)

    def mean(self) -> float:
        return float(self.source.getMean()[0])

    def std(self) -> float:
        return float(self.source.getStandardDeviation()[0])

    def _quartiles(self) -> Array:
        return np.ravel(self.source.computeQuantile(_QUARTILES))

    def _tabulated(self) -> Quantiles:
        """OpenTURNS counts an atom as reached from a rounding error below it, so listed atoms are not searched for."""
        if self.is_discrete and not self.source.isIntegral():
            states = np.unique(self.source.getSupport())
            below, above = self.cdf(states), self.sf(states)
            scores = np.where(below < above, special.ndtri(below), -special.ndtri(above.clip(0)))
            return Quantiles.of_atoms(states, scores)
        return super()._tabulated()

    @staticmethod
    def _each(method: Any, x: Any) -> Any:
        values = np.asarray(x, dtype=float)
        return np.array(method(values.reshape(-1, 1))).reshape(values.shape)[()] if values.size else values
