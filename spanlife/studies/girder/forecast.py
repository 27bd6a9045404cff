"""The indices of the later steps, foretold from the earlier ones by hierarchical regression (eqs 4, 5 and 11)."""

from dataclasses import dataclass

import numpy as np

from femcore.inputs import Array
from reliability.bayes.prediction import Prediction, RegressionFit
from reliability.bayes.regression import HierarchicalRegression
from spanlife.studies.girder.stresses import CABLE

MODELS = {"linear": 1, "quadratic": 2}


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """`miss` is the root mean square error on the steps that were held back, and `covered` their share in the band.

    `excess` is the most by which it overrates one. `with_cable` is eq 11 between the cable's curve and each other one.
    """

    fit: RegressionFit
    prediction: Prediction
    with_cable: dict[str, float]
    miss: float
    excess: float
    covered: float


def forecasts(shares: Array, indices: dict[str, Array], known: int, seed: int) -> dict[str, Forecast]:
    """Each model, fitted to the first `known` of the steps at `shares`."""
    later, found = np.array(list(indices.values()))[:, known:], {}
    for name, degree in MODELS.items():
        early = {check: values[:known] for check, values in indices.items()}
        fit = HierarchicalRegression(x=shares[:known], y=early, degree=degree).fit(draws=500, seed=seed)
        prediction = fit.predict(shares, seed=seed)
        low, high = prediction.interval()[..., known:]
        pooled = fit.predict(shares, noise=False).correlation(pooled=True)
        found[name] = Forecast(
            fit=fit,
            prediction=prediction,
            with_cable=dict(zip(indices, pooled[list(indices).index(CABLE)], strict=True)) if CABLE in indices else {},
            miss=float(np.sqrt(np.mean((prediction.mean[:, known:] - later) ** 2))),
            excess=float(np.max(prediction.mean[:, known:] - later, initial=0)),
            covered=float(np.mean((low <= later) & (later <= high))),
        )
    return found
