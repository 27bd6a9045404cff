"""Pitted bars, kriging, the cascaded sampler of Patel et al., and fragility fits."""

import os
from pathlib import Path

import numpy as np
from scipy import stats

import spanlife as sl
from spanlife.benchmark import Case

mm = sl.units.mm
PATEL = "Patel, Ghosh and Bothra, Table 1"
GSTAT = "the saved test output of the R package gstat"


def cases():
    for depth, area in ((3, 605.20), (12, 352.75), (20, 97.78)):
        computed = sl.pitted_area(diameter=29 * mm, pit_depth=depth * mm, uniform_loss=depth / 6 * mm) / mm**2
        yield Case(f"area-mm2-at-a-{depth}-mm-pit", area, computed, 1e-4, "exact", "the intersection of two circles")

    # The table's columns are shape, scale and location, and SciPy's shape has the other sign.
    likelihood = stats.genextreme(-np.array([0.04, 0.10, 0.06]), [5.55, 4.71, 13.63], [1.14, 0.92, 2.72])
    pooled = sl.pool_densities(sl.gumbel(location=6.36, scale=1.13), likelihood, draws=6000)["value"].T
    reason = "The printed posterior is not the product of the printed prior and likelihood"
    rows = zip(("above", "below", "in"), pooled, (6.334, 6.010, 10.986), (5.30, 4.55, 1.06), strict=True)
    for zone, draws, mean, location in rows:
        yield Case(f"pooled-mean-{zone}-splash", mean, draws.mean(), 0.005, "exact", "quadrature of the product")
        why = reason + ("; 1.06 is probably a misprint of 10.6." if zone == "in" else ".")
        yield Case(f"gev-location-{zone}-splash", location, sl.fit_gev(draws).args[1], 0.02, "published", PATEL, why)

    levels, collapses = [0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0], [0, 0, 0, 4, 6, 13, 12, 16]
    curve = sl.fit_fragility(levels, collapses, trials=40, method="lognormal")
    source = "probit regression of the data in Baker's example script for Earthquake Spectra 31(1)"
    yield Case("fragility-median", 1.07612, curve.median, 1e-4, "other program", source)
    yield Case("fragility-dispersion", 0.42924, curve.dispersion, 1e-4, "other program", source)
    if folder := os.environ.get("SPANLIFE_TEST_DATA"):
        yield from meuse(np.genfromtxt(Path(folder) / "statistics" / "meuse.csv", delimiter=",", names=True))


def meuse(soil):
    points, zinc = np.column_stack([soil["x"], soil["y"]]), np.log(soil["zinc"])
    fitted = sl.fit_variogram(points, zinc)
    yield Case("meuse-first-semivariance", 0.1234479, fitted.semivariances[0], 1e-6, "published", GSTAT)
    published = {"nugget": 0.05066243, "partial_sill": 0.59060780, "range": 897.0209}
    for name, value in published.items():
        yield Case(f"meuse-{name.replace('_', '-')}", value, getattr(fitted, name), 1e-3, "published", GSTAT)
    mean, variance = sl.Kriging(points, zinc, variogram=sl.Variogram(**published)).predict([(181180, 333740)])
    yield Case("meuse-kriged-mean", 6.499624, mean[0], 1e-6, "other program", "PyKrige")
    yield Case("meuse-kriged-variance", 0.319808, variance[0], 2e-6, "other program", "PyKrige, to six decimals")
