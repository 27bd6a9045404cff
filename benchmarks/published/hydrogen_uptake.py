"""An empty cylinder and slab whose surfaces are held at C = 1, against Crank's series. τ = Dt/R²."""

import numpy as np
from scipy import special

import spanlife as sl
from spanlife.benchmark import Case

TAU = np.array([0.05, 0.1, 0.2, 0.5])


def cases():
    z, m = special.jn_zeros(0, 30), (np.arange(30) + 0.5) * np.pi
    series = {  # roots, and the coefficients at the centre and of the mean
        "cylinder": (z, 2 / (z * special.j1(z)), 4 / z**2),
        "slab": (m, 2 * (-1.0) ** np.arange(30) / m, 2 / m**2),
    }
    mesh = sl.geometry.rectangle(width=1, height=0.05, size=0.025)
    for body, (roots, centre, mean) in series.items():
        history = sl.HydrogenDiffusion(
            mesh=mesh, diffusivity=1, boundaries=[sl.Concentration("right", 1)], axisymmetric=body == "cylinder"
        ).solve(times=TAU)
        decay = np.exp(-np.outer(TAU, roots**2))
        for name, weights, found in (("centre", centre, history.at([(0, 0.025)])[:, 0]), ("mean", mean, history.mean)):
            for tau, exact, computed in zip(TAU, 1 - decay @ weights, found, strict=True):
                yield Case(f"{body}-{name}-{tau:g}", exact, computed, 1e-3 / exact, "exact", "Crank's series")
