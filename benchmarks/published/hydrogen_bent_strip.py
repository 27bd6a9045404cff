"""A sealed strip whose hydrostatic stress rises linearly through its thickness, with V Δσ_h / RT = 2."""

import math

import spanlife as sl
from spanlife.benchmark import Case

RISE = 2 * 8.314462618 * 293 / 2e-6


def cases():
    history = sl.HydrogenDiffusion(
        mesh=sl.geometry.rectangle(width=1, height=0.1, size=0.05),
        diffusivity=1,
        stress=lambda points: RISE * points[:, 0],
        initial=1,
    ).solve(times=[0.05, 5])
    found = history.at([(0, 0.05), (1, 0.05)])
    yield Case("compressed-face-early", 0.5872, found[0, 0], 0.005, "exact", "series solution at Dt/L² = 0.05")
    yield Case("stretched-face-early", 1.6116, found[0, 1], 0.005, "exact", "series solution at Dt/L² = 0.05")
    yield Case("compressed-face-steady", 2 / math.expm1(2), found[1, 0], 0.005, "exact", "C ∝ exp(V σ_h / RT)")
    yield Case("stretched-face-steady", -2 / math.expm1(-2), found[1, 1], 0.005, "exact", "C ∝ exp(V σ_h / RT)")
    yield Case("mass", 1, history.mean[-1], 1e-10, "exact", "conservation of mass")
