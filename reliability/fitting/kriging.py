"""Variograms, kriging and conditional simulation, on GSTools."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cache, cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist, pdist

from femcore.errors import AccuracyWarning, ConvergenceError, InputError, suggest
from reliability.variables.arguments import finite, single, whole
from reliability.variables.distributions import Array

Family = Literal["spherical", "exponential", "gaussian"]
_FAMILIES = ("spherical", "exponential", "gaussian")
MOST_POINTS = 5000
_LEAST_NUGGET = 1e-10  # of the sill; it keeps the system solvable
_FEWEST_CHECKED = 3  # points; the errors of fewer say little about their variances
_REFITTED = 2.0  # mean squared error over its variance, beyond chance, from which a fitted nugget is raised
_OVERCONFIDENT = 9.0  # the same ratio, from which kriging warns


@dataclass(frozen=True, kw_only=True)
class Variogram:
    """γ(h) = `nugget` + `partial_sill` × shape(h / `range`) for h > 0.

    The shapes are 1.5 r − 0.5 r³ up to r = 1, 1 − exp(−r) and 1 − exp(−r²). A fitted variogram also holds the mean
    distance, the semivariance and the number of pairs in each of its bins.
    """

    nugget: float
    partial_sill: float
    range: float
    model: Family = "spherical"
    distances: tuple[float, ...] = ()
    semivariances: tuple[float, ...] = ()
    pairs: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        _check_family(self.model)
        for name in ("nugget", "partial_sill", "range"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise InputError(f"Variogram: {name} = {value!r}; it must be a finite number, 0 or more.", name)
        if self.range == 0 or self.sill == 0:
            raise InputError("Variogram: the range, and the nugget or the partial sill, must be greater than 0.")

    def __repr__(self) -> str:
        numbers = f"nugget {self.nugget:.4g}, partial sill {self.partial_sill:.4g}, range {self.range:.4g}"
        return f"Variogram({self.model}: {numbers})"

    @property
    def sill(self) -> float:
        return self.nugget + self.partial_sill

    def __call__(self, distance: Any) -> Array:
        lag = np.abs(finite(distance, "distance")) / self.range
        return self.sill * np.where(lag > 0, _unit_model(self).variogram(lag), 0.0)

    def plot(self) -> Any:
        from matplotlib.figure import Figure

        axes = Figure(figsize=(8, 3.7), layout="constrained").subplots()
        distance = np.linspace(1e-6, 1.05, 200) * max(self.distances, default=2 * self.range)
        axes.plot(distance, self(distance), color="#1f5fa8")
        axes.plot(self.distances, self.semivariances, "o", color="#d9730d")
        axes.set(xlabel="Distance", ylabel="Semivariance", xlim=(0, None), ylim=(0, None))
        return axes.figure


def _check_family(model: str) -> None:
    if model not in _FAMILIES:
        raise InputError(f"There is no variogram model {model!r}. {suggest(model, _FAMILIES)}", "model")


def _gstools_model(family: str, **parameters: float) -> Any:
    import gstools

    return getattr(gstools, family.capitalize())(rescale=1.0, **parameters)


def _unit_model(variogram: Variogram, dim: int = 1) -> Any:
    """With a sill and a range of 1, because GSTools's tolerances are absolute."""
    share = min(max(variogram.nugget / variogram.sill, _LEAST_NUGGET), 1 - 1e-12)
    return _gstools_model(variogram.model, dim=dim, var=1 - share, nugget=share, len_scale=1.0)


def _coordinates(points: Any, name: str) -> Array:
    array = np.atleast_1d(finite(points, name))
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.shape[1] > 3:
        raise InputError(f"{name} has the shape {array.shape}; give a row of 1 to 3 coordinates for each point.", name)
    return array


def _data(points: Any, values: Any) -> tuple[Array, Array]:
    places, measured = _coordinates(points, "points"), finite(values, "values")
    if measured.shape != (len(places),):
        raise InputError(f"There are {len(places)} points, but values has the shape {measured.shape}.", "values")
    _check_size(len(places), "points")
    return places, measured


def _check_size(count: int, name: str) -> None:
    if count > MOST_POINTS:
        size = 40 * count**2 / 1e9
        raise InputError(f"{count:,} {name} would need about {size:.1f} GB; the limit is {MOST_POINTS:,}. Thin them.")


