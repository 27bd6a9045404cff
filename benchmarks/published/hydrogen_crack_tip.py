"""Hydrogen enters by the faces of an elastic crack at K = 30 MPa√m, with the stress capped at 2.39 x 1500 MPa."""

import math

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import MPa, MPa_sqrt_m, um

DISTANCES = (10, 20, 50)
REFERENCE = {100.0: (8.02, 2.43, 0.204), 1000.0: (11.96, 4.82, 1.551), math.inf: (14.776, 6.714, 3.335)}


def stress(points):
    x, y = points.T
    return 2 / 3 * 1.3 * 30 * MPa_sqrt_m * np.cos(np.arctan2(abs(y), x) / 2) / np.sqrt(2 * np.pi * np.hypot(x, y))


def cases():
    history = sl.HydrogenDiffusion(
        mesh=sl.geometry.crack_tip(radius=500 * um, tip_size=0.2 * um),
        diffusivity=5e-12,
        stress=stress,
        stress_cap=2.39 * 1500 * MPa,
        boundaries=[sl.Concentration("face", 1)],
    ).solve(times=list(REFERENCE))
    for (time, row), found in zip(REFERENCE.items(), history.at([(r * um, 0) for r in DISTANCES]), strict=True):
        kind, source = ("other program", "independent polar finite volumes")
        if math.isinf(time):
            kind, source = "exact", "C = exp(V σ_h / RT)"
        for r, reference, computed in zip(DISTANCES, row, found, strict=True):
            yield Case(
                f"{r}um-{'steady' if math.isinf(time) else f'{time:g}s'}", reference, computed, 0.04, kind, source
            )
