"""Hydrogen at a blunting crack in iron: K rises to 89.2 MPa√m in 130 s and then holds.

The published solution is in finite strain and ours in small strain, where the notch keeps its first radius.
"""

import math

import numpy as np

import spanlife as sl
from spanlife.benchmark import Case
from spanlife.units import GPa, MPa, MPa_sqrt_m, um

SOURCE = "Krom et al., J. Mech. Phys. Solids 47 (1999) 971, read from their plots"
REASON = (
    "The peak comes from the blunting of the notch, which needs finite strain; spanlife's plasticity is small-strain."
)
OPENING, LATTICE, YIELD = 10 * um, 2.08e21, 250 * MPa


def cases():
    iron = sl.ElasticPlastic(youngs_modulus=207 * GPa, poisson=0.3, yield_stress=YIELD, exponent=5)
    mesh = sl.geometry.crack_tip(radius=15_000 * OPENING, tip_size=2 * um, growth=0.35, root_radius=OPENING / 2)
    state = sl.Solid(
        mesh=mesh,
        material=iron,
        kind="plane strain",
        supports=[sl.Fix("ligament", "y"), sl.Fix("rim", "x y", sl.k_field(iron, k1=89.2 * MPa_sqrt_m))],
    ).solve(steps=[0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1])
    history = sl.HydrogenDiffusion(
        mesh=mesh,
        diffusivity=1.27e-8,
        temperature=300,
        stress={0: None} | {130 * step.load_factor: step for step in state.history},
        initial=LATTICE,
        traps=[sl.OrianiTrap(density=sl.iron_trap_density, binding_energy=60e3, lattice_sites=5.1e29)],
        boundaries=[sl.Concentration("face", LATTICE), sl.Concentration("rim", LATTICE)],
        tolerance=3e-3,
    ).solve([130, math.inf])

    ahead = np.geomspace(1, 1000, 100)[:, None] * (um, 0)
    loaded, steady = history.at(ahead).max(axis=1) / LATTICE
    stress = np.trace(state.stress_at([*ahead, (47 * OPENING, 0)]), axis1=1, axis2=2) / 3 / YIELD
    trapped = history.at([(0, 0)], "trapped")[0, 0] / LATTICE
    yield Case("trapped-at-the-root", 86, trapped, 0.07, "published", SOURCE)
    yield Case("stress-ten-openings-ahead", 3.2, stress[-1], 0.07, "published", SOURCE)
    yield Case("peak-stress", 4.8, stress.max(), 0.07, "published", SOURCE, REASON)
    yield Case("peak-lattice-at-130s", 1.75, loaded, 0.07, "published", SOURCE, REASON)
    yield Case("peak-lattice-steady", 1.95, steady, 0.07, "published", SOURCE, REASON)