def fit_variogram(
    points: Any, values: Any, *, model: Family = "spherical", bins: int = 15, cutoff: float | None = None
) -> Variogram:
    """Fit a variogram by least squares with the weights pairs / distance².

    The equal `bins` reach to `cutoff`, by default a third of the diagonal of the points' bounding box. The bins
    hardly fix a small nugget, so it is raised if cross-validation shows errors well beyond their predicted variances.
    """
    import gstools

    _check_family(model)
    places, measured = _data(points, values)
    reach = np.linalg.norm(np.ptp(places, axis=0)) / 3 if cutoff is None else single(cutoff, "cutoff", positive=True)
    if reach == 0 or np.ptp(measured) == 0:
        raise InputError("The points all coincide, or the values are all equal; there is no variogram to fit.")
    edges = np.linspace(0, 1, whole(bins, "bins", 3, 1000) + 1) + 1e-12  # closed above, without coincident pairs
    unit, variance = (places - places.mean(axis=0)) / reach, measured.var()
    _, gamma, pairs = gstools.vario_estimate(unit.T, measured / math.sqrt(variance), edges, return_counts=True)
    lags, used = pdist(unit), pairs > 0
    if used.sum() < 3 or gamma.max() == 0:
        raise InputError(
            f"Only {used.sum()} distance bins hold pairs of points; a fit needs 3, with unequal values. Add points, "
            "raise cutoff, or give a Variogram of your own."
        )
    gamma, pairs, lags = gamma[used], pairs[used], np.histogram(lags, edges, weights=lags)[0][used] / pairs[used]
    fits = [_fit(model, lags, gamma, np.sqrt(pairs) / lags, start) for start in (0.15, 0.5, 1.5)]
    _, best = min(fits, key=lambda fit: fit[0])
    if best is None:
        raise ConvergenceError(f"The {model} variogram fits from no start. Try another model, or other bins.")
    if best.len_scale > 3 and best.var > 0.1 * best.sill:
        warnings.warn("The variogram does not level off: the values may hold a trend.", AccuracyWarning, stacklevel=2)
    fitted = Variogram(
        nugget=float(best.nugget * variance),
        partial_sill=float(best.var * variance),
        range=float(best.len_scale * reach),
        model=model,
        distances=tuple((lags * reach).tolist()),
        semivariances=tuple((gamma * variance).tolist()),
        pairs=tuple(pairs.tolist()),
    )
    return _with_enough_nugget(fitted, *_averaged(places, measured))


def _averaged(places: Array, measured: Array) -> tuple[Array, Array]:
    """The distinct places, and the mean of the values at each."""
    points, owners = np.unique(places, axis=0, return_inverse=True)
    return points, np.bincount(owners.ravel(), measured) / np.bincount(owners.ravel())


def _overconfidence(variogram: Variogram, points: Array, values: Array) -> float:
    """The mean over the points of the squared error of kriging each from the others, over its predicted variance."""
    if len(points) < _FEWEST_CHECKED:
        return 1.0
    model = _unit_model(variogram, points.shape[1])
    covariance = model.covariance(cdist(points, points) / variogram.range)
    covariance[np.diag_indices(len(points))] = 1.0
    inverse = linalg.cho_solve(linalg.cho_factor(covariance, overwrite_a=True), np.eye(len(points)), overwrite_b=True)
    sums = inverse.sum(axis=1)
    inverse -= np.outer(sums, sums / sums.sum())  # the mean is estimated too
    return float(np.mean((inverse @ (values - values.mean())) ** 2 / inverse.diagonal()) / variogram.sill)


def _with_enough_nugget(variogram: Variogram, points: Array, values: Array) -> Variogram:
    """The `variogram`, or if it is overconfident, one whose nugget makes the errors as large as predicted."""

    def raised(log_share: float) -> Variogram:
        return replace(variogram, nugget=variogram.nugget + variogram.sill * math.exp(log_share))

    @cache
    def excess(log_share: float) -> float:
        return math.log(_overconfidence(raised(log_share), points, values))

    least = math.log(_LEAST_NUGGET / 100)
    chance = 3 * math.sqrt(2 / len(points))  # three deviations of a mean of squared normals
    if excess(least) < math.log(_REFITTED + chance):
        return variogram
    most = math.log(10 * len(points) * values.var() / variogram.sill)  # more than any one value's squared error
    return raised(optimize.brentq(excess, least, most, xtol=0.02))


def _fit(family: str, lags: Array, gamma: Array, weights: Array, start: float) -> tuple[float, Any]:
    """The weighted misfit and the GSTools model, from one starting range."""
    model, guess = (
        _gstools_model(family, dim=1),
        {"len_scale": start, "var": gamma.mean(), "nugget": gamma[0] / 2 + 1e-6},
    )
    model.set_arg_bounds(len_scale=[1e-4, 30.0])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the parameters' covariance, which is not used
            model.fit_variogram(lags, gamma, weights=weights, init_guess=guess, loss="linear", max_eval=2000)
    except (RuntimeError, ValueError):
        return math.inf, None
    return float(np.sum((weights * (model.variogram(lags) - gamma)) ** 2)), model


