"""A steel plate with a fatigue crack at its edge: from finite elements to the year of its next inspection. SI units.

An inspection in year 20 found no crack. Take out the evidence to plan for a new plate.
"""

import numpy as np

import spanlife as sl
from spanlife import assumed, lognormal
from spanlife.units import GPa, MPa, MPa_sqrt_m, m, mm


def unit_k(depth):
    """K under a unit tension, in √m. The model is the upper half of a plate that is free to bend."""
    plate = sl.Solid(
        mesh=sl.geometry.cracked_strip(width=100 * mm, height=200 * mm, depth=depth),
        material=sl.Elastic(youngs_modulus=200 * GPa, poisson=0.3),
        kind="plane strain",
        supports=[sl.Fix("ligament", "y"), sl.Fix("corner", "x")],
        loads=[sl.Traction("top", (0, 1))],
    )
    return plate.solve().stress_intensity(tip=(depth, 0)).k1


surface = sl.response_surface(unit_k, {"depth": (0.1 * mm, 60 * mm)}, kind="spline")
paris = sl.Paris(k=surface, exponent=3, cycles_per_year=1e6, coefficient_units=(m, MPa_sqrt_m))


def crack(initial, c, stress_range, year):
    return paris.size(initial=initial, coefficient=c, stress_range=stress_range, year=year)


def margin(initial, c, stress_range, toughness, stress, year):
    return toughness - paris.intensity(crack(initial, c, stress_range, year), stress=stress)


def pod(size):
    return 1 - np.exp(-size / (2 * mm))


study = sl.Assessment(
    title="A plate with an edge crack: an example",
    note="This is no assessment of a real structure.",
    g=margin,
    variables={
        "initial": assumed(lognormal(median=0.5 * mm, sigma=0.5), "the crack's depth when new"),
        "c": lognormal(median=6e-12, sigma=0.45),
        "stress_range": assumed(lognormal(median=20 * MPa, sigma=0.15), "no strains were measured"),
        "toughness": lognormal(median=100 * MPa_sqrt_m, sigma=0.15),
        "stress": sl.gumbel(mean=150 * MPa, sd=20 * MPa),  # the largest of a year
    },
    yearly="stress",
    years=50,
    evidence=[sl.NotFound(crack, year=20, pod=pod)],
    target=sl.Target(index=3.7, period="annual"),
    plans=[sl.Inspect(crack, pod=pod, cost=1, repair_cost=100), sl.Renew(cost=100)],
    costs=sl.Costs(failure=assumed(5000), discount_rate=0.02),
)
