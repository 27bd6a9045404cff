"""The indices of the later steps, foretold from the earlier ones by hierarchical regression (eqs 4, 5 and 11)."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from femcore.errors import AccuracyWarning
from femcore.inputs import Array
from reliability.bayes.prediction import Prediction, RegressionFit
from reliability.bayes.regression import HierarchicalRegression
from spanlife.studies.girder.stresses import CABLE

MODELS = {"linear": 1, "quadratic": 2}
LEAST_COVERED = 0.8  # of the held-back indices, for a 95 % band to pass
_EDGE = 1.96  # standard deviations


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """`band` (low and high, checks, steps) is the 95 % band of `prediction`, widened by the doubt about its shape.

    On the steps that were held back, `miss` is the root mean square error, `excess` the most by which an index is
    overrated, `covered` their share in the band, and `covered_by_fit` that in the regression's own band. `with_cable`
    is eq 11 between the cable's curve and each other one.
    """

    fit: RegressionFit
    prediction: Prediction
    band: Array
    with_cable: dict[str, float]
    miss: float
    excess: float
    covered: float
    covered_by_fit: float


def forecasts(shares: Array, indices: dict[str, Array], known: int, seed: int) -> dict[str, Forecast]:
    """Each model, fitted to the first `known` of the steps at `shares`."""
    curves, found = np.array(list(indices.values())), {}
    later, rivals = curves[:, known:], _rivals(shares, curves[:, :known])
    for name, degree in MODELS.items():
        early = {check: values[:known] for check, values in indices.items()}
        fit = HierarchicalRegression(x=shares[:known], y=early, degree=degree).fit(draws=500, seed=seed)
        prediction = fit.predict(shares, seed=seed)
        band = _widened(prediction, (rivals - prediction.mean) * (np.arange(len(shares)) >= known))
        pooled = fit.predict(shares, noise=False).correlation(pooled=True)
        found[name] = Forecast(
            fit=fit,
            prediction=prediction,
            band=band,
            with_cable=dict(zip(indices, pooled[list(indices).index(CABLE)], strict=True)) if CABLE in indices else {},
            miss=float(np.sqrt(np.mean((prediction.mean[:, known:] - later) ** 2))),
            excess=float(np.max(prediction.mean[:, known:] - later, initial=0)),
            covered=_covered(band, later),
            covered_by_fit=_covered(prediction.interval(), later),
        )
        if found[name].covered < LEAST_COVERED:
            warnings.warn(
                f"The 95 % band of the {name} forecast holds only {found[name].covered:.0%} of the indices that were "
                "held back. Do not rely on it; raise known_steps, and decide from the computed indices.",
                AccuracyWarning,
                stacklevel=2,
            )
    return found


def _rivals(shares: Array, early: Array) -> Array:
    """Other shapes through the `early` indices (checks, known), at all the shares: (shapes, checks, steps).

    They are a cubic in the share, and a line and a parabola in -ln(1 - share), since stress grows as 1 / (1 - share).
    The regression takes its own shape for true, so only their distance from it shows how far that can mislead.
    """
    known, stretch = early.shape[1], -np.log1p(-shares)
    shapes = ((shares, 3), (stretch, 1), (stretch, 2))
    return np.array([[Polynomial.fit(x[:known], curve, degree)(x) for curve in early] for x, degree in shapes])


def _widened(prediction: Prediction, departures: Array) -> Array:
    """The band with a model error whose standard deviation, on each side, is the farthest of the `departures` there."""
    errors = _EDGE * np.array([departures.min(axis=0, initial=0), departures.max(axis=0, initial=0)])
    reach = prediction.interval() - prediction.mean
    return prediction.mean + np.sign(reach) * np.hypot(reach, errors)


def _covered(band: Array, later: Array) -> float:
    low, high = band[..., -later.shape[1] :]
    return float(np.mean((low <= later) & (later <= high)))