class Kriging:
    """Ordinary kriging of `values` at `points` (n, 1 to 3), or simple kriging if their `mean` is known.

    The `variogram` is fitted if none is given. Values at the same point are averaged, and estimates honour the data.
    """

    def __init__(self, points: Any, values: Any, *, variogram: Variogram | None = None, mean: float | None = None):
        places, measured = _data(points, values)
        if not isinstance(variogram, Variogram | None):
            raise InputError(f"variogram = {variogram!r}; give a Variogram, or leave it out.", "variogram")
        self.variogram = variogram or fit_variogram(places, measured)
        self.mean = None if mean is None else single(mean, "mean")
        self.points, self.values = _averaged(places, measured)
        self._model = _unit_model(self.variogram, places.shape[1])

    def __repr__(self) -> str:
        return f"Kriging({len(self.points)} points, {self.variogram})"

    def predict(self, targets: Any) -> tuple[Array, Array]:
        """The estimate and its variance at each of the `targets`. It is smoother than the field: see `simulate`."""
        import gstools

        if self._error_ratio > _OVERCONFIDENT:
            warnings.warn(
                f"Kriging each point from the others errs by {math.sqrt(self._error_ratio):.3g} times the predicted "
                f"deviation, so {self.variogram} is too smooth for these values: the estimates may swing, and their "
                "variances are too small. Raise the nugget, or let fit_variogram choose it.",
                AccuracyWarning,
                stacklevel=2,
            )
        known = {} if self.mean is None else {"mean": self.mean, "unbiased": False}
        krige = gstools.krige.Krige(self._model, self._scaled(self.points).T, self.values, exact=True, **known)
        estimate, variance = krige(self._scaled(targets).T, chunk_size=2000)
        return estimate, self.variogram.sill * variance

    def weights(self, targets: Any) -> Array:
        """The weight (targets, points) of each of `self.points` in each estimate."""
        return self._solved(self._scaled(targets))[1][: len(self.points)].T

    def simulate(self, targets: Any, *, count: int = 1, seed: int = 0) -> Array:
        """Gaussian fields (count, targets) that pass through the data and have the variogram's roughness.

        They are drawn from the full covariance of the kriging errors, so that extremes come out right.
        """
        places = self._scaled(targets)
        _check_size(len(places), "targets")
        shape = (whole(count, "count", 1, 2e8 // len(places)), len(places))
        sides, weights = self._solved(places)
        spread, modes = linalg.eigh(self._covariance(places, places) - sides.T @ weights)
        # The symmetric root is unique, so a seed gives the same fields whichever eigenvectors are found.
        root = (modes * np.sqrt(self.variogram.sill * np.where(spread > 1e-9, spread, 0.0))) @ modes.T
        return self.predict(targets)[0] + np.random.default_rng(whole(seed, "seed")).standard_normal(shape) @ root

    def cross_validation(self) -> tuple[Array, Array]:
        """The error of estimating each of `self.points` from the others, and its predicted variance."""
        count = len(self.points)
        if count < 2:
            raise InputError("Cross-validation needs two or more distinct points.")
        inverse = self._inverse[:count, :count]
        return inverse @ (self.values - (self.mean or 0)) / inverse.diagonal(), self.variogram.sill / inverse.diagonal()

    def _scaled(self, targets: Any) -> Array:
        places = _coordinates(targets, "targets")
        if places.shape[1] != self.points.shape[1]:
            wanted = self.points.shape[1]
            raise InputError(f"targets has the shape {places.shape}; give rows of {wanted} coordinates.", "targets")
        return (places - self.points[0]) / self.variogram.range

    def _covariance(self, these: Array, those: Array) -> Array:
        return self._model.cov_nugget(cdist(these, those))

    @cached_property
    def _error_ratio(self) -> float:
        return _overconfidence(self.variogram, self.points, self.values)

    @cached_property
    def _inverse(self) -> Array:
        matrix = self._covariance(self._scaled(self.points), self._scaled(self.points))
        if self.mean is None:
            matrix = np.pad(matrix, (0, 1), constant_values=1.0)
            matrix[-1, -1] = 0.0
        return linalg.pinvh(matrix)

    def _solved(self, places: Array) -> tuple[Array, Array]:
        """The right-hand sides of the kriging system, and its solutions."""
        sides = self._covariance(self._scaled(self.points), places)
        sides = np.vstack([sides, np.ones(len(places))]) if self.mean is None else sides
        return sides, self._inverse @ sides
